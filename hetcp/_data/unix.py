"""Numbers that count from 1970."""

import re

import numpy as np
import pandas as pd

PER_SECOND = {"second": 1, "millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}
STAMP = re.compile(r"date|stamp|epoch|unix|^ts$|. at$")  # names that nothing measured has
TIME = re.compile(rf"{STAMP.pattern}|time")
NAMELESS = re.compile(r"v\d+|column \d+|index|[xt]?")
# In seconds. Without a name it takes a narrower range, as positions and frequencies are as large.
EARLIEST, LATEST, LATEST_NAMELESS = 5e8, 4e9, 2.2e9
DAY, YEAR = 86400, 365 * 86400


def unix_unit(values: np.ndarray, name: str) -> str | None:
    """The `name` is plain. Midnights are told by their roundness, and may lie in any year."""
    known = values[np.isfinite(values)]
    is_named, is_nameless = TIME.search(name), NAMELESS.fullmatch(name)
    is_round = len(known) > 0 and not (known % 100).any()
    for unit, per_second in PER_SECOND.items() if len(known) else ():
        seconds = known / per_second
        is_possible = is_named or is_nameless or (per_second > 1 and is_round and not (seconds % 1).any())
        latest = LATEST if is_named else LATEST_NAMELESS
        if is_possible and EARLIEST <= seconds.min() <= seconds.max() <= latest:
            return unit
    for unit, per_second in reversed(PER_SECOND.items()) if is_round and (is_named or is_nameless) else ():
        days = known / per_second / DAY
        # Time since a start begins near 0, and is round too.
        if not (days % 1).any() and np.abs(days).max() * DAY <= LATEST and np.ptp(days):
            return None if 0 <= days.min() * DAY < YEAR else unit
    return None


def unix_dates(values: np.ndarray, name: str) -> tuple[str, pd.Series] | None:
    """Their unit, and the dates. A double holds today's times to a microsecond, and no finer."""
    if (unit := unix_unit(values, name)) is None:
        return None
    dates = pd.Series(np.round(values * (1e6 / PER_SECOND[unit])).astype("M8[us]"))
    return (unit, dates) if dates.nunique() == pd.Series(values).nunique() else None
