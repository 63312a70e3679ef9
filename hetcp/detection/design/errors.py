"""The noise that a season is weighed against: of what it leaves, less outliers and plain jumps."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._data.grid import Grid
from hetcp._noise.bursts import burst_cells
from hetcp._noise.cells import Cells
from hetcp._noise.outliers import without_gross_cells
from hetcp._utils.blocks import blocks
from hetcp.detection.design.cycle import Cycle
from hetcp.detection.trend.interventions import STEP, Intervention, Interventions
from hetcp.detection.trend.noise import bridged_columns, noise_of
from hetcp.detection.trend.series import Series

JUMP = 5.0  # SDs of a step between rows
FINEST_SHARE = 1e-4  # of a season's size. What it leaves below this is the rounding of its tables


def less_season(cells: Cells, season: np.ndarray) -> Cells:
    """`season` is by row and column, and is overwritten."""
    floor = FINEST_SHARE * np.maximum(season.max(axis=0), -season.min(axis=0))
    values = np.subtract(cells.values, season, out=season if season.flags.c_contiguous else None, order="C")
    return dataclasses.replace(cells, values=values, resolution=np.maximum(cells.resolution, floor))


class Jumps(NamedTuple):
    columns: np.ndarray
    rows: np.ndarray
    squares: np.ndarray  # of their sizes, in the units of the series


@dataclass(frozen=True, eq=False)
class Errors:
    """Arrays are by column and row."""

    values: np.ndarray  # with their season, in the cells' units
    series: Series  # its noise; `series_less` gives it values
    factors: np.ndarray
    is_odd: np.ndarray  # the outliers and the bursts
    jumps: Jumps

    def series_less(self, season: np.ndarray) -> Series:
        """Overwrites `season`."""
        values = np.subtract(self.values, season, out=season)
        return dataclasses.replace(self.series, values=np.multiply(values, self.factors[:, None], values))

    def with_weights(self, weights: np.ndarray) -> "Errors":
        return dataclasses.replace(self, series=self.series.with_weights(weights))

    def interventions(self, beside: Cycle | None = None) -> Interventions:
        """The jumps, but for those that may be the edges of this cycle's pattern."""
        columns, rows, squares = self.jumps
        is_kept = ~beside.recur_at(columns, rows) if beside and len(rows) else slice(None)
        places, which = np.unique(rows[is_kept], return_inverse=True)
        variances = np.zeros((len(places), self.series.p))
        variances[which, columns[is_kept]] = squares[is_kept]
        return tuple(
            Intervention(row, STEP, own) for row, own in zip(places.tolist(), variances, strict=True)
        )


def errors_of(
    cells: Cells, grid: Grid, make_rest: Callable[[], Cells], spared: np.ndarray | None = None
) -> Errors:
    """`make_rest` gives what a season leaves of the `cells`, to overwrite. `spared` cells are no outliers.

    Every column must be able to show a background.
    """
    rest = make_rest()
    is_odd = (without_gross_cells(rest).seen != rest.seen) | (burst_cells(rest, may_last=True) > 0)
    is_odd &= (rest.seen - is_odd).sum(axis=0) > rest.counts / 2
    seen = rest.seen & ~(is_odd if spared is None else is_odd & ~spared.T)
    series, _, factors = noise_of(dataclasses.replace(rest, seen=seen), grid.time, rest.values)
    del rest
    is_odd = is_odd.T | (series.seen & (series.excess > 0))
    if spared is not None:
        series.excess[spared] = 0
    rest = dataclasses.replace(make_rest(), seen=seen)
    jumps = _jumps(series, is_odd, lambda part: bridged_columns(rest, part, grid.time) * factors[part, None])
    return Errors(cells.values.T, dataclasses.replace(series, values=cells.values.T), factors, is_odd, jumps)


def _jumps(series: Series, is_odd: np.ndarray, values_of: Callable[[slice], np.ndarray]) -> Jumps:
    """From one ordinary cell to the next, beyond the usual slope."""
    found, time = [], series.elapsed.cumsum()
    for part in blocks(series.p, series.n):
        values, is_ordinary = values_of(part), np.isfinite(series.excess[part]) & ~is_odd[part]
        latest = np.maximum.accumulate(np.where(is_ordinary, np.arange(series.n), -1), axis=1)
        before = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
        steps = values - np.take_along_axis(values, before, axis=1)
        elapsed = np.maximum(time - time[before], 1e-9)
        squares = (steps - np.median(steps / elapsed, axis=1, keepdims=True) * elapsed) ** 2
        own, rows = np.nonzero(is_ordinary & (before >= 0) & (squares > 2 * JUMP**2 * series.level[part]))
        found.append((own + part.start, rows, squares[own, rows]))
    return Jumps(*map(np.concatenate, zip(*found, strict=True)))
