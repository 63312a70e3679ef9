"""Scores of windows, and the best place for a change, for one series under one noise model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp import _core, _multiscale
from hetcp._engine.scan import instruction_set
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise
from hetcp._utils.threads import run_tasks

SHORTEST = 2  # rows in a segment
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
        parts = self.threads if cost > 2e8 else 1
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
        first, last = max(first, start + SHORTEST), min(last, end - SHORTEST)
        return first + int(step_profile(self.cells, self.noise, start, end, first, last).argmax())


def make_scanner(
    cells: Cells, noise: Noise, threads: int, flips: np.ndarray | None = None, **scoring: float
) -> Scanner:
    arrays = cells.values, cells.seen, noise.weights, noise.inverse_scales, noise.local_dimension, flips
    return Scanner(cells, noise, _multiscale.WindowScan(*arrays, instruction_set(), **scoring), threads)


def step_profile(
    cells: Cells, noise: Noise, start: int, end: int, first: int, last: int, shape: np.ndarray | None = None
) -> np.ndarray:
    """The gain from one change in [start, end) at each split from `first` to `last`.

    Only the columns that stand out count, if they carry the change.
    """
    p, rows = max(noise.columns, 1), slice(start, end)
    dense, sparse = _multiscale.step_gains(
        cells.values[rows],
        cells.seen[rows],
        noise.weights[rows],
        noise.inverse_scales,
        np.ones((1, cells.p)) if shape is None else shape,
        first - start,
        last - start,
        4 * math.log(p),
    )
    return sparse if p >= SPARSE_FROM and sparse.max() > dense.max() ** 2 / (2 * p) else dense
