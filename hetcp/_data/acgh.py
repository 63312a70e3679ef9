"""The labels of ecp's ACGH data, wherever they were loaded from."""

import pandas as pd


def label_acgh(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        table.to_numpy(dtype=float),
        index=pd.RangeIndex(1, len(table) + 1, name="locus"),
        columns=pd.Index(table.columns.map(str), name="individual"),
    )
