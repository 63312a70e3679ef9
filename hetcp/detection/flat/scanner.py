"""Scores of windows, and the best place for a change, for one series under one noise model.

A window has l rows left of its split and r right of it. In each column, z is the difference of the two sides'
weighted means over its standard error. With R the sum of the z^2 over its expected value, in d effective
columns:

    dense  = sqrt(d (R - 1 - log R)) + sqrt(2 / d) / 3 - sqrt(2 log m)
    sparse = max |z| - sqrt(2 log (m p))
    m      = 0.68 n (1 / l + 1 / r)

The first two terms of `dense` make a chi-square nearly normal. The last gives each scale its share of the
level, as about m windows of that shape are independent (Duembgen and Spokoiny 2001).
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hetcp import _core, _multiscale
from hetcp._engine.scan import instruction_set
from hetcp._noise.cells import SHORTEST, Cells
from hetcp._noise.model import Noise
from hetcp._utils.threads import THREADS_PAY_FROM, run_tasks

SCAN_COST = 1000  # per cell, in multiply-adds
SPARSE_FROM = 5  # columns


class Window(NamedTuple):
    score: float
    start: int
    split: int
    end: int


@dataclass(frozen=True, eq=False)
class Scanner:
    cells: Cells
    noise: Noise
    kernel: _multiscale.WindowScan
    threads: int

    def above(self, floor: float, start: int, end: int) -> np.ndarray:
        """Windows of the rows [start, end) that score above `floor`, the strongest first."""
        cost = SCAN_COST * (end - start) * (self.cells.p + 5)
        parts = self.threads if cost >= THREADS_PAY_FROM else 1
        found = np.concatenate(
            run_tasks(
                lambda part, stop: self.kernel.above(floor, start, end, stop, part, parts),
                parts,
                threads=parts,
                cost=cost,
                progress=False,
            )
        )
        return found[np.lexsort((found["end"], found["start"], found["split"], -found["score"]))]

    def window(self, start: int, split: int, end: int) -> Window:
        return Window(self.kernel.score(start, split, end, _core.Stop()), start, split, end)

    def locate(self, start: int, end: int, first: int, last: int) -> int:
        """The split from `first` to `last` that fits the rows [start, end) best."""
        first, last = max(first, start + SHORTEST), min(last, end - SHORTEST)
        cells, weights = self.cells.rows(start, end), self.noise.weights[start:end]
        return start + best_split(cells, weights, self.noise, first - start, last - start)


def make_scanner(
    cells: Cells, noise: Noise, threads: int, flips: np.ndarray | None = None, **scoring: Any
) -> Scanner:
    """With the residuals that replicates flip, its scores are the calibrated ones; else Welch's."""
    model = noise.weights, noise.inverse_scales, noise.local_dimension
    kernel = _multiscale.WindowScan(cells.values, cells.seen, *model, flips, instruction_set(), **scoring)
    return Scanner(cells, noise, kernel, threads)


def column_gains(
    cells: Cells, weights: np.ndarray, noise: Noise, first: int, last: int, shape: np.ndarray | None = None
) -> np.ndarray:
    """By split, the gain from one change: in all columns, and in those that stand out."""
    shape, cut = np.ones((1, cells.p)) if shape is None else shape, 4 * math.log(max(noise.columns, 1))
    return _multiscale.step_gains(
        cells.values, cells.seen, weights, noise.inverse_scales, shape, first, last, cut
    )


def is_sparse(gains: np.ndarray, noise: Noise) -> bool:
    """Whether the `column_gains` speak for a few columns rather than for all."""
    if noise.columns < SPARSE_FROM:
        return False
    dense, sparse = gains.max(axis=1).tolist()
    # Noise that the columns share makes their sum stray farther.
    return sparse > dense * dense * noise.dimension / (2 * noise.columns**2)


def best_split(
    cells: Cells, weights: np.ndarray, noise: Noise, first: int, last: int, shape: np.ndarray | None = None
) -> int:
    """The split from `first` to `last` that gains most, by weighted least squares."""
    gains = column_gains(cells, weights, noise, first, last, shape)
    return first + int(gains[int(is_sparse(gains, noise))].argmax())


def with_best_split(cells: Cells, noise: Noise, splits: list[int]) -> list[int]:
    """With the one further change that explains most, if a segment has room for it."""
    candidates = []
    for start, end in pairwise([0, *splits, cells.n]):
        if end - start >= 2 * SHORTEST:
            rows, weights = cells.rows(start, end), noise.weights[start:end]
            gains = column_gains(rows, weights, noise, SHORTEST, end - start - SHORTEST)[0]
            candidates.append((gains.max(), start + SHORTEST + int(gains.argmax())))
    return sorted([*splits, max(candidates)[1]]) if candidates else splits
