"""Any library's frame as a pandas one, and the labels among its columns."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data import labels
from hetcp._data.naming import column_name
from hetcp._utils.results import has_labels
from hetcp._utils.text import listed, some
from hetcp._utils.wording import detect_call, spoken

ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?"
EARLY_ROWS = 64


def as_frame(data: Any) -> Any:
    """What is no table comes back as it is."""
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.DataFrame | np.ndarray | list | tuple | str | bytes):
        return data
    if (xarray := sys.modules.get("xarray")) and isinstance(data, xarray.DataArray | xarray.Dataset):
        return _from_xarray(data, xarray)
    import narwhals

    table: Any = narwhals.from_native(data, pass_through=True, allow_series=True)
    if table is data:
        return data
    if isinstance(table, narwhals.Series):
        table = table.to_frame()
    elif isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    return pd.DataFrame({name: table[name].to_numpy() for name in table.columns})


def _from_xarray(data: Any, xarray: Any) -> Any:
    if isinstance(data, xarray.Dataset):
        if len(data.sizes) != 1:
            raise ValueError("data is a Dataset of several dimensions; pass one variable of (time, columns)")
        return data.to_dataframe()[list(data.data_vars)]
    if data.ndim not in (1, 2):
        return data.to_numpy()
    dated = [name for name in data.dims if data[name].dtype.kind == "M"]
    if dated and data.dims[0] not in dated:
        raise ValueError(f"time must be the first dimension; use data.transpose({dated[0]!r}, ...)")
    return as_frame(data.to_pandas())


def _as_dates(column: pd.Series) -> pd.Index | None:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column)
    known = column.dropna()
    if column.dtype.kind != "O" or known.empty or not known.head(50).map(str).str.fullmatch(ISO_DATE).all():
        return None
    try:
        return pd.DatetimeIndex(pd.to_datetime(column.map(str, na_action="ignore"), format="ISO8601"))
    except ValueError:
        return None


def _not_numeric(frame: pd.DataFrame) -> list[int]:
    return [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiub"]


def _without(frame: pd.DataFrame, dropped: Any) -> pd.DataFrame:
    return frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), list(dropped))]


def with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    dates = {j: found for j in _not_numeric(frame) if (found := _as_dates(frame.iloc[:, j])) is not None}
    if len(dates) != 1 or frame.shape[1] == 1:
        return frame
    return _without(frame, dates).set_axis(next(iter(dates.values())))


def _numeric_labels(frame: pd.DataFrame) -> dict[int, str]:
    """The file reader has already judged its own frames, and may have been overruled."""
    numeric = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu"]
    if "reading" in frame.attrs or frame.shape[1] < 2 or not numeric:
        return {}
    with np.errstate(invalid="ignore"):
        steps = np.diff(frame.iloc[:EARLY_ROWS, numeric].to_numpy(dtype=float, na_value=np.nan), axis=0)
        is_orderly = np.minimum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0)) <= 0.2 * len(steps)
    reasons = {}
    for j, may_count in zip(numeric, is_orderly, strict=True):
        name = labels.plain_name(str(frame.columns[j]))
        if may_count or labels.is_named_like_a_label(name):
            values = frame.iloc[:, j].to_numpy(dtype=float, na_value=np.nan)
            values = np.where(np.isnan(values), np.nan, values)  # R's NA signals in every sum
            is_whole = not (values[np.isfinite(values)] % 1).any()
            if labels.CHROMOSOME.fullmatch(name):
                reasons[j] = labels.ANNOTATION
            elif is_whole and labels.IDENTIFIER.fullmatch(name):
                reasons[j] = labels.COUNTER
            elif (reason := labels.reason_by_values(values, name, is_first=j == 0)) not in (
                None,
                labels.EMPTY,
            ):
                reasons[j] = str(reason)
    return reasons if len(reasons) < len(numeric) else {}


def label_warnings(data: Any) -> list[str]:
    reasons = _numeric_labels(data) if isinstance(data, pd.DataFrame) else {}
    if not reasons:
        return []
    names = some(f"{column_name(data.columns, j)} ({reason})" for j, reason in reasons.items())
    return [
        f"Analysed as a measurement, though it looks like a label: column {names}. Such a column "
        "passes for a "
        f"change. Drop it, or use {detect_call()}, which leaves it out."
    ]


def without_labels(data: Any, is_grouped: bool = False) -> tuple[Any, list[str]]:
    """The measurements, with the best of the labels as the index; and a note on that."""
    if not isinstance(data, pd.DataFrame):
        return data, []
    reasons, dates = _numeric_labels(data), {}
    for j in _not_numeric(data):
        column = data.iloc[:, j]
        if (found := _as_dates(column)) is not None:
            reasons[j], dates[j] = labels.DATE, found
        elif isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "m" or _is_text(column):
            reasons[j] = labels.NAMES if column.is_unique else labels.TEXT
    if not reasons or len(reasons) == data.shape[1]:
        return data, []
    frame, notes = _without(data, reasons), []
    usable = {j: dates.get(j, pd.Index(data.iloc[:, j])) for j in reasons if reasons[j] in labels.INDEX_ORDER}
    # Days that start again each month name no row.
    usable = {
        j: each for j, each in usable.items() if is_grouped or reasons[j] != labels.POSITION or each.is_unique
    }
    best = min(
        usable,
        key=lambda j: (labels.index_rank(reasons[j], usable[j].nunique(), is_grouped), j),
        default=None,
    )
    if best is not None and (not has_labels(data.index) or reasons[best] == labels.DATE):
        frame = frame.set_axis(usable[best])
        notes.append(f"Index: {listed([data.columns[best]])}.")
        del reasons[best]
    if reasons:
        notes.append(f"Left out as labels: {'; '.join(labels.left_out(reasons, data.columns))}.")
    if any(data.dtypes.iloc[j].kind in "fiu" for j in {*reasons, *usable}):
        notes.append(f"To analyse every column, pass {spoken('an array', '--columns', 'a matrix')}.")
    return frame, [" ".join(notes)]


def _is_text(column: pd.Series) -> bool:
    """A stray word among numbers is an error, not a label."""
    known = column.dropna()
    words = (
        known.map(lambda cell: isinstance(cell, str)) & pd.to_numeric(known.map(str), errors="coerce").isna()
    )
    return bool(2 * words.sum() > len(known))
