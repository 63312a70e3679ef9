"""Rows, columns and labels in words."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.results import has_labels
from hetcp._utils.text import one_line, some
from hetcp._utils.wording import row_name

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SPAN = re.compile(rf"(({'|'.join(MONTHS)}) )?[12]\d{{3}}( ?Q[1-4])?")
PLACES = "position from 0"  # names the index of rows that were picked from data without labels
EXACT_DIGITS = 8  # a label with no more is given as it is
TIME_NAME = re.compile("year|time|date|month|quarter|period|^$", re.I)


def says_more(index: pd.Index) -> bool:
    """Than the number of a row does."""
    is_counted = index.name == PLACES or index.equals(pd.RangeIndex(1, len(index) + 1))
    return has_labels(index) and not is_counted


def with_places(frame: pd.DataFrame) -> pd.DataFrame:
    """Before rows are picked from it: the pick's index must not pass for labels."""
    return frame if has_labels(frame.index) else frame.rename_axis(PLACES)


def first_new_row(index: pd.Index) -> Callable[[int], str]:
    """Its label; or among picked rows its number, and that in the whole data. Both count from 1."""
    if index.name == PLACES:
        return lambda row: f"{row + 1} (data row {index[row] + 1})"
    spell = label_speller(index)
    return lambda row: spell(index[row])


def names_rows(index: pd.Index) -> bool:
    return index.name == PLACES or says_more(index)


def cell_name(index: pd.Index, columns: pd.Index, row: int, column: int) -> str:
    label = f" (label {label_speller(index)(index[row])})" if says_more(index) else ""
    return f"{row_name(row)}{label}, column {column_name(columns, column)}"


def column_name(columns: pd.Index, column: int) -> str:
    (name,) = columns[column : column + 1].tolist()  # in Python's types, also inside a tuple
    return repr(str(name)) if isinstance(name, str) else str(name)


def drifting(columns: pd.Index, chosen: np.ndarray) -> str:
    names = [column_name(columns, j) for j in np.flatnonzero(chosen).tolist()]
    if len(columns) == 1 and (
        not isinstance(columns[0], str) or columns[0] == "V1"
    ):  # R's and the reader's stand-in
        return "the data drift"
    return f"column {names[0]} drifts" if len(names) == 1 else f"columns {some(names)} drift"


def label_speller(index: pd.Index) -> Callable[[Any], str]:
    """Months read "Dec 2020", whether they are dates, periods or fractions of years."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr == "M":
        return lambda label: "NaT" if pd.isna(label) else f"{MONTHS[label.month - 1]} {label.year}"
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized and (index.day == 1).all():
        if (index.month == 1).all():
            return lambda label: str(label.year)
        return lambda label: f"{MONTHS[label.month - 1]} {label.year}"
    if index.dtype.kind != "f":
        return one_line
    years = index.to_numpy(dtype=float, na_value=np.nan)
    if len(years) > 1 and TIME_NAME.search(str(index.name or "")) and 1000 < years[0] < 2500:
        if np.allclose(np.diff(years), 1 / 12, atol=2e-3):
            return lambda label: f"{MONTHS[round(12 * label) % 12]} {round(12 * label) // 12}"
        if np.allclose(np.diff(years), 1 / 4):
            return lambda label: f"{round(4 * label) // 4} Q{round(4 * label) % 4 + 1}"
    # As few decimals as tell the rows apart, with one to spare.
    steps = np.abs(np.diff(years[np.isfinite(years)]))
    decimals = 1 + max(0, int(np.ceil(-np.log10(steps[steps > 0].min())))) if (steps > 0).any() else 12
    return lambda label: f"{label if len(f'{label:.12g}') <= EXACT_DIGITS else round(label, decimals):.12g}"


def when(index: pd.Index, labels: list[str]) -> str:
    """Such as "in 1899", "on 2024-01-31" or "at position 5200"."""
    name = one_line(index.name or "")
    if all(map(SPAN.fullmatch, labels)) and (
        TIME_NAME.search(name) or index.dtype.kind not in "iuf" or index.min() > 1500
    ):
        return f"in {some(labels, 8)}"
    if all(re.fullmatch(rf"\d{{4}}-\d\d-\d\d|({'|'.join(MONTHS)}) \d\d?", label) for label in labels):
        return f"on {some(labels, 8)}"
    return f"at {f'{name} ' * (bool(name) and index.dtype.kind in 'iuf')}{some(labels, 8)}"


def amount(value: float, scale: float, sign: str = "") -> str:
    """With the digits that three figures of `scale` need."""
    if not (np.isfinite(value) and np.isfinite(scale) and scale):
        return f"{value:{sign}.4g}"
    decimals = 2 - int(np.floor(np.log10(abs(scale))))
    if -3 <= decimals <= 6 and abs(value) < 1e12:
        return f"{round(value, max(decimals, 0)) + 0.0:{sign}.{max(decimals, 0)}f}"
    return f"{value:{sign}.{max(3, min(15, 3 + int(np.log10(max(abs(value / scale), 1)))))}g}"
