"""The paper's procedures in one call."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hetcp._data.panel import TooFewRows
from hetcp._problem import Problem, prepare
from hetcp._utils.checks import RandomSource, flag, probability, seed_from, warn_all
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp._utils.text import plural
from hetcp._utils.wording import setting
from hetcp.analysis import _second_opinion as second
from hetcp.analysis import _verdict
from hetcp.analysis._groups import analyze_by_group
from hetcp.analysis._keys import with_groups
from hetcp.analysis._periods import seasons_in_words
from hetcp.analysis._reportable import Reportable
from hetcp.analysis._result import Analysis
from hetcp.mean_change._tests import run_multiple, run_single
from hetcp.segmentation._fit import fit_to
from hetcp.segmentation._missed import about_missed, missed_changes, unmatched
from hetcp.segmentation._result import segmentation_from
from hetcp.segmentation._segment import start_search
from hetcp.segmentation._spacing import without_echoes
from hetcp.segmentation._wbs import Round
from hetcp.variance._test import run_variance

MULTIPLE_TEST_ROWS = 10_000
FEWEST_ROWS_FOR_DEPENDENCE = 30


@documented("paper")
@explaining_memory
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
    """Run the paper's procedures, and say in plain words what came out.

    It also checks for what would mislead them: outliers, drift, serial dependence and missed changes.

    Parameters
    ----------
    confidence : float
        The level of the intervals for the changes' locations.
    n_resamples : int, optional
        The number of replicates: 999 by default, and more where many groups make each one's level small.

    Returns
    -------
    Analysis or GroupedAnalysis
        The latter with `by`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(120, 50, trend="A2", change_points=[60], shift=1.0, rng=0)
    >>> hetcp.analyze(data, rng=0).verdict  # doctest: +ELLIPSIS
    'The mean changes once, after row 60 of 120. The clearest shifts: column ...'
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
        result = analyze_by_group(*with_groups(data, by), options | {"by": by}, n_resamples is None, run)
    warn_all(result.warnings)
    return result


def _analyze(data: Any, options: dict[str, Any], n_jobs: int | None, progress: bool | None) -> Analysis:
    problem = prepare(data, options | {"n_jobs": n_jobs, "progress": progress})
    panel, settings = problem.panel, problem.settings
    search = start_search(problem, options["intervals"], options["min_size"])
    # The tests come first, while the Gram matrix that all three share is at hand.
    single = run_single(problem)
    multiple = run_multiple(problem) if panel.n <= MULTIPLE_TEST_ROWS else None
    found = list(search)[-1] if options["recenter"] else next(search)
    found, spacing = without_echoes(problem, found, options["min_size"])
    fit, variance = fit_to(problem, found), None
    missed = missed_changes(problem, found.splits, options["min_size"])
    cell_warnings = second.about_cells(problem)
    noise_warnings = second.about_noise(problem, bool(options["dependence"]))
    notes = [] if noise_warnings else _recentring_notes(problem, found, search)
    if (level := fit.attainable(options["confidence"])) < options["confidence"] - 1e-6:
        notes.append(
            f"The intervals are at {level:.1%}, the most that {settings.n_resamples} replicates allow."
        )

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
    del residuals  # as large as the data

    warnings = [
        *problem.warnings,
        *cell_warnings,
        *noise_warnings,
        *spacing,
        *about_missed(missed),
    ]
    tests = [test for test in (single, multiple) if test]
    return Analysis(
        _verdict.of_analysis(fit, level, tests, len(missed), second.main_drift(problem)),
        segmentation_from(fit),
        single,
        multiple,
        variance,
        tuple(dict.fromkeys(warnings)),
        (*notes, *_dependence_notes(problem, options["dependence"])),
        options | {"n_resamples": settings.n_resamples},
    )


def _recentring_notes(problem: Problem, found: Round, search: Iterator[Round]) -> list[str]:
    """Only if the multiscale method sees the further changes too: else the advice leads to false ones."""
    further = np.setdiff1d(next(search, found).splits, found.splits)
    seen = np.array(problem.survey.model.splits)
    if not len(further) or unmatched(further, seen, problem.panel.n).any():
        return []
    return [
        f"Large changes may be hiding smaller ones: {setting('recenter', True)} finds at least "
        f"{len(further)} more."
    ]


def _dependence_notes(problem: Problem, asked: Any) -> list[str]:
    model, order = problem.survey.model, problem.reported.dependence
    notes = [f"Allowed for {seasons_in_words(model)}."] if problem.whitened and model.season else []
    if order:
        notes.append(f"Allowed for noise that is correlated over {plural(order, 'row')}.")
    elif asked and problem.panel.n < FEWEST_ROWS_FOR_DEPENDENCE:
        notes.append("There are too few rows to judge serial dependence, so they are treated as independent.")
    elif asked:
        notes.append("No serial dependence was found, so the rows are treated as independent.")
    return notes
