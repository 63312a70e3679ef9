"""The outcome of a test for a change in the mean."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._data.naming import label_speller
from hetcp._data.panel import Panel
from hetcp._engine.decision import critical_value, pvalues
from hetcp._engine.settings import Settings
from hetcp._utils.results import Result, document, has_labels, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class ChangeTestResult(Result):
    """The outcome of a test for a change in the mean.

    Attributes
    ----------
    statistic, pvalue, critical_value, reject
        ``reject``, ``pvalue <= alpha`` and ``statistic > critical_value`` always agree.
    null_distribution : ndarray
        The statistic in each replicate.
    location : int or None
        The number of rows before the most likely change, whether or not the test rejects.
        None for the multiple-change test and for constant data.
    label
        The index value of the first row after that change.
    process : Series or None
        The statistic at each candidate location.
    method, alpha, seed, dependence
        What was run. ``rng=seed`` repeats it; `dependence` is the number of rows allowed for.
    """

    statistic: float
    pvalue: float
    critical_value: float
    reject: bool
    null_distribution: np.ndarray
    location: int | None
    label: Any
    process: pd.Series | None
    method: str
    alpha: float
    seed: int
    dependence: int
    _index: pd.Index

    def summary(self) -> str:
        verdict = "the mean changes" if self.reject else "no evidence of a change in the mean"
        lines = [
            f"{self.method}: {verdict} (p = {self.pvalue:.3g}, level {self.alpha:g})",
            f"  statistic {self.statistic:.6g}, critical value {self.critical_value:.6g}, "
            f"{len(self.null_distribution)} replicates",
        ]
        if self.reject and self.location is not None:
            label = (
                f", first new row {label_speller(self._index)(self.label)}" if has_labels(self._index) else ""
            )
            lines.append(f"  most likely after {self.location} rows{label}")
        return "\n".join(lines)

    def _scalars(self) -> dict[str, Any]:
        names = ("method", "statistic", "pvalue", "critical_value", "reject", "location", "label", "alpha")
        return {name: getattr(self, name) for name in names}

    def to_frame(self) -> pd.DataFrame:
        """The result as one row."""
        return pd.DataFrame([self._scalars()])

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        process = self.process
        return document(
            "test",
            **self._scalars(),
            seed=self.seed,
            dependence=self.dependence,
            n_resamples=len(self.null_distribution),
            null_distribution=self.null_distribution,
            process=None if process is None else {"location": process.index, "statistic": process},
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the statistic's path with its critical value or, without a path, the null distribution."""
        from hetcp.plotting._tests import plot_null, plot_path

        title = f"{self.method}: p = {self.pvalue:.3g}"
        if self.process is None:
            return plot_null(
                ax, title, self.null_distribution, self.statistic, self.critical_value, self.alpha
            )
        peak = self.location if self.reject else None
        return plot_path(ax, title, self.process, self._index, self.critical_value, self.alpha, peak)


def decide(
    method: str,
    panel: Panel,
    settings: Settings,
    statistic: float,
    null: np.ndarray,
    path: np.ndarray | None = None,
    split: int = 0,
) -> ChangeTestResult:
    """`path` holds the statistic by split, and NaN where there is none."""
    location = process = None
    if path is not None:
        splits = np.flatnonzero(~np.isnan(path))
        process = pd.Series(
            path[splits], index=pd.Index(panel.rows[splits], name="location"), name="statistic"
        )
        location = int(panel.rows[split]) if statistic != 0 or path[splits].any() else None
    pvalue = float(pvalues(statistic, null))
    return ChangeTestResult(
        statistic=float(statistic),
        pvalue=pvalue,
        critical_value=critical_value(null, settings.alpha),
        reject=pvalue <= settings.alpha,
        null_distribution=read_only(null),
        location=location,
        label=None if location is None else panel.index[location],
        process=process,
        method=method,
        alpha=settings.alpha,
        seed=settings.seed,
        dependence=settings.dependence,
        _index=panel.index,
    )
