"""Which columns and headers of a file hold dates, and which reading of them holds."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.date_texts import looks_like_date, readings
from hetcp._data.labels import plain_name
from hetcp._data.unix import unix_dates
from hetcp._data.weeks import ISO_WEEKS, week_starts
from hetcp._utils.wording import setting
from hetcp.io._numbers import is_missing
from hetcp.io._reading import Reading

YEAR = re.compile(r"(?:X|Y|YR)?(1[5-9]\d\d|2[01]\d\d)(?:\.0)?(?: \[YR\d{4}\])?")
FEWEST_TIMES = 5
COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d([0-5]\d){0,2})?")  # as in 20240131 or 2024013109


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


def parse_dates(texts: pd.Series, name: str, reading: Reading) -> pd.Series:
    """Dates, or the text as it is, with a warning, where reading it would be a guess."""
    found = readings(texts)
    if "" in found and not found[""].hasnans:
        return found[""]
    texts = texts.mask(texts.map(is_missing))
    if "" in found or reading.date_order:
        return _complete_or_text(found.get("", found.get(reading.date_order or "")), texts, name, reading)
    return _day_or_month_first(found, texts, name, reading)


def _complete_or_text(dates: pd.Series, texts: pd.Series, name: str, reading: Reading) -> pd.Series:
    unread = texts[dates.isna() & texts.notna()]
    if unread.empty:
        return dates
    reading.warnings.append(
        f"{unread.iloc[0]!r} in {name!r} does not read as a date like the others, so that column is kept as "
        "text and its order is not checked."
    )
    return texts


def _day_or_month_first(
    found: dict[str, pd.Series], texts: pd.Series, name: str, reading: Reading
) -> pd.Series:
    possible = [order for order, dates in found.items() if dates.count() == texts.count()]
    if len(possible) < 2:
        order = max(found, key=lambda order: found[order].count())
        reading.notes += [f"Dates in {name!r} are read {order}."] * len(possible)
        reading.settled |= {"date_order": order} if possible else {}
        return _complete_or_text(found[order], texts, name, reading)
    if reading.known.get("date_order") in found:
        return found[reading.known["date_order"]]
    # 1/1, 2/1, ..., 12/1 and then the next year are months, not twelve days of each January.
    monthly = [
        order for order, dates in found.items() if dates.dt.day.nunique() == 1 and dates.dt.year.nunique() > 1
    ]
    if len(monthly) == 1:
        reading.notes.append(
            f"Dates in {name!r} are read {monthly[0]}, which puts them on one day of each month."
        )
        reading.settled["date_order"] = monthly[0]
        return found[monthly[0]]
    known = {order: dates.dropna() for order, dates in found.items()}
    in_order = [k for k, own in known.items() if own.is_monotonic_increasing or own.is_monotonic_decreasing]
    outcome = f"read {in_order[0]}, which puts them in order" if len(in_order) == 1 else "kept as text"
    reading.warnings.append(
        f"Dates such as {texts.dropna().iloc[0]} in {name!r} could be day-first or month-first, "
        f"and are {outcome}. Settle it with {setting('date_order', 'day-first')} "
        f"or {setting('date_order', 'month-first')}."
    )
    return found[in_order[0]] if len(in_order) == 1 else texts


def compact_dates(texts: pd.Series, name: str) -> pd.Series | None:
    """If all are such dates, and either their name or their order says so."""
    layout = "%Y%m%d%H%M%S"[: len(texts.dropna().iloc[0]) - 2]
    dates = pd.to_datetime(texts, format=layout, errors="coerce")
    if dates.count() < texts.count() or texts.str.len().nunique() > 1:
        return None
    steps = np.sign(dates.diff().dt.total_seconds()).dropna()
    is_in_order = steps.any() and abs(steps.sum()) >= 0.8 * steps.abs().sum()
    return dates if is_in_order or re.search("date|datum|mmdd|ymd", name.lower()) else None


def weeks_as_dates(year: np.ndarray, week: np.ndarray, name: str, reading: Reading) -> pd.Series | None:
    dates, calendar = week_starts(year, week, name) or (None, ISO_WEEKS)
    reading.notes += [f"The numbers in {name!r} are read as {calendar}."] * (calendar != ISO_WEEKS)
    return dates


def dates_from_numbers(values: pd.Series, name: str, reading: Reading) -> pd.Series:
    """A numeric index as dates, if its name and its range both say so."""
    low, high, lower_name = values.min(), values.max(), name.lower()
    is_date, starts_with_year = re.search("date|datum", lower_name), 150000 <= low <= high <= 220053
    is_monthly = (values % 100).between(1, 12).all() and (
        (values.diff().abs() == 89).any() or is_date or "month" in lower_name
    )
    if starts_with_year and values.dtype.kind == "i" and "week" in lower_name:
        year, week = np.divmod(values.to_numpy(), 100)
        kind, dates = "year-week", weeks_as_dates(year, week, name, reading)
    elif starts_with_year and is_monthly:
        texts = values.map("{:.0f}".format)
        kind, dates = "year-month", pd.to_datetime(texts, format="%Y%m", errors="coerce")
    elif is_date and 25569 <= low <= high <= 73050:  # 1970 to 2099; R's day counts lie below
        kind, dates = "spreadsheet serial", pd.to_datetime(values - 25569, unit="D").dt.round("s")
    else:
        unit, dates = unix_dates(values.to_numpy(float), plain_name(name)) or ("", None)
        kind = f"Unix {unit}"
    if dates is None or dates.count() < values.count():
        return values
    reading.notes.append(f"The numbers in {name!r} are read as {kind} dates.")
    return dates
