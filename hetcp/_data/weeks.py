"""The days on which numbered weeks begin. Calendars differ on the first day, and on the first week."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

MONDAY, SUNDAY = 0, 6
ISO_WEEKS = "ISO weeks"
EPIDEMIOLOGICAL = re.compile("mmwr|epi|cdc", re.I)


class Weeks(NamedTuple):
    first_day: int | None  # None: that of 1 January
    held: int  # the day of January that the first week holds
    ends_with_year: bool


# The commonest first.
CALENDARS = {
    ISO_WEEKS: Weeks(MONDAY, 4, False),
    "epidemiological (MMWR) weeks, from Sunday": Weeks(SUNDAY, 4, False),
    "weeks from the year's first Sunday": Weeks(SUNDAY, 7, True),
    "weeks from the year's first Monday": Weeks(MONDAY, 7, True),
    "weeks from 1 January": Weeks(None, 1, True),
    "weeks from Sunday, the first with 1 January": Weeks(SUNDAY, 1, True),
}


def _new_year(year: np.ndarray) -> np.ndarray:
    """In days since 1970, which began on a Thursday."""
    return (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _starts(year: np.ndarray, week: np.ndarray, weeks: Weeks) -> np.ndarray | None:
    """None if the calendar lacks one of these weeks."""

    def first_week(year: np.ndarray) -> np.ndarray:
        held = _new_year(year) + weeks.held - 1
        return held if weeks.first_day is None else held - (held + 3 - weeks.first_day) % 7

    bound = _new_year if weeks.ends_with_year else first_week
    starts = first_week(year) + 7 * (week - 1)
    exists = (starts + 7 > bound(year)) & (starts < bound(year + 1))
    return np.maximum(starts, bound(year)) if exists.all() else None


def week_starts(year: np.ndarray, week: np.ndarray, name: str = "") -> tuple[pd.Series, str] | None:
    """By the calendar that has all these weeks and skips the fewest days; and its name."""
    year, week = year.astype(np.int64), week.astype(np.int64)
    found = {key: own for key, weeks in CALENDARS.items() if (own := _starts(year, week, weeks)) is not None}

    def misfit(key: str) -> tuple[bool, bool, bool]:
        skips = np.diff(np.unique(found[key])).max(initial=0) > 7
        is_named = bool(EPIDEMIOLOGICAL.search(name) and EPIDEMIOLOGICAL.search(key))
        # Weeks that end with the year would explain away any missing week 53.
        return CALENDARS[key].ends_with_year, not is_named, skips

    best = min(found, key=misfit, default=None)
    return None if best is None else (pd.Series(pd.to_datetime(found[best], unit="D")), best)
