"""Warnings about columns that may have been given the wrong role."""

import numpy as np
import pandas as pd

from hetcp._data.labels import (
    DATE,
    NUMBER,
    ORDERED,
    TEXT,
    holds_numbers,
    looks_counted,
    looks_measured,
    plain_name,
)
from hetcp._data.loci import is_locus
from hetcp._data.things import about_things, naming_things
from hetcp._utils.text import listed
from hetcp._utils.wording import differences, setting
from hetcp.io._columns import ColumnParser
from hetcp.io._index import Labels
from hetcp.io._numbers import parse_number
from hetcp.io._selection import as_asked


def call_out_left_out(
    reasons: dict[int, str], labels: Labels | None, data: dict[int, np.ndarray], parser: ColumnParser
) -> None:
    names, warnings = parser.names, parser.reading.warnings
    numeric = [j for j in reasons if parser.kind(j) == NUMBER and not parser.is_clocked(j)]
    measured = may_be_measured(reasons, labels, parser)
    if doubted := sorted({*measured, *(labels.doubted if labels else ())}):
        numbers = _ranges(sorted([*data, *doubted]))
        warnings.append(
            f"Not analysed, though it may be a measurement: {listed(names[j] for j in doubted)}. "
            f"It looks like a label too. To analyse it with the rest, use {setting('columns', numbers)}."
            + f" For the rate of a running total, analyse {differences()}."
            * any(reasons[j] == ORDERED for j in measured)
        )
    odd = {j: cell for j in reasons if j not in numeric and (cell := _odd_cell(j, parser))}
    if cell := next(iter(odd.values()), None):
        warnings.append(
            f"Not analysed, though it holds numbers: {listed(names[j] for j in odd)}. Cells such as "
            f"{cell!r:.60} are not plain numbers. "
            f"Correct them, or if one means missing, say so with {setting('na_values', cell)}."
        )


def may_be_measured(reasons: dict[int, str], labels: Labels | None, parser: ColumnParser) -> list[int]:
    """Among the columns of numbers that are left out."""
    # A first column that rises unevenly is most often a time, whatever its name.
    is_time = labels is not None and labels.columns == [0] and reasons.get(0) == ORDERED
    numeric = (j for j in reasons if parser.kind(j) == NUMBER and not parser.is_clocked(j))
    return [j for j in numeric if not (is_time and j == 0) and _is_measured(j, reasons[j], parser)]


def call_out_things(index: pd.Index, columns: list[int], parser: ColumnParser) -> None:
    """`columns` are those that are no data. A program's report of one run is refused."""
    names, reading = parser.names, parser.reading
    texts = ((names[j], parser.texts(j)) for j in columns if parser.kind(j) == TEXT)
    if any(is_locus(names[j]) or parser.kind(j) == DATE for j in columns) or not (
        found := naming_things(index, texts)
    ):
        return
    advice = f"If they are in order of time, say so with {setting('index', found[0])}"
    if parser.table.is_report:
        raise ValueError(
            f"this is one run, and no series. {about_things(*found)}. "
            f"Collect many runs, with a row for each. {advice}"
        )
    if len(found[1]) < len(index) / 2:
        advice = f"To take each on its own, use {setting('by', found[0])}"
    reading.warnings.append(
        f"{about_things(*found)}. A change from one to the next may then mean nothing. {advice}."
    )


def _is_measured(j: int, reason: str, parser: ColumnParser) -> bool:
    try:
        return looks_measured(parser.numbers(j), plain_name(parser.names[j]), reason)
    except ValueError:
        return False


def _odd_cell(j: int, parser: ColumnParser) -> str | None:
    """Of a column of text with many numbers in it, the commonest cell that is none."""
    cells = [str(cell) for cell in parser.sample(j)]
    if parser.kind(j) != TEXT or not holds_numbers(cells, plain_name(parser.names[j])):
        return None
    odd = [cell for cell in cells if not parse_number(cell)] or cells
    return max(odd, key=odd.count)


def _ranges(columns: list[int]) -> str:
    """As `columns` takes them, counted from 1."""
    runs = np.split(np.add(columns, 1), np.flatnonzero(np.diff(columns) > 1) + 1)
    return ",".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def call_out_kept(data: dict[int, np.ndarray], excluded: list[int], parser: ColumnParser) -> None:
    names = parser.names
    if counted := [j for j, values in data.items() if looks_counted(values, plain_name(names[j]))]:
        parser.reading.warnings.append(
            "Analysed as a measurement, though it looks like a counter or part of a date: "
            f"{listed(names[j] for j in counted)}. Such a column passes for changes. Leave it out with "
            f"{setting('exclude', as_asked([*excluded, *counted], names))}."
        )
