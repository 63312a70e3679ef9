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
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"the parquet file is damaged ({error}); save it again") from None
    return with_index_first(frame)


def with_index_first(frame: pd.DataFrame) -> RawTable:
    if frame.index.equals(pd.RangeIndex(len(frame))):
        return RawTable(frame)
    names = [name or "" for name in frame.index.names]
    return RawTable(frame.reset_index(names=names, allow_duplicates=True), first_is_index=len(names) == 1)
