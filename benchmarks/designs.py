"""The designs on which segmentations are scored: noise with no change, and steps of every kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

WARM_UP = 50  # rows and columns that an autoregression needs to forget its start


def _innovations(law: str, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """With mean 0 and variance 1."""
    by_row = shape[0], 1
    match law:
        case "t3":
            return rng.standard_t(3, shape) / np.sqrt(3)
        case "t3 rows":
            return rng.normal(size=shape) / np.sqrt(rng.chisquare(3, by_row))
        case "lognormal":
            return (rng.lognormal(size=shape) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))
        case "counts":
            return (rng.poisson(0.3, shape) - 0.3) / np.sqrt(0.3)
        case "common factor":
            return rng.normal(0, 0.8, by_row) + rng.normal(0, 0.6, shape)
    return rng.normal(size=shape)


def _noise_level(name: str, n: int, rng: np.random.Generator) -> np.ndarray:
    time = np.arange(1, n + 1) / n
    if name == "volatile":
        return np.exp(lfilter([1], [1, -0.95], rng.normal(0, 0.22, n)))
    burst = (time > 0.65) & (time < 0.75)
    return {"A0": np.ones(n), "A1": 0.2 + 0.4 * (time > 0.5), "A2": time, "burst": 1 + 4.0 * burst}[name]


@dataclass(frozen=True)
class Design:
    n: int
    p: int
    changes: Sequence[int] = ()
    means: float | Sequence[float] = 1.0  # per segment; one number alternates with 0
    moving: int | None = None  # the number of columns that change, if not all
    level: str = "A0"
    law: str = "normal"
    across: float = 0.0  # the correlation of neighbouring columns
    arma: tuple[float, float] = (0.0, 0.0)  # over time
    spoil: Callable[[np.ndarray, np.random.Generator], None] | None = None

    def draw(self, rng: np.random.Generator, **_: object) -> np.ndarray:
        (phi, theta), rho = self.arma, self.across
        noise = _innovations(self.law, (self.n + WARM_UP, self.p + WARM_UP * bool(rho)), rng)
        noise = lfilter([1], [1, -rho], noise, axis=1)[:, -self.p :] * np.sqrt(1 - rho**2)
        noise = lfilter([1, theta], [1, -phi], noise, axis=0)[WARM_UP:] * np.sqrt(1 - phi**2)
        data = noise * _noise_level(self.level, self.n, rng)[:, None]
        segment = np.searchsorted(self.changes, np.arange(self.n), side="right")
        means = np.array(self.means)
        data[:, : self.moving] += (means[segment] if means.ndim else means * (segment % 2))[:, None]
        if self.spoil:
            self.spoil(data, rng)
        return data


def _bad_cell(data: np.ndarray, rng: np.random.Generator) -> None:
    data[40, 3] = 9999


def _mixed_units(data: np.ndarray, rng: np.random.Generator) -> None:
    data *= np.geomspace(0.01, 1000, data.shape[1])


def _holes(data: np.ndarray, rng: np.random.Generator) -> None:
    data[rng.random(data.shape) < 0.1] = np.nan


def _gap(data: np.ndarray, rng: np.random.Generator) -> None:
    data[200:240, 2:] = np.nan


def _every(step: int, n: int) -> range:
    return range(step, n, step)


INDEPENDENT = {
    f"{n} x {p}, {level}": Design(n, p, level=level, across=0.5)
    for n, p in [(120, 50), (200, 1), (300, 5), (50, 500)]
    for level in ("A0", "A1", "A2", "burst", "volatile")
} | {
    f"{n} x {p}, {law}": Design(n, p, law=law)
    for n, p in [(120, 50), (200, 1)]
    for law in ("t3", "t3 rows", "lognormal", "counts", "common factor")
    if p > 1 or law != "common factor"
}
DEPENDENT = {
    f"300 x {p}, ARMA {phi} {theta}": Design(300, p, level="A2", across=0.5, arma=(phi, theta))
    for p in (20, 1)
    for phi, theta in [(0.3, 0), (0.6, 0), (0.9, 0), (0, 0.8), (0.9, -0.6)]
}
STEPS = {
    **{
        f"Table 3 weak {level}": Design(120, 50, _every(30, 120), 0.05**0.5, level=level)
        for level in ("A0", "A1", "A2")
    },
    "Table 3 strong A0": Design(120, 50, _every(30, 120), 0.2**0.5),
    "19 weak, A2": Design(600, 50, _every(30, 600), 0.3, level="A2", across=0.5),
    "49 obvious": Design(1000, 20, _every(20, 1000), 3, across=0.5),
    "staircase": Design(200, 1, _every(20, 200), range(0, 50, 5)),
    "two short bumps": Design(600, 20, [200, 210, 400, 406], across=0.5),
    "six-row gain": Design(1000, 1, [200, 206], 14),
    "last three rows": Design(100, 1, [97], 30),
    "small beside huge": Design(600, 50, [150, 450], [0, 0.3, 10.3]),
    "heavy tails": Design(120, 50, _every(30, 120), 0.35, law="t3 rows", across=0.5),
    "one bad cell": Design(200, 20, [120], spoil=_bad_cell),
    "mixed units": Design(200, 20, [70, 140], 0.6, moving=10, spoil=_mixed_units),
    "2 of 200 columns": Design(200, 200, [70, 140], 1.1, moving=2),
    "AR, huge late step": Design(192, 8, [169], 100, across=0.5, arma=(0.6, 0)),
    "AR, 19 clear": Design(600, 10, _every(30, 600), 2, arma=(0.5, 0)),
    "AR, three, A2": Design(400, 20, _every(100, 400), 0.5, level="A2", arma=(0.5, 0)),
    # The test signals of Fryzlewicz (2014), each divided by its noise level.
    "fms": Design(
        497,
        1,
        [138, 225, 242, 299, 308, 332],
        [mean / 0.3 for mean in (-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16)],
    ),
    "mix": Design(
        560,
        1,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490],
        [(-1) ** k * (7 - k // 2) / 4 for k in range(14)],
    ),
    "stairs10": Design(150, 1, _every(10, 150), [k / 0.3 for k in range(15)]),
    "teeth10": Design(140, 1, _every(10, 140), 1 / 0.4),
}
MISSING = {
    "10% missing, 300 x 20": Design(300, 20, level="A2", across=0.5, spoil=_holes),
    "10% missing, 300 x 1": Design(300, 1, level="A2", spoil=_holes),
    "10% missing, 300 x 20, AR 0.5": Design(300, 20, arma=(0.5, 0), spoil=_holes),
    "a gap of 40 rows": Design(300, 20, level="A2", across=0.5, spoil=_gap),
    "a gap of 40 rows, after a 3-SD step": Design(300, 20, [150], 3, across=0.5, spoil=_gap),
}
STRONG_MEMORY = {
    "AR 0.9, one step": Design(300, 20, [150], 6, arma=(0.9, 0)),
    "AR 0.9, one step, one column": Design(300, 1, [150], 6, arma=(0.9, 0)),
    "AR 0.8, four steps, A2": Design(300, 50, _every(60, 300), 4, level="A2", arma=(0.8, 0)),
    "near random walks, one step": Design(150, 300, [75], 4, level="A2", arma=(0.95, 0)),
    "AR 0.7, nine steps, one column": Design(
        200, 1, [25, 52, 62, 86, 108, 122, 145, 157, 180], 5, arma=(0.7, 0)
    ),
    "ARMA 0.5 0.5, one step": Design(300, 5, [150], 3, arma=(0.5, 0.5)),
    "ARMA 0.5 0.5, four steps, one column": Design(300, 1, _every(60, 300), 4, arma=(0.5, 0.5)),
    "ARMA 0.9 -0.6, one step, one column": Design(300, 1, [150], 6, arma=(0.9, -0.6)),
}
