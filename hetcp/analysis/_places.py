"""From a label, a date or a count to the number of rows before it."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.model_calendars import nearest_dates
from hetcp._data.naming import label_speller, says_more
from hetcp._data.times import dates_of
from hetcp._utils.checks import is_real
from hetcp._utils.text import label_text
from hetcp._utils.wording import literal, option

NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")
SAME_NUMBER = 0.02  # of the usual step, as R's 1983.083 is February


def rows_before(name: str, value: Any, index: pd.Index) -> int:
    """A date between two rows means the later one. A number is a label where it lies among the labels."""
    if isinstance(value, str):
        value = value.strip()
        if says_more(index) and (row := _of_text(value, index)) is not None:
            return row
        value = float(value) if NUMBER.fullmatch(value) else value
    if isinstance(value, tuple) and value in index:
        return index.tolist().index(value)
    if is_real(value):
        return _of_number(name, float(value), index)
    if (date := _as_date(value)) is not None and (row := _of_date(name, date, index)) is not None:
        return row
    raise ValueError(
        f"{option(name)} must be a row's label, a date such as {literal('2024-03-01')} where the rows have "
        f"dates, or the number of rows before; {value!r:.60} is none of those{_span(index)}"
    )


def _span(index: pd.Index) -> str:
    spell = label_speller(index)
    return f". The rows run from {spell(index[0])} to {spell(index[-1])}" * says_more(index)


def _of_text(text: str, index: pd.Index) -> int | None:
    if index.dtype.kind == "M" and text[:1].isdigit():
        return None
    spell = label_speller(index)
    return next((row for row, label in enumerate(index) if text in (label_text(label), spell(label))), None)


def _of_number(name: str, number: float, index: pd.Index) -> int:
    if says_more(index) and index.dtype.kind in "iuf" and index.min() <= number <= index.max():
        labels = index.to_numpy(dtype=float, na_value=np.nan)
        return _first_from(name, labels, number - SAME_NUMBER * np.nanmedian(np.abs(np.diff(labels))))
    if not (number.is_integer() and 0 <= number <= len(index)):
        raise ValueError(
            f"{option(name)}: {number:.12g} is no row's label, and no count of rows from 0 to {len(index):,}"
            f"{_span(index)}"
        )
    return int(number)


def _as_date(value: Any) -> pd.Timestamp | None:
    if hasattr(value, "calendar"):  # of a climate model
        return nearest_dates(pd.Index([value], dtype=object))[0]
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, str) and not re.match(r"\d{4}-\d\d-\d\d", value):
        return None if (dates := dates_of(pd.Index([value]))) is None else dates[0]
    try:
        date = pd.Timestamp(value) if isinstance(value, str | datetime.date | np.datetime64) else None
    except ValueError:
        return None
    return None if date is pd.NaT else date


def _of_date(name: str, date: pd.Timestamp, index: pd.Index) -> int | None:
    levels = (dates_of(index.get_level_values(k)) for k in range(index.nlevels))
    if (dates := next((each for each in levels if each is not None), None)) is not None:
        if date.tz is None or dates.tz is None:  # then both are read from the local clock
            dates, date = dates.tz_localize(None), date.tz_localize(None)
        return _first_from(name, (dates - date).total_seconds().to_numpy(), 0)
    if says_more(index) and index.dtype.kind in "iuf" and index.min() <= date.year <= index.max():
        year = date.year + (date.month - 1 + (date.day - 1) / date.days_in_month) / 12
        return _of_number(name, min(year, index.max()), index)
    return None


def _first_from(name: str, labels: np.ndarray, least: float) -> int:
    is_from = labels >= least
    row = int(is_from.argmax()) if is_from.any() else len(labels)
    if (labels[row:] < least).any():
        raise ValueError(f"the rows are not in order of time around {option(name)}; sort them, oldest first")
    return row
