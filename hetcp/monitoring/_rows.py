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


def picked(array: np.ndarray, places: np.ndarray, fill: Any) -> np.ndarray:
    """Along the last axis, with `fill` for each -1."""
    return np.ascontiguousarray(np.where(places >= 0, array[..., places], fill))


class Rows(NamedTuple):
    """One for each time."""

    values: np.ndarray
    index: pd.Index
    is_labelled: bool
    columns: pd.Index  # the watch's, and then any new ones
    is_absent: np.ndarray  # per column, whether the user's table lacked it
    counts: np.ndarray | None = None  # of the user's rows in each, where a time may have several
    weights: Any = None  # the exposure; or else, with counts, the cells in each mean
    covariates: Any = None

    def part(self, rows: slice | np.ndarray) -> "Rows":
        names = "values", "index", "counts", "weights", "covariates"
        return self._replace(
            **{name: own[rows] for name in names if (own := getattr(self, name)) is not None}
        )

    def places(self, first: int) -> np.ndarray:
        """Of the user's first row at each time, and of the row after them."""
        return first + (
            np.arange(len(self.values) + 1) if self.counts is None else np.append(0, self.counts.cumsum())
        )

    def places_in(self, names: list[str]) -> np.ndarray:
        """Per column, or -1."""
        places = {name: j for j, name in enumerate(names)}
        return np.array([places.get(label_text(each), -1) for each in self.columns])

    def of_columns(self, columns: pd.Index) -> "Rows":
        if columns is self.columns or columns.equals(self.columns):
            return self._replace(columns=columns)
        places = self._replace(columns=columns).places_in(list(map(label_text, self.columns)))
        is_by_cell = self.weights is not None and self.weights.shape[1] == len(self.columns)
        return self._replace(
            values=picked(self.values, places, np.nan),
            columns=columns,
            is_absent=picked(self.is_absent, places, True),
            weights=picked(self.weights, places, 0.0) if is_by_cell else self.weights,
        )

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
    spelling: tuple[tuple[str, str], ...] = ()  # of its files, which a lone row may not show
    pools: bool = False  # whether neighbouring rows with one label are one time
    series: str | None = None  # the column that names the series, in a long table
    measured: tuple[str, ...] = ()  # and the columns of their values
    covariates: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each with its categories, if it has any
    exposure: tuple[str, ...] = ()  # one for all columns, or one for each
    stopped: tuple[str, ...] = ()  # the columns whose end a warning has named

    @cached_property
    def names(self) -> list[str]:
        return list(map(label_text, self.columns))

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(name for name, _ in self.covariates), *self.exposure]))

    def table_of(self, data: Any) -> Any:
        """A frame gets the history's column of labels as its index."""
        data = self._as_table(data)
        if not isinstance(data, pd.DataFrame) or data.columns.equals(self.columns):
            return data
        names = list(map(label_text, data.columns))
        if self.index_name not in names or self.index_name in self.names:
            return data
        column = data.iloc[:, names.index(self.index_name)]
        return data.set_axis(pd.Index(column) if (dates := as_dates(column)) is None else dates)

    def rows_of(self, table: Any, may_be_all_new: bool = False) -> Rows:
        columns, places = self.columns, None
        if isinstance(table, pd.DataFrame):
            table, columns, places = self._measurements(table, may_be_all_new)
        values, index, _ = as_matrix(table)
        values = values if places is None else picked(values, places, np.nan)
        if len(values) and values.shape[1] != len(columns):
            raise ValueError(
                f"the new rows have {plural(values.shape[1], 'column')}, and the history has "
                f"{len(self.columns):,}; give one value for each, with NaN for a missing one"
            )
        if (is_infinite := np.isinf(values)).any():
            where = cell_name(index, columns, *divmod(int(is_infinite.argmax()), values.shape[1]))
            raise ValueError(f"{where} is infinite; correct it, or make it NaN")
        is_absent = np.zeros(len(columns), bool) if places is None else places < 0
        return Rows(values, index, self.labels(index), columns, is_absent)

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
        if len(self.columns) > 1 or self.causes:
            return True
        return series.index.dtype.kind == "O" and self.names[0] in map(label_text, series.index[:100])

    def _measurements(
        self, frame: pd.DataFrame, may_be_all_new: bool
    ) -> tuple[pd.DataFrame, pd.Index, np.ndarray | None]:
        """Also the watch's columns with any new ones, and their places unless they are in order."""
        if frame.columns.equals(self.columns) or not frame.shape[1]:
            return frame, self.columns, None
        names, known = list(map(label_text, frame.columns)), set(self.names)
        labels = {*self.others, self.index_name} - known
        kept = [j for j, name in enumerate(names) if name not in labels]
        if [names[j] for j in kept] == self.names or not (
            has_labels(self.columns) and has_labels(frame.columns)
        ):
            return frame.iloc[:, kept], self.columns, None
        # New text is a label. A new count would need an exposure of its own.
        is_data = [dtype.kind in "fiub" and len(self.exposure) < 2 for dtype in frame.dtypes]
        kept = [j for j in kept if names[j] in known or is_data[j]]
        places = {names[j]: k for k, j in enumerate(kept)}
        if len(places) < len(kept) or len(known) < len(self.names):
            raise ValueError(
                "the new rows' columns cannot be told apart; give those of the history, in their order"
            )
        if not (may_be_all_new or known & set(places)):
            raise ValueError(
                f"the new rows have none of the history's columns ({listed(self.names)}); "
                "give the same names, or start a new monitor"
            )
        new = frame.columns[[j for j in kept if names[j] not in known]]
        columns = self.columns.to_flat_index().append(new.to_flat_index()) if len(new) else self.columns
        return frame.iloc[:, kept], columns, np.array([places.get(label_text(each), -1) for each in columns])
