"""The variance test, computed in R."""

from typing import Any

import numpy as np
from hetcp.r_bridge._session import call, in_batches, panel_from

from hetcp._data.panel import Panel
from hetcp._engine.decision import level_and_resamples, pvalues
from hetcp._utils.checks import RandomSource, seed_from
from hetcp._utils.docstrings import documented
from hetcp.variance._result import VarianceTestResult, variance_result
from hetcp.variance._test import require_enough_rows

DRAWS_PER_COLUMN = 500
MAX_CELLS = 500_000  # R simulates DRAWS_PER_COLUMN whole data sets


@documented("paper")
def variance_test(
    data: Any, *, alpha: float = 0.05, n_resamples: int = 9999, rng: RandomSource = None
) -> VarianceTestResult:
    """Compute and calibrate `hetcp.variance_test` in R.

    It takes complete data of up to 500,000 cells.

    Parameters
    ----------
    n_resamples : int
        The number of simulated values of Higher Criticism.

    Returns
    -------
    VarianceTestResult
        With `pvalue` and `reject`, overall and in `columns`.

    Examples
    --------
    >>> import hetcp
    >>> variance_test(hetcp.simulate(1000, 3, trend="A1", rng=0), rng=0).reject
    True
    """
    return run_variance_test(panel_from(data, "raise"), alpha, n_resamples, seed_from(rng))


def run_variance_test(panel: Panel, alpha: float, n_resamples: int, seed: int) -> VarianceTestResult:
    alpha, n_resamples = level_and_resamples(alpha, n_resamples)
    require_enough_rows(panel)
    if panel.values.size > MAX_CELLS or panel.missing is not None:
        raise ValueError(
            f"the R variance test takes complete data of at most {MAX_CELLS:,} cells; use hetcp.variance_test"
        )
    observed = call("variance_observed", panel.values)
    scores = observed["z"]
    tested = scores[~np.isnan(scores)]
    null, column_pvalues = np.zeros(1), scores
    if len(tested):
        simulated = in_batches(
            lambda size, batch: call("variance_null_z", panel.n, size, seed=seed, key=1 + batch)["values"],
            DRAWS_PER_COLUMN * max(len(tested), 4),
            max(1, 10**6 // panel.n),
        )
        pool = np.concatenate([simulated, tested])
        null = call("criticism_null", pool, len(tested), n_resamples, seed=seed)["values"]
        column_pvalues = np.where(np.isnan(scores), np.nan, pvalues(scores, simulated))
    statistic = float(observed["statistic"][0])
    return variance_result(
        "Constant variance (R)", statistic, null, panel.columns, scores, column_pvalues, alpha, seed
    )
