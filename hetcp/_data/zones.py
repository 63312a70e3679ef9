"""What the database of time zones says of offsets, and of clocks that go back."""

import datetime
import functools
import re
import zoneinfo

import numpy as np
import pandas as pd

OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[AP]M ?)?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)$")
# Many zones agree on any one year. Those of most logs come first, as they are likelier to go on agreeing.
USUAL_ZONES = (
    "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "Europe/London",
    "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip
SAMPLED_TIMES = 200


@functools.cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    names = sorted(zoneinfo.available_timezones(), key=lambda name: (name not in USUAL_ZONES, name))
    return [zoneinfo.ZoneInfo(name) for name in names if "/" in name]


def on_own_clock(instants: pd.DatetimeIndex, offsets: np.ndarray) -> pd.DatetimeIndex:
    """In a zone that gives them these `offsets` in seconds, or else at the last one. They come in UTC."""
    rows = np.flatnonzero(instants.notna() & np.isfinite(offsets))
    if not len(rows) or not offsets[rows].any():
        return instants
    turns = np.flatnonzero(np.diff(offsets[rows]))[:SAMPLED_TIMES]
    sampled = rows[
        np.concatenate([turns, turns + 1, np.linspace(0, len(rows) - 1, SAMPLED_TIMES).astype(int)])
    ]
    pairs = list(zip(instants[sampled].floor("s").to_pydatetime(), offsets[sampled].tolist(), strict=True))
    for zone in _zones() if len(turns) else ():
        if all(time.astimezone(zone).utcoffset() == datetime.timedelta(seconds=own) for time, own in pairs):
            return instants.tz_convert(zone)
    return instants.tz_convert(datetime.timezone(datetime.timedelta(seconds=offsets[rows[-1]])))


def with_offsets_of(texts: pd.Series, instants: pd.Series) -> pd.DatetimeIndex:
    """The `instants` in UTC were read from these `texts`, whose offsets differ."""
    parts = texts.astype(object).str.strip().str.extract(OFFSET)
    hours, minutes = (pd.to_numeric(parts[k]).fillna(0).to_numpy(float) for k in (1, 2))
    offsets = np.where(parts[0] == "-", -1, 1) * (3600 * hours + 60 * minutes)
    return on_own_clock(pd.DatetimeIndex(instants), np.where(np.abs(offsets) < 86400, offsets, np.nan))


def in_one_zone(times: pd.Index) -> pd.DatetimeIndex:
    """From objects, each with an offset of its own."""
    offsets = [np.nan if pd.isna(time) else time.utcoffset().total_seconds() for time in times]
    return on_own_clock(pd.DatetimeIndex(pd.to_datetime(times, utc=True)), np.array(offsets))


def comes_twice(local: datetime.datetime) -> bool:
    """Whether the clocks of some place show this time twice."""
    return any(
        (zone.utcoffset(local) or datetime.timedelta())
        > (zone.utcoffset(local.replace(fold=1)) or datetime.timedelta())
        for zone in _zones()
    )
