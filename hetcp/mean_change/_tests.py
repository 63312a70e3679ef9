"""The paper's two tests."""

from typing import Any

from hetcp._engine.scan import scan_both_ways, scan_intervals, whole_range
from hetcp._problem import Problem, prepare
from hetcp._utils.checks import RandomSource, warn_all
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp.mean_change._result import ChangeTestResult, decide

MULTIPLE_TEST_ROWS = 50_000


@documented("paper")
@explaining_memory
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

    Returns
    -------
    ChangeTestResult
        With `pvalue` and `reject`, and the most likely `location`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(100, 50, trend="A2", change_points=[40], shift=1.0, rng=0)
    >>> result = hetcp.single_change_test(data, rng=0)
    >>> result.reject, result.location
    (True, 40)
    """
    problem = prepare(data, locals())
    warn_all(problem.warnings)
    return run_single(problem)


@documented("paper")
@explaining_memory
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

    Time grows with the square of the number of rows, which is limited to 50,000.

    Returns
    -------
    ChangeTestResult
        With `pvalue` and `reject`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(90, 50, change_points=[30, 60], shift=1.0, rng=0)
    >>> hetcp.multiple_change_test(data, rng=0).reject
    True
    """
    problem = prepare(data, locals())
    if problem.panel.n > MULTIPLE_TEST_ROWS:
        raise ValueError(
            f"multiple_change_test takes at most {MULTIPLE_TEST_ROWS:,} rows, as its time grows with their "
            f"square, and the data has {problem.panel.n:,}; use segment(data, intervals='seeded') instead"
        )
    warn_all(problem.warnings)
    return run_multiple(problem)


def run_single(problem: Problem) -> ChangeTestResult:
    panel, settings = problem.panel, problem.settings
    scanned = scan_intervals(problem.rows, panel.squared_scale, whole_range(panel.n), settings.min_size)
    method = "Single-change test" + ("" if settings.alternative == "dense" else f" ({settings.alternative})")
    return decide(
        method, panel, problem.reported, scanned.peak[0], scanned.null, scanned.path, scanned.split[0]
    )


def run_multiple(problem: Problem) -> ChangeTestResult:
    statistics = scan_both_ways(problem.rows) * problem.panel.squared_scale
    return decide("Multiple-change test", problem.panel, problem.reported, statistics[0], statistics[1:])
