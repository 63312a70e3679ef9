"""Find the header and the body among rows of cells, from text or from a sheet."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

from hetcp._data.labels import DATE, EMPTY, NUMBER, TEXT
from hetcp._utils.text import listed
from hetcp._utils.wording import option, setting
from hetcp.io._cells import SAMPLE_COLUMNS, SAMPLE_ROWS, Row, cell_text, filled, has_content, kind_of
from hetcp.io._dates import header_times
from hetcp.io._header import (
    MARKED_UNIT,
    commented_header,
    header_above,
    is_numeric_header,
    joined_names,
    names_in,
)
from hetcp.io._numbers import is_missing, parse_number
from hetcp.io._reading import NoRows, Reading

ENOUGH_ROWS = 80  # to judge the columns by, once past any preamble
LONGEST_PREAMBLE = 60


@dataclass
class Layout:
    names: list[str] | None
    first_line: int  # of the body
    kinds: list[str]  # per column, as far as sampled
    width: int


def find_layout(all_rows: list[Row], reading: Reading) -> Layout:
    sample = list(islice((row for row in all_rows if not row.is_comment), SAMPLE_ROWS))
    is_one_column = all(len(row.cells) <= 1 for row in sample)
    rows = [row for row in sample if has_content(row, is_one_column)]
    if (
        len({len(row.cells) for row in rows[ENOUGH_ROWS // 2 : ENOUGH_ROWS]}) == 1
        and len(filled(rows[ENOUGH_ROWS // 2])) > 2
    ):
        rows = rows[:ENOUGH_ROWS]
    kinds = _kinds(rows, reading)
    start = _below_preamble(rows, kinds)
    preamble, rows, kinds = rows[:start], rows[start:], kinds[start:]
    with_numbers = [i for i, row_kinds in enumerate(kinds) if NUMBER in row_kinds]
    if not with_numbers:
        found = f"; it starts with {listed(rows[0].cells, 4)!r}" if rows else ""
        is_header = rows and not set(reading.watched).isdisjoint(map(str.strip, rows[-1].cells))
        raise (NoRows if is_header else ValueError)(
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
    header = header_above(first, rows, width) if not _holds_years(rows, first) else None
    if reading.header is False:
        header, first = None, first if header is None else header
    elif header is None and (
        reading.header
        or _holds_years(rows, first)
        or is_numeric_header(rows[first:], kinds[first], usual, width)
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
        raise NoRows("the file has a header but no rows of numbers")

    names_row, used = None, list[int]()
    if header is not None:
        names_row, used = joined_names(header, first, rows, width)
    elif reading.header is not False:
        names_row = commented_header(all_rows, rows[first], width)
    skipped = [*preamble, *(row for i, row in enumerate(rows[:first]) if i not in used and filled(row))]
    skipped = [row for row in skipped if filled(row)]
    if skipped:
        lines, text = listed(row.line for row in skipped), cell_text(filled(skipped[0])[0])
        reading.notes.append(f"Skipped above the table: line {lines} (starting {text!r:.50}).")
    if names_row is None and reading.header is not False:
        names_row = next((Row(0, own) for own in reading.declared_names if len(own) == width), None)
    if names_row is None:
        reading.notes.append(
            f"No header: columns are named V1, V2, ... ({setting('header', True)} if the first row is one)."
        )
        return Layout(None, rows[first].line, usual, width)
    names = names_in(names_row, width, has_trailing_separator=all(rows[i].cells[-1] == "" for i in body))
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
        all_missing = is_full and not clashes and EMPTY in kinds[i] and not _is_bare_units(rows[i])
        # In a single column, nothing but a second line of text above tells a stray cell from a header.
        is_stray = width == 1 and i > 0 and rows[i - 1].line + 1 == rows[i].line and filled(rows[i - 1])
        if not (fits or all_missing or (is_stray and not _is_bare_units(rows[i]))):
            # A title, or the header itself; only below a header is a flawed row surely data.
            return start if header_above(i + 1, rows, width) is not None else first
        start = i
    # With nothing above them, they are either the start of a table or a header with numbers in it.
    return start if all(len(row.cells) == width for row in rows[start:first]) else first


def _is_bare_units(row: Row) -> bool:
    return bool(filled(row)) and all(MARKED_UNIT.fullmatch(cell_text(cell)) for cell in filled(row))


def _kinds(rows: list[Row], reading: Reading) -> list[list[str]]:
    """A name such as 3M or 12:00 is no number above a column that has no units."""
    kinds = [[kind_of(cell, reading) for cell in row.cells[:SAMPLE_COLUMNS]] for row in rows]

    def has_unit(i: int, j: int) -> bool:
        number = parse_number(rows[i].cells[j]) if kinds[i][j : j + 1] == [NUMBER] else None
        return number is not None and bool(number.unit)

    top = next((i for i, each in enumerate(kinds) if NUMBER in each), 0)
    for j in (j for j in range(len(kinds[top]) if rows else 0) if has_unit(top, j)):
        if not any(has_unit(i, j) for i in range(top + 1, len(rows))):
            kinds[top][j] = TEXT
    return kinds


def _below_preamble(rows: list[Row], kinds: list[list[str]]) -> int:
    """Lines like "Elevation,30" pass for rows of the table, until its header comes below them."""
    for i in reversed(range(1, min(len(rows) // 3, LONGEST_PREAMBLE))):
        is_names = set(kinds[i]) == {TEXT} and 1 < len(set(rows[i].cells)) == len(rows[i].cells)
        if not (
            is_names and len(kinds[i]) == len(kinds[i + 1]) and all(NUMBER in k for k in kinds[i + 1 : i + 4])
        ):
            continue
        above = [k for k in range(i) if NUMBER in kinds[k]]
        if not above:
            break
        # The header may have more rows, such as units.
        top = next(k for k in range(i, above[-1], -1) if k == above[-1] + 1 or _is_apart(rows, k))
        has_header = above[0] > 0 and kinds[above[0] - 1] == kinds[i]
        if all(kinds[k][0] == TEXT for k in above) and (_is_apart(rows, top) or not has_header):
            return top
    return 0


def _is_apart(rows: list[Row], i: int) -> bool:
    """From the row above, by an empty line or by its length."""
    return rows[i - 1].line + 1 < rows[i].line or len(rows[i - 1].cells) != len(rows[i].cells)
