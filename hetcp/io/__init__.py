"""Read tables as people save them."""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hetcp._data.doubts import order_warnings
from hetcp._data.order import time_order
from hetcp._utils.atomic import PathLike
from hetcp._utils.checks import warn_all
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory
from hetcp.io._load import load as _load
from hetcp.io._reading import Reading

__all__ = ["read_table"]


@documented()
@explaining_memory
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
    """Read measurements from delimited text, JSON, xlsx, parquet, .npy, .RData or .rds.

    Row numbers, dates, names and genomic annotation are recognised, and kept out of the data. Give a
    column by its name, or by its number from 1.

    Parameters
    ----------
    path : path
        The file, or "-" for standard input.
    index : column or False, optional
        The row labels; False for none.
    columns : columns, optional
        The data, as a list or a range such as ``"a,b,4:9"``.
    exclude : columns, optional
        Columns to leave out.
    by : column or list of columns, optional
        Columns to keep as groups, for ``detect(..., by=...)`` or ``analyze(..., by=...)``.
    pivot : column or list of columns, optional
        In a long table, the columns that name each row's series.
    transpose : bool
        Time runs across the file's columns.
    sheet : str or int, optional
        The sheet of a workbook, the object in an R file, or the place of a table in JSON.
    sep : str, optional
        The separator: a character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page.
    header : bool, optional
        Whether the table has a header.
    skip_rows : int
        The lines to skip first.
    na_values : str or sequence of str
        Further spellings of missing. A number matches by its value.
    date_order : {"day-first", "month-first"}, optional
        How to read 01/02/2024.
    verbose : bool
        Print to standard error what was used as data, as the index, and left out.

    Returns
    -------
    DataFrame
        The measurements, in the file's order. ``attrs["reading"]`` holds the lines that `verbose` prints.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "flow.csv")
    ...     _ = file.write_text("year;flow\\n1871;11,2\\n1872;11,6\\n1873;9,63\\n1874;12,1\\n")
    ...     read_table(file, verbose=False)["flow"].to_dict()
    {1871: 11.2, 1872: 11.6, 1873: 9.63, 1874: 12.1}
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
    warn_all([*reading.warnings, *(_about_order(frame) if by is None else ())])
    return frame


def _about_order(frame: pd.DataFrame) -> list[str]:
    if (order := time_order(frame)) is None:
        return order_warnings(frame.index)
    return [f"{order.fault}. The table keeps the file's order, and is analysed in order of time."]
