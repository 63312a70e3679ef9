"""Cells like 9:30: a time of day that labels the rows, or a duration that was measured."""

import re

import numpy as np
import pandas as pd

from hetcp._data.calendar import rises_and_falls
from hetcp._data.labels import plain_name
from hetcp._data.times import DAY, HOUR
from hetcp.io._calendar import IN_ORDER, Dated
from hetcp.io._columns import ColumnParser

TIME_OF_DAY = re.compile(
    r"((local|utc|gmt|start|end|obs|sample) ?)?"
    r"(time|clock|hour|(uhr)?zeit|heure|hora|ora|tijd|tid|klo|start|end)"
    r"( of day)?( ?(utc|gmt|local|lst|[a-z]{1,2}[sd]?t|hh mm( ss)?))?|utc|gmt|время|时间|時刻"
)
FEWEST_TICKS = 3
ON_THE_CLOCK = re.compile(r"^(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s?([apAP])\.?[mM]\.?)?$")


def starts_on_the_clock(parser: ColumnParser, j: int) -> bool:
    return parser.dtypes[j].kind == "O" and any(
        ON_THE_CLOCK.match(str(c).strip()) for c in parser.sample(j)[:1]
    )


def seconds_of_day(parser: ColumnParser, j: int) -> np.ndarray | None:
    """None unless every cell can be a time of day."""
    parts = parser.texts(j).str.extract(ON_THE_CLOCK)
    hours, minutes, rest = (parts[k].astype(float) for k in range(3))
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * parts[3].isin(["p", "P"]))
    seconds = np.asarray(hours * HOUR + minutes * 60 + rest.fillna(0))
    return seconds if (seconds <= DAY).all() else None


def runs_like_a_clock(parser: ColumnParser, j: int) -> bool:
    """Whether it goes one way, but for midnights. A stopwatch does too."""
    try:
        steps = np.diff(parser.numbers(j))
    except ValueError:
        return False
    rising, falling = rises_and_falls(steps)
    # With four readings a day, a clock goes back once for three steps forward.
    is_regular = len(np.unique(steps)) <= 3 and max(rising, falling) >= 2 * min(rising, falling)
    # A log with several rows a second seldom ticks, but always alike.
    ticks = steps[steps != 0]
    if len(ticks) >= FEWEST_TICKS and np.mean(ticks == np.median(ticks)) >= IN_ORDER:
        return True
    return rising + falling >= len(steps) / 4 and (
        is_regular or max(rising, falling) >= IN_ORDER * (rising + falling)
    )


def with_clock(dated: Dated, parser: ColumnParser, free: list[int]) -> tuple[Dated, list[int]]:
    """With the time of day, if a column holds it. Also that column, if it may hold durations instead."""
    is_tied = np.asarray(dated.dates.diff()[1:] == pd.Timedelta(0))
    for j in (j for j in free if j not in dated.columns and starts_on_the_clock(parser, j)):
        if (seconds := seconds_of_day(parser, j)) is None:
            continue
        steps, is_named = np.diff(seconds)[is_tied], TIME_OF_DAY.fullmatch(plain_name(parser.names[j]))
        most = max(rises_and_falls(steps))
        is_sure = not np.ptp(seconds) or most >= max(IN_ORDER * np.count_nonzero(steps), 1 if is_named else 5)
        # Few things are timed in the first hour of each day, and many last less than an hour.
        if is_sure or (is_named and np.median(seconds) >= HOUR):
            joined = Dated(dated.dates + pd.to_timedelta(seconds, "s"), [*dated.columns, j])
            return joined, [] if is_sure else [j]
    return dated, []
