"""The noise that a season is weighed against: of what it leaves, less outliers and plain jumps."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._data.grid import Grid
from hetcp._noise.bursts import burst_cells
from hetcp._noise.cells import Cells
from hetcp._noise.outliers import without_gross_cells
from hetcp._utils.blocks import blocks
from hetcp.detection.background.noise import series_of
from hetcp.detection.background.series import Series
from hetcp.detection.background.shocks import STEP, Shock, Shocks
from hetcp.detection.seasons.cycle import Cycle

JUMP = 5.0  # SDs of a step between rows
FINEST_SHARE = 1e-4  # of a season's size. What it leaves below this is the rounding of its tables


def less_season(cells: Cells, season: np.ndarray) -> Cells:
    """`season` is by row and column."""
    floor = FINEST_SHARE * np.maximum(season.max(axis=0), -season.min(axis=0))
    return dataclasses.replace(
        cells, values=cells.values - season, resolution=np.maximum(cells.resolution, floor)
    )


@dataclass(frozen=True, eq=False)
class Ground:
    """Arrays are by column and row."""

    values: np.ndarray  # with their season, in the cells' units
    series: Series
    factors: np.ndarray
    is_odd: np.ndarray  # the outliers and the bursts
    jumps: np.ndarray  # the squared size of each plain jump, in the units of the series

    def series_less(self, season: np.ndarray | float) -> Series:
        values = np.subtract(self.values, season, order="C")
        return dataclasses.replace(self.series, values=np.multiply(values, self.factors[:, None], values))

    def with_weights(self, weights: np.ndarray) -> "Ground":
        return dataclasses.replace(self, series=self.series.with_weights(weights))

    def shocks(self, beside: Cycle | None = None) -> Shocks:
        """The jumps, but for those that may be the edges of this cycle's pattern."""
        jumps = self.jumps * ~beside.recurs(self.jumps > 0) if beside else self.jumps
        return tuple(
            Shock(row, STEP, 1.0 * jumps[:, row]) for row in np.flatnonzero(jumps.any(axis=0)).tolist()
        )


def ground_of(
    cells: Cells, grid: Grid, season: np.ndarray | None, spared: np.ndarray | None = None
) -> Ground:
    """Every column of `cells` must be able to show a background. The `spared` cells are no outliers."""
    rest = cells if season is None else less_season(cells, season.T)
    is_odd = (without_gross_cells(rest).seen != rest.seen) | (burst_cells(rest, may_last=True) > 0)
    is_odd &= (rest.seen - is_odd).sum(axis=0) > rest.counts / 2
    left_out = is_odd if spared is None else is_odd & ~spared.T
    series, _, factors = series_of(dataclasses.replace(rest, seen=rest.seen & ~left_out), grid.time)
    is_odd = is_odd.T | (series.seen & (series.excess > 0))
    if spared is not None:
        series.excess[spared] = 0
    return Ground(cells.values.T, series, factors, is_odd, _jumps(series, is_odd))


def _jumps(series: Series, is_odd: np.ndarray) -> np.ndarray:
    """From one ordinary cell to the next, beyond the usual slope."""
    jumps, time = np.zeros(is_odd.shape, np.float32), series.elapsed.cumsum()
    for part in blocks(series.p, series.n):
        is_ordinary = series.seen[part] & ~is_odd[part]
        latest = np.maximum.accumulate(np.where(is_ordinary, np.arange(series.n), -1), axis=1)
        before = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
        steps = series.values[part] - np.take_along_axis(series.values[part], before, axis=1)
        elapsed = np.maximum(time - time[before], 1e-9)
        squares = (steps - np.median(steps / elapsed, axis=1, keepdims=True) * elapsed) ** 2
        jumps[part] = np.where(
            is_ordinary & (before >= 0) & (squares > 2 * JUMP**2 * series.level[part]), squares, 0
        )
    return jumps
