"""Test whether the variance is constant: Schmidt et al. per column, Higher Criticism across them."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp import _bootstrap
from hetcp._checks import (
    RandomSource,
    finite_array,
    one_of,
    probability,
    seed_from,
    stream,
    warn_all,
    whole_number,
)
from hetcp._panel import Panel, make_panel, require_rows
from hetcp._results import Result, document, one_line
from hetcp._schmidt import Blocks, cell_edges, null_z_scores, z_scores
from hetcp._threads import run_tasks, thread_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["VarianceTestResult", "higher_criticism", "variance_test"]

_MIN_ROWS = 20
_DRAWS_PER_COLUMN = 1000
_MIN_DRAWS = 20_000
_CELL_BUDGET = 2 * 10**7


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
        verdict = "rejected" if self.reject else "not rejected"
        return (
            f"{self.method}: {verdict} (p = {self.pvalue:.3g}, level {self.alpha:g})\n"
            f"  HC {self.statistic:.6g}; columns that stand out: {self._standing_out() or 'none'}"
        )

    def _standing_out(self, most: int = 8) -> str:
        names = self.columns[self.columns["reject"]].sort_values("z", ascending=False).index
        more = f" and {len(names) - most:,} more" if len(names) > most else ""
        return ", ".join(map(one_line, names[:most])) + more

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
        from hetcp.plotting import _plot_column_pvalues

        return _plot_column_pvalues(self, ax)


def variance_test(
    data: Any,
    *,
    alpha: float = 0.05,
    calibration: str = "simulation",
    n_resamples: int = 9999,
    nan_policy: str = "raise",
    rng: RandomSource = None,
    n_jobs: int | None = None,
) -> VarianceTestResult:
    """Test that no column's variance changes over time.

    Parameters
    ----------
    calibration : "simulation" or "asymptotic"
        "simulation" compares with independent Gaussian columns of the data's own length.
        "asymptotic" trusts the normal limit of each column's z, and rejects far too often unless
        the series is very long.
    n_resamples : int
        The number of simulated values of Higher Criticism.

    The other options are those of `single_change_test`.

    Examples
    --------
    >>> import hetcp
    >>> hetcp.variance_test(hetcp.simulate(1000, 20, trend="A1", rng=0), rng=0).reject
    True
    """
    panel = make_panel(data, nan_policy=nan_policy)
    one_of("calibration", calibration, ("simulation", "asymptotic"))
    alpha, n_resamples = _level_and_resamples(alpha, n_resamples)
    require_rows(panel.n, _MIN_ROWS, "the variance test")
    warn_all(note for note in panel.warnings if "standardize" not in note)  # z does not depend on scale
    return _variance(
        panel, panel.values, alpha, n_resamples, seed_from(rng), thread_count(n_jobs), calibration
    )


def higher_criticism(
    pvalues: Any, *, alpha: float = 0.05, n_resamples: int = 9999, rng: RandomSource = None
) -> VarianceTestResult:
    """Test that independent p-values are all uniform, against a few small ones.

    Examples
    --------
    >>> higher_criticism([1e-6, 0.2, 0.5, 0.7, 0.9], rng=0).reject
    True
    """
    from scipy.special import ndtri

    values = finite_array("pvalues", pvalues)
    if values.ndim != 1 or not len(values) or values.min() < 0 or values.max() > 1:
        raise ValueError("pvalues must be a non-empty sequence of numbers from 0 to 1")
    alpha, n_resamples = _level_and_resamples(alpha, n_resamples)
    names, seed = (
        pvalues.index if isinstance(pvalues, pd.Series) else pd.RangeIndex(len(values)),
        seed_from(rng),
    )
    null = _null_criticism(
        lambda generator, count: generator.random((count, len(values))), len(values), n_resamples, seed, 1
    )
    return _result(
        "Uniform p-values", float(_criticism(values)), null, names, -ndtri(values), values, alpha, seed
    )


def _level_and_resamples(alpha: float, n_resamples: int) -> tuple[float, int]:
    alpha = probability("alpha", alpha)
    n_resamples = whole_number("n_resamples", n_resamples, 1, _bootstrap.MAX_RESAMPLES)
    _bootstrap.require_resolution(alpha, n_resamples)
    return alpha, n_resamples


def _criticism(pvalues: np.ndarray) -> np.ndarray:
    """Higher Criticism along the last axis."""
    p = pvalues.shape[-1]
    smallest = np.sort(pvalues, axis=-1)[..., : max(1, p // 2)].clip(1e-300, 1 - 1e-16)
    expected = np.arange(1, smallest.shape[-1] + 1) / p
    return math.sqrt(p) * ((expected - smallest) / np.sqrt(smallest * (1 - smallest))).max(axis=-1)


def _null_criticism(
    draw: Callable[[np.random.Generator, int], np.ndarray], p: int, count: int, seed: int, threads: int
) -> np.ndarray:
    return _in_batches(lambda generator, size: _criticism(draw(generator, size)), count, p, threads, seed, 0)


def _in_batches(
    simulate: Callable[[np.random.Generator, int], np.ndarray],
    count: int,
    width: int,
    threads: int,
    *key: int,
) -> np.ndarray:
    size = max(1, 2**16 // width)

    def batch(number: int, _: object) -> np.ndarray:
        return simulate(stream(key[0], "variance", *key[1:], number), min(size, count - number * size))

    batches = math.ceil(count / size)
    return np.concatenate(
        run_tasks(batch, batches, threads=threads, cost=500.0 * count * width, progress=False)
    )


def _column_scores(panel: Panel, values: np.ndarray) -> tuple[np.ndarray, dict[Blocks, np.ndarray]]:
    """Each column's z from its observed cells, and the testable columns by their block layout."""
    lengths = np.full(panel.p, panel.n) if panel.missing is None else (~panel.missing).sum(axis=0)
    scores, layouts = np.full(panel.p, np.nan), defaultdict(list)
    for length in np.unique(lengths[lengths >= _MIN_ROWS]).tolist():
        same = np.flatnonzero(lengths == length)
        for columns in np.array_split(same, min(len(same), math.ceil(len(same) * length / 2**22))):
            cells = values[:, columns]
            if panel.missing is not None:
                cells = cells.T[~panel.missing[:, columns].T].reshape(len(columns), length).T
            scores[columns] = z_scores(cells)
        layouts[Blocks.for_rows(length)].extend(same[~np.isnan(scores[same])])
    return scores, {blocks: np.array(columns) for blocks, columns in layouts.items() if columns}


def _variance(
    panel: Panel,
    values: np.ndarray,
    alpha: float,
    n_resamples: int,
    seed: int,
    threads: int,
    calibration: str = "simulation",
) -> VarianceTestResult:
    from scipy.special import ndtr

    method = "Constant variance" + (" (asymptotic)" if calibration == "asymptotic" else "")
    scores, layouts = _column_scores(panel, values)
    tested = ~np.isnan(scores)
    p, column_pvalues = int(tested.sum()), ndtr(-scores)
    if p == 0:
        return _result(method, 0.0, np.zeros(1), panel.columns, scores, column_pvalues, alpha, seed)
    criticized = column_pvalues.copy()

    pools = []
    for blocks, columns in layouts.items() if calibration == "simulation" else ():
        cells = len(cell_edges(blocks))
        wanted = max(_DRAWS_PER_COLUMN * len(columns), _MIN_DRAWS)
        count = min(wanted, max(_CELL_BUDGET * len(columns) // (p * cells), _MIN_DRAWS))
        simulated = _in_batches(
            lambda generator, size, blocks=blocks: null_z_scores(blocks, size, generator),  # type: ignore[misc]
            count,
            cells,
            threads,
            seed,
            *blocks,
        )
        column_pvalues[columns] = _bootstrap.pvalues(scores[columns], simulated)
        # Under the null the data's columns are draws too. Counting them keeps the test valid when
        # they outnumber the simulated ones; the cap then keeps the pool's few largest from deciding.
        pool = np.concatenate([simulated, scores[columns]])
        cap = np.sort(simulated)[-10] if count < 100 * len(columns) else np.inf
        criticized[columns] = ndtr(-np.minimum(scores[columns], cap))
        pools.append((ndtr(-np.minimum(pool, cap)), len(columns)))

    def draw(generator: np.random.Generator, count: int) -> np.ndarray:
        if not pools:
            return generator.random((count, p))
        return np.hstack([generator.choice(pool, (count, width)) for pool, width in pools])

    null = _null_criticism(draw, p, n_resamples, seed, threads)
    statistic = float(_criticism(criticized[tested]))
    return _result(method, statistic, null, panel.columns, scores, column_pvalues, alpha, seed)


def _result(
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
    pvalue = float(_bootstrap.pvalues(statistic, null))
    return VarianceTestResult(statistic, pvalue, pvalue <= alpha, columns, method, alpha, seed)
