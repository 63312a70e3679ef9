"""The outcome of a test over many columns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._engine import decision
from hetcp._utils.results import Result, document
from hetcp._utils.text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class VarianceTestResult(Result):
    """The outcome of a test over many columns.

    Attributes
    ----------
    statistic, pvalue, reject
        Higher Criticism over all columns, and its decision.
    columns : DataFrame
        Per column, `z`, `pvalue`, and `reject`: whether it stands out at a false discovery rate of
        `alpha`. A column that is constant or has too few values has NaN and is not counted.
    method, alpha, seed
        What was run. ``rng=seed`` repeats it.
    """

    statistic: float
    pvalue: float
    reject: bool
    columns: pd.DataFrame
    method: str
    alpha: float
    seed: int

    def summary(self) -> str:
        if not self.columns["pvalue"].count():
            return f"{self.method}: could not be tested, as no column has enough values that vary"
        verdict = "rejected" if self.reject else "not rejected"
        return (
            f"{self.method}: {verdict} (p = {self.pvalue:.3g}, level {self.alpha:g})\n"
            f"  HC {self.statistic:.6g}; columns that stand out: {standing_out(self.columns) or 'none'}"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per column of the data."""
        return self.columns.copy()

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        names = ("method", "statistic", "pvalue", "reject", "alpha", "seed")
        return document(
            "variance", **{name: getattr(self, name) for name in names}, columns=self.columns.reset_index()
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the sorted column p-values against those expected by chance."""
        from hetcp.plotting._tests import plot_column_pvalues

        return plot_column_pvalues(ax, f"{self.method}: p = {self.pvalue:.3g}", self.columns)


def variance_result(
    method: str,
    statistic: float,
    null: np.ndarray,
    names: pd.Index,
    scores: np.ndarray,
    column_pvalues: np.ndarray,
    alpha: float,
    seed: int,
) -> VarianceTestResult:
    # Benjamini-Hochberg. scipy has it, but only behind the slow import of scipy.stats.
    ordered = np.sort(column_pvalues[~np.isnan(column_pvalues)])
    passing = ordered[ordered <= alpha * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    columns = pd.DataFrame(
        {"z": scores, "pvalue": column_pvalues, "reject": column_pvalues <= passing.max(initial=-1)},
        index=names.to_flat_index().rename("column"),
    )
    pvalue = float(decision.pvalues(statistic, null))
    return VarianceTestResult(statistic, pvalue, pvalue <= alpha, columns, method, alpha, seed)


def standing_out(columns: pd.DataFrame, most: int = 8) -> str:
    names = columns[columns["reject"]].sort_values("z", ascending=False).index
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(one_line, names[:most])) + more
