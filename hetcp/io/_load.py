"""From a path to a frame, by the file's format."""

import pandas as pd

from hetcp._data.frames import vouch_for
from hetcp._utils.atomic import PathLike
from hetcp._utils.checks import flag, one_of, whole_number
from hetcp._utils.results import has_labels
from hetcp._utils.wording import option
from hetcp.io import _rdata
from hetcp.io._arrays import read_npy, read_parquet, with_index_first
from hetcp.io._columns import DECIMAL_COMMA
from hetcp.io._encoding import as_utf8
from hetcp.io._json import read_json
from hetcp.io._reading import EmptyFile, NoRows, RawTable, Reading
from hetcp.io._roles import assign_roles
from hetcp.io._source import read_bytes, unpack
from hetcp.io._text import read_text
from hetcp.io._workbook import read_workbook


def load(path: PathLike, reading: Reading) -> pd.DataFrame:
    _check(reading)
    return _frame(*read_bytes(path), reading)


def load_bytes(content: bytes, reading: Reading) -> pd.DataFrame:
    _check(reading)
    return _frame(unpack(content), None, reading)


def _frame(content: bytes, file: str | None, reading: Reading) -> pd.DataFrame:
    frame = _by_format(content, file, reading)
    frame.attrs["reading"] = reading.notes
    if DECIMAL_COMMA in reading.notes:
        reading.settled["decimal"] = ","
    vouch_for(frame)
    return frame


def _by_format(content: bytes, file: str | None, reading: Reading) -> pd.DataFrame:
    if not content or content.isspace():
        raise EmptyFile("the file is empty")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return assign_roles(read_workbook(content, reading), reading)
    if _rdata.MAGIC.match(content):
        frame, reading.notes = _rdata.read_r_table(content, reading.sheet)
        return _typed(with_index_first(frame), reading)
    if (is_array := content.startswith(b"\x93NUMPY")) or (content.startswith(b"PAR1") and b"\0" in content):
        _refuse_sheet(reading)
        return _typed(read_npy(content) if is_array else read_parquet(content, reading), reading)
    if content[0] == 0x80 and content[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise ValueError(
            "this is a pickle, which can run code and is never loaded; save it as CSV or parquet"
        )
    text = as_utf8(content, reading)
    reading.is_unended = not text.rstrip(b" \t").endswith((b"\n", b"\r", b"}", b"]"))
    if reading.is_unended and reading.drops_unended:
        text = text[: text.rfind(b"\n") + 1]
    if not text.strip():
        raise NoRows("the file has no whole line")
    if records := read_json(text, reading):
        return _typed(records, reading)
    _refuse_sheet(reading)
    return assign_roles(read_text(text, reading, file if text is content else None), reading)


def _refuse_sheet(reading: Reading) -> None:
    if reading.sheet is not None:
        raise ValueError(f"{option('sheet')} applies to workbooks, R files and JSON only; leave it out")


def _check(reading: Reading) -> None:
    flag("transpose", reading.transpose)
    if reading.header is not None:
        reading.header = flag("header", reading.header)
    if reading.decimal is not None:
        one_of("decimal", reading.decimal, (".", ","))
    if reading.date_order is not None:
        one_of("date_order", reading.date_order, ("day-first", "month-first"))
    if reading.pivot is not None and reading.by is not None:
        raise ValueError(
            f"use {option('pivot')} for series side by side, or {option('by')} for each on its own"
        )
    reading.skip_rows = whole_number("skip_rows", reading.skip_rows, 0)
    spellings = (
        reading.na_values if isinstance(reading.na_values, list | tuple | set) else [reading.na_values]
    )
    reading.na_values = [str(spelling) for spelling in spellings]


def _typed(table: RawTable, reading: Reading) -> pd.DataFrame:
    """Formats that store types and names need no search for a header."""
    if reading.transpose:
        labelled = assign_roles(table, Reading())
        has_names = has_labels(labelled.index)
        names = labelled.index.map(str) if has_names else [f"V{j + 1}" for j in range(len(labelled))]
        table = with_index_first(labelled.set_axis(names).T)
        reading.notes.append("Transposed: the file's numeric columns are the rows.")
    return assign_roles(table, reading)
