"""What a detection computes on demand."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetcp._engine.decision import Change
from hetcp._noise.autoregression import autocovariances, standard_residuals
from hetcp._utils.checks import probability
from hetcp._utils.threads import serial_blas
from hetcp.detection.intervals import Likelihood, likelihoods
from hetcp.detection.model import Model
from hetcp.plotting._track import Track
from hetcp.segmentation._contributions import column_shifts
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._wbs import Round

OUTLYING_WEIGHT = 0.5  # of what the noise level gives
GROSS_Z = 8


@dataclass(frozen=True, eq=False)
class DetectedFit(Fit):
    model: Model

    def with_changes(self, changes: list[Change]) -> Fit:
        model = dataclasses.replace(self.model, changes=changes)
        return dataclasses.replace(self, found=Round(tuple(changes), self.found.threshold), model=model)

    def means(self) -> np.ndarray:
        seen = self._ordinary
        if self.model.prepared.held.any():
            seen = (~np.isnan(self.panel.with_gaps())).view(np.uint8)
            seen[tuple(self.outliers[:, self._ordinary[tuple(self.outliers)] == 0])] = 0
        cells = dataclasses.replace(self.model.cells, values=self.panel.values, seen=seen)
        means = cells.residuals(np.ones(cells.n), self.model.splits, leverage=False)[1]
        return self.panel.center + means * self.panel.unit

    def _levels(self) -> np.ndarray:
        """The segments' means without the season, in the data's units."""
        if not self.model.season:
            return self.means()
        cells = dataclasses.replace(self.model.cells, seen=self._ordinary)
        means = cells.residuals(np.ones(cells.n), self.model.splits, leverage=False)[1]
        return self.panel.center + means * self.panel.unit

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        levels = self._levels()
        return levels[:-1], levels[1:]

    def usual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The level at these cells, in the panel's units."""
        levels = (self._levels() - self.panel.center) / self.panel.unit
        return np.nan_to_num(levels[self.found.splits.searchsorted(rows, "right"), columns])

    def track(self, level: float | None) -> Track:
        rows, columns = self.outliers
        cells = np.array([self.panel.rows[rows], columns])
        return dataclasses.replace(super().track(level), outliers=cells)

    def attainable(self, level: float) -> float:
        return probability("level", level)

    def noise_level(self) -> np.ndarray:
        level = self.model.noise.level
        return np.sqrt(level / level.mean())

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        """Per column, between neighbouring residuals."""
        cells, noise = self.model.cells, self.model.noise
        residuals = standard_residuals(cells, noise.weights, self.model.splits)
        variances, covariances = autocovariances(residuals, cells.seen, 1)
        covariances += variances * (len(self.model.splits) + 1) / cells.counts  # what the means took
        return np.divide(covariances, variances, out=np.full(cells.p, np.nan), where=variances > 0).clip(
            -1, 1
        )

    @property
    def autocorrelation(self) -> float:
        known = self.autocorrelations[~np.isnan(self.autocorrelations)]
        return float(known.mean()) if len(known) else 0.0

    @property
    def outlier_values(self) -> np.ndarray:
        rows, columns = self.outliers
        values = self.panel.center[columns] + self.panel.values[rows, columns] * self.panel.unit[columns]
        return np.array([float(f"{value:.13g}") for value in values])  # scaling has rounded the last digits

    @cached_property
    def outliers(self) -> np.ndarray:
        """The row and the column of each gross cell, and of the worst cell of each outlying row."""
        cells, noise, gross = self.model.cells, self.model.noise, self.model.prepared.gross
        is_outlying = noise.weights < OUTLYING_WEIGHT * noise.level_weights
        # In the first rows after a change, what a filter leaves is no outlier.
        for lag in range(self.model.dependence.order):
            is_outlying[np.minimum(self.found.splits + lag, cells.n - 1)] = False
        rows = np.flatnonzero(is_outlying)
        if not len(rows) or not cells.resolution.any():
            return gross
        sizes = self._sizes(rows)
        worst = np.array([rows, sizes.argmax(axis=1)])[:, sizes.max(axis=1) > 3]
        return np.unique(np.hstack([gross, worst]), axis=1)

    def _sizes(self, rows: np.ndarray) -> np.ndarray:
        """Of these rows' residuals, in local SDs. A rare value in a discrete column has none."""
        cells, noise = self.model.cells, self.model.noise
        factors = noise.inverse_scales * ~cells.is_discrete
        residuals = cells.residuals(noise.weights, self.model.splits, factors, leverage=False)[0]
        return np.abs(residuals[rows]) / np.sqrt(noise.level[rows, None])

    @property
    def _ordinary(self) -> np.ndarray:
        """The cells that means are taken over."""
        seen, (rows, columns) = self.model.cells.seen, self.outliers
        if len(rows) and seen[rows, columns].any():
            seen, is_gross = seen.copy(), self._sizes(rows)[np.arange(len(rows)), columns] > GROSS_Z
            seen[rows[is_gross], columns[is_gross]] = 0
        return seen

    @cached_property
    def _likelihoods(self) -> list[Likelihood]:
        model = self.model
        with serial_blas():
            return likelihoods(model.cells, model.dependence.coefficients, model.noise, model.splits)

    def _split_limits(self, level: float) -> np.ndarray:
        return np.array([each.interval(level) for each in self._likelihoods], np.int64).reshape(-1, 2)

    def _shifts(self) -> tuple[np.ndarray, np.ndarray]:
        model, splits = self.model, self.found.splits
        if not len(splits):
            return np.empty((0, self.panel.p)), np.empty((0, self.panel.p))
        panel = dataclasses.replace(self.panel, values=model.cells.values, missing=self._ordinary == 0)
        shifts, errors = column_shifts(panel, splits, 0, panel.residuals(splits))
        if model.dependence.order:
            near = np.nan_to_num(self.autocorrelations).clip(-0.99, 0.99)
            errors *= np.sqrt(1 - near**2) / (1 - model.dependence.memory)
        return shifts, errors
