"""Rows by group."""

from typing import Any

import numpy as np
import pandas as pd


def split_groups(data: Any, by: Any) -> dict[Any, pd.DataFrame]:
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    if np.ndim(by):
        keys = np.asarray(by)
        if keys.shape != (len(frame),):
            raise ValueError(f"by must give one group for each of the {len(frame)} rows, not {keys.shape}")
    elif list(frame.columns).count(by) == 1:
        keys, frame = frame[by].to_numpy(), frame.drop(columns=by)
    elif by in frame.index.names:
        keys = frame.index.get_level_values(by).to_numpy()
    else:
        raise ValueError(
            f"by={by!r} names no single column or index level; read_table(..., by=NAME) keeps one"
        )
    if pd.isna(keys).any():
        raise ValueError(f"by is missing in row {int(pd.isna(keys).argmax())}; give every row a group")
    return dict(iter(frame.groupby(keys, sort=False)))
