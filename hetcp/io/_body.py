"""From rows of cells to a table: where its body ends, and what in it is no row."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hetcp._data.labels import EMPTY, NUMBER, TEXT
from hetcp._utils.text import listed
from hetcp._utils.wording import setting
from hetcp.io._cells import SAMPLE_COLUMNS, Row, filled, has_content, kind_of
from hetcp.io._layout import LONGEST_PREAMBLE, Layout, find_layout
from hetcp.io._reading import RawTable, Reading

TOTAL = re.compile(
    r"(grand |sub)?(totals?|sums?|summe|gesamt|mean|average|avg|median|std|sd|min|max|count):?", re.I
)


def build_table(rows: list[Row], reading: Reading, separator: str | None = None) -> RawTable:
    rows = _first_table(rows, reading)
    layout = find_layout(rows, reading)
    body = _body(rows, layout, reading)
    if reading.transpose:
        # The old header and labels swap places, and the layout is judged afresh.
        grid = ([layout.names] if layout.names else []) + [row.cells for row in body]
        rows = [Row(number, cells) for number, cells in enumerate(zip(*grid, strict=True), 1)]
        reading.notes.clear()
        reading.notes.append("Transposed: each line counted below is a column of the file.")
        layout = find_layout(rows, reading)
        body = _body(rows, layout, reading)
    cells = np.empty((len(body), layout.width), dtype=object)
    cells[:] = [row.cells for row in body]
    return named_table(
        pd.DataFrame(cells, dtype=object), layout, [row.line for row in body], separator, reading
    )


def named_table(
    frame: pd.DataFrame, layout: Layout, lines: Sequence[int] | None, separator: str | None, reading: Reading
) -> RawTable:
    frame.columns = layout.names or [f"V{j + 1}" for j in range(layout.width)]
    while len(frame) > 1 and (label := _total_label(frame)):
        reading.notes.append(f"Skipped below the table: a summary row ({label}).")
        frame = frame.iloc[:-1]
    return RawTable(frame, lines, separator)


def _total_label(frame: pd.DataFrame) -> str | None:
    for j, cell in enumerate(frame.iloc[-1]):
        if isinstance(cell, str) and TOTAL.fullmatch(cell.strip()) and frame.iloc[0, j] != cell:
            return repr(cell) if (frame.iloc[:, j] == cell).sum() == 1 else None
    return None


def _body(rows: list[Row], layout: Layout, reading: Reading) -> list[Row]:
    width, below = layout.width, [row for row in rows if row.line >= layout.first_line]
    body = [row for row in below if not row.is_comment and has_content(row, width == 1)]
    while width > 1 and len(body) > 1 and _is_footnote(body[-1], layout, reading):
        reading.notes.append(
            f"Skipped below the table: line {body[-1].line} ({filled(body.pop())[0]!r:.50})."
        )
    kept = {row.line for row in body}
    if gaps := [row.line for row in below if row.line < body[-1].line and row.line not in kept]:
        reading.notes.append(f"Empty or comment lines inside the table do not count as rows: {listed(gaps)}.")
    for i, row in enumerate(body):
        if len(row.cells) == width:
            continue
        surplus = Row(row.line, row.cells[width:])
        lacking = (
            layout.kinds[len(row.cells) :] if width <= SAMPLE_COLUMNS else [TEXT] * (width - len(row.cells))
        )
        if filled(surplus) or any(kind != EMPTY for kind in lacking):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} fields and the others have {width}; "
                "mend that line, and write a missing value as NA"
            )
        body[i] = Row(row.line, [*row.cells, *[""] * width][:width])
    return body


def _is_footnote(row: Row, layout: Layout, reading: Reading) -> bool:
    is_lone_text = len(filled(row)) == 1 and kind_of(row.cells[0], reading) == TEXT
    # Under a column of names, a name alone is a row of missing values.
    return is_lone_text and (layout.kinds[0] != TEXT or len(row.cells) == 1 or " " in row.cells[0].strip())


def _first_table(rows: list[Row], reading: Reading) -> list[Row]:
    """Another table starts after an empty line, with a header of its own and perhaps a title."""

    def kinds(row: Row) -> list[str]:
        return [kind_of(cell, reading) for cell in row.cells[:SAMPLE_COLUMNS]]

    for i in (i for i in range(5, len(rows)) if not filled(rows[i - 1]) and filled(rows[i])):
        above = [kinds(row) for row in rows[max(i - 12, 0) : i] if filled(row) and not row.is_comment][-4:]
        below = [kinds(row) for row in rows[i : i + 8] if filled(row) and not row.is_comment]
        if len(above) < 4 or not all(NUMBER in row and len(row) == len(above[0]) > 1 for row in above):
            continue
        if i < min(LONGEST_PREAMBLE, len(rows) / 4) and all(row[0] == TEXT for row in above):
            continue  # settings, as in "Elevation,30"
        words = next((k for k, row in enumerate(below) if NUMBER in row), 0)
        if (
            words
            and len(below[words - 1]) > 1
            and TEXT in below[words - 1][1:]
            and above[-1].count(NUMBER) >= above[-1].count(TEXT)
        ):
            reading.notes.append(
                f"Not read: another table, from line {rows[i].line} on. "
                f"{setting('skip_rows', rows[i].line - 1)} reads that one."
            )
            return rows[:i]
    return rows
