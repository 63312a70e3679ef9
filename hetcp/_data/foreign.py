"""Any library's frame as a pandas one, with its names, times, zones and nulls."""

import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.labels import plain_name

TIME_DIMENSION = re.compile(
    r"(.* )?(time|date|datetime|timestamp|period|epoch|step|frame|position|locus)s?( .*)?|t"
)


def as_frame(data: Any) -> Any:
    """What is no table comes back as it is."""
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _without_arrow_types(_with_plain_index(data))
    if isinstance(data, np.ndarray | list | tuple | str | bytes):
        return data
    if _is(data, "xarray", "DataArray", "Dataset"):
        return _from_xarray(data)
    if _is(data, "dask.dataframe", "DataFrame", "Series"):
        return as_frame(data.compute())
    if _is(data, "pyarrow", "Table", "RecordBatch", "RecordBatchReader", "Array", "ChunkedArray"):
        return from_arrow(data, _refuse)
    import narwhals

    table: Any = narwhals.from_native(data, pass_through=True, allow_series=True)
    if table is data:
        return data
    if isinstance(table, narwhals.Series):
        table = table.to_frame()
    elif isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    if table.implementation.is_pandas_like():
        return as_frame(table.to_pandas())
    if table.implementation.is_pyarrow():
        return as_frame(table.to_native())
    return _side_by_side(pair for name in table.columns for pair in _columns_of(name, table[name], narwhals))


def _with_plain_index(frame: pd.DataFrame) -> pd.DataFrame:
    """xarray's index of cftime dates takes text for slices of time, and fails on many of pandas' methods."""
    if type(frame.index).__name__ != "CFTimeIndex":
        return frame
    return frame.set_axis(pd.Index(list(frame.index), dtype=object, name=frame.index.name))


def _is(data: Any, module: str, *kinds: str) -> bool:
    """Without importing the library."""
    return module in sys.modules and isinstance(data, tuple(getattr(sys.modules[module], k) for k in kinds))


def _side_by_side(columns: Iterator[tuple[str, Any]]) -> pd.DataFrame:
    pairs = list(columns)
    return pd.DataFrame(dict(enumerate(cells for _, cells in pairs))).set_axis(
        [name for name, _ in pairs], axis=1
    )


def _refuse(name: str, kind: Any) -> None:
    raise ValueError(
        f"column {name!r} holds {kind} values, not numbers; make one column of each number, or drop it"
    )


def _spread(name: str, cells: list[Any]) -> list[tuple[str, Any]] | None:
    """Lists of numbers, all of one length, become as many columns."""
    known = [cell for cell in cells if cell is not None]
    if len({len(cell) for cell in known}) != 1 or not all(
        isinstance(x, int | float | None) for c in known for x in c
    ):
        return None
    table = np.array([[None] * len(known[0]) if cell is None else cell for cell in cells], float)
    return [(f"{name}.{k}", column) for k, column in enumerate(table.T, 1)] or None


def _columns_of(name: str, column: Any, narwhals: Any) -> Iterator[tuple[str, Any]]:
    dtype = column.dtype
    if dtype == narwhals.Struct:
        for field in dtype.fields:
            yield from _columns_of(f"{name}.{field.name}", column.struct.field(field.name), narwhals)
    elif dtype.is_nested() and (spread := _spread(name, column.to_list())):
        yield from spread
    elif dtype.is_nested():
        _refuse(name, dtype)
    elif dtype == narwhals.Datetime and dtype.time_zone:
        yield name, pd.DatetimeIndex(column.to_numpy()).tz_localize("UTC").tz_convert(dtype.time_zone)
    else:
        is_too_wide = dtype in (narwhals.Int128, narwhals.UInt128, narwhals.Decimal)
        yield name, (column.cast(narwhals.Float64) if is_too_wide else column).to_numpy()


def from_arrow(data: Any, if_nested: Callable[[str, Any], None]) -> pd.DataFrame:
    """`if_nested` hears of each column that cannot be flattened, which is left out."""
    import pyarrow

    if isinstance(data, pyarrow.Array | pyarrow.ChunkedArray):
        data = pyarrow.table({"V1": data})
    table = data.read_all() if isinstance(data, pyarrow.RecordBatchReader) else pyarrow.table(data)
    # A table that came from pandas says which of its columns were the index.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    labels = [name for name in stored if isinstance(name, str) and name in table.column_names]
    frame = _side_by_side(
        pair
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name not in labels
        for pair in _arrow_columns(name, column, if_nested)
    )
    index = table.select(labels).to_pandas().index if stored else frame.index
    return frame.set_axis(index) if len(index) == len(frame) else frame


def _arrow_columns(
    name: str, column: Any, if_nested: Callable[[str, Any], None]
) -> Iterator[tuple[str, Any]]:
    from pyarrow import types

    if types.is_dictionary(column.type):
        yield from _arrow_columns(name, column.cast(column.type.value_type), if_nested)
    elif types.is_struct(column.type):
        for field, part in zip(column.type, column.flatten(), strict=True):
            yield from _arrow_columns(f"{name}.{field.name}", part, if_nested)
    elif not types.is_nested(column.type):
        yield (
            name,
            (column.cast("float64") if types.is_decimal(column.type) else column).to_pandas(
                date_as_object=False
            ),
        )
    elif hasattr(column.type, "value_type") and (spread := _spread(name, column.to_pylist())):
        yield from spread
    else:
        if_nested(name, column.type)


def _without_arrow_types(frame: pd.DataFrame) -> pd.DataFrame:
    is_arrow = [isinstance(dtype, pd.ArrowDtype) for dtype in frame.dtypes]
    if not any(is_arrow) and not isinstance(frame.index.dtype, pd.ArrowDtype):
        return frame
    import pyarrow

    def plain(name: Any, cells: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(cells.dtype, pd.ArrowDtype):
            return _arrow_columns(name, pyarrow.chunked_array(pyarrow.array(cells.array)), _refuse)
        return iter([(name, cells.array)])

    result = _side_by_side(pair for name, column in frame.items() for pair in plain(name, column))
    result.attrs, result.index = frame.attrs, frame.index
    if isinstance(frame.index.dtype, pd.ArrowDtype):
        result.index = pd.Index(next(plain("", frame.index))[1], name=frame.index.name)
    return result


def _from_xarray(data: Any) -> Any:
    if _is(data, "xarray", "Dataset"):
        if len(data.sizes) != 1:
            raise ValueError("data is a Dataset of several dimensions; pass one variable of (time, columns)")
        return data.to_dataframe()[list(data.data_vars)]
    if data.ndim not in (1, 2):
        return data.to_numpy()
    likeliest = max(data.dims, key=lambda name: _likeness_to_time(str(name), data[name].to_numpy()))
    if likeliest != data.dims[0]:
        raise ValueError(
            f"time must be the first dimension; use data.transpose({likeliest!r}, ...), "
            f"or data.to_pandas() if it runs along {data.dims[0]!r}"
        )
    return as_frame(data.to_pandas())


def _likeness_to_time(name: str, labels: np.ndarray) -> tuple[bool, bool, bool]:
    """By its type, by its name, and by its labels."""
    name = plain_name(name)
    is_dated = labels.dtype.kind in "Mm" or (labels.size > 0 and hasattr(labels[0], "year"))
    is_named = bool(TIME_DIMENSION.fullmatch(name)) or any(
        calendar.is_named(name, part, False) for part in calendar.PARTS
    )
    are_years = labels.dtype.kind in "iuf" and calendar.holds(labels // 1, *calendar.YEARS)
    return is_dated, is_named, are_years or all(re.match(r"\d{4}-\d\d", str(label)) for label in labels[:3])
