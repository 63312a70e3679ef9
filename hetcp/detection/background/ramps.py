"""The ramps that are worth a try, each as its first row and the one after its last."""

import functools
from dataclasses import dataclass

import numpy as np

from hetcp.detection.background.evidence import NO_RAMPS
from hetcp.detection.background.shocks import Shock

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

    @property
    def _widths(self) -> np.ndarray:
        return NARROWEST << np.arange(int(self.widest / NARROWEST).bit_length())

    def _within(self, first: np.ndarray, widths: np.ndarray, low: int, high: int) -> np.ndarray:
        """A ramp needs level ground on both sides, or it is a bend. In the order of their middles."""
        ends, ground = (
            np.column_stack([first, first + widths]),
            np.maximum(widths / 2, widths.clip(max=BRIEF_ROWS / 4)),
        )
        is_inside = (first >= np.maximum(low, ground)) & (ends[:, 1] <= np.minimum(high, self.n - ground))
        ends = ends[is_inside & (widths > 1) & (widths <= self.widest)]
        return ends[ends.sum(axis=1).argsort(kind="stable")]

    @functools.cached_property
    def everywhere(self) -> np.ndarray:
        if not len(self._widths):
            return NO_RAMPS
        grids = [np.arange(0, self.n, width // 2) for width in self._widths]
        return self._within(np.concatenate(grids), np.repeat(self._widths, list(map(len, grids))), 0, self.n)

    def near(self, shock: Shock, low: int, high: int) -> np.ndarray:
        """Of any width at the same place, and with each end moved by more or less."""
        strides = max(shock.width / 8, 1) / 4.0 ** np.arange(1 + (shock.width > 12) + (shock.width > 48))
        moves = np.round(np.hstack([max(stride, 1) * _MOVES for stride in strides])).astype(int)
        first, end = moves + np.array([[shock.rows.start], [shock.rows.stop]])
        widths = np.concatenate([end - first, self._widths])
        return self._within(np.concatenate([first, shock.row - self._widths // 2]), widths, low, high)
