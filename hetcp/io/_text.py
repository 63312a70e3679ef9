"""Delimited text: its separator and its cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from hetcp._data.labels import DATE, NUMBER, TEXT
from hetcp._utils.text import plural
from hetcp._utils.wording import option
from hetcp.io._body import build_table, named_table
from hetcp.io._cells import SAMPLE_COLUMNS, SAMPLE_ROWS, Row, kind_of
from hetcp.io._columns import DECIMAL_COMMA
from hetcp.io._layout import find_layout
from hetcp.io._numbers import MISSING, evident_mark, is_missing, parse_number
from hetcp.io._preamble import preamble_of, take_declared_null
from hetcp.io._reading import RawTable, Reading
from hetcp.io._selection import find_columns, unique_names

SPACES, ONE_COLUMN = " ", "\x1f"
SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
COMMENTS = ("#", "```", "//", "!", "% ", "%\n", "%\r", "%\t")
NUMBERED = re.compile(rb"^#(?=\d+[,;\t])", re.M)  # as builds are; no comment, if most lines start so
SAMPLE_BYTES, FOOTER_BYTES = 2**21, 2**16
# Smaller files take the cell-by-cell route, which knows the line of every row.
FAST_FROM_BYTES = 2**18
PARSES_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
MISSING_SPELLINGS = {form for word in MISSING for form in (word, word.upper(), word.title())} | {"NaN"}


def read_text(content: bytes, reading: Reading, file: str | None) -> RawTable:
    """`file` names a file that holds exactly `content`, which is UTF-8, if there is one."""
    original = content
    first_line = 1 + reading.skip_rows
    take_declared_null(content, reading)
    preamble = preamble_of(content)
    if preamble.length and preamble.lines >= reading.skip_rows:
        reading.notes.append(f"Skipped above the table: {plural(preamble.lines, 'line')} of settings.")
        content, first_line = content[preamble.length :], 1 + preamble.lines
    else:
        content = content[_offset(content, reading.skip_rows) :]
    reading.declared_names = preamble.lists
    separator = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(reading.sep or "", reading.sep)
    if declared := re.match(rb'"?sep=([^\n"])"?\r?\n', content):
        separator, content, first_line = (
            separator or declared[1].decode(),
            content[declared.end() :],
            first_line + 1,
        )
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"{option('sep')} must be one character, 'tab' or 'space', not {separator!r}")

    if 2 * len(NUMBERED.findall(content, 0, FOOTER_BYTES)) > content.count(b"\n", 0, FOOTER_BYTES):
        content = NUMBERED.sub(b"", content)
    sample = _sample(content)
    separator = separator or _guess_separator(sample, reading)
    if separator == SPACES and b":" in sample:  # R does not quote the space between a date and its time
        content = re.sub(rb"(\d{4}-\d\d-\d\d) (\d\d:\d\d)", rb"\1T\2", content)
        sample = _sample(content)
    if separator != ONE_COLUMN:
        reading.notes.append(f"Fields are separated by {SEPARATOR_NAMES.get(separator, repr(separator))}.")

    if len(content) >= FAST_FROM_BYTES and not reading.transpose:
        notes = len(reading.notes)
        if table := _read_clean(
            content, file if content is original else None, sample, separator, first_line, reading
        ):
            return table
        del reading.notes[notes:]
    return build_table(list(_rows(content, separator, first_line)), reading, separator)


def _offset(content: bytes, lines: int) -> int:
    return sum(map(len, islice(io.BytesIO(content), lines)))


def _sample(content: bytes) -> bytes:
    """Whole lines from the start: many short ones, or a few long ones."""
    sample, count, marks = io.BytesIO(), 0, tuple(map(str.encode, COMMENTS))
    for line in io.BytesIO(content):
        if count >= SAMPLE_ROWS or (count >= 12 and sample.tell() > SAMPLE_BYTES):
            break
        sample.write(line)
        count += not line.startswith(marks)
    return sample.getvalue()


def _rows(content: bytes, separator: str, first_line: int, is_sample: bool = False) -> Iterator[Row]:
    comments = set()

    def lines() -> Iterator[str]:
        for number, raw in enumerate(io.BytesIO(content), first_line):
            line = raw.decode()
            start = line.lstrip()
            if start.startswith(COMMENTS) and not is_missing(re.split(r"[,;|\s]", start)[0]):
                comments.add(number)
                line = re.sub(r"^[#/!%]+ *", "", start).replace('"', "").replace("\xa0", " ")
            if not start:
                line = "\n"
            yield line.strip().replace("\t", " ") + "\n" if separator == SPACES else line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            spanned = first_line + reader.line_num - number
            # Left to itself, one stray quote would swallow the rows after it.
            if (
                spanned > 1
                and not is_sample
                and any(c.count(separator) + c.count("\n") > 12 for c in cells if "\n" in c)
            ):
                raise csv.Error
            yield Row(number, cells, number in comments)
            number += spanned
    except csv.Error:
        if not is_sample:
            raise ValueError(
                f"line {number} has a quote that is not closed, or an endless field; mend it"
            ) from None


def _guess_separator(sample: bytes, reading: Reading) -> str:
    """The one under which most cells read as numbers or dates, in rows of equal length."""

    def sample_rows(separator: str) -> list[list[str]]:
        rows = _rows(sample, separator, 1, is_sample=True)
        return [list(row.cells) for row in rows if row.cells and not row.is_comment]

    def score(separator: str) -> float:
        rows = sample_rows(separator)[-25:] if separator.encode() in sample or separator == ONE_COLUMN else []
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        if width < 2 and separator != ONE_COLUMN:
            return -1
        kinds = [
            [kind_of(cell, reading) for cell in row[:SAMPLE_COLUMNS]]
            for row in rows
            if len(row) > 1 or width == 1
        ]
        useful = [1 - row.count(TEXT) / len(row) for row in kinds if NUMBER in row or DATE in row]
        return round(sum(useful) / max(len(useful), 1), 1) * (len(useful) >= len(rows) / 3)

    candidates = [
        s for s in (*SEPARATOR_NAMES, ONE_COLUMN) if s != "," or reading.decimal != "," or b'"' in sample
    ]
    scores = {separator: score(separator) for separator in candidates}
    # A tab or a semicolon in every row is no accident, even among many text columns.
    best = next((s for s in "\t;" if scores[s] > 0), None) or max(scores, key=lambda s: scores[s])
    if best == "," and scores[ONE_COLUMN] >= scores[","] and _is_one_column_of_decimals(sample_rows(",")):
        return ONE_COLUMN
    return best


def _is_one_column_of_decimals(rows: list[list[str]]) -> bool:
    """Tell 1,5 from two columns: by a header of one name, or by digits that no integer would have."""
    pairs = [row for row in rows if len(row) == 2 and row[1].isdecimal()]
    if not pairs or any(len(row) == 2 and not parse_number(row[1]) for row in rows[:1]):
        return False
    is_counter = [row[0] for row in pairs] == [str(i + 1) for i in range(len(pairs))]
    telling = any(row[0] == "-0" or re.match(r"0\d", row[1]) for row in pairs)
    return telling or (any(len(row) == 1 for row in rows) and not is_counter)


def _read_clean(
    content: bytes, file: str | None, sample: bytes, separator: str, first_line: int, reading: Reading
) -> RawTable | None:
    """Let pandas parse a large table. None if anything in it needs a closer look."""
    rows = list(_rows(sample, separator, first_line, is_sample=True))
    layout = find_layout(rows, reading)
    body = [row for row in rows if row.line >= layout.first_line and len(row.cells) == layout.width]
    start = _offset(content, layout.first_line - first_line)
    if not body or body[0].line != layout.first_line:
        return None
    end = _first_comment(content, start)
    if end < len(content):  # comments below the table, or in it
        if len(content) - end > FOOTER_BYTES or not all(
            r.is_comment or not r.cells for r in _rows(content[end:], separator, 1, True)
        ):
            return None
        content, file = content[:end], None
    cells = (cell for row in body[:20] for cell in row.cells[:SAMPLE_COLUMNS])
    numbers = [number for number in map(parse_number, cells) if number]
    mark = reading.decimal or evident_mark(numbers)
    if mark is None and separator == ";" and any(number.point != number.comma for number in numbers):
        return None
    kinds = layout.kinds + [kind_of(cell, reading) for cell in body[0].cells[len(layout.kinds) :]]
    names = unique_names(layout.names or [f"V{j + 1}" for j in range(layout.width)])
    # Names and labels are judged as they are spelled: 1.1 is not 1.10, and NA may be Namibia.
    as_text = {j: object for j, kind in enumerate(kinds) if kind in (TEXT, DATE)}
    early = (pair for row in body[:20] for pair in enumerate(map(parse_number, row.cells[:SAMPLE_COLUMNS])))
    as_text |= (with_units := {j: object for j, number in early if number and not number.is_plain})
    for asked_by in ("by", "pivot"):
        as_text |= dict.fromkeys(find_columns(asked_by, getattr(reading, asked_by), names), object)
    spellings = MISSING_SPELLINGS | {
        text for text in reading.na_values if not (n := parse_number(text)) or not n.is_plain
    }
    stream = io.BytesIO(content)
    stream.seek(start)
    # Given a name, recent pandas parses on several threads. It counts skipped lines by its own quoting.
    preamble = layout.first_line - first_line
    by_name = file is not None and all(line.count(b'"') % 2 == 0 for line in content[:start].splitlines())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = pd.read_csv(
                file if by_name else stream,
                skiprows=preamble if by_name else None,
                compression=None,
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                dtype=as_text or None,
                decimal=mark or ".",
                skipinitialspace=True,
                na_values={j: spellings for j in range(layout.width) if j not in as_text}
                if as_text
                else spellings,
                **({} if PARSES_EXACTLY else {"float_precision": "round_trip"}),
                keep_default_na=False,
            )
    except ValueError:
        return None
    is_numeric = [dtype.kind in "fi" for j, dtype in enumerate(frame.dtypes) if j not in as_text]
    if frame.shape[1] != layout.width or not all(is_numeric):
        return None
    if mark is None and any(_may_hold_thousands(column) for _, column in frame.select_dtypes(float).items()):
        return None
    # pandas pads a short row with missing values, and keeps a row of bare separators.
    if frame.iloc[:, -1].isna().any() or (frame.iloc[:, -1] == "").any():
        is_complete = content.count(separator.encode(), start) == len(frame) * (layout.width - 1)
        if not is_complete or (frame.isna() | frame.isin([""])).all(axis=1).any():
            return None
    if mark == ",":
        reading.notes.append(DECIMAL_COMMA)
    lines = range(layout.first_line, layout.first_line + len(frame))
    # Only cells with units can still be refused, and then by their line.
    if with_units and content.rstrip().count(b"\n", start) + 1 != len(lines):
        return None
    return named_table(frame, layout, lines if with_units else None, separator, reading)


def _first_comment(content: bytes, start: int) -> int:
    """Or the end. A search for one byte is much the quickest, so that comes first."""
    present = {sign for sign in {mark[0] for mark in COMMENTS} if content.find(sign.encode(), start) >= 0}
    places = (content.find(f"\n{mark}".encode(), start) for mark in COMMENTS if mark[0] in present)
    return min((place + 1 for place in places if place >= 0), default=len(content))


def _may_hold_thousands(column: pd.Series) -> bool:
    """Beside 932, a cell 1.016 has no fraction."""
    values = np.abs(column.to_numpy())
    if not np.fmax.reduce(values) > 100:
        return False
    is_whole = values == np.round(values)
    return is_whole.any() and bool(
        np.median(values[is_whole]) > 30 * np.fmin.reduce(values[~is_whole], initial=np.inf)
    )
