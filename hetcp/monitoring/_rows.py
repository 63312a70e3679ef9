"""New rows in any container, as a matrix with the history's columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.coerce import as_matrix, is_r_object
from hetcp._data.foreign import as_frame
from hetcp._data.frames import as_dates
from hetcp._data.naming import cell_name
from hetcp._utils.caching import cached_property
from hetcp._utils.results import has_labels
from hetcp._utils.text import label_text, listed, plural


class Rows(NamedTuple):
    values: np.ndarray
    index: pd.Index
    is_labelled: bool

    def texts(self, start: int, end: int, since: int) -> np.ndarray:
        """The labels of these rows, but none before the row `since`."""
        texts = np.full(end - start, "", object)
        if self.is_labelled and since < end:
            texts[max(since - start, 0) :] = list(map(label_text, self.index[max(since, start) : end]))
        return texts


@dataclass(frozen=True, eq=False)
class Layout:
    columns: pd.Index
    others: tuple[str, ...]  # the history's columns of labels
    index_name: str | None
    is_numbered: bool  # whether numbers in an index are labels, rather than places in some frame
    spelling: tuple[
        tuple[str, str], ...
    ] = ()  # of numbers and dates in its files, which a lone row may not show

    @cached_property
    def names(self) -> list[str]:
        return list(map(label_text, self.columns))

    def rows_of(self, data: Any) -> Rows:
        data = self._as_table(data)
        if isinstance(data, pd.DataFrame):
            data = self._measurements(data)
        values, index, _ = as_matrix(data)
        if len(values) and values.shape[1] != len(self.columns):
            raise ValueError(
                f"the new rows have {plural(values.shape[1], 'column')}, and the history has "
                f"{len(self.columns):,}; give one value for each, with NaN for a missing one"
            )
        if (is_infinite := np.isinf(values)).any():
            where = cell_name(index, self.columns, *divmod(int(is_infinite.argmax()), values.shape[1]))
            raise ValueError(f"{where} is infinite; correct it, or make it NaN")
        return Rows(values, index, self.labels(index))

    def labels(self, index: pd.Index) -> bool:
        return index.dtype.kind not in "iu" or (self.is_numbered and (has_labels(index) or bool(index.name)))

    def _as_table(self, data: Any) -> Any:
        """A vector is one row, unless there is one column."""
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data) if any(np.ndim(cell) for cell in data.values()) else [dict(data)])
        if isinstance(data, list | tuple) and data and isinstance(data[0], Mapping):
            return pd.DataFrame(list(map(dict, data)))
        if isinstance(data, pd.Series) and self._is_a_row(data):
            return pd.DataFrame([data.to_list()], None if data.name is None else [data.name], data.index)
        if isinstance(data, pd.Series) and len(self.columns) == 1 and data.name is None:
            return data.to_frame()
        if data is None or isinstance(data, int | float | np.number | np.bool_):
            data = [data]
        data = as_frame(data)
        if isinstance(data, pd.DataFrame | str | bytes) or is_r_object(data) or len(self.columns) == 1:
            return data
        is_flat = (
            not len(data) or np.ndim(data[0]) == 0 if isinstance(data, list | tuple) else np.ndim(data) == 1
        )
        if not (is_flat and len(data)):
            return data
        return data[None] if isinstance(data, np.ndarray) else [data]

    def _is_a_row(self, series: pd.Series) -> bool:
        if len(self.columns) > 1:
            return True
        return series.index.dtype.kind == "O" and self.names[0] in map(label_text, series.index[:100])

    def _measurements(self, frame: pd.DataFrame) -> pd.DataFrame:
        if frame.columns.equals(self.columns) or not frame.shape[1]:
            return frame
        names = list(map(label_text, frame.columns))
        if self.index_name in names and self.index_name not in self.names:
            column = frame.iloc[:, names.index(self.index_name)]
            dates = as_dates(column)
            frame = frame.set_axis(pd.Index(column) if dates is None else dates)
        labels = {*self.others, self.index_name} - set(self.names)
        kept = [j for j, name in enumerate(names) if name not in labels]
        places = {names[j]: j for j in kept}
        if len(places) == len(kept) == len(self.names) and set(places) == set(self.names):
            return frame.iloc[:, [places[name] for name in self.names]]
        is_unnamed = not (has_labels(self.columns) and has_labels(frame.columns))
        if [names[j] for j in kept] == self.names or is_unnamed:
            return frame.iloc[:, kept]
        lacking, further = (
            [n for n in self.names if n not in places],
            [n for n in places if n not in set(self.names)],
        )
        faults = [f"lack {listed(lacking)}"] * bool(lacking) + [f"also have {listed(further)}"] * bool(
            further
        )
        raise ValueError(
            f"the new rows have other columns than the history: "
            f"they {', and '.join(faults) or 'repeat some'}; "
            "give the same columns, with NaN for a missing value, or start a new monitor"
        )
