"""The noise of every cell, from the steps between rows. It takes no side among the models of the level.

    Var e[j, t] = (level[j, t] + excess[j, t]) / factors[j]^2

The level is that of `model`, which the columns share, unless a column's own is clearly likelier. The excess
is an outlier's: its squared distance from the median of five cells, beyond three SDs. That weighs it about as
Student's law would.
"""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hetcp import _multiscale, _robust
from hetcp._noise.cells import Cells
from hetcp._noise.held import FEWEST_READINGS
from hetcp._noise.level import running_level
from hetcp._noise.model import noise_from_steps
from hetcp._priors import OWN_LEVEL_PENALTY
from hetcp._utils.blocks import blocks

SLOPE_ROWS = 32  # whose median step is taken for the local slope
OUTLYING = 3.0  # SDs from the median of five cells
# A column gets a level of its own if its variances in this many stretches pay their penalty.
STRETCHES = 8
FEWEST_CELLS = 8  # that can show a trend
FINEST = 1e-6  # of a column's range. Finer noise would be lost to the filters' rounding, and counts as this
LEVEL_RANGE = 1e3  # up and down from the usual variance


class CellNoise(NamedTuple):
    """Of some `columns` of the cells, times `factors`. Arrays are by column and row."""

    columns: np.ndarray
    factors: np.ndarray
    level: np.ndarray
    excess: np.ndarray  # infinite in a missing cell
    elapsed: np.ndarray  # per row, the time since the one before


def can_show_trend(cells: Cells) -> np.ndarray:
    return (cells.resolution > 0) & (cells.counts >= FEWEST_CELLS)


def noise_by_cell(cells: Cells, time: np.ndarray, out: np.ndarray | None = None) -> CellNoise:
    """Of the columns that can show a trend. `out` is room for their values without any steep slopes."""
    columns = np.flatnonzero(can_show_trend(cells))
    elapsed = np.diff(time, prepend=time[0] - 1).astype(float)
    highest = cells.values.max(axis=0, where=cells.seen > 0, initial=-np.inf)
    lowest = cells.values.min(axis=0, where=cells.seen > 0, initial=np.inf)
    finest = FINEST * np.maximum(highest - lowest, cells.resolution)[columns]
    are_counts, level = is_count(cells)[columns, None], _detrended(cells, columns, time, out)
    noise = noise_from_steps(dataclasses.replace(cells, values=level))
    usual = _robust.median(noise.level)
    factors = np.minimum(noise.inverse_scales[columns] / np.sqrt(usual), 1 / finest)

    def scaled_steps(part: slice) -> tuple[np.ndarray, np.ndarray]:
        own = (np.ascontiguousarray(each[:, columns[part]]) for each in (level, cells.seen))
        steps, has_step = (np.pad(each.T, ((0, 0), (1, 0))) for each in _multiscale.steps(*own))
        if cells.variances is not None:  # as if both cells were like the later one
            steps[:, 1:] *= np.sqrt(cells.variances[1:] / cells.of_columns(columns[part]).step_variances().T)
        return steps * factors[part, None].astype(np.float32), (has_step > 0) & ~are_counts[part]

    track = _levels(map(scaled_steps, blocks(len(columns), cells.n)), len(columns), noise.level / usual)
    excess, nearby = np.empty((len(columns), cells.n), np.float32), noisiest_nearby(cells)
    for part in blocks(len(columns), cells.n):
        apart = _apart(level.T[columns[part]]) * factors[part, None] * ~are_counts[part]
        excess[part] = np.where(cells.seen.T[columns[part]], _excess(apart, track[part] * nearby), np.inf)
    return CellNoise(columns, factors, track, excess, elapsed)


def _detrended(cells: Cells, columns: np.ndarray, time: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    """Those columns without steep slopes, and 0 in the others."""
    values, elapsed = np.zeros((cells.n, cells.p)) if out is None else out, np.diff(time, prepend=time[0] - 1)
    for part in blocks(len(columns), cells.n):
        values[:, columns[part]] = _without_slopes(bridged_columns(cells, columns[part], time), elapsed).T
    values[:, ~can_show_trend(cells)] = 0
    return values


def noisiest_nearby(cells: Cells) -> np.ndarray | int:
    """Per row, the largest known variance of five over its own. A noisy neighbour is no yardstick."""
    if cells.variances is None:
        return 1
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(cells.variances, 2), 5)
    return windows.max(axis=1) / cells.variances


def bridged_columns(cells: Cells, columns: np.ndarray | slice, time: np.ndarray) -> np.ndarray:
    """Those columns, by column and row, with lines through their missing cells."""
    return bridged(cells.values.T[columns], cells.seen.T[columns] > 0, time)


def is_count(cells: Cells) -> np.ndarray:
    """Counts and flags return to a few values. A sensor that lies at its limit for a while does not."""
    flags = cells.is_discrete
    for j in np.flatnonzero(flags):
        distinct = len(np.unique(cells.values[cells.seen[:, j] > 0, j]))
        flags[j] = distinct < max(FEWEST_READINGS, cells.activity[j] * cells.counts[j] / 4)
    return flags


def bridged(values: np.ndarray, seen: np.ndarray, time: np.ndarray) -> np.ndarray:
    """With lines through the missing cells."""
    values = values.copy()
    for j in np.flatnonzero(~seen.all(axis=1)):
        values[j, ~seen[j]] = np.interp(time[~seen[j]], time[seen[j]], values[j, seen[j]])
    return values


def _without_slopes(values: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """Less the local slope, where that is steep enough to pass for noise."""
    rates = np.diff(values, axis=1) / elapsed[1:]
    count = rates.shape[1]
    width = min(SLOPE_ROWS, count)
    starts = np.linspace(0, count - width, -(-count // width)).round().astype(int)
    stretches = rates[:, starts[:, None] + np.arange(width)]
    low, middle, high = np.moveaxis(np.sort(stretches)[..., np.arange(1, 4) * width // 4], 2, 0)
    middle *= np.abs(middle) > (high - low) / 2
    if not middle.any():
        return values
    position = np.interp(np.arange(count), starts + (width - 1) / 2, np.arange(len(starts)))
    left, share = position.astype(int), position % 1
    slopes = middle[:, left] * (1 - share) + middle[:, np.minimum(left + 1, len(starts) - 1)] * share
    return values - np.pad((slopes * elapsed[1:]).cumsum(axis=1), ((0, 0), (1, 0)))


def _apart(values: np.ndarray) -> np.ndarray:
    """From the median of five, which follows a step but not a spike."""
    padded, n = np.pad(values, ((0, 0), (2, 2)), mode="reflect"), values.shape[1]
    a, b, c, d = (padded[:, k : k + n] for k in (0, 1, 3, 4))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return values - values.clip(np.minimum(low, high), np.maximum(low, high))


def outlier_excess(values: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The further variance of these values, whose noise has this level."""
    return _excess(_apart(values), level)


def _excess(apart: np.ndarray, level: np.ndarray) -> np.ndarray:
    """An outlier pulls the level less the farther it lies, as under Student's law."""
    return np.minimum(np.maximum(apart**2 - OUTLYING**2 * level, 0), 1e20)


def _levels(steps: Iterable[tuple[np.ndarray, np.ndarray]], p: int, shared: np.ndarray) -> np.ndarray:
    """The `shared` level, times a column's own where that is clearly better.

    `steps` has those of a few columns at a time, near unit size, and where there are any.
    """
    shared, own, first = shared.clip(1 / LEVEL_RANGE, LEVEL_RANGE).astype(np.float32), {}, 0
    for noise, seen in steps if p > 1 else ():
        squares = noise**2 / shared * seen
        for j in np.flatnonzero(_own_level_gains(squares, seen) > OWN_LEVEL_PENALTY + 3 * np.log(p)):
            track = shared * running_level(squares[j].astype(float), 1.0 * seen[j], 1, np.inf, gap=1)
            own[first + int(j)] = track.clip(1 / LEVEL_RANGE, LEVEL_RANGE).astype(np.float32)
        first += len(noise)
    return (
        np.array([own.get(j, shared) for j in range(p)]) if own else np.broadcast_to(shared, (p, len(shared)))
    )


def _own_level_gains(squares: np.ndarray, seen: np.ndarray) -> np.ndarray:
    starts = np.arange(STRETCHES) * squares.shape[1] // STRETCHES
    counts = np.add.reduceat(seen, starts, axis=1, dtype=np.int64)
    sums = (
        np.add.reduceat(np.minimum(squares, OUTLYING**2), starts, axis=1, dtype=float) + 1e-3 * counts + 1e-9
    )
    overall = sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return (counts * np.log(overall * np.maximum(counts, 1) / sums)).sum(axis=1)
