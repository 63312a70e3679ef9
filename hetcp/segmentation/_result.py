"""The outcome of a segmentation."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._data.naming import label_speller
from hetcp._utils.results import Result, document, has_labels, read_only
from hetcp._utils.text import plural
from hetcp.segmentation._fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    _fit: Fit

    def summary(self) -> str:
        count = len(self.change_points)
        found = plural(count, "change point") if count else "no change point"
        heading = (
            f"{self.method}: {found} in {plural(len(self._fit.panel.index), 'row')} (level {self.alpha:g})"
        )
        if not count:
            return heading
        table = self.to_frame().assign(label=list(map(label_speller(self._fit.panel.index), self.labels)))
        shown = table if has_labels(self._fit.panel.index) else table.drop(columns="label")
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
        lower, upper = self._fit.limits(level).T
        index = self._fit.panel.index.to_flat_index()
        table = pd.DataFrame({"change_point": self.change_points, "label": self.labels})
        return table.assign(lower=lower, upper=upper, lower_label=index[lower], upper_label=index[upper])

    def contributions(self) -> pd.DataFrame:
        """What changed: one row per change and column, the clearest columns first.

        `shift` is the mean after less the mean before, `z` is that over its `std_error`, and `share`
        is the column's part of the change's z squared beyond noise. These follow selection: the
        same data chose the change points, so they describe a change and are not tests.
        """
        return self._fit.leading_columns(self._fit.panel.p)

    def plot(self, ax: "Axes | None" = None, *, level: float | None = 0.95) -> "Axes":
        """Draw the data with the change points, over a strip of the noise level.

        Up to six columns are lines with their segment means, and more a heat map.
        Bars mark the confidence intervals at `level`; None leaves them out.
        """
        from hetcp.plotting._series import plot_track

        return plot_track(ax, self._fit.track(level))


def fit_of(segmentation: Segmentation) -> Fit:
    """For the package's own reports."""
    return segmentation._fit  # noqa: SLF001


def segmentation_from(fit: Fit, method: str = "Wild binary segmentation") -> Segmentation:
    return Segmentation(**segmentation_fields(fit, method))


def segmentation_fields(fit: Fit, method: str) -> dict[str, Any]:
    panel, settings, found = fit.panel, fit.settings, fit.found
    points, means = fit.change_points, fit.means()
    return dict(  # noqa: C408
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
        _fit=fit,
    )
