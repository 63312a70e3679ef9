"""The row labels: which column gives them, and what they are."""

import re

import numpy as np
import pandas as pd

from hetcp._data.labels import DATE, INDEX_ORDER, NAMES, NUMBER, TEXT, index_rank, plain_name
from hetcp._data.naming import MONTHS
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import CLOCK, dates_from_numbers, dates_from_parts, parse_dates
from hetcp.io._reading import Reading

PARTS = {"year": "year|yr|yyyy", "quarter": "quarter|qtr", "month": "month|mon|mo", "day": "day"}


def best_index(reasons: dict[int, str], parser: ColumnParser, is_grouped: bool) -> list[int]:
    def rank(j: int) -> tuple[float, int]:
        if reasons[j] == NAMES and parser.texts(j).head(50).str.fullmatch(r"V?\d+").all():
            return len(INDEX_ORDER), 0
        return index_rank(
            reasons[j], parser.table.frame.iloc[:, j].nunique() if reasons[j] == DATE else 0, is_grouped
        )

    return sorted((j for j, reason in reasons.items() if reason in INDEX_ORDER), key=lambda j: (rank(j), j))[
        :1
    ]


def index_from_parts(reasons: dict[int, str], parser: ColumnParser) -> pd.Index | None:
    """Dates from columns of years, quarters, months and days, which then leave `reasons`."""
    found = {
        part: j
        for j in reasons
        for part, pattern in PARTS.items()
        if re.fullmatch(pattern, plain_name(parser.names[j]))
    }
    is_dated = "year" in found and found.keys() & {"month", "quarter"}
    if DATE in reasons.values() or not (is_dated or found.keys() == {"month", "day"}):
        return None
    found.pop("quarter" if "month" in found else "day", None)
    parts = {part: parser.texts(j) for part, j in found.items()}
    dates = dates_from_parts(
        {"year": pd.Series("2000", parts["day"].index)} | parts if not is_dated else parts
    )
    if dates is not None and not is_dated:  # any leap year would do
        dates = dates.map(lambda date: f"{MONTHS[date.month - 1]} {date.day}")
    if dates is None:
        return None
    for j in found.values():
        del reasons[j]
    return pd.Index(dates.array, name=" ".join(parser.names[j] for j in sorted(found.values())))


def row_labels(j: int, reasons: dict[int, str], parser: ColumnParser, reading: Reading) -> pd.Index:
    name, kind, column = parser.names[j], parser.kind(j), parser.table.frame.iloc[:, j]
    if kind == DATE and column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
        texts = parser.texts(j)
        beside = parser.texts(j + 1) if reasons.get(j + 1) in (TEXT, NAMES) else None
        if (
            beside is not None
            and beside.str.fullmatch(CLOCK, na=False).all()
            and not texts.str.contains(":").any()
        ):
            texts, name = (
                texts + " " + beside.str.replace(r"^(\d:)", r"0\1", regex=True),
                f"{name} {parser.names[j + 1]}",
            )
            del reasons[j + 1]
        column = parse_dates(texts, name, reading)
    elif kind == NUMBER:
        try:
            column = pd.Series(parser.numbers(j))
        except ValueError:
            column = parser.texts(j)
        else:
            is_whole = ((column % 1 == 0) & (column.abs() < 2**63)).all()
            column = dates_from_numbers(column.astype(np.int64) if is_whole else column, name, reading)
    elif kind != DATE:
        column = parser.texts(j)
    reasons.pop(j, None)
    return pd.Index(column.array, name=None if name == "column 1" else name)
