"""NumPy and parquet files."""

import io
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.foreign import from_arrow
from hetcp._utils.text import listed
from hetcp.io._reading import RawTable, Reading
from hetcp.io._source import require_within_limit


def read_npy(content: bytes) -> RawTable:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError) as error:
        # A damaged header can ask for more than the file holds.
        if isinstance(error, MemoryError) and _size_asked_for(error) <= len(content):
            raise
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


def _size_asked_for(error: Any) -> int:
    return math.prod(error.shape) * error.dtype.itemsize if hasattr(error, "shape") else 0


def read_parquet(content: bytes, reading: Reading) -> RawTable:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ImportError("parquet files need pyarrow. Run: pip install pyarrow") from None

    def call_out(name: str, kind: object) -> None:
        if re.search(r"int\d|float|double|decimal", str(kind)):
            advice = "Make one column of each number in it."
            reading.warnings.append(f"Not analysed: {name!r}, which holds {kind} values. {advice}")
        else:
            reading.notes.append(f"Left out: {listed([name])} ({kind}).")

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        groups = (file.metadata.row_group(i).total_byte_size for i in range(file.metadata.num_row_groups))
        require_within_limit(max(8 * file.metadata.num_rows * file.metadata.num_columns, sum(groups)))
        return with_index_first(from_arrow(file.read(), call_out))
    except MemoryError:  # which Arrow has a kind of
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"the parquet file is damaged ({error}); save it again") from None


def with_index_first(frame: pd.DataFrame) -> RawTable:
    if frame.index.equals(pd.RangeIndex(len(frame))):
        return RawTable(frame)
    names = [name or "" for name in frame.index.names]
    return RawTable(frame.reset_index(names=names, allow_duplicates=True), first_is_index=len(names) == 1)
