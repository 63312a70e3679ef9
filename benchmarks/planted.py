"""Events of every kind, plain enough to be seen at a glance, at random places and of random sizes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

ROWS = 400
SIZE_ERROR = 0.3  # the share by which a size may be off


class Truth(NamedTuple):
    kind: str
    start: int
    end: int
    sizes: np.ndarray  # per column
    near: float  # rows by which the start and the end may be off

    def is_found(self, event: pd.Series) -> bool:
        is_near = max(abs(event["start"] - self.start), abs(event["end"] - self.end)) <= self.near
        size = self.sizes[event["column"]]
        return event["kind"] == self.kind and is_near and abs(event["size"] - size) <= SIZE_ERROR * abs(size)


# Takes the noise and the level, changes them in place, and says what it did.
Plant = Callable[[np.ndarray, np.ndarray, Generator], list[Truth]]


def _signs(level: np.ndarray, rng: Generator) -> np.ndarray:
    return rng.choice([-1.0, 1.0], level.shape[1])


def _place(level: np.ndarray, rng: Generator, low: float = 0.35, high: float = 0.65) -> int:
    return int(rng.uniform(low, high) * len(level))


def step(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    row, sizes = _place(level, rng, 0.12, 0.25), rng.uniform(4, 8) * _signs(level, rng)
    level[row:] += sizes
    return [Truth("step", row, row, sizes, 2)]


def ramp(shortest: int, longest: int) -> Plant:
    def plant(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
        width, sizes = int(rng.integers(shortest, longest + 1)), rng.uniform(6, 12) * _signs(level, rng)
        start = _place(level, rng, 0.45, 0.65) - width // 2
        level += np.outer(((np.arange(len(level)) - start + 1) / (width + 1)).clip(0, 1), sizes)
        return [Truth("ramp", start, start + width, sizes, 3 + width / 4)]

    return plant


def bend(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    row, sizes = _place(level, rng), rng.uniform(20, 40) / len(level) * _signs(level, rng)
    level += np.outer((np.arange(len(level)) - row + 1).clip(0), sizes)
    return [Truth("bend", row, row, sizes, len(level) / 20)]


def bursts(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    found, signs = [], _signs(level, rng)
    for start in np.sort(rng.choice(np.arange(10, len(level) - 20, 25), 7, replace=False)):
        end, sizes = start + rng.integers(2, 8), rng.uniform(10, 20) * signs
        level[start:end] += sizes
        found.append(Truth("burst", start, end, sizes, 1))
    return found


def new_noise(columns: int | None = None) -> Plant:
    def plant(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
        row, factors = _place(level, rng), np.ones(noise.shape[1])
        factors[:columns] = rng.uniform(3, 5) ** rng.choice([-1, 1])
        noise[row:] *= factors
        return [Truth("noise", row, row, factors - 1, len(level) / 30)]

    return plant


def line(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    level += np.outer(np.linspace(0, rng.uniform(5, 20), len(level)), _signs(level, rng))
    return []


def season(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    level += 4 * np.cos(2 * np.pi * (np.arange(len(level))[:, None] / 14 + rng.random(level.shape[1])))
    return []


def growing_noise(noise: np.ndarray, level: np.ndarray, rng: Generator) -> list[Truth]:
    noise *= np.linspace(0.5, 2, len(noise))[:, None]
    return []


PLANTS: dict[str, list[Plant]] = {
    "step": [step],
    "step, line and season": [step, line, season],
    "ramp of 10 to 25 rows": [ramp(10, 25)],
    "ramp of 25 to 120 rows": [ramp(25, 120)],
    "ramp on a line": [ramp(15, 60), line],
    "step, then ramp": [step, ramp(15, 60)],
    "bend": [bend],
    "bend, line and season": [bend, line, season],
    "step, then bend": [step, bend],
    "seven bursts": [bursts],
    "seven bursts on a line": [bursts, line],
    "noise": [new_noise()],
    "noise of one column": [new_noise(1)],
    "step, then noise, on a line": [step, new_noise(), line],
    "step, under noise that grows": [step, growing_noise],
}


@dataclass(frozen=True)
class Planted:
    name: str
    p: int
    n: int = ROWS

    def draw(self, rng: Generator) -> tuple[np.ndarray, list[Truth]]:
        noise, level = rng.normal(size=(self.n, self.p)), np.zeros((self.n, self.p))
        truths = [truth for plant in PLANTS[self.name] for truth in plant(noise, level, rng)]
        return level + noise, truths


def judged(events: pd.DataFrame, truths: list[Truth]) -> tuple[bool, bool]:
    """Whether every true event has the right kind, place, direction and size; and also no other is listed."""
    are_found = all(any(truth.is_found(event) for _, event in events.iterrows()) for truth in truths)
    return are_found, are_found and len(events) == len(truths)
