"""The instants that an index names, if it holds dates or times."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.labels import plain_name
from hetcp._data.model_calendars import days_a_year, is_model_calendar, model_seconds, nearest_dates
from hetcp._data.naming import MONTHS
from hetcp._data.zones import in_one_zone

HOUR, DAY = 3600.0, 86400.0
WEEK, YEAR = 7 * DAY, 365.25 * DAY
SAME_DAY = 6  # the first Monday or the last working day of each month differs by so many days
YEAR_NAME = re.compile(r"(decimal |dec )?(year|yr|date)|time|")
COUNT_NAME = re.compile(r"(elapsed )?(time|t|seconds?|minutes?|hours?|days?|weeks?)( m?s)?|elapsed|timestamp")
# As R prints its dates, and a frame holds them after `read_csv`.
SPELLINGS = {
    r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d.*)?)?": "ISO8601",
    rf"({'|'.join(MONTHS)}) \d{{4}}": "month",
    r"\d{4} ?Q[1-4]": "quarter",
}


class Instants(NamedTuple):
    """In seconds, and NaN where a label is missing. In monthly data, all months are equally long."""

    passed: np.ndarray
    shown: np.ndarray  # on the local clock, from some midnight
    has_calendar: bool = True  # else the unit is unknown
    year: float = YEAR


def instants_of(index: pd.Index) -> Instants | None:
    if isinstance(index, pd.MultiIndex):
        found = [instants_of(index.get_level_values(k)) for k in range(index.nlevels)]
        return next(
            (each for each in found if each and np.nanmax(each.passed) > np.nanmin(each.passed)), None
        )
    if isinstance(index, pd.RangeIndex) or index.isna().all():
        return None
    if index.dtype.kind in "iuf":
        return _of_numbers(index.to_numpy(dtype=float, na_value=np.nan), plain_name(str(index.name or "")))
    if index.dtype.kind == "m":
        seconds = _seconds(pd.TimedeltaIndex(index))
        return Instants(seconds, seconds)
    dates = dates_of(index)
    if dates is None or dates.isna().all():
        return None
    local = dates.tz_localize(None)
    if (months := month_numbers(local)) is not None:
        return Instants(months * YEAR / 12, months * YEAR / 12)
    if is_model_calendar(index):
        return Instants(seconds := model_seconds(index), seconds, year=DAY * days_a_year(index))
    return Instants(_seconds(dates), _seconds(local))


def dates_of(index: pd.Index) -> pd.DatetimeIndex | None:
    try:
        if is_model_calendar(index):
            return nearest_dates(index)
        if isinstance(index, pd.PeriodIndex):
            return index.to_timestamp()
        if index.dtype.kind == "O" and getattr(index.dropna()[0], "tzinfo", None):
            return in_one_zone(index)
        if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime"):
            return pd.DatetimeIndex(index)
        first = str(index.dropna()[0])
        spelling = next((name for text, name in SPELLINGS.items() if re.fullmatch(text, first)), None)
        texts = index.astype(object).str if spelling else None
        if texts and spelling == "month":
            numbers = texts[:3].map({name: f"-{k + 1:02}" for k, name in enumerate(MONTHS)})
            return pd.DatetimeIndex(pd.to_datetime(texts[4:] + numbers, format="ISO8601"))
        if texts and spelling == "quarter":
            return pd.PeriodIndex(texts.replace(" ", ""), freq="Q").to_timestamp()
        # Offsets differ across a change of the clock, so only the local time is read.
        local = texts and texts.replace(r"(:\d\d(?:\.\d+)?) ?(Z|[+-]\d\d:?\d\d)$", r"\1", regex=True)
        return None if local is None else pd.DatetimeIndex(pd.to_datetime(local, format="ISO8601"))
    except (
        ValueError,
        TypeError,
        OverflowError,
        AttributeError,
        IndexError,
    ):  # labels that only begin like dates
        return None


def _seconds(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> np.ndarray:
    """From a midnight among them, which keeps the digits of nanoseconds."""
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[times.unit]
    whole, parts = np.divmod(times.asi8, per_second)
    origin = int(np.median(whole[~times.isna()]) // DAY * DAY)
    return np.where(times.isna(), np.nan, whole - origin + parts / per_second)


def month_numbers(dates: pd.DatetimeIndex) -> np.ndarray | None:
    """Their numbers, if the dates fall on about the same day of different months."""
    if np.nanmedian(np.abs(np.diff(_seconds(dates[:1000].dropna()), prepend=-YEAR * 1e4))) < 27 * DAY:
        return None
    days = np.asarray(dates.day, float)
    spreads = [np.ptp(np.nanquantile(each, [0.05, 0.95])) for each in (days, dates.days_in_month - days)]
    return np.asarray(12.0 * dates.year + dates.month) if min(spreads) <= SAME_DAY else None


def _of_numbers(numbers: np.ndarray, name: str) -> Instants | None:
    """Only a name tells a time from a position or a serial number."""
    if not np.isfinite(numbers[~np.isnan(numbers)]).all():
        return None
    known = numbers[~np.isnan(numbers)]
    is_whole, are_years = not (known % 1).any(), known.min() > 1000 and known.max() < 2500
    if are_years and YEAR_NAME.fullmatch(name):
        usual = np.median(np.abs(np.diff(known, append=known[0])))
        if name not in ("", "time") or min(abs(12 * usual - 1), abs(4 * usual - 1)) < 0.05:
            return Instants(numbers * YEAR, numbers * YEAR)
    is_hhmm = is_whole and np.ptp(known) > 100 and (known % 100 < 60).all()
    return Instants(numbers, numbers, False) if COUNT_NAME.fullmatch(name) and not is_hhmm else None


def clock_resets(gaps: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Local times without a zone go back by an hour, in one night of the year. `shown` follows each gap."""
    usual = np.median(gaps)
    is_reset = (gaps <= 0) & (np.abs(gaps + HOUR - usual) < usual / 4) & ((shown + HOUR) % DAY < 5 * HOUR)
    return is_reset & (np.abs(np.diff(shown[is_reset])) > YEAR / 2).all()


def on_one_clock(index: pd.Index) -> pd.Index:
    """With the hour put back that a local clock loses at the end of summer time. Else `index` itself."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None or index.hasnans or len(index) < 3:
        return index
    seconds, sign = _seconds(index), -1 if index[-1] < index[0] else 1
    is_reset = clock_resets(sign * np.diff(seconds), seconds[1:])
    return index + pd.to_timedelta(sign * np.append(0, is_reset.cumsum()), "h") if is_reset.any() else index
