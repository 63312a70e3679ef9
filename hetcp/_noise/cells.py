"""Data as the noise model and the multiscale kernels take them: values, and which of them count."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp import _multiscale
from hetcp._data.panel import Panel
from hetcp._utils.blocks import blocks

DISCRETE_ABOVE = 0.3  # the share of steps that are exactly 0
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Cells:
    values: np.ndarray  # finite everywhere, and of about unit noise
    seen: np.ndarray  # uint8
    unit: np.ndarray  # of each column, in the data's own units
    is_discrete: np.ndarray  # counts and flags, where a rare value is no outlier
    resolution: np.ndarray  # below this a column's noise is rounding; 0 for a column that does not count

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def p(self) -> int:
        return self.values.shape[1]

    def residuals(
        self, weights: np.ndarray, splits: Sequence[int], factors: np.ndarray | None = None, *, leverage: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Single-precision residuals, times `factors` by column, and the segments' weighted means."""
        edges = np.array([0, *splits, self.n], dtype=np.int64)
        factors = 1.0 * (self.resolution > 0) if factors is None else factors
        return _multiscale.residuals(self.values, self.seen, weights, factors, edges, leverage)

    def filtered(self, coefficients: np.ndarray) -> "Cells":
        if not len(coefficients):
            return self
        values, seen = _multiscale.filtered(self.values, self.seen, coefficients)
        return dataclasses.replace(self, values=values, seen=seen)

    def without_columns(self, dropped: np.ndarray) -> "Cells":
        return dataclasses.replace(self, resolution=np.where(dropped, 0, self.resolution))


def make_cells(values: np.ndarray, seen: np.ndarray, unit: np.ndarray) -> Cells:
    n, p = values.shape
    steps, has_step = _multiscale.steps(values, seen)
    moves, size = np.zeros(p), np.zeros(p)
    for rows in blocks(n, p):
        moves += np.count_nonzero(steps[rows], axis=0)
        size = np.maximum(size, np.abs(values[rows] * seen[rows]).max(axis=0))
    is_discrete = moves < (1 - DISCRETE_ABOVE) * has_step.sum(axis=0)
    return Cells(values, seen, unit, is_discrete, ROUNDING * size * (moves > 0))


def cells_of(panel: Panel) -> Cells:
    seen = np.ones(panel.values.shape, bool) if panel.missing is None else ~panel.missing
    return make_cells(panel.values, seen.view(np.uint8), panel.unit)
