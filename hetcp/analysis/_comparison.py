"""The data of a period beside what they would have been, in their own rows and units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetcp._utils.caching import cached_property
from hetcp._utils.memory import scipy
from hetcp._utils.percent import percent_of
from hetcp._utils.threads import serial_blas
from hetcp.analysis._components import level_at_all_rows
from hetcp.analysis._detected_fit import ROUNDED_ZERO, DetectedFit
from hetcp.detection.sizes.averaging import Mixture
from hetcp.detection.sizes.effect import Period
from hetcp.detection.sizes.joint import joint_pvalue


@dataclass(frozen=True, eq=False)
class Comparison:
    """The model of the `fit` has the period's flag as its last covariate."""

    fit: DetectedFit
    at: int  # in the panel's rows
    confidence: float

    @cached_property
    def _period(self) -> Period | None:
        """None if no column varies."""
        return Period.of(self.fit.model, self.at, self.fit.settings.threads)

    @property
    def _columns(self) -> np.ndarray:
        return self._period.ground.columns if self._period else np.zeros(0, int)

    @property
    def _flagged(self) -> np.ndarray:
        """Per column, the part of the effect that the flag has taken."""
        slopes = self.fit.model.slopes
        return slopes.coefficients[:, -1] if slopes else np.zeros(self.fit.panel.p)

    def _in_all_columns(self, own: np.ndarray, if_constant: float) -> np.ndarray:
        """A constant column has no effect, and one without cells on both sides no known one."""
        cells = self.fit.model.prepared.cells
        has_both = cells.seen[: self.at].any(axis=0) & cells.seen[self.at :].any(axis=0)
        whole = np.where(has_both & (cells.resolution == 0), if_constant, np.nan) + np.zeros(
            (*own.shape[:-1], 1)
        )
        whole[..., self._columns] = own
        return whole

    @cached_property
    def _mixture(self) -> Mixture:
        """Of the whole effect, on the scale that it is judged on."""
        assert self._period
        mixture = self._period.mixture
        return mixture._replace(estimates=mixture.estimates + self._flagged[self._columns][mixture.owners])

    @cached_property
    def _pvalues(self) -> np.ndarray:
        zeros = np.zeros(len(self._columns))
        if not self._period:
            return zeros
        return np.minimum(2 * np.minimum(self._mixture.below(zeros), self._mixture.below(zeros, -1)), 1)

    @cached_property
    def pvalue(self) -> float:
        with serial_blas():
            return joint_pvalue(self._pvalues, self._period.whole) if self._period else 1.0

    @cached_property
    def _observed(self) -> np.ndarray:
        """Per column, the mean of the period's ordinary cells."""
        prepared, later = self.fit.model.prepared, slice(self.at, None)
        weights = (prepared.cells.seen | prepared.transitions())[later] * prepared.cells.precisions[
            later, None
        ]
        return (prepared.cells.values[later] * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)

    @cached_property
    def table(self) -> pd.DataFrame:
        panel, scale, judged = self.fit.panel, self.fit.model.prepared.scale, np.zeros((3, 0))
        with serial_blas():
            if self._period:
                mixture, tail = self._mixture, (1 - self.confidence) / 2
                judged = np.array(
                    [mixture.total(mixture.estimates), *map(mixture.quantiles, (tail, 1 - tail))]
                )
        judged = self._in_all_columns(judged * (np.abs(judged).max(axis=0) > ROUNDED_ZERO), 0)
        observed = np.broadcast_to(self._observed, judged.shape)
        without = scale.with_added(observed, -judged)
        size, low, high = (observed - without) * panel.unit
        percent = percent_of(size, panel.center + without[0] * panel.unit, self.fit.near_zero)
        return pd.DataFrame(
            {
                "column": panel.columns.to_flat_index(),
                "size": size,
                "low": low,
                "high": high,
                "percent": percent,
            }
            | {"cumulative": size * self.totals, "pvalue": self._in_all_columns(self._pvalues, 1)}
        )

    @property
    def totals(self) -> np.ndarray:
        """Per column, the period's number of cells; or their exposure, which turns a rate into a count."""
        panel, later = self.fit.panel, slice(self.at, None)
        assert panel.known
        amounts = np.ones((1, 1)) if panel.known.exposure is None else panel.known.exposure[later]
        return np.where(np.isnan(panel.with_gaps(self.at)), 0, amounts).sum(axis=0)

    def counterfactual(self, with_band: bool) -> list[np.ndarray]:
        """By row of the input and column; then its band's two limits, which are NaN before the period."""
        model, panel, period = self.fit.model, self.fit.panel, self._period
        values = self._in_all_columns(np.zeros((panel.n, len(self._columns))), 0)
        reach = values.copy()
        if period and model.explained:
            with serial_blas():
                values[:, self._columns] = period.level.T
                values += model.explained.values()
                values[self.at :] -= self._flagged
                if with_band:
                    reach[self.at :, self._columns] = period.level_errors().T
        reach[: self.at] = np.nan
        reach *= scipy().special.ndtri((1 + self.confidence) / 2)
        paths = [values, values - reach, values + reach] if with_band else [values]
        return [level_at_all_rows(panel, self._on_own_scale(path, values), [self.at]) for path in paths]

    def _on_own_scale(self, path: np.ndarray, middle: np.ndarray) -> np.ndarray:
        """The mean of logarithms is a median. The rows before tell how far the mean lies above."""
        prepared, before = self.fit.model.prepared, slice(self.at)
        scale, seen = prepared.scale, prepared.cells.seen[before]
        if not len(scale.columns):
            return path
        fitted, observed = (
            (each * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
            for each in (scale.undone(middle[before].copy()), prepared.cells.values[before])
        )
        gaps = np.zeros(len(fitted))
        gaps[scale.columns] = scale.moves(fitted, observed - fitted)[scale.columns]
        return scale.undone(path + gaps)
