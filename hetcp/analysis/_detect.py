"""The multiscale method in one call."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import pandas as pd

from hetcp._data.grid import Grid, grid_of
from hetcp._data.panel import Panel, require_rows
from hetcp._engine.settings import Settings, make_settings
from hetcp._utils.checks import RandomSource, flag, probability, seed_from, warn_all, whole_number
from hetcp._utils.deferred import later, replaced
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp._utils.wording import option, setting
from hetcp.analysis import _allowances
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._detection import Detection
from hetcp.analysis._each import for_column, without_shared_noise
from hetcp.analysis._events import with_events
from hetcp.analysis._groups import detect_by_group
from hetcp.analysis._intake import Intake, require_auto_or_none, those_given
from hetcp.analysis._min_shift import MinShift, checked_min_shift, min_shift_for
from hetcp.analysis._moving_fit import MovingFit
from hetcp.analysis._periods import checked_periods, periods_on
from hetcp.analysis._side_by_side import Group, side_by_side
from hetcp.analysis._story import Story
from hetcp.detection.inference.replicates import USUAL_RESAMPLES
from hetcp.detection.method import fit_model, fit_shared_noise
from hetcp.detection.model import Model, Options
from hetcp.segmentation._result import segmentation_fields
from hetcp.segmentation._wbs import Round


@documented("detect")
@explaining_memory
def detect(
    data: Any,
    *,
    alpha: float = 0.05,
    n_resamples: int = 999,
    min_size: int = 2,
    n_changes: int | None = None,
    dependence: str | None = "auto",
    trend: str | None = "auto",
    periods: Any = "auto",
    covariates: Any = None,
    holidays: Any = None,
    exposure: Any = None,
    weights: Any = None,
    min_shift: Any = None,
    nan_policy: str = "omit",
    by: Any = None,
    each: bool = False,
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Any:
    """Find the changes in the mean, with no need for options.

    It allows for a moving noise level, noise that columns share, mixed units, outliers, missing cells,
    seasons and serial dependence, and for a level that trends, curves or wanders. It tells steps from ramps,
    bends, bursts and changes of noise. A frame's columns of labels are left out, with a note, and a run of
    rows with one label is one time. Known causes, such as the weather or holidays, are fitted along with the
    changes. The method is hetcp's own, and rests on simulation.

    Parameters
    ----------
    n_resamples : int
        The number of sign-flip replicates. With the default, they stop early once the answer is settled, and
        a bound on their tail serves the levels that they are too few for. Any other number is drawn in full.
    n_changes : int, optional
        Report exactly this many changes, the best ones, whether or not they are significant.
    dependence : "auto" or None
        None declares the rows independent.
    min_shift : float, str or mapping, optional
        Leave out events that are smaller: than a number in the data's units, than a share of the level such
        as ``"2%"``, or than one of those for each named column. They stay in the fitted level.
    each : bool
        Find every column's own changes, without the noise that the columns share. Each column is then a
        group, and `alpha` bounds the chance of a false change in any.
    scheduler : str, optional
        With `by` or `each`, the address of a Dask scheduler that the groups run on. It changes no
        result.

    Returns
    -------
    Detection or GroupedAnalysis
        With `by` or `each` the latter, which holds a `Detection` for each group.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(200, 20, trend="A2", change_points=[60, 66, 150], shift=3.0, rng=0)
    >>> hetcp.detect(data, rng=0).change_points.tolist()
    [60, 66, 150]
    """
    require_auto_or_none("dependence", dependence, "independent rows")
    require_auto_or_none("trend", trend, "a level that is constant between changes")
    options = {
        "alpha": probability("alpha", alpha),
        "n_resamples": whole_number("n_resamples", n_resamples, 1),
        "min_size": whole_number("min_size", min_size, 2),
        "n_changes": None if n_changes is None else whole_number("n_changes", n_changes, 0),
        "dependence": dependence,
        "trend": trend,
        "periods": checked_periods(periods),
        "min_shift": checked_min_shift(min_shift),
        "nan_policy": nan_policy,
        "rng": seed_from(rng),
    }
    if n_changes is not None and min_shift is not None:
        raise ValueError(
            f"{option('n_changes')} asks for an exact number, so {option('min_shift')} cannot apply; drop one"
        )
    _require_groups_for(scheduler, flag("each", each) or by is not None)
    progress = None if progress is None else flag("progress", progress)
    given = those_given(covariates=covariates, holidays=holidays, exposure=exposure, weights=weights)
    intake = Intake.of(data, given, by)

    def panel_of(part: Intake) -> Panel:
        return _with_enough_rows(part.panel(nan_policy), options)

    def run_all(groups: list[Group], own: dict[str, Any]) -> list[Detection]:
        run = functools.partial(_run_group, options=own, is_column=each, is_vector=intake.is_vector)
        return side_by_side(run, groups, n_jobs, scheduler, progress)

    def cleaned(part: Intake) -> tuple[Intake, list[str]]:
        min_shift_for(part.frame.columns, options["min_shift"])  # which refuses a name that is no column's
        together = functools.partial(_fit_together, options=options, n_jobs=n_jobs, progress=progress)
        return without_shared_noise(part, nan_policy, alpha, together)

    with intake.counting_as_given():
        if intake.keys is None and not each:
            result: Any = run_detection(panel_of(intake), options | given, intake.is_vector, n_jobs, progress)
        else:
            grouping = those_given(by=by, each=each or None)
            result = detect_by_group(intake, options | grouping, panel_of, run_all, cleaned if each else None)
            result.settings.update(given)
    if intake.notes or intake.all_warnings:
        notes = later(_after, intake.notes, result)
        result = replaced(result, notes=notes, warnings=(*intake.all_warnings, *result.warnings))
    warn_all(result.warnings)
    return result


def _after(notes: list[str], result: Any) -> tuple[str, ...]:
    return (*notes, *result.notes)


def _require_groups_for(scheduler: Any, has_groups: bool) -> None:
    if not isinstance(scheduler, str | None):
        raise ValueError(
            f"{option('scheduler')} must be an address such as 'tcp://127.0.0.1:8786', not {scheduler!r}"
        )
    if scheduler is not None and not has_groups:
        raise ValueError(
            f"{option('scheduler')} shares out groups; name them with {option('by')}, "
            f"use {option('each')}, or leave it out"
        )


def _with_enough_rows(panel: Panel, options: dict[str, Any]) -> Panel:
    min_size, count = options["min_size"], options["n_changes"] or 0
    require_rows(panel.n, 2 * min_size, setting("min_size", min_size))
    require_rows(
        panel.n, (count + 1) * min_size, f"{setting('n_changes', count)} with {setting('min_size', min_size)}"
    )
    return panel


def _run_group(
    panel: Panel, options: dict[str, Any], is_column: bool, is_vector: bool, **running: Any
) -> Detection:
    own, bounds_tail = (
        for_column(options, panel) if is_column else options,
        options["n_resamples"] == USUAL_RESAMPLES,
    )
    return run_detection(panel, own, is_vector or is_column, **running, bounds_tail=bounds_tail)


def _model_options(grid: Grid, options: dict[str, Any]) -> Options:
    may_depend, may_move = (options[name] is not None for name in ("dependence", "trend"))
    periods = periods_on(grid, options["periods"])
    return Options(may_depend, may_move, options["min_size"], options["n_changes"], periods, True)


def _fit_together(panel: Panel, options: dict[str, Any], **running: Any) -> DetectedFit | None:
    """Of all columns at once, to learn the noise that they share. None if they share none."""
    settings, grid = make_settings(panel, rng=options["rng"], **running), grid_of(panel)
    known = dataclasses.replace(_model_options(grid, options), min_size=2, n_changes=None)
    return _fit(panel, settings, model) if (model := fit_shared_noise(panel, grid, settings, known)) else None


def run_detection(
    panel: Panel,
    options: dict[str, Any],
    is_vector: bool,
    n_jobs: int | None,
    progress: bool | None,
    bounds_tail: bool = False,
) -> Detection:
    shared = {name: options[name] for name in ("alpha", "n_resamples", "rng")}
    settings = make_settings(panel, **shared, n_jobs=n_jobs, progress=progress, bounds_tail=bounds_tail)
    least, grid = min_shift_for(panel.columns, options["min_shift"]), grid_of(panel)
    known = _model_options(grid, options)
    min_size, count, may_depend = known.min_size, known.n_changes, known.may_depend
    model = fit_model(panel, grid, settings, known)
    is_in_doubt = model.is_close_call and model.drifts.any() and count is None
    on_flat_level = functools.partial(
        fit_model, panel, grid, settings, dataclasses.replace(known, may_move=False, seeks_own_parts=False)
    )
    fit = fit_of_model(panel, settings, model, least)
    return Detection(
        **segmentation_fields(fit, "Multiscale detection"),
        verdict=later(_verdict, fit, on_flat_level if is_in_doubt else None, count is not None),
        noise_level=later(_noise_level, fit),
        outliers=later(_outliers, fit),
        autocorrelation=fit.autocorrelation if model.dependence.order else 0.0,
        drifting=panel.columns[model.drifts],
        periods=tuple(cycle.period for cycle in model.season.cycles) if model.season else (),
        warnings=(*panel.warnings, *_allowances.warnings(fit, may_depend)),
        notes=later(_allowances.notes, fit, min_size),
        settings=dict(options),
        _is_vector=is_vector,
    )


def fit_of_model(panel: Panel, settings: Settings, model: Model, least: MinShift) -> DetectedFit:
    options = model.options
    return with_events(_fit(panel, settings, model), least, options.may_move and options.n_changes is None)


def _fit(panel: Panel, settings: Settings, model: Model) -> DetectedFit:
    own = _fit(parts.panel, settings, parts.model) if (parts := model.own_parts) else None
    settings = dataclasses.replace(settings, dependence=model.dependence.order)
    kind = MovingFit if model.trend else DetectedFit
    return kind(panel, settings, Round(tuple(model.changes), model.threshold), model, own=own)


def _verdict(fit: DetectedFit, other_reading: Callable[[], Model] | None, is_count_given: bool) -> str:
    return Story(fit, other_reading() if other_reading else None).verdict(is_count_given)


def _noise_level(fit: DetectedFit) -> pd.Series:
    return pd.Series(fit.panel.at_all_rows(fit.noise_level()), index=fit.panel.index, name="noise_level")


def _outliers(fit: DetectedFit) -> pd.DataFrame:
    panel, (rows, columns) = fit.panel, fit.outliers
    return pd.DataFrame(
        {
            "row": panel.rows[rows],
            "label": panel.index[panel.rows[rows]].to_flat_index(),
            "column": panel.columns[columns].to_flat_index(),
            "value": fit.outlier_values,
        }
    )
