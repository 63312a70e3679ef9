"""Levels that move, and sensors that misbehave, each with one step or none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

NEAR = 5  # rows, within which a change counts as the true one

Shape = Callable[[np.ndarray, np.ndarray, Generator], np.ndarray]  # of unit noise, and a time from 0 to 1


def _slow(shape: tuple[int, ...], rows: float, rng: Generator) -> np.ndarray:
    """Noise of variance 1 that forgets its past over so many rows."""
    phi, shocks = np.exp(-1 / rows), rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], shocks, axis=0)


def _line(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    return noise + time * rng.uniform(4, 20, noise.shape[1]) * rng.choice([-1, 1], noise.shape[1])


def _curve(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    return noise + np.polynomial.legendre.legvander(2 * time[:, 0] - 1, 4) @ rng.normal(
        0, 2, (5, noise.shape[1])
    )


def _one_wanders(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    noise[:, -1] += rng.normal(0, 0.25, len(noise)).cumsum()
    return noise


def _with_gaps(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    is_missing = (rng.random(noise.shape) < 0.05) | ((time > 0.8) & (time < 0.87))
    return np.where(is_missing, np.nan, _curve(noise, time, rng))


def _held(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    slow = slice(0, None, 2)
    noise[:, slow] = noise[np.arange(len(noise)) // 4 * 4, slow]
    return noise


def _bursts(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    for start in rng.choice(len(noise), len(noise) // 50):
        noise[start : start + rng.integers(1, 7)] += rng.uniform(10, 30)
    return noise


def _own_levels(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    return _line(noise * np.exp(rng.uniform(-1.5, 1.5, noise.shape[1]) * (2 * time - 1)), time, rng)


def _cycles(*periods: float, size: float = 3, growth: float = 0) -> Shape:
    def shape(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
        turns = np.arange(len(noise))[:, None, None] / periods + rng.random((noise.shape[1], len(periods)))
        return noise + size * (1 + growth * time) * np.cos(2 * np.pi * turns).sum(axis=2) + 5 * growth * time

    return shape


def _working_days(noise: np.ndarray, time: np.ndarray, rng: Generator) -> np.ndarray:
    return _line(noise, time, rng) + np.resize([5, 6, 6, 6, 4, 1, 0], time.shape)


SHAPES: dict[str, Shape] = {
    "flat": lambda noise, time, rng: noise,
    "line": _line,
    "line, AR 0.6": lambda noise, time, rng: _line(_slow(noise.shape, 2, rng), time, rng),
    "line, noise triples": lambda noise, time, rng: _line(noise * np.where(time < 0.6, 0.5, 1.5), time, rng),
    "line, own noise levels": _own_levels,
    "weak shared line": lambda noise, time, rng: noise + time,
    "bend": lambda noise, time, rng: noise + 10 * np.abs(time - rng.uniform(0.15, 0.85)),
    "curve": _curve,
    "curve, gaps": _with_gaps,
    "settling": lambda noise, time, rng: noise + 2 / (time + 0.1),
    "growth": lambda noise, time, rng: 20**time * (4 + noise / 4),
    "walk under noise": lambda noise, time, rng: noise + rng.normal(0, 0.1, noise.shape).cumsum(axis=0),
    "shared walk": lambda noise, time, rng: noise + rng.normal(0, 0.15, time.shape).cumsum(axis=0),
    "one column wanders": _one_wanders,
    "slow noise": lambda noise, time, rng: 0.8 * noise + 0.6 * _slow(noise.shape, 20, rng),
    "line, working days": _working_days,
    "season of 30.44 rows": _cycles(30.44),
    "two seasons": _cycles(9, 91.3),
    "weak season": _cycles(70, size=1),
    "growing season": _cycles(24, growth=2),
    "held values": _held,
    "bursts": _bursts,
}


@dataclass(frozen=True)
class Moving:
    shape: str
    n: int = 500
    p: int = 1
    step: float = 0  # in each column, up or down, in SDs of the fast noise

    @property
    def changes(self) -> list[int]:
        return [int(0.43 * self.n)] * bool(self.step)

    def draw(self, rng: Generator, **_: object) -> np.ndarray:
        time = np.linspace(0, 1, self.n)[:, None]
        data = SHAPES[self.shape](rng.normal(size=(self.n, self.p)), time, rng)
        for change in self.changes:
            data[change:] += self.step * rng.choice([-1, 1], self.p)
        return data

    def is_right(self, found: np.ndarray) -> bool:
        return len(found) == len(self.changes) and bool(
            np.all(np.abs(np.subtract(found, self.changes)) <= NEAR)
        )
