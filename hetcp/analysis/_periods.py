"""Periods as the user gives them, and as the notes speak of them."""

import datetime
import math
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.grid import Grid
from hetcp._data.panel import TooFewRows
from hetcp._data.times import DAY, HOUR, WEEK, YEAR
from hetcp._utils.text import some
from hetcp._utils.wording import literal, option
from hetcp.detection.design.cycle import cycles_in
from hetcp.detection.model import Model

UNITS = {"year": YEAR, "month": YEAR / 12, "week": WEEK, "day": DAY, "hour": HOUR, "minute": 60, "second": 1}
SPELLINGS = {
    "(?i:y|yr|years?|yearly|annual)": YEAR,
    "(?i:q|quarters?|quarterly)": YEAR / 4,
    "M|(?i:mo|months?|monthly)": YEAR / 12,
    "(?i:w|weeks?|weekly)": WEEK,
    "(?i:d|days?|daily)": DAY,
    "(?i:h|hours?|hourly)": HOUR,
}
NUMBER = r"\d+\.?\d*|\.\d+"
FEWEST_CYCLES = 1.95  # two, but for a few absent rows
MOST_PERIODS = 16


def checked_periods(periods: Any) -> str | list[float | str] | None:
    """In JSON's types: "auto", None, or a list of lengths in rows and of time spans as text."""
    if periods is None or (isinstance(periods, str) and periods == "auto"):
        return periods
    is_several = (
        isinstance(periods, list | tuple | set | range | pd.Index | pd.Series) or np.ndim(periods) == 1
    )
    checked = [_checked(period) for period in (periods if is_several else [periods])]
    if len(checked) > MOST_PERIODS:
        raise ValueError(
            f"{option('periods')} takes at most {MOST_PERIODS} lengths; each includes its harmonics"
        )
    return checked or None


def _checked(period: Any) -> float | str:
    if isinstance(period, datetime.timedelta | np.timedelta64):
        period = str(pd.Timedelta(period))
    if isinstance(period, str) and re.fullmatch(NUMBER, period.strip()):
        period = float(period)
    if isinstance(period, str) and _seconds(period) > 0:
        return period
    if isinstance(period, numbers.Real) and not isinstance(period, bool) and 2 <= float(period) < math.inf:
        return float(period)
    raise ValueError(
        f"{option('periods')} takes {literal('auto')}, {literal(None)}, lengths of at least 2 rows "
        f"such as 52.18, or time spans such as {literal('7D')} and {literal('year')}, not {period!r}"
    )


def _seconds(span: str) -> float:
    """0 for a text that is no time span."""
    for spelling, seconds in SPELLINGS.items():
        if found := re.fullmatch(rf"({NUMBER})? ?(?:{spelling})", span.strip()):
            return float(found[1] or 1) * seconds
    try:
        return float(np.nan_to_num(pd.Timedelta(span) / pd.Timedelta(seconds=1))) if span[-1:] else 0
    except (ValueError, OverflowError):
        return 0


def periods_on(grid: Grid, checked: str | list[float | str] | None) -> tuple[float, ...] | None:
    """In steps of the grid. None leaves them to the data."""
    if isinstance(checked, str):
        return None
    lengths = set()
    for period in checked or ():
        named = f"the period {literal(period)}"
        if isinstance(period, str) and not grid.seconds:
            reason = grid.note or "Make the dates the index."
            raise ValueError(
                f"{named} is a time span, but the rows have no dates in order. {reason} "
                f"Or give {option('periods')} in rows"
            )
        steps = grid.steps_in(_seconds(period)) if isinstance(period, str) else period
        if steps < 2:
            apart = f", which are {_span(grid, 1)} apart" if grid.seconds and not grid.skips else ""
            raise ValueError(f"{named} is shorter than two rows{apart}; leave it out")
        if (count := cycles_in(grid.time, steps)) < FEWEST_CYCLES:
            raise TooFewRows(
                f"{named} must fit into the data twice, and fits {count:.2f} times; leave it out of "
                f"{option('periods')}, and it counts as a moving level",
                math.ceil(2 * steps),
            )
        lengths.add(round(steps, 9))
    return tuple(sorted(lengths))


def _span(grid: Grid, steps: float) -> str:
    if not grid.seconds or grid.skips:
        return f"{steps:.5g} rows" if steps > 1000 else f"{steps:.4g} rows"
    seconds = steps * grid.seconds
    units = [
        unit for unit in UNITS if unit not in ("week", "month") or 0.99 < UNITS[unit] / grid.seconds < 1.01
    ]
    unit = next((unit for unit in units if seconds >= 1.99 * UNITS[unit]), "second")
    return f"{seconds / UNITS[unit]:.4g} {unit}s"


def seasons_in_words(model: Model) -> str:
    """Such as "a weekly and a yearly season", or "a season that repeats every 12 rows"."""
    assert model.season
    cycles, grid = model.season.cycles, model.prepared.grid
    named = [f"a {cycle.name}" for cycle in cycles if cycle.name]
    spans = [_span(grid, cycle.period) for cycle in cycles if not cycle.name]
    parts = [f"{some(named)} season"] if named else []
    if spans:
        subject = "seasons that repeat" if len(spans) > 1 else "a season that repeats"
        parts.append(f"{subject} every {some(spans)}")
    return ", and ".join(parts)


def slope_in_words(per_step: float, grid: Grid) -> str:
    if not grid.seconds or grid.skips:
        return f"{per_step:.3g} a row"
    unit = min(UNITS, key=lambda unit: abs(math.log(UNITS[unit] / (grid.seconds or 1))))
    return f"{per_step * UNITS[unit] / grid.seconds:.3g} a{'n' * (unit == 'hour')} {unit}"
