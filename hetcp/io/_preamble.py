"""What the lines above a table declare: where they end, the columns' names, and a code for missing."""

import io
import re
from itertools import groupby, islice
from typing import NamedTuple

from hetcp.io._reading import Reading

MOST_LINES, LONGEST_LINE = 2000, 10_000
ROWS_OF_A_TABLE = 8  # in succession, of numbers alone. Below them, nothing is a preamble
MARKS = re.compile(r"[\s~*@#\[\]<>/=_,;\"-]*")
ENDS_HEADER = re.compile(r"end[ _]?(of[ _]?)?header|(begin[ _]?)?data|a(scii)?( log)?( data)?", re.I)
NAMES_FOLLOW = re.compile(r"~A\S*[ \t]+")
IS_MARKED = re.compile(r"[\s\"]*[~*@\[<=/-]|.*_")
NULL = re.compile(
    r"[\W_]*(?:null|no[ _]?data|missing(?:[ _]data)?|fill)(?:[ _]?(?:values?|code|flag))?"
    r"(?:\s*\.(?=\s))?[\s:=,;\"]+(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)(?![\d.%])[\s,;\"]*(?::.*)?$",
    re.I,
)
ONLY_NUMBERS = re.compile(r"[-+\d\s.,;:|/eETZ\"]*\d[\s,;\"]*")
DECLARED_NAME = re.compile(r"\s*(?:@\w+\s+)?['\"]?([^\W\d][^\s.'\"]*)")


class Preamble(NamedTuple):
    length: int  # in bytes, up to the header or the rows; 0 unless a mark ends it
    lines: int
    lists: list[list[str]]  # of names, one on each line


def _opening(content: bytes) -> list[bytes]:
    """The lines above the first long run of numbers."""
    lines, run, stream = list[bytes](), 0, io.BytesIO(content)
    for line in islice(iter(lambda: stream.readline(LONGEST_LINE), b""), MOST_LINES):
        run = run + 1 if ONLY_NUMBERS.fullmatch(line.decode(errors="replace")) else 0
        if run >= ROWS_OF_A_TABLE or len(line) == LONGEST_LINE:
            break
        lines.append(line)
    return lines


def take_declared_null(content: bytes, reading: Reading) -> None:
    for number, line in enumerate(_opening(content), 1):
        # A count of missing cells is declared in the same words, and is small.
        found = NULL.match(line.decode(errors="replace"))
        if found and (float(found[1]) < 0 or re.fullmatch(r"9{3,}(\.\d*)?|.*e.*", found[1], re.I)):
            reading.na_values = [*reading.na_values, found[1]]
            reading.notes.append(f"Line {number} declares that {found[1]} means missing.")
            return


def preamble_of(content: bytes) -> Preamble:
    """Up to the last line such as ``***End_of_Header***``, ``[Data]`` or ``~A``."""
    raw = _opening(content)
    lines = [line.decode(errors="replace") for line in raw]
    for k in reversed(range(1, len(lines))):
        is_end = IS_MARKED.match(lines[k]) and ENDS_HEADER.fullmatch(_without_marks(lines[k]))
        if is_end or (named := NAMES_FOLLOW.match(lines[k])):
            own = len(raw[k]) if is_end or not named else named.end()
            return Preamble(sum(map(len, raw[:k])) + own, k + bool(is_end), _lists(lines[:k]))
    return Preamble(0, 0, [])


def _without_marks(line: str) -> str:
    opening, closing = MARKS.match(line), MARKS.match(line[::-1])
    assert opening and closing
    return line[opening.end() : len(line) - closing.end()]


def _lists(lines: list[str]) -> list[list[str]]:
    """Under a heading that speaks of columns, or each behind a keyword that does."""
    lists, is_wanted = [], False
    known = (line for line in lines if line.strip() and not line.startswith(("#", "%")))
    for (is_heading, keyword), own in groupby(
        known, lambda line: (line[0] in "~[", line.split()[0] * (line[0] == "@"))
    ):
        block = list(own)
        if is_heading:
            is_wanted = bool(re.match(r"~C|\[(column|channel|field|variable)", block[-1], re.I))
        elif is_wanted or keyword.lower() == "@attribute":
            lists.append([found[1] for line in block if (found := DECLARED_NAME.match(line))])
    return lists
