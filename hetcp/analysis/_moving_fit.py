"""What a detection computes on demand, where the level moves between the changes."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetcp._utils.threads import serial_blas
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.detection.background.level import Background
from hetcp.detection.intervals import Likelihood
from hetcp.plotting._track import Track


@dataclass(frozen=True, eq=False)
class MovingFit(DetectedFit):
    @property
    def _background(self) -> Background:
        assert self.model.background
        return self.model.background

    def _level(self) -> np.ndarray:
        """In the panel's units. A column that the model leaves out keeps its median."""
        with serial_blas():
            return self._background.level()

    def usual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._level()[rows, columns]

    def track(self, level: float | None) -> Track:
        panel = self.panel
        nearest = panel.rows.searchsorted(np.arange(len(panel.index)), "right").clip(1) - 1
        fitted = panel.center + self._level()[nearest] * panel.unit
        return dataclasses.replace(super().track(level), drifts=self.model.drifts, fitted=fitted)

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        if not self.model.dependence.order:  # as declared, perhaps wrongly
            return super().autocorrelations
        return np.where(self.model.cells.resolution > 0, self._background.autocorrelations, np.nan)

    @cached_property
    def outliers(self) -> np.ndarray:
        return np.unique(np.hstack([self.model.prepared.gross, self._background.moving.outliers]), axis=1)

    @cached_property
    def _likelihoods(self) -> list[Likelihood]:
        with serial_blas():
            return self._background.likelihoods(self.model.splits)

    @cached_property
    def _jumps(self) -> tuple[np.ndarray, ...]:
        if not self.model.changes:
            return (np.empty((0, self.panel.p)),) * 3
        with serial_blas():
            return self._background.sides(self.model.splits)

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        before, sizes, _ = self._jumps
        return self.panel.center + before * self.panel.unit, self.panel.center + (
            before + sizes
        ) * self.panel.unit

    def _shifts(self) -> tuple[np.ndarray, np.ndarray]:
        return self._jumps[1], self._jumps[2]
