"""Dates as people spell them."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.calendar import month_number
from hetcp._data.weeks import week_starts
from hetcp._data.zones import with_offsets_of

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
WEEKLY = re.compile(r"(?P<year>[12]\d{3})[- ]?W(?P<part>[0-5]?\d)(?:-(?P<day>[1-7]))?", re.I)
SPAN = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")  # as pandas writes a week
SPELLINGS = (YEAR_FIRST, YEAR_LAST, MONTH_NAMED, *MONTHLY, *QUARTERLY, WEEKLY, SPAN)
FIRST_OF_1900S = 69  # among years of two digits, as in POSIX


def looks_like_date(cell: Any) -> bool:
    return isinstance(cell, str) and any(pattern.fullmatch(cell.strip()) for pattern in SPELLINGS)


def readings(texts: pd.Series) -> dict[str, pd.Series]:
    """Day-first and month-first if the year comes last, and else one. NaT where a text does not read."""
    first = next(text for text in texts if looks_like_date(text)).strip()
    for pattern in (pattern for pattern in (*MONTHLY, *QUARTERLY, WEEKLY) if pattern.fullmatch(first)):
        parts = texts.str.extract(f"^(?:{pattern.pattern})$", flags=re.I).dropna(subset="year")
        dates = _weeks(parts) if pattern is WEEKLY else _periods(parts, pattern in MONTHLY)
        return {"": (pd.Series([], dtype="M8[ns]") if dates is None else dates).reindex(texts.index)}
    if SPAN.fullmatch(first):
        return {"": _convert(texts.str.extract(f"^{SPAN.pattern}$")[0], "ISO8601")}
    if YEAR_LAST.fullmatch(first):
        return _of_year_last(texts)
    dates = _convert(texts, "ISO8601") if YEAR_FIRST.fullmatch(first) else None
    if dates is None or texts[dates.isna()].map(looks_like_date).any():
        is_clear = texts.map(looks_like_date) & ~texts.str.fullmatch(YEAR_LAST.pattern, na=False)
        dates = _convert(texts.where(is_clear), "mixed")
    return {"": dates}


def dates_from(year: Any, month: Any, day: Any) -> pd.Series | None:
    """None if one of them is no date."""
    dates = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")
    return None if dates.hasnans else dates


def full_years(years: np.ndarray) -> np.ndarray:
    """Those of two digits get the centuries that keep them together: 68, 69, 70 follow each other."""
    short = np.unique((years[years < 100] - FIRST_OF_1900S) % 100)
    gaps = np.diff(short, prepend=short[-1:] - 100)
    first = (short[gaps.argmax()] + FIRST_OF_1900S) % 100 if len(short) and gaps.argmax() else FIRST_OF_1900S
    return np.where(years < 100, years + np.where(years < first, 2000, 1900), years)


def _periods(parts: pd.DataFrame, is_monthly: bool) -> pd.Series | None:
    """From the texts of years, and of months or quarters."""
    numbers = pd.to_numeric(parts["part"], errors="coerce").fillna(parts["part"].map(month_number))
    dates = dates_from(parts["year"].astype(int), numbers if is_monthly else 3 * numbers - 2, 1)
    return dates if is_monthly or dates is None else dates.dt.to_period("Q")


def _weeks(parts: pd.DataFrame) -> pd.Series | None:
    found = week_starts(*(parts[name].astype(int).to_numpy() for name in ("year", "part")))
    days = pd.to_timedelta(pd.to_numeric(parts["day"]).fillna(1) - 1, "D")
    return None if found is None else found[0].set_axis(parts.index) + days


def _of_year_last(texts: pd.Series) -> dict[str, pd.Series]:
    parts = texts.str.extract(f"^{YEAR_LAST.pattern}$", flags=re.I)
    years = full_years(pd.to_numeric(parts[3]).to_numpy(float, na_value=np.nan))
    year = pd.Series(np.nan_to_num(years).astype(int), texts.index).astype(str)
    layout = "mixed" if parts[4].str.contains("[AP]M|,", case=False, na=False).any() else "ISO8601"
    return {
        order: _convert(
            year + "-" + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2) + parts[4], layout
        )
        for order, day, month in (("day-first", 0, 2), ("month-first", 2, 0))
    }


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
