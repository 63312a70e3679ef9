"""The paper's procedures in one call."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hetcp._data.panel import TooFewRows
from hetcp._noise.dependence import dependence_warnings
from hetcp._problem import Problem, prepare
from hetcp._utils.checks import RandomSource, flag, probability, seed_from, warn_all
from hetcp._utils.text import plural
from hetcp.analysis import _narrative
from hetcp.analysis._groups import recorded_options, run_by_group
from hetcp.analysis._reportable import Reportable
from hetcp.analysis._result import Analysis
from hetcp.mean_change._tests import run_multiple, run_single
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._result import segmentation_from
from hetcp.segmentation._segment import start_search
from hetcp.segmentation._wbs import Round
from hetcp.variance._test import run_variance

MULTIPLE_TEST_ROWS = 10_000


def analyze(
    data: Any,
    *,
    by: Any = None,
    intervals: Any = "auto",
    min_size: int = 2,
    recenter: bool = False,
    confidence: float = 0.95,
    alpha: float = 0.05,
    n_resamples: int | None = None,
    multipliers: Any = "gaussian",
    standardize: bool = False,
    nan_policy: str = "raise",
    dependence: int | str | None = None,
    alternative: str = "dense",
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Check the data, test it, segment it, and say in plain words what came out.

    Parameters
    ----------
    by : column name or sequence, optional
        Analyse each group on its own, such that `alpha` bounds the chance of a false change in any.
    confidence : float
        The level of the intervals for the changes' locations.
    n_resamples : int, optional
        999 by default, and more where many groups make each one's level small.

    The other options are those of `segment`.

    Returns
    -------
    Analysis, or GroupedAnalysis with `by`

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(120, 50, trend="A2", change_points=[60], shift=1.0, rng=0)
    >>> hetcp.analyze(data, rng=0).verdict
    'The mean changes once, after row 60 of 120.'
    """
    options = {
        "alpha": probability("alpha", alpha),
        "n_resamples": 999 if n_resamples is None else n_resamples,
        "multipliers": multipliers,
        "standardize": standardize,
        "nan_policy": nan_policy,
        "dependence": dependence,
        "alternative": alternative,
        "intervals": intervals,
        "min_size": min_size,
        "recenter": flag("recenter", recenter),
        "confidence": probability("confidence", confidence),
        "rng": seed_from(rng),
    }
    run = functools.partial(_analyze, n_jobs=n_jobs, progress=progress)
    if by is None:
        result: Reportable = run(data, options)
    elif np.ndim(multipliers) or np.ndim(intervals):
        raise ValueError(
            "by cannot be combined with arrays of multipliers or intervals; analyse each group yourself"
        )
    else:
        result = run_by_group(data, by, options, n_resamples is None, run)
    warn_all(result.warnings)
    return result


def _analyze(data: Any, options: dict[str, Any], n_jobs: int | None, progress: bool | None) -> Analysis:
    problem = prepare(data, options | {"n_jobs": n_jobs, "progress": progress})
    panel, settings = problem.panel, problem.settings
    search = start_search(problem, options["intervals"], options["min_size"])
    # The tests come first, while the Gram matrix that all three share is at hand.
    single = run_single(problem)
    multiple = run_multiple(problem) if panel.n <= MULTIPLE_TEST_ROWS else None
    fit, notes = _fit_with_notes(problem, search, options)
    segmentation, variance = segmentation_from(fit), None

    if multiple is None:
        notes.append(
            f"Left out: the multiple-change test, which is slow beyond {MULTIPLE_TEST_ROWS:,} rows. "
            "The search for change points covers any number of changes."
        )
    elif settings.alternative != "dense":
        notes.append("The multiple-change test has no sparse form, and looks for dense changes only.")
    # A mean change inside a block would pass for a change in variance.
    residuals = panel.residuals(fit.found.splits)
    draws = max(999 if panel.p > 1000 else 9999, settings.n_resamples)
    try:
        variance = run_variance(panel, residuals, settings.alpha, draws, settings.seed, settings.threads)
    except TooFewRows as error:
        notes.append(f"Left out: the variance check, which needs {error.needed} rows.")

    warnings = list(problem.warnings)
    if not options["dependence"]:
        warnings += dependence_warnings(panel.values)
    elif settings.dependence:
        notes.append(f"Allowed for noise that is correlated over {plural(settings.dependence, 'row')}.")
    else:
        notes.append("No serial dependence was found, so the rows are treated as independent.")
    verdict = _narrative.verdict(segmentation, [test for test in (single, multiple) if test])
    recorded = recorded_options(options) | {"n_resamples": settings.n_resamples}
    return Analysis(
        verdict, segmentation, single, multiple, variance, tuple(warnings), tuple(notes), recorded
    )


def _fit_with_notes(
    problem: Problem, search: Iterator[Round], options: dict[str, Any]
) -> tuple[Fit, list[str]]:
    settings, notes = problem.settings, []
    found = list(search)[-1] if options["recenter"] else next(search)
    further = next(search, found)
    if len(further.changes) > len(found.changes):
        notes.append(
            f"Large changes may be hiding smaller ones: recenter=True finds at least "
            f"{len(further.changes) - len(found.changes)} more."
        )
    fit = Fit(problem.panel, settings, found)
    if (level := fit.attainable(options["confidence"])) < options["confidence"] - 1e-6:
        notes.append(
            f"The intervals are at {level:.1%}, the most that {settings.n_resamples} replicates allow."
        )
    return fit, notes
