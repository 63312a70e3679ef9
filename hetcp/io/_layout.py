"""Find the header and the body among rows of cells, from text or from a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from hetcp._data.labels import DATE, EMPTY, NUMBER, TEXT
from hetcp._utils.text import listed
from hetcp._utils.wording import option, setting
from hetcp.io._dates import header_times, looks_like_date
from hetcp.io._numbers import is_missing, parse_number
from hetcp.io._reading import Reading

SAMPLE_ROWS, SAMPLE_COLUMNS = 300, 60
ENOUGH_ROWS = 80  # to judge the columns by, once past any preamble
UNIT = re.compile(r"\(.*\)|\[.*\]|[-–—=]+")


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]
    is_comment: bool = False


@dataclass
class Layout:
    names: list[str] | None
    first_line: int  # of the body
    kinds: list[str]  # per column, as far as sampled
    width: int


def kind_of(cell: Any, reading: Reading) -> str:
    if is_missing(cell, reading.na_values):
        return EMPTY
    return NUMBER if parse_number(cell) else DATE if looks_like_date(cell) else TEXT


def filled(row: Row) -> list[Any]:
    return [cell for cell in row.cells if not isinstance(cell, str) or cell.strip()]


def has_content(row: Row, is_one_column: bool) -> bool:
    """With one column, an empty cell (unlike an empty line) is a missing value."""
    return bool(filled(row)) or (is_one_column and row.cells == [""])


def cell_text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def find_layout(all_rows: list[Row], reading: Reading) -> Layout:
    sample = [row for row in all_rows[:SAMPLE_ROWS] if not row.is_comment]
    is_one_column = all(len(row.cells) <= 1 for row in sample)
    rows = [row for row in sample if has_content(row, is_one_column)]
    if (
        len({len(row.cells) for row in rows[ENOUGH_ROWS // 2 : ENOUGH_ROWS]}) == 1
        and len(filled(rows[ENOUGH_ROWS // 2])) > 2
    ):
        rows = rows[:ENOUGH_ROWS]
    kinds = [[kind_of(cell, reading) for cell in row.cells[:SAMPLE_COLUMNS]] for row in rows]
    with_numbers = [i for i, row_kinds in enumerate(kinds) if NUMBER in row_kinds]
    if not with_numbers:
        found = f"; it starts with {listed(rows[0].cells, 4)!r}" if rows else ""
        raise ValueError(
            f"the file has no rows of numbers{found}. Check it, or set {option('sep')} or "
            f"{option('skip_rows')}"
        )
    width = Counter(len(rows[i].cells) for i in reversed(with_numbers)).most_common(1)[0][0]
    body = [i for i in with_numbers if len(rows[i].cells) == width]
    usual = [
        (Counter(kind for kind in reversed(column) if kind != EMPTY).most_common(1) or [(EMPTY, 0)])[0][0]
        for column in zip(*(kinds[i] for i in body), strict=True)
    ]

    def agreement(i: int) -> tuple[int, int]:
        """How many of a row's cells fit, and how many clash with, the columns of numbers and dates."""
        judged = [
            kind == wanted
            for kind, wanted in zip(kinds[i], usual, strict=False)
            if kind != EMPTY and wanted in (NUMBER, DATE)
        ]
        return sum(judged), len(judged) - sum(judged)

    first = next((i for i in body if agreement(i)[1] == 0), body[0])
    if not _holds_years(rows, first):
        first = _with_flawed_rows_above(first, rows, kinds, [agreement(i) for i in range(first)], width)
    header = _header_above(first, rows, width) if not _holds_years(rows, first) else None
    if reading.header is False:
        header, first = None, first if header is None else header
    elif header is None and (
        reading.header
        or _holds_years(rows, first)
        or _is_numeric_header(rows[first:], kinds[first], usual, width)
    ):
        header, first = first, first + 1
        reading.notes.append(
            f"Line {rows[header].line} is taken as column names ({setting('header', False)} if it is data)."
        )
    while (
        header is not None and first < min(len(rows), header + 4) and _describes_columns(rows[first], usual)
    ):
        first += 1
    if first >= len(rows):
        raise ValueError("the file has a header but no rows of numbers")

    names_row = (
        rows[header] if header is not None else _commented_header(all_rows, rows[first], width, reading)
    )
    skipped = [row for row in rows[:first] if row is not names_row and filled(row)]
    if skipped:
        lines, start = listed(row.line for row in skipped), cell_text(filled(skipped[0])[0])
        reading.notes.append(f"Skipped above the table: line {lines} (starting {start!r:.50}).")
    if names_row is None:
        reading.notes.append(
            f"No header: columns are named V1, V2, ... ({setting('header', True)} if the first row is one)."
        )
        return Layout(None, rows[first].line, usual, width)
    names = _names(names_row, width, has_trailing_separator=all(rows[i].cells[-1] == "" for i in body))
    return Layout(names, rows[first].line, usual, len(names))


def _holds_years(rows: list[Row], i: int) -> bool:
    """As a header does, and the row below it does not."""
    here, *below = (header_times(list(map(cell_text, row.cells))) for row in rows[i : i + 2])
    return bool(here) and not any(below)


def _describes_columns(row: Row, usual: list[str]) -> bool:
    """Such as a row of codes that starts with "Transform:", above the first date."""
    label = cell_text(row.cells[0])
    is_word = not any(map(str.isdigit, label)) and not is_missing(label)
    return is_word and len(usual) > 1 and (usual[0] == DATE or (label.endswith(":") and usual[0] == NUMBER))


def _with_flawed_rows_above(
    first: int, rows: list[Row], kinds: list[list[str]], agreements: list[tuple[int, int]], width: int
) -> int:
    """Rows with a stray cell, a wrong length or only missing values belong to the body too."""
    start = first
    for i in reversed(range(first)):
        fits, clashes = agreements[i]
        is_full = len(rows[i].cells) == width
        all_missing = is_full and not clashes and EMPTY in kinds[i] and not _is_units(rows[i])
        # In a single column, nothing but a second line of text above tells a stray cell from a header.
        is_stray = width == 1 and i > 0 and rows[i - 1].line + 1 == rows[i].line and filled(rows[i - 1])
        if not (fits or all_missing or (is_stray and not _is_units(rows[i]))):
            # A title, or the header itself; only below a header is a flawed row surely data.
            return start if _header_above(i + 1, rows, width) is not None else first
        start = i
    # With nothing above them, they are either the start of a table or a header with numbers in it.
    return start if all(len(row.cells) == width for row in rows[start:first]) else first


def _is_units(row: Row) -> bool:
    return bool(filled(row)) and all(UNIT.fullmatch(cell_text(cell)) for cell in filled(row))


def _header_above(first: int, rows: list[Row], width: int) -> int | None:
    """Of the rows right above the body, the one with most distinct names: not units or groups."""
    candidates: list[int] = []
    needed = max(1, min(len(filled(rows[first])) // 2, width - 1))
    for i in reversed(range(first)):
        is_title = width > 2 and len(filled(rows[i])) == 1 < needed
        if candidates and (rows[i].line + 1 < rows[i + 1].line or len(rows[i].cells) < width - 1):
            break
        if len(rows[i].cells) >= width - 1 and filled(rows[i]) and not is_title:
            candidates.append(i)
        elif len(filled(rows[i])) > 1 and not candidates:
            raise ValueError(
                f"line {rows[i].line} has {len(rows[i].cells)} fields and the rows below it have {width}; "
                f"mend the header, or set {option('sep')}, {option('decimal')} or {option('skip_rows')}"
            )

    def distinct_names(i: int) -> int:
        return len({cell for cell in filled(rows[i]) if not UNIT.fullmatch(cell_text(cell))})

    # Units tend to be shorter than names, which breaks a tie.
    best = max(map(distinct_names, candidates), default=0)
    tied = [i for i in candidates if distinct_names(i) == best]
    return max(tied, key=lambda i: min(3, *(len(cell_text(cell)) for cell in filled(rows[i]))), default=None)


def _is_numeric_header(rows: list[Row], kinds: list[str], usual: list[str], width: int) -> bool:
    """Whether a first row with numbers in it is names: 0, 1, 2 from pandas, sample numbers, wavelengths."""

    def values(row: Row) -> list[float]:
        cells = (parse_number(cell) for cell, kind in zip(row.cells, usual, strict=False) if kind == NUMBER)
        return [(n.comma if n.point is None else n.point) or 0.0 for n in cells if n]

    def is_written_whole(row: Row) -> bool:
        cells = [
            cell
            for cell, kind in zip(row.cells, usual, strict=False)
            if kind == NUMBER and parse_number(cell)
        ]
        return bool(cells) and all(re.fullmatch(r"-?\d+", cell_text(cell)) for cell in cells)

    def rises(numbers: list[float]) -> bool:
        return all(a < b for a, b in pairwise(numbers))

    top, below = values(rows[0]), [values(row) for row in rows[1:30]]
    if not below or len(set(top)) < len(top):
        return False
    clashes = sum(
        kind == TEXT and wanted in (NUMBER, DATE) for kind, wanted in zip(kinds, usual, strict=False)
    )
    no_corner = width > 1 and usual[0] in (NUMBER, DATE) and kinds[0] in (EMPTY, TEXT)
    starts = [row[0] for row in below if row]
    if clashes > len(top) or (no_corner and (usual[0] == DATE or rises(starts))):
        return True
    if not all(value.is_integer() for value in top):
        return len(top) >= 10 and rises(top) and not any(map(rises, below))
    counts = bool(top) and top[0] in (0, 1) and top == [top[0] + i for i in range(len(top))]
    if not is_written_whole(rows[0]) or min(top) < 0 or (len(top) == 1 and top != [0] and not no_corner):
        return False
    return (counts and (len(top) >= 3 or no_corner)) or not any(map(is_written_whole, rows[1:30]))


def _commented_header(rows: list[Row], first: Row, width: int, reading: Reading) -> Row | None:
    """numpy.savetxt and genomic formats put the header behind a #."""
    above = [row for row in rows[:SAMPLE_ROWS] if row.is_comment and row.line == first.line - 1]
    return above[0] if above and len(above[0].cells) == width and reading.header is not False else None


def _names(row: Row, width: int, has_trailing_separator: bool) -> list[str]:
    names = [cell_text(cell) for cell in row.cells]
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1:  # R writes no name above its row names
        return [*names, ""] if has_trailing_separator else ["", *names]
    if len(names) != width:
        raise ValueError(
            f"the header on line {row.line} has {len(names)} fields and the rows below it have {width}; "
            f"mend it, or set {option('sep')}, or skip it with {option('skip_rows')}"
        )
    return names
