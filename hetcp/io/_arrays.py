"""NumPy and parquet files."""

import io

import numpy as np
import pandas as pd

from hetcp.io._reading import RawTable
from hetcp.io._source import require_within_limit


def read_npy(content: bytes) -> RawTable:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError) as error:
        if "pickle" in str(error):
            raise ValueError(
                "the array holds pickled objects, which are never loaded; save it as floats"
            ) from None
        raise ValueError(f"the .npy file is damaged ({error}); save it again") from None
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise ValueError(f"the array has the shape {array.shape}; save it as (time, columns)")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False))
    if not array.dtype.names:
        frame.columns = [f"V{j + 1}" for j in range(frame.shape[1])]
    return RawTable(frame)


def read_parquet(content: bytes) -> RawTable:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ImportError("parquet files need pyarrow. Run: pip install pyarrow") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        groups = (file.metadata.row_group(i).total_byte_size for i in range(file.metadata.num_row_groups))
        require_within_limit(max(8 * file.metadata.num_rows * file.metadata.num_columns, sum(groups)))
        table = file.read()
        frame = table.to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"the parquet file is damaged ({error}); save it again") from None
    for name in (
        field.name for field in table.schema if pyarrow.types.is_nested(field.type) and field.name in frame
    ):
        place = list(frame.columns).index(name)
        frame = pd.concat(
            [frame.iloc[:, :place], _spread(frame[name], name), frame.iloc[:, place + 1 :]], axis=1
        )
    return with_index_first(frame)


def _spread(cells: pd.Series, name: str) -> pd.DataFrame:
    """Lists of one length become as many columns, and anything else a column of text."""
    shapes = {
        np.shape(cell) if isinstance(cell, np.ndarray) and cell.dtype.kind in "fiu" else ()
        for cell in cells.dropna()
    }
    if len(shapes) != 1 or not (shape := shapes.pop()) or not shape[0]:
        return pd.DataFrame({name: "nested"}, index=cells.index)
    rows = [np.full(shape, np.nan) if cell is None else cell for cell in cells]
    return pd.DataFrame(rows, index=cells.index, columns=[f"{name}.{k + 1}" for k in range(shape[0])])


def with_index_first(frame: pd.DataFrame) -> RawTable:
    if frame.index.equals(pd.RangeIndex(len(frame))):
        return RawTable(frame)
    names = [name or "" for name in frame.index.names]
    return RawTable(frame.reset_index(names=names, allow_duplicates=True), first_is_index=len(names) == 1)
