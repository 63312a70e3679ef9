"""The ramps that are worth a try, each as its first row and the one after its last."""

import functools
from dataclasses import dataclass

import numpy as np

from hetcp._utils.caching import cached_property
from hetcp.detection.trend.smoother import NO_RAMPS

BRIEF_SHARE, BRIEF_ROWS = 1 / 20, 64  # of the series, and at most: a slower rise is part of any wandering
NARROWEST = 6  # on the grid of widths, which then doubles
_MOVES = np.mgrid[-2:3, -2:3].reshape(2, -1)  # of a ramp's two ends


@dataclass(frozen=True)
class Ramps:
    n: int
    widest: float  # in rows

    @classmethod
    def brief(cls, n: int) -> "Ramps":
        return cls(n, min(BRIEF_SHARE * n, BRIEF_ROWS))

    @classmethod
    def slow(cls, n: int) -> "Ramps":
        return cls(n, n / 2)

    @cached_property
    def everywhere(self) -> np.ndarray:
        if not len(widths := _widths(self.widest)):
            return NO_RAMPS
        grids = []
        for width in widths:
            first = np.arange(0, self.n, width // 2)
            ends, reach = _with_reach(first, np.full(len(first), width))
            grids.append(ends[(reach[0] >= 0) & (reach[1] <= self.n)])
        ends = np.concatenate(grids)
        return ends[ends.sum(axis=1).argsort(kind="stable")]

    def near(self, row: int, width: int, low: int, high: int) -> np.ndarray:
        """Of any width at the same place, and with each end moved by more or less."""
        if self.widest < 2:
            return NO_RAMPS
        ends, reach = _around(width, self.widest)
        is_inside = (ends[:, 0] >= low - row) & (ends[:, 1] <= high - row)
        return ends[is_inside & (reach[0] >= -row) & (reach[1] <= self.n - row)] + row


def _widths(widest: float) -> np.ndarray:
    return NARROWEST << np.arange(int(widest / NARROWEST).bit_length())


def _with_reach(first: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their ends, in the order of their middles; and how far the level ground beside them must reach.

    Without that on both sides, a ramp is a bend.
    """
    order = (2 * first + widths).argsort(kind="stable")
    first, widths = first[order], widths[order]
    ground = np.maximum(widths / 2, widths.clip(max=BRIEF_ROWS / 4))
    return np.column_stack([first, first + widths]), np.array([first - ground, first + widths + ground])


@functools.lru_cache(1024)
def _around(width: int, widest: float) -> tuple[np.ndarray, np.ndarray]:
    """A ramp of this `width` in the row 0."""
    strides = max(width / 8, 1) / 4.0 ** np.arange(1 + (width > 12) + (width > 48))
    moves = np.round(np.hstack([max(stride, 1) * _MOVES for stride in strides])).astype(int)
    first, end = moves + np.array([[0], [width]]) - width // 2
    first, widths = np.append(first, -(_widths(widest) // 2)), np.append(end - first, _widths(widest))
    is_ramp = (widths > 1) & (widths <= widest)
    return _with_reach(first[is_ramp], widths[is_ramp])
