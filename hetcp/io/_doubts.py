"""Warnings about columns that may have been given the wrong role."""

import numpy as np

from hetcp._data.labels import NUMBER, ORDERED, TEXT, holds_numbers, looks_counted, looks_measured, plain_name
from hetcp._utils.text import listed
from hetcp._utils.wording import setting
from hetcp.io._columns import ColumnParser
from hetcp.io._index import Labels
from hetcp.io._numbers import parse_number


def call_out_left_out(
    reasons: dict[int, str], labels: Labels | None, data: dict[int, np.ndarray], parser: ColumnParser
) -> None:
    names, warnings = parser.names, parser.reading.warnings
    numeric = [j for j in reasons if parser.kind(j) == NUMBER and not parser.is_clocked(j)]
    # A first column that rises unevenly is most often a time, whatever its name.
    is_time = labels is not None and labels.columns == [0] and reasons.get(0) == ORDERED
    doubted = [j for j in numeric if not (is_time and j == 0) and _is_measured(j, reasons[j], parser)]
    if doubted := sorted({*doubted, *(labels.doubted if labels else ())}):
        numbers = _ranges(sorted([*data, *doubted]))
        warnings.append(
            f"Not analysed, though it may be a measurement: {listed(names[j] for j in doubted)}. "
            f"It looks like a label too. To analyse it with the rest, use {setting('columns', numbers)}."
        )
    odd = {j: cell for j in reasons if j not in numeric and (cell := _odd_cell(j, parser))}
    if cell := next(iter(odd.values()), None):
        warnings.append(
            f"Not analysed, though it holds numbers: {listed(names[j] for j in odd)}. Cells such as "
            f"{cell!r:.60} are not plain numbers. "
            f"Correct them, or if one means missing, say so with {setting('na_values', cell)}."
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
        # Commas and colons make lists and ranges, so such a column goes by its number.
        unwanted = (str(j + 1) if {",", ":"} & set(names[j]) else names[j] for j in [*excluded, *counted])
        parser.reading.warnings.append(
            "Analysed as a measurement, though it looks like a counter or part of a date: "
            f"{listed(names[j] for j in counted)}. Such a column passes for changes. Leave it out with "
            f"{setting('exclude', ','.join(unwanted))}."
        )
