"""Rows of cells, from text or from a sheet, and the kind of each cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hetcp._data.date_texts import looks_like_date
from hetcp._data.labels import DATE, EMPTY, NUMBER, TEXT
from hetcp.io._numbers import is_missing, parse_number
from hetcp.io._reading import Reading

SAMPLE_ROWS, SAMPLE_COLUMNS = 300, 60


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]
    is_comment: bool = False


def kind_of(cell: Any, reading: Reading) -> str:
    if is_missing(cell, reading.na_values):
        return EMPTY
    return DATE if looks_like_date(cell) else NUMBER if parse_number(cell) else TEXT


def filled(row: Row) -> list[Any]:
    return [cell for cell in row.cells if not isinstance(cell, str) or cell.strip()]


def has_content(row: Row, is_one_column: bool) -> bool:
    """With one column, an empty cell (unlike an empty line) is a missing value."""
    return bool(filled(row)) or (is_one_column and row.cells == [""])


def cell_text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
