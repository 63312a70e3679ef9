"""A pandas frame or an array-like to a float64 matrix, with NaN for each kind of missing cell."""

import numbers
import os
import sys
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.naming import cell_name, column_name

R_INTEGER_NA = -(2**31)


def as_matrix(data: Any) -> tuple[np.ndarray, pd.Index, pd.Index]:
    """The C-ordered matrix, which may be the caller's own memory, with its row and column labels."""
    if isinstance(data, pd.DataFrame):
        return _from_frame(data), data.index, data.columns
    if isinstance(data, str | bytes | os.PathLike):
        raise ValueError("data is text or a path; load a file first, with hetcp.read_table(path)")
    array = _as_array(data)
    if array.ndim == 0:
        raise ValueError(f"data must be an array, list, Series or DataFrame, not {type(data).__name__}")
    if array.ndim > 2:
        raise ValueError(f"data has {array.ndim} dimensions, {array.shape}; reshape it to (time, columns)")
    if array.ndim == 1:
        array = array[:, None]
    index, columns = pd.RangeIndex(array.shape[0]), pd.RangeIndex(array.shape[1])
    return np.ascontiguousarray(_as_floats(array, index, columns)), index, columns


def _as_array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        return data
    if is_r_object(data):
        return _from_r(data)
    if not isinstance(data, list | tuple):
        return np.asarray(data)
    try:
        masked = any(isinstance(row, np.ma.MaskedArray) for row in data)
        array = np.ma.stack(data) if masked else np.asarray(data)
    except ValueError:
        sizes = [len(row) if hasattr(row, "__len__") else 1 for row in data]
        odd = next((row for row, size in enumerate(sizes) if size != sizes[0]), None)
        found = f": row 0 has {sizes[0]} values and row {odd} has {sizes[odd]}" if odd else ""
        raise ValueError(f"data is ragged{found}; give every row the same number of values") from None
    # One string turns every cell into text, and rpy2's NA into a number; then go by the originals.
    may_hide_na = "rpy2" in sys.modules and array.dtype.kind in "if" and (array == R_INTEGER_NA).any()
    return np.array(data, dtype=object) if array.dtype.kind in "USc" or may_hide_na else array


def is_r_object(value: Any) -> bool:
    return type(value).__module__.startswith("rpy2.")


def _from_r(vector: Any) -> np.ndarray:
    """NumPy alone would read a data frame sideways, and a factor or a date as numbers."""
    is_numeric = vector.typeof.name in ("REALSXP", "INTSXP", "LGLSXP")
    kind = next((name for name in ("factor", "Date", "POSIXct", "integer64") if name in vector.rclass), None)
    if kind or not is_numeric:
        raise ValueError(
            f"data is an R {kind or 'list or text'}; pass a numeric R matrix, or a pandas DataFrame"
        )
    shape = tuple(vector.do_slot("dim")) if "dim" in vector.list_attrs() else (-1,)
    cells = np.frombuffer(
        vector.memoryview().tobytes(order="A"), float if vector.typeof.name == "REALSXP" else np.int32
    )
    return cells.reshape(shape, order="F")


def _from_frame(frame: pd.DataFrame) -> np.ndarray:
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" and dtype != np.int32 for dtype in dtypes):
        return np.ascontiguousarray(frame.to_numpy(dtype=float))
    matrix = np.empty(frame.shape)
    for j, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "Mm":
            raise ValueError(
                f"column {column_name(frame.columns, j)} holds {column.dtype} values, not measurements; "
                "make it the index or drop it"
            )
        plain = isinstance(column.dtype, np.dtype)
        cells = column.to_numpy() if plain else column.to_numpy(dtype=object)
        matrix[:, j] = _as_floats(cells[:, None], frame.index, frame.columns[j : j + 1])[:, 0]
        if column.dtype == "Int32":
            matrix[matrix[:, j] == R_INTEGER_NA, j] = np.nan
    return matrix


def _as_floats(array: np.ndarray, index: pd.Index, columns: pd.Index) -> np.ndarray:
    cells, mask = np.asarray(np.ma.getdata(array)), np.ma.getmask(array)
    if cells.dtype.kind == "i" and cells.dtype.itemsize == 4:
        mask = mask | (cells == R_INTEGER_NA)
    if cells.dtype.kind in "fiub":
        floats = cells.astype(float, copy=False)
        return np.where(mask, np.nan, floats) if np.any(mask) else floats
    if cells.dtype.kind not in "OUST":
        raise ValueError(
            f"column {column_name(columns, 0)} holds {cells.dtype} values; hetcp needs real numbers"
        )
    floats = np.full(cells.shape, np.nan)
    for (i, j), cell in np.ndenumerate(np.where(mask, np.array(None), cells.astype(object))):
        if is_r_object(cell) and type(cell).__name__.startswith("NA"):
            continue
        if isinstance(cell, numbers.Real | Decimal | np.bool_):
            floats[i, j] = float(cell)
        elif not (cell is None or cell is pd.NA or cell is np.ma.masked):
            kind = "text" if isinstance(cell, str | bytes) else type(cell).__name__
            raise ValueError(
                f"{cell_name(index, columns, i, j)} holds the {kind} {cell!r:.60}, not a real number; "
                "convert the column to numbers, make it the index or drop it"
            )
    return floats
