"""Estimate the number and the locations of mean changes by wild binary segmentation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._bootstrap import Settings, make_settings, require_resolution
from hetcp._checks import RandomSource, flag, probability, warn_all, whole_number
from hetcp._contributions import column_shifts, scores_and_shares
from hetcp._intervals import choose_intervals
from hetcp._location import location_intervals
from hetcp._panel import Panel, make_panel, require_rows
from hetcp._results import Result, document, has_labels, one_line, plural, read_only
from hetcp._wbs import Round, rounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Segmentation", "segment"]


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Result):
    """Estimated change points.

    Attributes
    ----------
    change_points : ndarray of int
        Sorted; each is the number of rows before a change. Empty if there is none.
    labels : Index
        The index value of the first row after each change.
    statistics, pvalues : ndarray
        Each change's statistic, and its p-value against the bootstrap maximum over all intervals.
    threshold : float
        The value that a statistic had to exceed; with ``recenter=True``, in the last round.
    segments : list of (start, stop)
        The half-open row ranges between changes.
    means : DataFrame
        One row of column means per segment, in the data's units.
    method, alpha, seed, dependence
        What was run. ``rng=seed`` repeats it; `dependence` is the number of rows allowed for.
    """

    change_points: np.ndarray
    labels: pd.Index
    statistics: np.ndarray
    pvalues: np.ndarray
    threshold: float
    segments: list[tuple[int, int]]
    means: pd.DataFrame
    method: str
    alpha: float
    seed: int
    dependence: int
    _panel: Panel
    _settings: Settings
    _found: Round
    _limits_by_level: dict[float, np.ndarray] = field(default_factory=dict)

    def summary(self) -> str:
        count = len(self.change_points)
        found = plural(count, "change point") if count else "no change point"
        heading = f"{self.method}: {found} in {plural(len(self._panel.index), 'row')} (level {self.alpha:g})"
        if not count:
            return heading
        table = self.to_frame().assign(label=[one_line(label) for label in self.labels])
        shown = table if has_labels(self._panel.index) else table.drop(columns="label")
        return f"{heading}\n{shown.to_string(index=False, max_rows=40, float_format='{:.4g}'.format)}"

    def to_frame(self) -> pd.DataFrame:
        """One row per change."""
        return pd.DataFrame(
            {
                "change_point": self.change_points,
                "label": self.labels,
                "statistic": self.statistics,
                "pvalue": self.pvalues,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        names = ("method", "change_points", "labels", "statistics", "pvalues", "threshold", "segments")
        return document(
            "segmentation",
            **{name: getattr(self, name) for name in (*names, "alpha", "seed", "dependence")},
            columns=self.means.columns,
            means=self.means.to_numpy(),
        )

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """A confidence interval for the location of each change, given the other changes.

        `lower` and `upper` are change points, both inside the interval, and come with their labels.
        """
        level = probability("level", level)
        if level not in self._limits_by_level:
            try:
                require_resolution(1 - level, self._settings.n_resamples)
            except ValueError:
                raise ValueError(
                    f"level={level:g} is too high for {self._settings.n_resamples} replicates; "
                    "lower it, or segment with a larger n_resamples"
                ) from None
            limits = location_intervals(self._panel, self._found, self._settings, level)
            self._limits_by_level[level] = self._panel.rows[limits]
        lower, upper = self._limits_by_level[level].T
        index = self._panel.index.to_flat_index()
        table = self.to_frame()[["change_point", "label"]]
        return table.assign(lower=lower, upper=upper, lower_label=index[lower], upper_label=index[upper])

    def contributions(self) -> pd.DataFrame:
        """What changed: one row per change and column, the clearest columns first.

        `shift` is the mean after less the mean before, `z` is that over its `std_error`, and `share`
        is the column's part of the change's z squared beyond noise. These follow selection: the
        same data chose the change points, so they describe a change and are not tests.
        """
        return self._leading_columns(self._panel.p)

    def _leading_columns(self, most: int) -> pd.DataFrame:
        panel, splits = self._panel, self._found.splits
        shifts, errors = column_shifts(panel, splits, self.dependence, panel.residuals(splits))
        scores, shares = scores_and_shares(shifts, errors)
        order = np.argsort(-np.abs(scores), axis=1, kind="stable")[:, :most]
        change, column = np.repeat(np.arange(len(splits)), order.shape[1]), order.ravel()
        return pd.DataFrame(
            {
                "change_point": self.change_points[change],
                "label": self.labels[change],
                "column": panel.columns.to_flat_index()[column],
                "shift": shifts[change, column] * panel.unit[column],
                "std_error": errors[change, column] * panel.unit[column],
                "z": scores[change, column],
                "share": shares[change, column],
            }
        )

    def plot(self, ax: "Axes | None" = None, *, level: float | None = 0.95) -> "Axes":
        """Draw the data as a heat map with the change points, over a strip of the noise level.

        Bars mark the confidence intervals at `level`; None leaves them out.
        """
        from hetcp.plotting import _plot_segmentation

        return _plot_segmentation(self, ax, level)

    def _attainable(self, level: float) -> float:
        """`level`, or the highest that the number of replicates supports."""
        return min(probability("level", level), 1 - 1.000001 / (self._settings.n_resamples + 1))


def segment(
    data: Any,
    *,
    intervals: Any = "auto",
    min_size: int = 2,
    recenter: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    multipliers: Any = "gaussian",
    standardize: bool = False,
    nan_policy: str = "raise",
    dependence: int | str | None = None,
    alternative: str = "dense",
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Segmentation:
    """Find the changes in the mean. With no change, the chance of reporting any is at most about `alpha`.

    Parameters
    ----------
    intervals : "auto", "seeded", int or (N, 2) array
        A count of random intervals, deterministic seeded ones, or half-open row ranges.
        "auto" is 1000 random intervals up to 5000 rows, and seeded ones above.
    min_size : int
        The fewest rows in a segment.
    recenter : bool
        Recompute the threshold from the residuals until nothing is added, so that a huge change
        cannot hide smaller ones.

    The other options are those of `single_change_test`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(120, 50, trend="A1", change_points=[30, 60, 90], shift=1.0, rng=0)
    >>> hetcp.segment(data, rng=0).change_points.tolist()
    [30, 60, 90]
    """
    recenter = flag("recenter", recenter)
    panel = make_panel(data, standardize=standardize, nan_policy=nan_policy)
    settings = make_settings(
        panel,
        alpha=alpha,
        n_resamples=n_resamples,
        multipliers=multipliers,
        dependence=dependence,
        alternative=alternative,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    search = _rounds(panel, settings, intervals, min_size)
    warn_all(settings.warnings)
    return _segmentation(panel, settings, list(search)[-1] if recenter else next(search))


def _rounds(panel: Panel, settings: Settings, intervals: Any, min_size: int) -> Iterator[Round]:
    min_size = max(whole_number("min_size", min_size, 2), settings.min_size)
    require_rows(panel.n, 2 * min_size, f"min_size={min_size}")
    return rounds(panel, choose_intervals(intervals, panel, min_size, settings.seed), min_size, settings)


def _segmentation(
    panel: Panel, settings: Settings, found: Round, method: str = "Wild binary segmentation"
) -> Segmentation:
    points = panel.rows[found.splits]
    means = panel.center + panel.segment_means(found.splits) * panel.unit
    return Segmentation(
        change_points=read_only(points),
        labels=panel.index[points].to_flat_index(),
        statistics=read_only(np.array([change.statistic for change in found.changes])),
        pvalues=read_only(np.array([change.pvalue for change in found.changes])),
        threshold=found.threshold,
        segments=list(pairwise([0, *points.tolist(), len(panel.index)])),
        means=pd.DataFrame(means, index=pd.RangeIndex(len(means), name="segment"), columns=panel.columns),
        method=method + ("" if settings.alternative == "dense" else f" ({settings.alternative})"),
        alpha=settings.alpha,
        seed=settings.seed,
        dependence=settings.dependence,
        _panel=panel,
        _settings=settings,
        _found=found,
    )
