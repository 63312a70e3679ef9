"""Tests for one change, and for any number of changes, in the mean."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._bootstrap import Settings, critical_value, make_settings, pvalues
from hetcp._checks import RandomSource, warn_all
from hetcp._panel import Panel, make_panel
from hetcp._results import Result, document, has_labels, one_line, read_only
from hetcp._scan import scan_both_ways, scan_intervals, whole_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["ChangeTestResult", "multiple_change_test", "single_change_test"]

_MULTIPLE_TEST_ROWS = 50_000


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
            label = f", first new row {one_line(self.label)}" if has_labels(self._index) else ""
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
        from hetcp.plotting import _plot_test

        return _plot_test(self, ax)


def single_change_test(
    data: Any,
    *,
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
) -> ChangeTestResult:
    """Test a constant mean against one change, allowing the variance to move over time.

    Parameters
    ----------
    data : array, nested list, Series or DataFrame
        Time runs down the rows; 1-D is one column.
    alpha : float
        The level of the test.
    n_resamples : int
        The number of bootstrap replicates.
    multipliers : "gaussian", "rademacher" or (M, n) array
        An array is used exactly as given, and sets the number of replicates.
    standardize : bool
        Divide each column by its noise level first. Use it for columns in different units.
    nan_policy : "raise" or "omit"
        With "omit", missing cells contribute nothing and positions still refer to the input.
    dependence : None, "auto" or int
        Allow for noise that is correlated over this many rows.
    alternative : "dense", "sparse" or "any"
        Look for a shift in many columns, in a few, or either.
    rng : int or numpy.random.Generator, optional
        One seed gives one result, whatever `n_jobs` is.
    n_jobs : int, optional
        Threads; all cores by default.
    progress : bool, optional
        By default a long run shows a bar on a terminal or in a notebook.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(100, 50, trend="A2", change_points=[40], shift=1.0, rng=0)
    >>> result = hetcp.single_change_test(data, rng=0)
    >>> result.reject, result.location
    (True, 40)
    """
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
    warn_all(settings.warnings)
    return _single(panel, settings)


def multiple_change_test(
    data: Any,
    *,
    alpha: float = 0.05,
    n_resamples: int = 999,
    multipliers: Any = "gaussian",
    standardize: bool = False,
    nan_policy: str = "raise",
    dependence: int | str | None = None,
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ChangeTestResult:
    """Test a constant mean against any number of changes, by a forward and a backward scan.

    The options are those of `single_change_test`. Time grows with the square of the number of
    rows, which is limited to 50,000.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(90, 50, change_points=[30, 60], shift=1.0, rng=0)
    >>> hetcp.multiple_change_test(data, rng=0).reject
    True
    """
    panel = make_panel(data, standardize=standardize, nan_policy=nan_policy)
    if panel.n > _MULTIPLE_TEST_ROWS:
        raise ValueError(
            f"multiple_change_test takes at most {_MULTIPLE_TEST_ROWS:,} rows, as its time grows with their "
            f"square, and the data has {panel.n:,}; use segment(data, intervals='seeded') instead"
        )
    settings = make_settings(
        panel,
        alpha=alpha,
        n_resamples=n_resamples,
        multipliers=multipliers,
        dependence=dependence,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    warn_all(settings.warnings)
    return _multiple(panel, settings)


def _single(panel: Panel, settings: Settings) -> ChangeTestResult:
    scanned = scan_intervals(
        panel.values, panel.squared_scale, whole_range(panel.n), settings.min_size, settings
    )
    method = "Single-change test" + ("" if settings.alternative == "dense" else f" ({settings.alternative})")
    return _decide(method, panel, settings, scanned.peak[0], scanned.null, scanned.path, scanned.split[0])


def _multiple(panel: Panel, settings: Settings) -> ChangeTestResult:
    statistics = scan_both_ways(panel.values, settings) * panel.squared_scale
    return _decide("Multiple-change test", panel, settings, statistics[0], statistics[1:])


def _decide(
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
