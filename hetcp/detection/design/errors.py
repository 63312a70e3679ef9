"""The errors of the regression: the noise, the outliers and the jumps of what it leaves."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp import _robust
from hetcp._noise.bursts import burst_cells
from hetcp._noise.by_cell import CellNoise, bridged_columns, noise_by_cell, noisiest_nearby
from hetcp._noise.cells import Cells
from hetcp._noise.outliers import without_gross_cells
from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.design.cycle import Cycle
from hetcp.detection.trend.interventions import STEP, Intervention, Interventions
from hetcp.detection.trend.series import Series

JUMP = 5.0  # SDs of a step between rows
FINEST_SHARE = 1e-4  # of a fit's size. What it leaves below this is the rounding of its tables


def less_fit(cells: Cells, fitted: np.ndarray) -> Cells:
    """`fitted` is by row and column, and is overwritten."""
    floor = FINEST_SHARE * np.maximum(fitted.max(axis=0), -fitted.min(axis=0))
    values = np.subtract(cells.values, fitted, out=fitted if fitted.flags.c_contiguous else None, order="C")
    return dataclasses.replace(cells, values=values, resolution=np.maximum(cells.resolution, floor))


class Jumps(NamedTuple):
    columns: np.ndarray
    rows: np.ndarray
    squares: np.ndarray  # of their sizes, in the units of the series


@dataclass(frozen=True, eq=False)
class Errors:
    """Arrays are by column and row."""

    response: np.ndarray  # y, in the cells' units
    noise: CellNoise
    weights: np.ndarray  # of the columns in the likelihood
    is_odd: np.ndarray  # the outliers and the bursts
    jumps: Jumps

    @cached_property
    def counts(self) -> np.ndarray:
        return np.count_nonzero(np.isfinite(self.noise.excess), axis=1)

    def series(self, values: np.ndarray | None = None, leverage: np.ndarray | float = 0.0) -> Series:
        """These values, in the cells' units, under this noise. Overwrites them. By default they are 0."""
        noise = self.noise
        if values is None:
            values = np.broadcast_to(0.0, self.response.shape)
        else:
            values *= noise.factors[:, None]
        return Series(values, noise.level, noise.excess, noise.elapsed, self.weights, leverage)

    def steps(self, beside: Cycle | None = None) -> Interventions:
        """The jumps, but for those that may be the edges of this cycle's pattern."""
        columns, rows, squares = self.jumps
        is_kept = ~beside.recur_at(columns, rows) if beside and len(rows) else slice(None)
        places, which = np.unique(rows[is_kept], return_inverse=True)
        variances = np.zeros((len(places), len(self.weights)))
        variances[which, columns[is_kept]] = squares[is_kept]
        return tuple(
            Intervention(row, STEP, own) for row, own in zip(places.tolist(), variances, strict=True)
        )


def errors_of(
    cells: Cells, residuals: Callable[[], Cells], time: np.ndarray, spared: np.ndarray | None = None
) -> Errors:
    """`residuals` makes what the regression leaves of the `cells`, which need not be kept.

    The `spared` cells are no outliers. Every column must be able to show a trend.
    """
    rest = residuals()
    is_odd = (without_gross_cells(rest).seen != rest.seen) | (burst_cells(rest, may_last=True) > 0)
    is_odd &= (rest.seen - is_odd).sum(axis=0) > rest.counts / 2
    rest = dataclasses.replace(rest, seen=rest.seen & ~(is_odd if spared is None else is_odd & ~spared.T))
    noise = noise_by_cell(rest, time, out=None if rest.values is cells.values else rest.values)
    is_odd = is_odd.T | ((noise.excess > 0) & np.isfinite(noise.excess))
    if spared is not None:
        noise.excess[spared] = 0
    rest = dataclasses.replace(residuals(), seen=rest.seen)
    return Errors(cells.values.T, noise, np.ones(cells.p), is_odd, _jumps(rest, noise, is_odd, time))


def _jumps(rest: Cells, noise: CellNoise, is_odd: np.ndarray, time: np.ndarray) -> Jumps:
    """From one ordinary cell to the next, beyond the usual slope."""
    found, nearby = [], noisiest_nearby(rest)
    for part in blocks(rest.p, rest.n):
        values = bridged_columns(rest, part, time) * noise.factors[part, None]
        is_ordinary = np.isfinite(noise.excess[part]) & ~is_odd[part]
        latest = np.maximum.accumulate(np.where(is_ordinary, np.arange(rest.n), -1), axis=1)
        before = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
        steps = values - np.take_along_axis(values, before, axis=1)
        elapsed = np.maximum(time - time[before], 1e-9)
        squares = (steps - _robust.median(steps / elapsed)[:, None] * elapsed) ** 2
        own, rows = np.nonzero(
            is_ordinary & (before >= 0) & (squares > 2 * JUMP**2 * noise.level[part] * nearby)
        )
        found.append((own + part.start, rows, squares[own, rows]))
    return Jumps(*map(np.concatenate, zip(*found, strict=True)))
