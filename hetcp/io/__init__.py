"""Read tables as people save them."""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hetcp._data.doubts import order_warnings
from hetcp._utils.atomic import PathLike
from hetcp._utils.checks import warn_all
from hetcp.io._load import load as _load
from hetcp.io._reading import Reading

__all__ = ["read_table"]


def read_table(
    path: PathLike,
    *,
    index: Any = None,
    columns: Any = None,
    exclude: Any = None,
    by: Any = None,
    pivot: Any = None,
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
        pivot=pivot,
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
    frame = _load(path, reading)
    if verbose:
        print(*reading.notes, sep="\n", file=sys.stderr)
    warn_all([*reading.warnings, *(order_warnings(frame.index) if by is None else ())])
    return frame
