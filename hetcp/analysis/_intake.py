"""From what the user gave to the panels that `detect` and `effect` fit."""

import contextlib
import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.causes.aligning import aligned
from hetcp._data.causes.given import BY_ROW, Causes, taken_out
from hetcp._data.coerce import as_matrix
from hetcp._data.doubts import order_warnings
from hetcp._data.foreign import as_frame
from hetcp._data.frames import reordered, with_dates_as_index, without_labels
from hetcp._data.labels import plain_name
from hetcp._data.loci import LOCI, Loci, is_locus, loci_among
from hetcp._data.order import Order, time_order
from hetcp._data.panel import Panel, make_robust_panel
from hetcp._data.repeats import FEWEST_LABELS, SERIES, Repeats, run_means, run_starts, series_among
from hetcp._utils.caching import cached_property
from hetcp._utils.text import plural
from hetcp._utils.wording import literal, on_rows, setting
from hetcp.analysis._keys import with_groups

MOST_ROWS, MOST_CELLS = 10_000_000, 500_000_000


def require_auto_or_none(name: str, value: Any, meaning: str) -> None:
    if not (value is None or (isinstance(value, str) and value == "auto")):
        raise ValueError(f"{name} must be 'auto', or {literal(None)} for {meaning}, not {value!r}")


def require_within_limits(shape: tuple[int, ...]) -> None:
    if len(shape) and (shape[0] > MOST_ROWS or np.prod(shape, dtype=float) > MOST_CELLS):
        raise ValueError(
            f"detect takes at most {MOST_ROWS:,} rows and {MOST_CELLS:,} cells, and the data has the shape "
            f"{tuple(shape)}; average it over longer periods, or analyse it in parts"
        )


def those_given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Intake:
    """The measurements, apart from their labels, their groups and their causes."""

    data: Any
    keys: np.ndarray | None  # each row's group
    causes: Causes | None
    is_vector: bool
    notes: list[str]
    warnings: list[str]
    loci: Loci | None = None
    holds_series: bool = False  # whether rows with one label belong to different series
    order: Order | None = None  # that the rows were put in

    @classmethod
    def of(cls, data: Any, given: dict[str, Any], by: Any = None, has_causes: bool = False) -> "Intake":
        """`given` holds the options on causes. With `has_causes`, there are `Causes` even if it is empty."""
        require_within_limits(tuple(size for size in getattr(data, "shape", ()) if isinstance(size, int)))
        is_vector = _is_vector(data)
        whole, given = taken_out(as_frame(data), given)
        index = whole.index if isinstance(whole, pd.DataFrame) else None
        table, keys = (whole, None) if by is None else with_groups(whole, by)
        data, notes, doubts = without_labels(table, keys)
        if order := time_order(data, keys):
            given = _in_order(order, given, [each for each in (index, data.index) if each is not None])
            whole, table, index = reordered(whole, order), reordered(table, order), None
            # In a shuffled table, a running total looked like noise.
            data, more_notes, more_doubts = without_labels(reordered(data, order), keys)
            notes, doubts = notes + more_notes, list(dict.fromkeys(doubts + more_doubts))
        with _counting(order):
            causes = Causes.of(data, given, index) if given or has_causes else None
        if not isinstance(data, pd.DataFrame | pd.Series):
            return cls(data, keys, causes, is_vector, notes, doubts)
        is_frame = isinstance(table, pd.DataFrame)
        aside = (
            [pair for pair in table.items() if pair[0] not in data] if is_frame and table is not data else []
        )
        series = series_among(data.index, aside, keys)
        doubts += [] if series is None or has_causes else _several_series(series)
        if (loci := data.attrs.get(LOCI)) and order:
            loci = loci.of_rows(order.rows.tolist())
        loci = loci or loci_among(_labels_of(whole, data, by, keys))
        holds_series = series is not None or SERIES in data.attrs
        return cls(data, keys, causes, is_vector, notes, doubts, loci, holds_series, order)

    def counting_as_given(self) -> contextlib.AbstractContextManager[None]:
        """Meanwhile, a message names a cell by its row in the user's table."""
        return _counting(self.order)

    @property
    def all_warnings(self) -> list[str]:
        return [self.order.remark, *self.warnings] if self.order else self.warnings

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The measurements as floats; with an exposure, the rates."""
        if self.causes:
            return self.causes.data
        is_frame = isinstance(self.data, pd.DataFrame)
        frame = pd.DataFrame(
            *as_matrix(with_dates_as_index(self.data) if is_frame else self.data), copy=False
        )
        frame.attrs = self.data.attrs if is_frame else {}
        return frame

    def with_values(self, values: np.ndarray) -> "Intake":
        frame = pd.DataFrame(values, self.frame.index, self.frame.columns, copy=False)
        frame.attrs = self.frame.attrs
        causes = self.causes and dataclasses.replace(self.causes, data=frame)
        return dataclasses.replace(self, data=frame, causes=causes)

    def of_rows(self, rows: list[int]) -> "Intake":
        causes, loci = self.causes and self.causes.of_rows(rows), self.loci and self.loci.of_rows(rows)
        data = causes.data if causes else self.data.iloc[rows]
        order = self.order and self.order._replace(rows=self.order.rows[rows])
        return dataclasses.replace(self, data=data, causes=causes, loci=loci, order=order)

    def of_column(self, column: int) -> "Intake":
        causes = self.causes and self.causes.of_column(column)
        data = causes.data if causes else self.frame.iloc[:, column : column + 1]
        return dataclasses.replace(self, data=data, causes=causes)

    def panel(self, nan_policy: str) -> Panel:
        """A run of rows with one label is one row of it."""
        has_index = isinstance(self.data, pd.DataFrame | pd.Series) and not (self.holds_series or self.loci)
        starts = run_starts(self.data.index) if has_index else None
        if starts is None or (self.causes and self.causes.varies_within(starts)):
            return self._panel(nan_policy)
        panel = self._panel(nan_policy)  # whose errors name the user's own cells
        if len(starts) < FEWEST_LABELS:
            return dataclasses.replace(panel, warnings=(*panel.warnings, _too_few_labels(len(starts))))
        values, counts = self.frame.to_numpy(), np.zeros(len(self.frame), int)
        counts[starts] = np.diff(starts, append=len(counts))
        if self.causes:
            pooled = dataclasses.replace(self, causes=self.causes.pooled(starts))
        else:
            pooled = self.with_values(run_means(values, starts))
        return dataclasses.replace(pooled._panel("omit"), repeats=Repeats(values, counts))  # noqa: SLF001

    def _panel(self, nan_policy: str) -> Panel:
        panel = (
            self.causes.panel(nan_policy)
            if self.causes
            else make_robust_panel(self.data, nan_policy=nan_policy)
        )
        require_within_limits(panel.values.shape)
        if self.order:
            panel = dataclasses.replace(panel, as_given=np.argsort(self.order.rows))
        if not self.loci:
            return panel
        # Positions start again on each chromosome.
        is_known = len(self.loci.borders) and is_locus(panel.index.name)
        spurious = order_warnings(panel.index) if is_known else []
        warnings = tuple(text for text in panel.warnings if text not in spurious)
        return dataclasses.replace(panel, loci=self.loci, warnings=warnings)


def _counting(order: Order | None) -> contextlib.AbstractContextManager[None]:
    return on_rows(order.rows.tolist()) if order else contextlib.nullcontext()


def _in_order(order: Order, given: dict[str, Any], indexes: list[pd.Index]) -> dict[str, Any]:
    """The causes follow their rows."""
    tables = {name: aligned(name, given[name], indexes) for name in BY_ROW if name in given}
    return given | {
        name: own.iloc[order.rows].set_axis(indexes[-1][order.rows]) for name, own in tables.items()
    }


def _labels_of(whole: Any, data: Any, by: Any, keys: np.ndarray | None) -> list[tuple[Any, Any]]:
    """The columns and index levels that may place the rows on a genome, by name."""
    found = [
        (name, data.index.get_level_values(k)) for k, name in enumerate(data.index.names) if is_locus(name)
    ]
    if isinstance(whole, pd.DataFrame) and whole is not data:
        found += [
            (name, whole.iloc[:, j]) for j, name in enumerate(whole) if name not in data and is_locus(name)
        ]
    return [*found, (by.name, keys)] if isinstance(by, pd.Series) else found


def _several_series(name: Any) -> list[str]:
    """A part of the time, such as the hour, shows one series."""
    advice = f"Take each on its own with {setting('by', name)}, or put them side by side."
    text = f"Labels repeat, and column {name!r} shows the rows to hold several series. {advice}"
    return [] if calendar.is_any_named(plain_name(str(name))) else [text]


def _too_few_labels(count: int) -> str:
    return (
        f"The rows have only {plural(count, 'run')} of one label, too few to tell a change from the "
        "variation between labels. So each row counts as evidence, and such variation can pass for a change."
    )


def _is_vector(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return not data or np.ndim(data[0]) == 0
    return len(getattr(data, "shape", ())) == 1
