"""Noise that the columns share, shrunk to the size of their own.

    x' = x - L (I - S) f(x)        S = (I + L' W L)^(-1/2)

L holds the loadings, W the precisions of the own parts, and f(x) is a row's weighted least squares on L. The
noise of x' is white, and the map can be undone. So a shift along a factor still shows, and has its full size.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._data.panel import Panel
from hetcp._noise.cells import cells_of
from hetcp._noise.factors import NEARBY_CELLS, Factors, weighted_scores
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import serial_blas
from hetcp.detection.sizes.columns import Shifts, without_factors
from hetcp.monitoring._shift import CLEAR, Shift
from hetcp.monitoring._units import Units

FEW_MOVE = 0.2  # of the columns. With more, a few rows cannot tell them from the others moving back


@dataclass(frozen=True, eq=False)
class Shared:
    """By column, on the factors' scale."""

    center: np.ndarray
    unit: np.ndarray
    logged: np.ndarray
    loadings: np.ndarray
    precisions: np.ndarray
    levels: np.ndarray  # since the last change. A missing cell keeps its own, and follows the factors

    @cached_property
    def units(self) -> Units:
        return Units.without_season(self.center, self.unit, self.logged)

    @cached_property
    def _shrinkage(self) -> np.ndarray:
        sizes, axes = np.linalg.eigh(self.loadings.T * self.precisions @ self.loadings)
        return axes / np.sqrt(1 + sizes.clip(0)) @ axes.T

    def _scores(self, scaled: np.ndarray) -> np.ndarray:
        is_seen = np.isfinite(scaled)
        with serial_blas():
            return weighted_scores(np.where(is_seen, scaled, 0), is_seen, self.loadings, self.precisions)

    def shrunk(self, values: np.ndarray, scores: np.ndarray | None = None) -> np.ndarray:
        """In the user's units, as the `values` are."""
        scaled = self.units.scaled(values).clip(-1e100, 1e100)
        scores = (
            self._scores(scaled - self.levels) + self._scores(self.levels[None]) if scores is None else scores
        )
        less = scaled - np.einsum("ik,jk->ij", scores, self.loadings - self.loadings @ self._shrinkage)
        return np.where(self.loadings.any(axis=1), self.units.restored(less), values)

    def _undone(self, scaled: np.ndarray) -> np.ndarray:
        scores = self._scores(scaled[None])[0]
        return scaled + self.loadings @ (np.linalg.solve(self._shrinkage, scores) - scores)

    def in_full(self, shift: Shift, units: Units) -> tuple[Shift, Shift]:
        """The kernel's, on this scale: as it is, and without the factors unless they move too."""
        sides = shift.before, shift.before + shift.sizes, shift.before + np.minimum(shift.errors, 1e3)
        before, after, beside = self.units.scaled(np.array([units.restored(each) for each in sides]))
        is_known = np.isfinite(shift.errors + after - before)
        own = Shifts(np.where(is_known, after - before, np.nan), np.where(is_known, beside - before, np.inf))
        mean_square = (own.errors[is_known] ** 2 * self.precisions[is_known]).sum() / max(is_known.sum(), 1)
        errors = np.sqrt(own.errors**2 + mean_square * (self.loadings**2).sum(axis=1))
        whole, level = Shifts(self._undone(own.sizes), errors), np.nan_to_num(self._undone(before))
        apart = without_factors(whole, own, self.loadings) or whole
        if (np.abs(apart.sizes) > CLEAR * apart.errors).sum() > max(FEW_MOVE * is_known.sum(), 1):
            apart = whole
        as_it_is, alone = (
            Shift(shift.start, level, np.nan_to_num(each.sizes), each.errors + 1e-300)
            for each in (whole, apart)
        )
        return as_it_is, alone

    def after(self, shift: Shift) -> "Shared":
        is_known = np.isfinite(shift.errors)
        return dataclasses.replace(self, levels=np.where(is_known, shift.before + shift.sizes, self.levels))


def shared_in(panel: Panel, factors: Factors, values: np.ndarray) -> tuple[Shared, np.ndarray]:
    """Also the history's `values` with their shared noise shrunk."""
    cells = factors.scale.applied(cells_of(panel))
    scores, levels = np.zeros((len(values), factors.count)), np.zeros(panel.p)
    scores[panel.rows] = own = factors.scores(cells)
    for j in np.flatnonzero(cells.seen.any(axis=0)):
        rows = np.flatnonzero(cells.seen[:, j])[-NEARBY_CELLS:]
        moved = own[-NEARBY_CELLS:].mean(axis=0) - own[rows].mean(axis=0)
        levels[j] = cells.values[rows, j].mean() + factors.loadings[j] @ moved
    center = np.nan_to_num(panel.center)
    shared = Shared(center, panel.unit, factors.scale.columns, factors.loadings, factors.precisions, levels)
    return shared, shared.shrunk(values, scores)
