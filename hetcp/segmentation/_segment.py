"""The paper's segmentation."""

from collections.abc import Iterator
from typing import Any

from hetcp._data.panel import require_rows
from hetcp._problem import Problem, prepare
from hetcp._utils.checks import RandomSource, flag, warn_all, whole_number
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp._utils.wording import setting
from hetcp.segmentation._fit import fit_to
from hetcp.segmentation._intervals import choose_intervals
from hetcp.segmentation._missed import about_missed, missed_changes
from hetcp.segmentation._result import Segmentation, segmentation_from
from hetcp.segmentation._spacing import without_echoes
from hetcp.segmentation._wbs import Round, rounds


@documented("paper")
@explaining_memory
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
    """Find the changes in the mean by the paper's wild binary segmentation.

    With no change, the chance of reporting any is at most about `alpha`. The intervals and the replicates
    are random, so on hard data the changes vary with the seed.

    Returns
    -------
    Segmentation
        With `change_points`, each the number of rows before a change.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(120, 50, trend="A1", change_points=[30, 60, 90], shift=1.0, rng=0)
    >>> hetcp.segment(data, rng=0).change_points.tolist()
    [30, 60, 90]
    """
    recenter = flag("recenter", recenter)
    problem = prepare(data, locals())
    search = start_search(problem, intervals, min_size)
    found, warnings = without_echoes(problem, list(search)[-1] if recenter else next(search), min_size)
    if problem.whitened:  # the filter shrinks steps, and its fit has seen them
        warnings += about_missed(missed_changes(problem, found.splits, min_size))
    warn_all([*problem.warnings, *warnings])
    return segmentation_from(fit_to(problem, found))


def start_search(problem: Problem, intervals: Any = "auto", min_size: int = 2) -> Iterator[Round]:
    panel, settings = problem.panel, problem.settings
    min_size = max(whole_number("min_size", min_size, 2), settings.min_size)
    require_rows(panel.n, 2 * min_size, f"{setting('min_size', min_size)}")
    return rounds(problem, choose_intervals(intervals, panel, min_size, settings.seed), min_size)
