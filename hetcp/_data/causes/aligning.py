"""Values that were given beside the data, matched to its rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.foreign import as_frame
from hetcp._data.frames import with_dates_as_index
from hetcp._data.times import dates_of
from hetcp._utils.results import has_labels
from hetcp._utils.text import listed, plural
from hetcp._utils.wording import option


def named_columns(name: str, value: Any, data: Any) -> list[Any] | None:
    """The data's own columns that the option names. None if it holds values."""
    items = [value] if isinstance(value, str | int) else value
    if not isinstance(items, list | tuple | pd.Index) or any(np.ndim(item) for item in items[:1]):
        return None
    columns = data.columns if isinstance(data, pd.DataFrame) else pd.Index([])
    absent = [item for item in items if item not in columns]
    is_text = all(isinstance(item, str) for item in items)
    if hasattr(data, "__len__") and len(items) == len(data) and (absent or not is_text):
        return None
    if not absent:
        return list(items)
    if is_text or items is not value:
        found = f"its columns are {listed(columns, 12)}" if len(columns) else "it has no named columns"
        raise ValueError(
            f"{option(name)} names the column {absent[0]!r}, which the data lacks; {found}. "
            "Give a column's name, or one value for each row"
        )
    return None


def aligned(name: str, value: Any, indexes: Sequence[pd.Index]) -> pd.DataFrame:
    """With a row for each of the data's, which may go by any of these `indexes`.

    Labels are matched where both sides have them. A row without a match is missing.
    """
    table, rows = _as_table(name, value), len(indexes[0])
    if any(table.index.equals(index) for index in indexes):
        return table
    pairs = [_comparable(table.index, index) for index in indexes if table.index.is_unique]
    places = max((own.get_indexer(index) for own, index in pairs), key=_matches, default=np.full(rows, -1))
    are_labelled = has_labels(table.index) and any(map(has_labels, indexes))
    if not are_labelled and len(table) == rows and _matches(places) < rows:
        return table
    # Mere row numbers match by chance, so they count only where the data were picked from the same rows.
    if _matches(places) > rows / 2 if are_labelled else _matches(places) == rows and has_labels(indexes[0]):
        return table.reset_index(drop=True).reindex(places)
    if are_labelled:
        fault = f"only {_matches(places):,} of the data's {rows:,} labels" if pairs else "labels that repeat"
        raise ValueError(
            f"{option(name)} has {fault}; give it the data's index, or pass its values alone if they are in "
            "the order of the rows"
        )
    if len(table) == rows:
        return table
    hint = "; time must run down the rows" * (table.shape[1] == rows)
    raise ValueError(
        f"{option(name)} has {plural(len(table), 'row')}, and the data has {rows:,}; "
        f"give one for each of the data's{hint}"
    )


def _matches(places: np.ndarray) -> int:
    return int(np.count_nonzero(places >= 0))


def _comparable(own: pd.Index, other: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Dates match however they are spelled."""
    first, second = (dates_of(each) if len(each) and not each.hasnans else None for each in (own, other))
    if first is None or second is None or not first.is_unique:
        return own.to_flat_index(), other.to_flat_index()
    return first, second


def _as_table(name: str, value: Any) -> pd.DataFrame:
    try:
        value = as_frame(value)
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        if not isinstance(value, pd.DataFrame | Mapping) and np.ndim(value) not in (1, 2):
            raise ValueError(f"it has {np.ndim(value)} dimensions")
        return with_dates_as_index(pd.DataFrame(value))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{option(name)} must name columns of the data, or have one row for each of its rows ({error})"
        ) from None
