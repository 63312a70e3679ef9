"""The one place where input is checked and becomes a centred float64 matrix with its labels."""

import dataclasses
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hetcp import _core
from hetcp._data.coerce import as_matrix
from hetcp._data.doubts import code_warnings, dominance_warnings, gap_warnings, order_warnings
from hetcp._data.foreign import as_frame
from hetcp._data.frames import in_time_order, label_warnings, with_dates_as_index
from hetcp._data.known import Known
from hetcp._data.loci import Loci
from hetcp._data.naming import cell_name, column_name
from hetcp._data.repeats import Repeats
from hetcp._data.scales import noise_scales
from hetcp._utils.blocks import blocks
from hetcp._utils.checks import flag, one_of
from hetcp._utils.wording import on_rows, setting

MIN_ROWS = 4
FREQUENCIES = "hetcp_frequencies"  # in a frame's `attrs`
# Statistics are squares of the data, and are reported in its units.
SPREAD_LIMITS = (1e-140, 1e140)


class TooFewRows(ValueError):
    def __init__(self, message: str, needed: int = MIN_ROWS) -> None:
        super().__init__(message)
        self.needed = needed


@dataclass(frozen=True, eq=False)
class Panel:
    """Data ready for the kernels: ``original = center + values * unit``, but in missing cells."""

    values: np.ndarray
    center: np.ndarray
    unit: np.ndarray
    squared_scale: float  # takes a statistic of `values` to the units that are reported
    missing: np.ndarray | None
    rows: np.ndarray  # the input position of each row of `values`
    index: pd.Index  # of the input, empty rows included
    columns: pd.Index
    standardized: bool
    warnings: tuple[str, ...]
    frequencies: tuple[float, ...] = ()  # of a time series from R, in rows
    known: Known | None = None
    repeats: Repeats | None = (
        None  # then each row is the mean of a run of the input's, and stands at its first
    )
    loci: Loci | None = None
    as_given: np.ndarray | None = None  # per row of a table that had to be sorted, its place in `index`

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def p(self) -> int:
        return self.values.shape[1]

    @property
    def ends(self) -> np.ndarray:
        """Per row, the input position after the last that it stands for."""
        return self.rows + (self.repeats.counts[self.rows] if self.repeats else 1)

    def at_all_rows(self, values: np.ndarray) -> np.ndarray:
        """From one for each row to one for each of the input's; NaN in an empty one."""
        every = np.arange(len(self.index))
        own = (self.rows.searchsorted(every, "right") - 1).clip(0)
        is_empty = (every < self.rows[0]) | (every >= self.ends[own])
        return np.where(is_empty, np.nan, values[own].T).T

    def with_gaps(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Rows of `values`, with NaN in the missing cells."""
        values = self.values[start:stop]
        return values if self.missing is None else np.where(self.missing[start:stop], np.nan, values)

    def with_values(self, values: np.ndarray) -> "Panel":
        """Centres `values` in place."""
        offset = values.mean(axis=0)
        values -= offset
        return dataclasses.replace(self, values=values, center=self.center + offset * self.unit)

    def to_frame(self) -> pd.DataFrame:
        """The input again, in its own units."""
        if self.repeats:
            return pd.DataFrame(self.repeats.values, index=self.index, columns=self.columns)
        cells = np.full((len(self.index), self.p), np.nan)
        for part in blocks(self.n, self.p):
            cells[self.rows[part]] = self.center + self.with_gaps(part.start, part.stop) * self.unit
        return pd.DataFrame(cells, index=self.index, columns=self.columns, copy=False)

    def bounds(self, splits: np.ndarray) -> list[tuple[int, int]]:
        return list(pairwise([0, *map(int, splits), self.n]))

    def segment_means(self, splits: np.ndarray) -> np.ndarray:
        """Means of `values` between splits: exact for a constant stretch, NaN for an unobserved one."""
        means = []
        for start, stop in self.bounds(splits):
            piece = self.with_gaps(start, stop)
            lowest = np.fmin.reduce(piece, axis=0)
            excess, is_gap = piece - lowest, np.isnan(piece)
            excess[is_gap] = 0  # nansum would take another copy
            means.append(lowest + excess.sum(axis=0) / np.maximum(len(piece) - is_gap.sum(axis=0), 1))
        return np.array(means)

    def residuals(self, splits: np.ndarray) -> np.ndarray:
        means = self.segment_means(splits)
        residuals = self.values.copy()
        for (start, stop), mean in zip(self.bounds(splits), means, strict=True):
            residuals[start:stop] -= mean
        if self.missing is not None:
            residuals[self.missing] = 0
        return residuals


def make_panel(
    data: Any, *, standardize: bool = False, nan_policy: str = "raise", ignore_units: bool = False
) -> Panel:
    """`ignore_units` is for a method that a column's scale does not affect."""
    standardize = flag("standardize", standardize)
    data, order = in_time_order(as_frame(data))
    if order is None:
        return _centred_panel(data, standardize, nan_policy, ignore_units)
    with on_rows(order.rows.tolist()):
        panel = _centred_panel(data, standardize, nan_policy, ignore_units)
    return dataclasses.replace(panel, warnings=(order.remark, *panel.warnings))


def _centred_panel(data: Any, standardize: bool, nan_policy: str, ignore_units: bool) -> Panel:
    matrix, index, columns = _checked_matrix(data, nan_policy)
    rows, missing, notes = np.arange(len(matrix)), None, order_warnings(index) + label_warnings(data)

    mean_offset, reach, squared_steps = _core.column_summary(matrix)
    if not np.isfinite(mean_offset).all():
        gaps = _missing_cells(matrix, index, columns, nan_policy)
        notes += gap_warnings(gaps, columns)
        matrix, rows, missing = _without_empty_rows(matrix, gaps)
        if missing is not None:
            _fill_with_column_means(matrix, missing)
        mean_offset, reach, squared_steps = _core.column_summary(matrix)

    spread = _checked_spread(reach, columns)
    # A power of two rescales without rounding.
    scale = math.ldexp(1, math.frexp(spread)[1])
    unit = np.full(len(columns), scale)
    values = _core.centred(matrix, mean_offset, 1 / unit)
    if missing is not None:
        values[missing] = 0
    if standardize:
        noise = noise_scales(values, missing)
        noise[noise == 0] = 1
        values /= noise
        unit *= noise
    elif not ignore_units:
        notes += dominance_warnings(values, missing, squared_steps, columns)
    return Panel(
        values=values,
        center=matrix[0] + mean_offset,
        unit=unit,
        squared_scale=1.0 if standardize else scale**2,
        missing=missing,
        rows=rows,
        index=index,
        columns=columns,
        standardized=standardize,
        warnings=tuple(notes),
        frequencies=_frequencies(data),
    )


def make_robust_panel(data: Any, *, nan_policy: str = "omit") -> Panel:
    """Each column about its median, in units of its own steps, so that a wild cell costs no digits."""
    matrix, index, columns = _checked_matrix(data, nan_policy)
    values, rows, missing = _without_empty_rows(matrix, _missing_cells(matrix, index, columns, nan_policy))
    if missing is not None:
        values[missing] = np.nan  # R's NA is a signalling NaN, which fmin does not skip
    notes = order_warnings(index) + code_warnings(values, columns)
    with np.errstate(over="ignore"):
        reach = np.nan_to_num(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0))
    _checked_spread(reach, columns)
    center, unit = np.empty((2, len(columns)))
    for part in blocks(len(columns), len(rows)):
        center[part], unit[part] = _median_and_step(values[:, part].T.copy())
    unit = np.where(reach > 0, np.maximum(unit, np.maximum(1e-100 * reach, 1e-300)), 1)
    values -= center
    values /= unit
    if missing is not None:
        values[missing] = 0
    return Panel(
        values, center, unit, 1.0, missing, rows, index, columns, False, tuple(notes), _frequencies(data)
    )


def _frequencies(data: Any) -> tuple[float, ...]:
    return tuple(data.attrs.get(FREQUENCIES, ())) if isinstance(data, pd.DataFrame) else ()


def _median_and_step(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each row of `series`: its median, and the 90% point of its steps that are not 0."""
    each, gaps = np.arange(len(series)), np.isnan(series)
    if gaps.any():  # so that steps reach across them
        series = np.take_along_axis(series, np.argsort(gaps, axis=1, kind="stable"), axis=1)
    steps = np.sort(np.nan_to_num(np.abs(np.diff(series, axis=1))), axis=1)
    moves = np.count_nonzero(steps, axis=1)
    series.sort(axis=1)
    # Two places down even in a short series, where one wild cell makes the two largest steps.
    below_top = np.minimum(np.maximum(moves // 10, 2), np.maximum(moves - 1, 0) // 2)
    return np.nan_to_num(series[each, (~gaps).sum(axis=1) // 2]), steps[each, -1 - below_top]


def _checked_matrix(data: Any, nan_policy: str) -> tuple[np.ndarray, pd.Index, pd.Index]:
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    matrix, index, columns = as_matrix(with_dates_as_index(data) if isinstance(data, pd.DataFrame) else data)
    if matrix.shape[1] == 0:
        raise ValueError("data has no columns; give at least one column of numbers")
    require_rows(len(matrix), MIN_ROWS, "a change-point analysis")
    return matrix, index, columns


def _without_empty_rows(
    matrix: np.ndarray, gaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """A copy of the other rows, their positions, and their missing cells if they have any."""
    rows = np.flatnonzero(~gaps.all(axis=1))
    require_rows(len(rows), MIN_ROWS, "once empty rows are dropped, a change-point analysis")
    return matrix[rows], rows, missing if (missing := gaps[rows]).any() else None


def _checked_spread(reach: np.ndarray, columns: pd.Index) -> float:
    spread = float(reach.max())
    if spread and not SPREAD_LIMITS[0] < spread < SPREAD_LIMITS[1]:
        raise ValueError(
            f"column {column_name(columns, int(reach.argmax()))} varies by {spread:.3g}, whose square is "
            "beyond floating point; rescale the data to vary by between 1e-140 and 1e140"
        )
    return spread


def require_rows(n: int, needed: int, purpose: str) -> None:
    if n < needed:
        raise TooFewRows(
            f"{purpose} needs at least {needed} rows, and the data has {n}; time must run down the rows",
            needed,
        )


def _missing_cells(matrix: np.ndarray, index: pd.Index, columns: pd.Index, nan_policy: str) -> np.ndarray:
    infinite, gaps = np.isinf(matrix), np.isnan(matrix)
    if infinite.any():
        where = cell_name(index, columns, *divmod(int(infinite.argmax()), matrix.shape[1]))
        raise ValueError(
            f"{where} is infinite; correct it, or make it NaN and use {setting('nan_policy', 'omit')}"
        )
    if nan_policy == "raise" and gaps.any():
        where = cell_name(index, columns, *divmod(int(gaps.argmax()), matrix.shape[1]))
        raise ValueError(
            f"{where} is missing (missing cells in all: {gaps.sum()}); fill them in, "
            f"or leave them out with {setting('nan_policy', 'omit')}"
        )
    return gaps


def _fill_with_column_means(matrix: np.ndarray, missing: np.ndarray) -> None:
    matrix[missing] = np.nan  # R's NA is a signalling NaN, which fmin does not skip
    lowest = np.nan_to_num(np.fmin.reduce(matrix, axis=0))
    means = lowest + np.nansum(matrix - lowest, axis=0) / np.maximum((~missing).sum(axis=0), 1)
    np.copyto(matrix, means, where=missing)
