"""Each row's group, from what `by` gives."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.foreign import as_frame
from hetcp._data.frames import vouch_for
from hetcp._data.naming import with_places
from hetcp._utils.wording import option, row_name, setting


def with_groups(data: Any, by: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The data without any columns of groups, and each row's group: a tuple, if there are several."""
    data = np.ma.filled(data.astype(float), np.nan) if np.ma.is_masked(data) else as_frame(data)
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    if frame is not data:  # an array has no columns of labels
        vouch_for(frame)
    if isinstance(by, pd.Series) and frame is data and not by.index.equals(frame.index):
        if not (by.index.is_unique and frame.index.isin(by.index).all()):
            raise ValueError(
                "by is a Series whose index does not match the data's; align them, or pass by.to_numpy() "
                "if it is in the order of the rows"
            )
        by = by.reindex(frame.index)
    if names := _names_in(by, frame):
        parts = [_column(frame, name) for name in names]
        frame = frame.drop(columns=[name for name in names if name in frame.columns])
    elif (parts := [np.asarray(by)])[0].shape != (len(frame),):
        raise ValueError(
            f"by must give one group for each of the {len(frame)} rows, not {parts[0].shape}; or else name "
            "columns of the data"
        )
    if (is_missing := np.any([pd.isna(part) for part in parts], axis=0)).any():
        raise ValueError(
            f"{option('by')} is missing in {row_name(int(is_missing.argmax()))}; give every row a group"
        )
    return with_places(frame), parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts).to_numpy()


def _names_in(by: Any, frame: pd.DataFrame) -> list[Any]:
    """A list as long as the data holds their groups."""
    if not isinstance(by, list | tuple):
        return [] if np.ndim(by) else [by]
    if len(by) == len(frame) or any(np.ndim(each) and not isinstance(each, tuple) for each in by):
        return []
    return (
        list(dict.fromkeys(by))
        if any(each in frame.columns or each in frame.index.names for each in by)
        else []
    )


def _column(frame: pd.DataFrame, name: Any) -> np.ndarray:
    if list(frame.columns).count(name) == 1:
        return frame[name].to_numpy()
    if name in frame.index.names:
        return frame.index.get_level_values(name).to_numpy()
    raise ValueError(
        f"{setting('by', str(name))} names no single column or index level; read_table(..., by=NAME) "
        "keeps one"
    )
