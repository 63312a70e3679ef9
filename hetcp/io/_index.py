"""The row labels: which columns give them, and what they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.labels import (
    DATE,
    INDEX_ORDER,
    NAMES,
    NUMBER,
    ORDERED,
    index_rank,
    looks_measured,
    plain_name,
)
from hetcp.io._calendar import Dated, dates_from_columns, with_hours
from hetcp.io._clock import with_clock
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import dates_from_numbers, parse_dates


class Labels(NamedTuple):
    index: pd.Index
    columns: list[int]  # that gave it
    doubted: list[int]  # those among them that may be measurements


def best_index(reasons: dict[int, str], parser: ColumnParser, is_grouped: bool) -> list[int]:
    def rank(j: int) -> tuple[float, int]:
        if reasons[j] == NAMES and parser.texts(j).head(50).str.fullmatch(r"V?\d+").all():
            return len(INDEX_ORDER), 0
        return index_rank(
            reasons[j], parser.table.frame.iloc[:, j].nunique() if reasons[j] == DATE else 0, is_grouped
        )

    def is_measured(j: int) -> bool:
        return reasons[j] == ORDERED and looks_measured(
            parser.numbers(j), plain_name(parser.names[j]), ORDERED
        )

    usable = [j for j, reason in reasons.items() if reason in INDEX_ORDER]
    return [min(usable, key=lambda j: (rank(j), is_measured(j), j))] if len(usable) > 1 else usable


def labels_from_parts(parser: ColumnParser, free: list[int]) -> Labels | None:
    """From columns of years, months, days and so on."""
    dated = dates_from_columns(parser, free)
    return dated and _with_time_of_day(dated, parser, free)


def labels_from(j: int, parser: ColumnParser, free: list[int]) -> Labels:
    """Dates may take their time of day from the `free` columns."""
    name, kind, column = parser.names[j], parser.kind(j), parser.table.frame.iloc[:, j]
    if j in parser.dates:
        column = parser.dates[j]
        parser.reading.notes.append(f"The numbers in {name!r} are read as year-month-day dates.")
    elif kind == DATE and column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
        column = parse_dates(parser.texts(j), name, parser.reading)
        if column.dtype == object:
            return _with_clock_as_text(column, j, parser, free)
    elif kind == NUMBER and not (parser.is_clocked(j) or column.dtype.kind == "m"):
        try:
            column = pd.Series(parser.numbers(j))
        except ValueError:
            column = parser.texts(j)
        else:
            is_whole = ((column % 1 == 0) & (column.abs() < 2**63)).all()
            column = dates_from_numbers(column.astype(np.int64) if is_whole else column, name, parser.reading)
    elif kind != DATE and column.dtype.kind != "m":
        column = parser.texts(j)
    return _with_time_of_day(Dated(column.reset_index(drop=True), [j]), parser, free)


def _with_clock_as_text(dates: pd.Series, j: int, parser: ColumnParser, free: list[int]) -> Labels:
    """Beside dates that could not be read, each of which stands in for some day."""
    days = pd.Series(pd.to_datetime(dates.factorize()[0], unit="D"))
    dated, doubted = with_clock(Dated(days, [j]), parser, free)
    for clock in dated.columns[1:]:
        dates = dates + " " + parser.texts(clock)
    return _labels(Dated(dates, dated.columns), parser, doubted)


def _with_time_of_day(dated: Dated, parser: ColumnParser, free: list[int]) -> Labels:
    def are_days() -> bool:
        return dated.dates.dtype.kind == "M" and pd.DatetimeIndex(dated.dates).is_normalized

    doubted: list[int] = []
    if are_days():
        dated, doubted = with_clock(dated, parser, free)
    if are_days():
        dated = with_hours(dated, parser, free)
    return _labels(dated, parser, doubted)


def _labels(dated: Dated, parser: ColumnParser, doubted: list[int]) -> Labels:
    name = " ".join(parser.names[j] for j in sorted(dated.columns))
    return Labels(
        pd.Index(dated.dates.array, name=None if name == "column 1" else name), dated.columns, doubted
    )
