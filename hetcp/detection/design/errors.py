"""The errors of the regression: the noise and the outliers of what its seasons leave."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._noise.bursts import burst_cells
from hetcp._noise.by_cell import CellNoise, noise_by_cell
from hetcp._noise.cells import Cells
from hetcp._noise.outliers import without_gross_cells
from hetcp._utils.caching import cached_property
from hetcp.detection.trend.series import Series

FINEST_SHARE = 1e-4  # of a season's size. What it leaves below this is the rounding of its tables


def less_season(cells: Cells, season: np.ndarray) -> Cells:
    """`season` is by row and column, and is overwritten."""
    floor = FINEST_SHARE * np.maximum(season.max(axis=0), -season.min(axis=0))
    values = np.subtract(cells.values, season, out=season if season.flags.c_contiguous else None, order="C")
    return dataclasses.replace(cells, values=values, resolution=np.maximum(cells.resolution, floor))


@dataclass(frozen=True, eq=False)
class Errors:
    """Arrays are by column and row."""

    response: np.ndarray  # y, in the cells' units
    noise: CellNoise
    weights: np.ndarray  # of the columns in the likelihood
    is_odd: np.ndarray  # the outliers and the bursts

    @cached_property
    def counts(self) -> np.ndarray:
        return np.count_nonzero(np.isfinite(self.noise.excess), axis=1)

    def series(self, values: np.ndarray, leverage: np.ndarray | float = 0.0) -> Series:
        """These values, in the cells' units, under this noise. Overwrites them."""
        noise = self.noise
        values *= noise.factors[:, None]
        return Series(values, noise.level, noise.excess, noise.elapsed, self.weights, leverage)


def errors_of(cells: Cells, rest: Cells, time: np.ndarray, spared: np.ndarray | None = None) -> Errors:
    """`rest` is what the seasons leave of the `cells`. The `spared` cells are no outliers.

    Every column must be able to show a trend.
    """
    is_odd = (without_gross_cells(rest).seen != rest.seen) | (burst_cells(rest, may_last=True) > 0)
    is_odd &= (rest.seen - is_odd).sum(axis=0) > rest.counts / 2
    rest = dataclasses.replace(rest, seen=rest.seen & ~(is_odd if spared is None else is_odd & ~spared.T))
    noise = noise_by_cell(rest, time)
    is_odd = is_odd.T | ((noise.excess > 0) & np.isfinite(noise.excess))
    if spared is not None:
        noise.excess[spared] = 0
    return Errors(cells.values.T, noise, np.ones(cells.p), is_odd)
