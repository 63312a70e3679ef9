"""Read tables as people save them."""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hetcp._atomic import PathLike
from hetcp._checks import flag, one_of, warn_all, whole_number
from hetcp._panel import order_warnings
from hetcp._results import has_labels
from hetcp.io import _rdata
from hetcp.io._arrays import read_npy, read_parquet, with_index_first
from hetcp.io._reading import RawTable, Reading
from hetcp.io._roles import assign_roles
from hetcp.io._source import read_bytes
from hetcp.io._text import read_text
from hetcp.io._workbook import read_workbook

__all__ = ["read_table"]


def read_table(
    path: PathLike,
    *,
    index: Any = None,
    columns: Any = None,
    exclude: Any = None,
    by: Any = None,
    transpose: bool = False,
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    na_values: Sequence[str] | str = (),
    date_order: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read measurements from delimited text, xlsx, parquet, .npy, .RData or .rds; "-" is standard input.

    Row numbers, dates, names and genomic annotation are recognised, and kept out of the data.

    Parameters
    ----------
    index, columns, exclude, by
        Columns by name or by number from 1: the row labels (False for none), the data, those to
        leave out, and one to keep as groups for ``analyze(..., by=...)``.
    transpose : bool
        Time runs across the file's columns.
    sheet : str or int
        The sheet of a workbook, or the object in an R file.
    sep, decimal, encoding, header, skip_rows, na_values, date_order
        Override a guess: the separator, "." or ",", the code page, whether there is a header, the
        lines to skip first, further spellings of missing, and "day-first" or "month-first".
    verbose : bool
        Print to standard error what was used as data, as the index, and left out. The same
        lines are in the frame's ``attrs["reading"]``.
    """
    reading = Reading(
        index=index,
        columns=columns,
        exclude=exclude,
        by=by,
        transpose=transpose,
        sheet=sheet,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        na_values=na_values,
        date_order=date_order,
    )
    frame = _read(path, reading)
    frame.attrs["reading"] = reading.notes
    if verbose:
        print(*reading.notes, sep="\n", file=sys.stderr)
    warn_all([*reading.warnings, *(order_warnings(frame.index) if by is None else ())])
    return frame


def _read(path: PathLike, reading: Reading) -> pd.DataFrame:
    _check(reading)
    content, file = read_bytes(path)
    if not content or content.isspace():
        raise ValueError("the file is empty")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return assign_roles(read_workbook(content, reading), reading)
    if _rdata.MAGIC.match(content):
        frame, reading.notes = _rdata.read_r_table(content, reading.sheet)
        return _typed(with_index_first(frame), reading)
    if reading.sheet is not None:
        raise ValueError("sheet applies to workbooks and R files only; leave it out")
    if content.startswith(b"\x93NUMPY"):
        return _typed(read_npy(content), reading)
    if content.startswith(b"PAR1") and b"\0" in content:
        return _typed(read_parquet(content), reading)
    if content[0] == 0x80 and content[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise ValueError(
            "this is a pickle, which can run code and is never loaded; save it as CSV or parquet"
        )
    return assign_roles(read_text(content, reading, file), reading)


def _check(reading: Reading) -> None:
    flag("transpose", reading.transpose)
    if reading.header is not None:
        reading.header = flag("header", reading.header)
    if reading.decimal is not None:
        one_of("decimal", reading.decimal, (".", ","))
    if reading.date_order is not None:
        one_of("date_order", reading.date_order, ("day-first", "month-first"))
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
