"""The rows on which holidays fall."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.foreign import as_frame
from hetcp._data.frames import as_dates
from hetcp._data.times import dates_of, month_numbers
from hetcp._utils.text import label_text
from hetcp._utils.wording import literal, option

COUNTRY = re.compile(r"([A-Za-z]{2,3})(?:[-_](\w+))?")
UNNAMED = "holiday"


def days_covered(index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Per row, its first local day and the one after its last."""
    levels = (index.get_level_values(k) for k in range(index.nlevels))
    found = ((level, dates_of(level)) for level in levels if not level.isna().all())
    level, dates = next((each for each in found if each[1] is not None), (index, None))
    if dates is None:
        raise ValueError(
            f"{option('holidays')} needs dates on the rows; make them the index, or give flags as "
            f"{option('covariates')}"
        )
    if isinstance(level, pd.PeriodIndex):
        return _days(level.start_time), _days(level.end_time) + 1
    days = _days(dates)
    if (months := month_numbers(dates.tz_localize(None))) is not None:
        count = round(_usual_step(months))
        first = days.astype("M8[M]") - (count - 1) * bool(dates.dropna().is_month_end.all())
        return first.astype("M8[D]"), (first + count).astype("M8[D]")
    return days, days + max(round(_usual_step(days[~np.isnat(days)].astype(float))), 1)


def _usual_step(numbers: np.ndarray) -> float:
    steps = np.diff(np.unique(numbers[~np.isnan(numbers)]))
    return float(np.median(steps)) if len(steps) else 1.0


def _days(dates: pd.DatetimeIndex) -> np.ndarray:
    return dates.tz_localize(None).to_numpy().astype("M8[D]")


def holiday_dates(value: Any, first: np.ndarray, ends: np.ndarray) -> dict[str, np.ndarray]:
    """By name, the days in order. A country's are those of the years that the rows cover."""
    if isinstance(value, str) and (code := COUNTRY.fullmatch(value.strip())):
        value = _of_country(code[1].upper(), code[2])
    if hasattr(value, "get_list"):  # a calendar of the holidays package, which fills its years when asked
        named: dict[str, list[Any]] = {}
        for day in np.arange(np.nanmin(first), np.nanmax(ends)).tolist():
            for name in value.get_list(day):
                named.setdefault(name, []).append(day)
        value = named
    if isinstance(table := as_frame(value), pd.DataFrame):
        value = _of_table(table)
    elif isinstance(value, Mapping) and all(isinstance(key, datetime.date) for key in value):
        value = _of_table(pd.DataFrame(value.items()))
    pairs = value.items() if isinstance(value, Mapping) else [(UNNAMED, value)]
    return {label_text(name): _as_days(dates) for name, dates in pairs}


def _of_country(country: str, region: str | None) -> Any:
    try:
        import holidays
    except ImportError:
        raise ImportError("a country's holidays need a further package. Run: pip install holidays") from None
    try:
        # Without a language, the names would follow the machine's locale.
        return holidays.country_holidays(country, subdiv=region and region.upper(), language="en_US")
    except NotImplementedError:
        code = country + f"-{region}" * bool(region)
        raise ValueError(
            f"{option('holidays')}: no country or region has the code {code!r}; give an ISO 3166 code such "
            f"as {literal('US')} or {literal('DE-BY')}, or the dates"
        ) from None


def _of_table(table: pd.DataFrame) -> Any:
    """Of a column of dates, and perhaps one of names."""
    table = table.reset_index(allow_duplicates=True) if dates_of(table.index) is not None else table
    columns = [column for _, column in table.items()]
    dated = [column for column in columns if as_dates(column) is not None] or columns[:1]
    names = [each for each in columns if each.dtype.kind == "O" and all(each is not d for d in dated)]
    return dict(list(dated[0].groupby(names[0].to_numpy(), sort=False))) if names else dated[0]


def _as_days(dates: Any) -> np.ndarray:
    """Each on its own clock. Text must be ISO 8601, as 01/02/2024 has two readings."""
    is_one = isinstance(dates, str) or not hasattr(dates, "__iter__")
    days = []
    for date in [dates] if is_one else dates:
        try:
            if isinstance(date, str) and re.match(r"\d{4}-\d\d-\d\d", date := date.strip()):
                date = pd.Timestamp(date)
            date = date.start_time if isinstance(date, pd.Period) else date
            if not isinstance(date, datetime.date | np.datetime64) or pd.isna(date):
                raise ValueError
            days.append(pd.Timestamp(date).date())
        except ValueError:
            raise ValueError(
                f"{option('holidays')} takes dates such as {literal('2024-12-25')}, or a country's code such "
                f"as {literal('US')}, not {date!r:.60}"
            ) from None
    return np.unique(np.array(days, "M8[D]"))


def marks_of(days: np.ndarray, first: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Per row, whether it covers any of these days."""
    return days.searchsorted(ends) > days.searchsorted(first)


def recurs(marks: np.ndarray) -> bool:
    """Rows that follow each other are one occasion."""
    return int(np.count_nonzero(np.diff(marks, prepend=False) & marks)) > 1
