"""What a detection computes on demand, where the level moves between the changes."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._utils.caching import cached_property
from hetcp._utils.threads import serial_blas
from hetcp.analysis._components import level_at_all_rows
from hetcp.analysis._detected_fit import DetectedFit, events_at
from hetcp.detection.events.event import BEND, Event
from hetcp.detection.trend.level import Trend
from hetcp.plotting._track import Track


@dataclass(frozen=True, eq=False)
class MovingFit(DetectedFit):
    @property
    def _trend(self) -> Trend:
        assert self.model.trend
        return self.model.trend

    def _model_level(self) -> np.ndarray:
        """A column that the model leaves out keeps its median."""
        with serial_blas():
            return self._trend.level()

    def usual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(rows, return_inverse=True)
        with serial_blas():
            return self._trend.level(distinct)[which, columns]

    def track(self, level: float | None) -> Track:
        with serial_blas():
            drift = self._trend.drift(np.arange(self.panel.n))
        drift = level_at_all_rows(self.panel, drift, []) - self.panel.center
        return dataclasses.replace(
            super().track(level), drifts=self.model.drifts, drift=drift * self.model.drifts
        )

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        if not self.model.dependence.order:  # as declared, perhaps wrongly
            return super().autocorrelations
        return np.where(self.model.cells.resolution > 0, self._trend.autocorrelations, np.nan)

    @cached_property
    def outliers(self) -> np.ndarray:
        return np.unique(np.hstack([self.model.prepared.gross, self._trend.moving.source.outliers]), axis=1)

    @cached_property
    def _model_jumps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        with serial_blas():
            sides = self._trend.sides(self.model.splits)
        earlier = self._counts.cumsum(axis=0)
        is_known = (earlier[:-1] > 0) & (earlier[:-1] < earlier[-1])  # not before a column begins, or after
        before, shifts, errors = (np.where(is_known, each, np.nan) for each in sides)
        return before, shifts, errors

    def bend_events(self) -> list[Event]:
        return events_at(BEND, self.model.bends, *self._trend.bend_sides())

    def noise(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        background, cells = self._trend, self.model.cells
        innovations, residuals = background.innovations(), cells.values
        if (is_walk := background.is_pure_walk).any():
            level = background.level()
            residuals = np.where(
                is_walk, background.log_scale.with_added(level, 2**0.5 * innovations) - level, residuals
            )
        return innovations, residuals, (cells.seen > 0) & self.model.has_noise_level
