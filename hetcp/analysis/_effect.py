"""What a known date did, in one call."""

from typing import Any

from hetcp._data.grid import grid_of
from hetcp._data.naming import label_speller, says_more
from hetcp._engine.settings import make_settings
from hetcp._noise.by_cell import FEWEST_CELLS
from hetcp._utils.checks import RandomSource, probability, seed_from, warn_all
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp._utils.text import plural
from hetcp._utils.wording import option
from hetcp.analysis import _allowances
from hetcp.analysis._comparison import Comparison
from hetcp.analysis._detect import fit_of_model
from hetcp.analysis._effect_result import Effect
from hetcp.analysis._effect_story import EffectStory
from hetcp.analysis._intake import Intake, require_auto_or_none, those_given
from hetcp.analysis._min_shift import min_shift_for
from hetcp.analysis._periods import checked_periods, periods_on
from hetcp.analysis._places import rows_before
from hetcp.detection.method import fit_model
from hetcp.detection.model import Options

OTHER_CHANGES = 0.01  # the chance of a false one, which would move the comparison and raise a doubt


@documented("effect")
@explaining_memory
def effect(
    data: Any,
    at: Any,
    *,
    until: Any = None,
    covariates: Any = None,
    holidays: Any = None,
    exposure: Any = None,
    weights: Any = None,
    periods: Any = "auto",
    trend: str | None = "auto",
    confidence: float = 0.95,
    rng: RandomSource = None,
    n_jobs: int | None = None,
) -> Effect:
    """Measure the mean effect of something that happened at a known row.

    It allows for all that `detect` does, and says so if the data show another change. Control series, which
    the event did not touch, go in as `covariates`.

    Parameters
    ----------
    at : label, date or int
        The first row that the event may have changed; or the number of rows before it, like a change point.
        A number that lies among numeric labels is a label. It must not be chosen by looking at the data.
    until : label, date or int, optional
        Likewise the first row after the period. The rows from there on are left out.
    confidence : float
        Of the intervals.

    Returns
    -------
    Effect
        The size, its interval and a p-value for each column, and one p-value for all.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(200, 1, change_points=[120], shift=2.0, rng=0)
    >>> found = hetcp.effect(data, 120, rng=0).to_frame()
    >>> bool(found["low"][0] < 2 < found["high"][0])
    True
    """
    require_auto_or_none("trend", trend, "a level that is constant between changes")
    given = those_given(covariates=covariates, holidays=holidays, exposure=exposure, weights=weights)
    options: dict[str, Any] = {
        "periods": checked_periods(periods),
        "trend": trend,
        "confidence": probability("confidence", confidence),
        "rng": seed_from(rng),
    }
    intake = Intake.of(data, given, has_causes=True)
    assert intake.causes
    start, end = _bounds(intake.causes.data, at, until)
    with intake.counting_as_given():
        panel = intake.causes.of_rows(slice(end)).panel("omit", period_from=start)
    settings = make_settings(panel, alpha=OTHER_CHANGES, rng=options["rng"], n_jobs=n_jobs, progress=None)
    grid = grid_of(panel)
    known = Options(may_move=trend is not None, periods=periods_on(grid, options["periods"]))
    model = fit_model(panel, grid, settings, known)
    fit = fit_of_model(panel, settings, model, min_shift_for(panel.columns, None))
    comparison = Comparison(fit, int(panel.rows.searchsorted(start)), options["confidence"])
    story = EffectStory(comparison, start, is_cut=end < len(intake.causes.data))
    result = Effect(
        verdict=story.verdict(),
        pvalue=comparison.pvalue,
        at=start,
        until=end,
        warnings=(*intake.all_warnings, *panel.warnings, *story.warnings()),
        notes=(*intake.notes, *_allowances.of_effect(fit)),
        settings={"at": at} | those_given(until=until) | given | options,
        _story=story,
        _is_vector=intake.is_vector,
    )
    warn_all(result.warnings)
    return result


def _bounds(frame: Any, at: Any, until: Any) -> tuple[int, int]:
    """The numbers of rows before the period, and before its end."""
    index, has_data = frame.index, frame.notna().any(axis=1).to_numpy()
    if not len(index):
        raise ValueError("data has no rows")
    start = rows_before("at", at, index)
    end = len(index) if until is None else rows_before("until", until, index)
    first, last = map(label_speller(index), index[[0, -1]])
    extent = f"the rows run from {first} to {last}" if says_more(index) else f"there are {len(index):,} rows"
    if (before := int(has_data[:start].sum())) < FEWEST_CELLS:
        raise ValueError(
            f"{option('at')} leaves {plural(before, 'row')} before it, and the comparison needs at least "
            f"{FEWEST_CELLS}; {extent}"
        )
    if not has_data[start:end].any():
        fault = f"{option('until')} must lie after {option('at')}" if end <= start < len(index) else extent
        raise ValueError(f"the period from {option('at')} on holds no data; {fault}")
    return start, end
