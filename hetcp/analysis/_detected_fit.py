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
from hetcp.detection.method import Findings
from hetcp.plotting._track import Track
from hetcp.segmentation._contributions import column_shifts
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._wbs import Round

OUTLYING_WEIGHT = 0.5  # of what the noise level gives
GROSS_Z = 8


@dataclass(frozen=True, eq=False)
class DetectedFit(Fit):
    findings: Findings

    def with_changes(self, changes: list[Change]) -> Fit:
        jumps = self.found.splits[self.findings.is_jump]
        is_jump = np.isin([change.split for change in changes], jumps)
        findings = dataclasses.replace(self.findings, changes=changes, is_jump=is_jump)
        return dataclasses.replace(self, found=Round(tuple(changes), self.found.threshold), findings=findings)

    def means(self) -> np.ndarray:
        cells = dataclasses.replace(self.findings.cells, values=self.panel.values, seen=self._ordinary)
        means = cells.residuals(np.ones(cells.n), self.findings.splits, leverage=False)[1]
        return self.panel.center + means * self.panel.unit

    def usual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The segment means at these cells, in the panel's units."""
        means = (self.means() - self.panel.center) / self.panel.unit
        return np.nan_to_num(means[self.found.splits.searchsorted(rows, "right"), columns])

    def track(self, level: float | None) -> Track:
        rows, columns = self.outliers
        cells = np.array([self.panel.rows[rows], columns])
        return dataclasses.replace(super().track(level), outliers=cells, drifts=self.findings.drifts)

    def attainable(self, level: float) -> float:
        return probability("level", level)

    def noise_level(self) -> np.ndarray:
        level = self.findings.noise.level
        return np.sqrt(level / level.mean())

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        """Per column, between neighbouring residuals."""
        cells, noise = self.findings.cells, self.findings.noise
        residuals = standard_residuals(cells, noise.weights, self.findings.splits)
        variances, covariances = autocovariances(residuals, cells.seen, 1)
        covariances += variances * (len(self.findings.splits) + 1) / cells.counts  # what the means took
        return np.divide(covariances, variances, out=np.full(cells.p, np.nan), where=variances > 0).clip(
            -1, 1
        )

    @property
    def autocorrelation(self) -> float:
        known = self.autocorrelations[~np.isnan(self.autocorrelations) & ~self.findings.wanders]
        return float(known.mean()) if len(known) else 0.0

    @property
    def outlier_values(self) -> np.ndarray:
        rows, columns = self.outliers
        values = self.panel.center[columns] + self.panel.values[rows, columns] * self.panel.unit[columns]
        return np.array([float(f"{value:.13g}") for value in values])  # scaling has rounded the last digits

    @cached_property
    def outliers(self) -> np.ndarray:
        """The row and the column of each gross cell, and of the worst cell of each outlying row."""
        cells, noise = self.findings.cells, self.findings.noise
        gross = np.nonzero(
            cells.seen == 0 if self.panel.missing is None else (cells.seen == 0) & ~self.panel.missing
        )
        is_outlying = noise.weights < OUTLYING_WEIGHT * noise.level_weights
        # In the first rows after a change, what a filter leaves is no outlier.
        for lag in range(self.findings.dependence.order):
            is_outlying[np.minimum(self.found.splits + lag, cells.n - 1)] = False
        rows = np.flatnonzero(is_outlying)
        if not len(rows) or not self.findings.has_searched:
            return np.array(gross)
        sizes = self._sizes(rows)
        worst = np.array([rows, sizes.argmax(axis=1)])[:, sizes.max(axis=1) > 3]
        return np.unique(np.hstack([gross, worst]), axis=1)

    def _sizes(self, rows: np.ndarray) -> np.ndarray:
        """Of these rows' residuals, in local SDs. A rare value in a discrete column has none."""
        cells, noise = self.findings.cells, self.findings.noise
        factors = noise.inverse_scales * ~cells.is_discrete
        residuals = cells.residuals(noise.weights, self.findings.splits, factors, leverage=False)[0]
        return np.abs(residuals[rows]) / np.sqrt(noise.level[rows, None])

    @property
    def _ordinary(self) -> np.ndarray:
        """The cells that means are taken over."""
        seen, (rows, columns) = self.findings.cells.seen, self.outliers
        if len(rows) and seen[rows, columns].any():
            seen, is_gross = seen.copy(), self._sizes(rows)[np.arange(len(rows)), columns] > GROSS_Z
            seen[rows[is_gross], columns[is_gross]] = 0
        return seen

    @cached_property
    def _likelihoods(self) -> list[Likelihood]:
        findings = self.findings
        with serial_blas():
            return likelihoods(
                findings.cells, findings.dependence.coefficients, findings.noise, findings.splits
            )

    def _split_limits(self, level: float) -> np.ndarray:
        limits = np.array([each.interval(level) for each in self._likelihoods], np.int64).reshape(-1, 2)
        return np.where(self.findings.is_jump[:, None], self.found.splits[:, None], limits)

    def _shifts(self) -> tuple[np.ndarray, np.ndarray]:
        findings, splits = self.findings, self.found.splits
        if not len(splits):
            return np.empty((0, self.panel.p)), np.empty((0, self.panel.p))
        panel = dataclasses.replace(self.panel, values=findings.cells.values, missing=self._ordinary == 0)
        shifts, errors = column_shifts(panel, splits, 0, panel.residuals(splits))
        if findings.dependence.order or findings.wanders.any():
            near = np.nan_to_num(self.autocorrelations).clip(-0.99, 0.99)
            memory = np.where(findings.wanders, near, findings.dependence.memory)
            errors *= np.sqrt(1 - near**2) / (1 - memory)
        return shifts, errors
