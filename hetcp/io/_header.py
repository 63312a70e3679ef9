"""Which rows above a table's body name its columns."""

import re
from itertools import pairwise, takewhile

from hetcp._data.labels import DATE, EMPTY, NUMBER, TEXT
from hetcp._utils.wording import option
from hetcp.io._cells import Row, cell_text, filled
from hetcp.io._numbers import parse_number

MARKED_UNIT = re.compile(r"\(.*\)|\[.*\]|[-–—=]+")
LETTER_UNITS = frozenset("smghKVAWNJCF")  # beside other units. Alone, they name columns as often
UNIT = re.compile(
    rf"{MARKED_UNIT.pattern}|%|°.*|deg.{{0,6}}|\w{{1,4}}/\w{{1,3}}[\^ ]?\d?"
    rf"|[ckmnuµ]m|[mnuµ]s|[kmuµ]g|[hk]?Pa|m?bar|psi|pp[mbt]"
    r"|[kmM][VAW]h?|k?Hz|dB\w?|[kKMG]i?B|yr|mo|dy|hr|mn|min|sec|ft|nmi|kn|kts|mph|rpm|USD|EUR|GBP|UTC|GMT"
    r"|(?i:[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}.*|hh:mm.*|units?|counts|volts?|percent|celsius|seconds)"
)
REMARKS = re.compile(r"comments?|remarks?|notes?|events?|markers?|annotations?", re.I)
MOST_ROWS = 4  # of one header


def is_units(row: Row) -> bool:
    cells = list(map(cell_text, filled(row)))
    sure = sum(bool(UNIT.fullmatch(cell)) for cell in cells)
    return sure > 0 and 2 * (sure + sum(cell in LETTER_UNITS for cell in cells)) > len(cells)


def rows_above(first: int, rows: list[Row], width: int) -> list[int]:
    """Those right above the body that may hold names, the nearest first."""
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
    return candidates


def header_above(first: int, rows: list[Row], width: int) -> int | None:
    """Of the rows right above the body, the one with most distinct names: not units or groups."""

    def merit(i: int) -> tuple[bool, int, int]:
        names = list(map(cell_text, filled(rows[i])))
        distinct = len({name for name in names if not MARKED_UNIT.fullmatch(name)})
        # Units tend to be shorter than names, which breaks a tie.
        return not is_units(rows[i]), distinct, min(4, max(map(len, names)))

    return max(rows_above(first, rows, width), key=merit, default=None)


def commented_header(rows: list[Row], first: Row, width: int) -> Row | None:
    """numpy.savetxt and genomic formats put the header behind a #, some with units or a rule below it."""
    before = [row for row in rows if first.line - MOST_ROWS <= row.line < first.line]
    near = [
        row
        for row in takewhile(lambda row: row.is_comment, reversed(before))
        if any(map(str.isalnum, "".join(row.cells)))
    ]
    fitting = list(takewhile(lambda row: len(row.cells) == width, near))
    return min(fitting, key=is_units, default=None)


def joined_names(header: int, first: int, rows: list[Row], width: int) -> tuple[Row, list[int]]:
    """Names that repeat or are blank take on those of the rows around them. Also the rows that this used."""
    own, used = list(map(cell_text, rows[header].cells)), [header]
    if len(own) == width and len(set(filter(None, own[1:]))) < width - 1:
        around = (i for i in rows_above(first, rows, width)[:MOST_ROWS] if len(rows[i].cells) == width)
        levels = sorted({header, *(i for i in around if not is_units(rows[i]) and any(filled(rows[i])[1:]))})
        if len(levels) > 1:
            own, used = _stacked([list(map(cell_text, rows[i].cells)) for i in levels]), levels
    # pandas puts the name of the index on a row of its own.
    last = rows[first - 1]
    if (
        first - 1 > header
        and len(last.cells) == len(own) > 1
        and filled(last) == [last.cells[0]]
        and not is_units(last)
    ):
        own, used = [cell_text(last.cells[0]), *own[1:]], [*used, first - 1]
    return Row(rows[header].line, own), used


def _stacked(levels: list[list[str]]) -> list[str]:
    """A merged cell has its text in the first of its columns alone."""
    for upper in levels[:-1]:
        for j in range(2, len(upper)):
            upper[j] = upper[j] or (upper[j - 1] if levels[-1][j] else "")
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]


def is_numeric_header(rows: list[Row], kinds: list[str], usual: list[str], width: int) -> bool:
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


def names_in(row: Row, width: int, has_trailing_separator: bool) -> list[str]:
    names = [cell_text(cell) for cell in row.cells]
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1:  # R writes no name above its row names
        return [*names, ""] if has_trailing_separator else ["", *names]
    # Rows leave out the remarks that they do not have.
    if len(names) != width and not (len(names) > width and all(map(REMARKS.fullmatch, names[width:]))):
        raise ValueError(
            f"the header on line {row.line} has {len(names)} fields and the rows below it have {width}; "
            f"mend it, or set {option('sep')}, or skip it with {option('skip_rows')}"
        )
    return names
