"""Changes together with the data and settings behind them: all that a result computes on demand."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel
from hetcp._engine.decision import Change, require_resolution
from hetcp._engine.settings import Settings
from hetcp._noise.level import level_from_steps
from hetcp._problem import Problem
from hetcp._utils.checks import probability
from hetcp._utils.wording import option
from hetcp.detection.survey import Whitened
from hetcp.plotting._track import Track
from hetcp.segmentation._contributions import column_shifts, scores_and_shares
from hetcp.segmentation._location import location_intervals
from hetcp.segmentation._wbs import Round


@dataclass(frozen=True, eq=False)
class Fit:
    panel: Panel
    settings: Settings
    found: Round
    whitened: Whitened | None = field(default=None, kw_only=True)
    _limits_by_level: dict[float, np.ndarray] = field(default_factory=dict, init=False)

    @property
    def change_points(self) -> np.ndarray:
        return self.panel.rows[self.found.splits]

    def with_changes(self, changes: list[Change]) -> "Fit":
        return dataclasses.replace(self, found=Round(tuple(changes), self.found.threshold))

    def means(self) -> np.ndarray:
        return self.panel.center + self.panel.segment_means(self.found.splits) * self.panel.unit

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Per change and column, the level before it and after it."""
        means = self.means()
        return means[:-1], means[1:]

    def attainable(self, level: float) -> float:
        """`level`, or the highest that the number of replicates supports."""
        return min(probability("level", level), 1 - 1.000001 / (self.settings.n_resamples + 1))

    def limits(self, level: float) -> np.ndarray:
        """Per change, the lowest and the highest plausible change point."""
        level = probability("level", level)
        if level not in self._limits_by_level:
            (lower, upper), rows = self._split_limits(level).T, self.panel.rows
            # A change may lie anywhere among the empty rows before its first new row.
            self._limits_by_level[level] = np.column_stack([self.panel.ends[lower - 1], rows[upper]])
        return self._limits_by_level[level]

    def _per_column(self) -> dict[str, np.ndarray]:
        """Each by change and column."""
        shifts, errors = self._shifts()
        scores, shares = scores_and_shares(shifts, errors)
        unit = self.panel.unit
        return {"shift": shifts * unit, "std_error": errors * unit, "z": scores, "share": shares}

    def leading_columns(self, most: int) -> pd.DataFrame:
        panel, fields = self.panel, self._per_column()
        order = np.argsort(-np.abs(fields["z"]), axis=1, kind="stable")[:, :most]
        change, column = np.repeat(np.arange(len(order)), order.shape[1]), order.ravel()
        return pd.DataFrame(
            {
                "change_point": self.change_points[change],
                "label": panel.index[self.change_points].to_flat_index()[change],
                "column": panel.columns.to_flat_index()[column],
                **{name: values[change, column] for name, values in fields.items()},
            }
        )

    def track(self, level: float | None) -> Track:
        level = None if level is None else self.attainable(level)
        return Track(
            data=self.panel.to_frame(),
            change_points=self.change_points,
            means=self.means(),
            chromosomes=self.panel.loci.chromosomes if self.panel.loci else None,
            noise=pd.Series(self.noise_level(), index=self.panel.rows),
            level=level,
            limits=np.empty((0, 2)) if level is None else self.limits(level),
        )

    def noise_level(self) -> np.ndarray:
        """Per row of the panel, the SD of the noise relative to its average."""
        return level_from_steps(self.panel, self.found.splits)

    def _split_limits(self, level: float) -> np.ndarray:
        try:
            require_resolution(1 - level, self.settings.n_resamples)
        except ValueError:
            raise ValueError(
                f"level={level:g} is too high for {self.settings.n_resamples} replicates; "
                f"lower it, or segment with a larger {option('n_resamples')}"
            ) from None
        if self.whitened:
            independent = dataclasses.replace(self.settings, dependence=0)
            return location_intervals(self.whitened.panel, self.found, independent, level)
        return location_intervals(self.panel, self.found, self.settings, level)

    def _shifts(self) -> tuple[np.ndarray, np.ndarray]:
        splits, white = self.found.splits, self.whitened
        if not white:
            return column_shifts(self.panel, splits, self.settings.dependence, self.panel.residuals(splits))
        errors = column_shifts(white.panel, splits, 0, white.panel.residuals(splits))[1] / (1 - white.memory)
        return np.diff(self.panel.segment_means(splits), axis=0), errors


def fit_to(problem: Problem, found: Round) -> Fit:
    return Fit(problem.panel, problem.reported, found, whitened=problem.whitened)
