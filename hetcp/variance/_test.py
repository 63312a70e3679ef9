"""The variance test, calibrated by simulation at the data's own shape."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from hetcp._data.panel import Panel, make_panel, require_rows
from hetcp._engine import decision
from hetcp._utils.checks import (
    RandomSource,
    one_of,
    seed_from,
    warn_all,
)
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory, scipy
from hetcp._utils.threads import thread_count
from hetcp.variance._criticism import criticism, in_batches, null_criticism
from hetcp.variance._result import VarianceTestResult, variance_result
from hetcp.variance._schmidt import Blocks, cell_edges, null_z_scores, z_scores

MIN_ROWS = 20
DRAWS_PER_COLUMN = 1000
MIN_DRAWS = 20_000
CELL_BUDGET = 2 * 10**7


@documented("paper")
@explaining_memory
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

    Returns
    -------
    VarianceTestResult
        With `pvalue` and `reject`, overall and in `columns`.

    Examples
    --------
    >>> import hetcp
    >>> hetcp.variance_test(hetcp.simulate(1000, 20, trend="A1", rng=0), rng=0).reject
    True
    """
    panel = make_panel(data, nan_policy=nan_policy, ignore_units=True)
    one_of("calibration", calibration, ("simulation", "asymptotic"))
    alpha, n_resamples = decision.level_and_resamples(alpha, n_resamples)
    warn_all(panel.warnings)
    return run_variance(
        panel, panel.values, alpha, n_resamples, seed_from(rng), thread_count(n_jobs), calibration
    )


def require_enough_rows(panel: Panel) -> None:
    require_rows(panel.n, MIN_ROWS, "the variance test")


def _column_scores(panel: Panel, values: np.ndarray) -> tuple[np.ndarray, dict[Blocks, np.ndarray]]:
    """Each column's z from its observed cells, and the testable columns by their block layout."""
    lengths = np.full(panel.p, panel.n) if panel.missing is None else (~panel.missing).sum(axis=0)
    scores, layouts = np.full(panel.p, np.nan), defaultdict(list)
    for length in np.unique(lengths[lengths >= MIN_ROWS]).tolist():
        same = np.flatnonzero(lengths == length)
        for columns in np.array_split(same, min(len(same), math.ceil(len(same) * length / 2**22))):
            cells = values[:, columns]
            if panel.missing is not None:
                cells = cells.T[~panel.missing[:, columns].T].reshape(len(columns), length).T
            scores[columns] = z_scores(cells)
        layouts[Blocks.for_rows(length)].extend(same[~np.isnan(scores[same])])
    return scores, {blocks: np.array(columns) for blocks, columns in layouts.items() if columns}


def run_variance(
    panel: Panel,
    values: np.ndarray,
    alpha: float,
    n_resamples: int,
    seed: int,
    threads: int,
    calibration: str = "simulation",
) -> VarianceTestResult:
    require_enough_rows(panel)
    method = "Constant variance" + (" (asymptotic)" if calibration == "asymptotic" else "")
    scores, layouts = _column_scores(panel, values)
    tested = ~np.isnan(scores)
    p, column_pvalues = int(tested.sum()), scipy().special.ndtr(-scores)
    if p == 0:
        return variance_result(method, 0.0, np.zeros(1), panel.columns, scores, column_pvalues, alpha, seed)
    criticized = column_pvalues.copy()

    pools = []
    for blocks, columns in layouts.items() if calibration == "simulation" else ():
        cells = len(cell_edges(blocks))
        wanted = max(DRAWS_PER_COLUMN * len(columns), MIN_DRAWS)
        count = min(wanted, max(CELL_BUDGET * len(columns) // (p * cells), MIN_DRAWS))
        simulated = in_batches(
            lambda generator, size, blocks=blocks: null_z_scores(blocks, size, generator),  # type: ignore[misc]
            count,
            cells,
            threads,
            seed,
            *blocks,
        )
        column_pvalues[columns] = decision.pvalues(scores[columns], simulated)
        # Under the null the data's columns are draws too. Counting them keeps the test valid when
        # they outnumber the simulated ones; the cap then keeps the pool's few largest from deciding.
        pool = np.concatenate([simulated, scores[columns]])
        cap = np.sort(simulated)[-10] if count < 100 * len(columns) else np.inf
        criticized[columns] = scipy().special.ndtr(-np.minimum(scores[columns], cap))
        pools.append((scipy().special.ndtr(-np.minimum(pool, cap)), len(columns)))

    def draw(generator: np.random.Generator, count: int) -> np.ndarray:
        if not pools:
            return generator.random((count, p))
        return np.hstack([generator.choice(pool, (count, width)) for pool, width in pools])

    null = null_criticism(draw, p, n_resamples, seed, threads)
    statistic = float(criticism(criticized[tested]))
    return variance_result(method, statistic, null, panel.columns, scores, column_pvalues, alpha, seed)
