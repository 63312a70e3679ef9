"""Dates as people spell them."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.calendar import month_number
from hetcp._data.zones import with_offsets_of
from hetcp._utils.wording import setting
from hetcp.io._numbers import is_missing
from hetcp.io._reading import Reading

CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?"
_TIME = rf"(?:[T ,]+{CLOCK} ?(?:[AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_TIME}|\d{{4}}-[01]\d", re.I)
YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)({_TIME})", re.I)
MONTH_NAMED = re.compile(
    rf"(?:\d\d?[-. ]*{_MONTH}[-, ]*(?:\d{{4}}|\d\d)|{_MONTH}[- ](?:\d\d?,? )?\d{{4}}){_TIME}", re.I
)
# Each has the groups year and part, in either order.
MONTHLY = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<year>[12]\d{3})(?:[- :]?M|/)(?P<part>0?[1-9]|1[0-2])",
        r"(?P<part>0?[1-9]|1[0-2])[-/](?P<year>[12]\d{3})",
        rf"(?P<year>[12]\d{{3}})[- ]?(?P<part>{_MONTH})",
    )
)
QUARTERLY = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<year>[12]\d{3})[- :/]?Q(?P<part>[1-4])",
        r"Q(?P<part>[1-4])[- /]?(?P<year>[12]\d{3})",
    )
)
YEAR = re.compile(r"(?:X|Y|YR)?(1[5-9]\d\d|2[01]\d\d)(?:\.0)?(?: \[YR\d{4}\])?")
FEWEST_TIMES = 5
COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d([0-5]\d){0,2})?")  # as in 20240131 or 2024013109


def looks_like_date(cell: Any) -> bool:
    return isinstance(cell, str) and any(
        p.fullmatch(cell.strip()) for p in (YEAR_FIRST, YEAR_LAST, MONTH_NAMED, *MONTHLY, *QUARTERLY)
    )


def header_times(names: Sequence[str]) -> dict[int, Any]:
    """By column, the years or dates that make up most of a header; none unless they are in order."""
    years: dict[int, Any] = {
        j: int(found[1]) for j, name in enumerate(names) if (found := YEAR.fullmatch(name))
    }
    steps = np.diff(list(years.values()))
    if (
        len(years) < FEWEST_TIMES
        or not ((steps > 0).all() or (steps < 0).all())
        or np.median(np.abs(steps)) > 10
    ):
        years = {}
    times = years or {j: name for j, name in enumerate(names) if looks_like_date(name)}
    return times if len(times) >= FEWEST_TIMES and 2 * len(times) >= sum(map(bool, names)) else {}


def _periods(parts: pd.DataFrame, is_monthly: bool) -> pd.Series | None:
    """From the texts of years, and of months or quarters."""
    numbers = pd.to_numeric(parts["part"], errors="coerce").fillna(parts["part"].map(month_number))
    dates = dates_from(parts["year"].astype(int), numbers if is_monthly else 3 * numbers - 2, 1)
    return dates if is_monthly or dates is None else dates.dt.to_period("Q")


def dates_from(year: Any, month: Any, day: Any) -> pd.Series | None:
    """None if one of them is no date."""
    dates = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")
    return None if dates.hasnans else dates


def parse_dates(texts: pd.Series, name: str, reading: Reading) -> pd.Series:
    """Dates, or the text as it is, with a warning, where reading it would be a guess."""
    first = next(text for text in texts if looks_like_date(text))
    for pattern in (pattern for pattern in (*MONTHLY, *QUARTERLY) if pattern.fullmatch(first)):
        parts = texts.str.extract(f"^(?:{pattern.pattern})$", flags=re.I).dropna()
        found = _periods(parts, pattern in MONTHLY)
        known = texts.mask(texts.map(is_missing))
        return texts if found is None else _complete_or_text(found.reindex(texts.index), known, name, reading)
    dates = _convert(texts, "ISO8601") if YEAR_FIRST.fullmatch(first) else None
    if dates is not None and not dates.hasnans:
        return dates
    texts = texts.mask(texts.map(is_missing))
    if YEAR_LAST.fullmatch(first):
        return _parse_year_last(texts, name, first, reading)
    if dates is None or dates.count() < texts.count():
        dates = _convert(
            texts.where(texts.map(looks_like_date) & ~texts.str.fullmatch(YEAR_LAST.pattern, na=False)),
            "mixed",
        )
    return _complete_or_text(dates, texts, name, reading)


def _convert(texts: pd.Series, layout: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            dates = pd.to_datetime(texts, format=layout)
            if dates.dtype.kind == "M":
                return dates
        except (ValueError, OverflowError):
            pass
        # Offsets that change with daylight saving need one zone.
        has_zone = texts.str.contains(r":\d\d.*(?:Z|[+-]\d\d)", na=False).any()
        dates = pd.to_datetime(texts, format=layout, errors="coerce", utc=bool(has_zone))
        return pd.Series(with_offsets_of(texts, dates), texts.index) if has_zone else dates


def _complete_or_text(dates: pd.Series, texts: pd.Series, name: str, reading: Reading) -> pd.Series:
    unread = texts[dates.isna() & texts.notna()]
    if unread.empty:
        return dates
    reading.warnings.append(
        f"{unread.iloc[0]!r} in {name!r} does not read as a date like the others, so that column is kept as "
        "text and its order is not checked."
    )
    return texts


def _parse_year_last(texts: pd.Series, name: str, example: str, reading: Reading) -> pd.Series:
    parts = texts.str.extract(f"^{YEAR_LAST.pattern}$", flags=re.I)
    year = parts[3].map(lambda y: y if len(y) == 4 else ("20" if y < "69" else "19") + y, na_action="ignore")
    layout = "mixed" if parts[4].str.contains("[AP]M|,", case=False, na=False).any() else "ISO8601"
    readings = {
        order: _convert(
            year + "-" + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2) + parts[4], layout
        )
        for order, day, month in (("day-first", 0, 2), ("month-first", 2, 0))
    }
    if reading.date_order:
        return _complete_or_text(readings[reading.date_order], texts, name, reading)
    possible = [order for order, dates in readings.items() if dates.count() == texts.count()]
    if len(possible) < 2:
        order = max(readings, key=lambda order: readings[order].count())
        reading.notes += [f"Dates in {name!r} are read {order}."] * len(possible)
        reading.settled |= {"date_order": order} if possible else {}
        return _complete_or_text(readings[order], texts, name, reading)
    if reading.known.get("date_order") in readings:
        return readings[reading.known["date_order"]]
    # 1/1, 2/1, ..., 12/1 and then the next year are months, not twelve days of each January.
    monthly = [
        order
        for order, dates in readings.items()
        if dates.dt.day.nunique() == 1 and dates.dt.year.nunique() > 1
    ]
    if len(monthly) == 1:
        reading.notes.append(
            f"Dates in {name!r} are read {monthly[0]}, which puts them on one day of each month."
        )
        reading.settled["date_order"] = monthly[0]
        return readings[monthly[0]]
    in_order = [order for order, dates in readings.items() if dates.dropna().is_monotonic_increasing]
    outcome = f"read {in_order[0]}, which puts them in order" if len(in_order) == 1 else "kept as text"
    reading.warnings.append(
        f"Dates such as {example} in {name!r} could be day-first or month-first, and are {outcome}. "
        f"Settle it with {setting('date_order', 'day-first')} or {setting('date_order', 'month-first')}."
    )
    return readings[in_order[0]] if len(in_order) == 1 else texts


def compact_dates(texts: pd.Series, name: str) -> pd.Series | None:
    """If all are such dates, and either their name or their order says so."""
    layout = "%Y%m%d%H%M%S"[: len(texts.dropna().iloc[0]) - 2]
    dates = pd.to_datetime(texts, format=layout, errors="coerce")
    if dates.count() < texts.count() or texts.str.len().nunique() > 1:
        return None
    steps = np.sign(dates.diff().dt.total_seconds()).dropna()
    is_in_order = steps.any() and abs(steps.sum()) >= 0.8 * steps.abs().sum()
    return dates if is_in_order or re.search("date|datum|mmdd|ymd", name.lower()) else None


def dates_from_numbers(values: pd.Series, name: str, reading: Reading) -> pd.Series:
    """A numeric index as dates, if its name and its range both say so."""
    low, high, lower_name = values.min(), values.max(), name.lower()
    is_date, is_time = (
        re.search("date|datum", lower_name),
        re.search("date|time|stamp|epoch|^ts$|_at$", lower_name),
    )
    is_monthly = (values % 100).between(1, 12).all() and (
        (values.diff().abs() == 89).any() or is_date or "month" in lower_name
    )
    if 150001 <= low <= high <= 220012 and is_monthly:
        kind, dates = (
            "year-month",
            pd.to_datetime(values.map("{:.0f}".format), format="%Y%m", errors="coerce"),
        )
    elif is_date and 25569 <= low <= high <= 73050:  # 1970 to 2099; R's day counts lie below
        kind, dates = "spreadsheet serial", pd.to_datetime(values - 25569, unit="D").dt.round("s")
    elif is_time and 5e8 <= low <= high <= 4e9:
        kind, dates = "Unix second", pd.to_datetime(values, unit="s")
    elif is_time and 5e11 <= low <= high <= 4e12:
        kind, dates = "Unix millisecond", pd.to_datetime(values, unit="ms")
    else:
        return values
    if dates.count() < values.count():
        return values
    reading.notes.append(f"The numbers in {name!r} are read as {kind} dates.")
    return dates
