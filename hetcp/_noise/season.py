"""A pattern that repeats every few rows, such as the months of a year."""

import dataclasses
import math

import numpy as np
import pandas as pd

from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks, spread_over

JUDGED_ROWS, JUDGED_COLUMNS = 4096, 16
FEWEST_CYCLES, LONGEST = 5, 400
PLAIN = 0.25  # the correlation of steps one period apart
ALWAYS_UP_TO = 7  # rows; a longer pattern may be regular steps
SMALLER_PHASES = 0.75


def find_period(cells: Cells, time: np.ndarray) -> int:
    """In rows, or 0. It shows in the steps between rows, which changes and drift barely touch."""
    columns = np.flatnonzero(cells.resolution)
    columns, n = (
        columns[spread_over(len(columns), JUDGED_COLUMNS)],
        int(time.searchsorted(time[0] + JUDGED_ROWS)),
    )
    steps = np.diff(_on_grid(cells, time[:n], columns), axis=0)
    longest = min(len(steps) // FEWEST_CYCLES, LONGEST)
    if longest < 2 or not len(columns):
        return 0
    steps = np.nan_to_num(steps - np.nansum(steps, axis=0) / len(steps)).clip(-1.5, 1.5)  # about 3.5 SD
    power = np.abs(np.fft.rfft(steps, len(steps) + longest * 3, axis=0)) ** 2
    covariances = np.fft.irfft(power, len(steps) + longest * 3, axis=0)[: 3 * longest + 1]
    correlations = (covariances / (covariances[0] + 1e-300)).mean(axis=1)
    periods = np.arange(2, longest + 1)
    # A cycle is as plain three periods on, and stands out from the other lags; dependence is not.
    lasting = np.minimum.reduce([correlations[k * periods] for k in (1, 2, 3)])
    lasting *= lasting > 0.6 * correlations[periods]
    lasting -= np.maximum(np.cumsum(correlations[1:longest]) / (periods - 1), 0)
    if lasting.max() < max(PLAIN, 3.5 / math.sqrt(len(steps))):
        return 0
    period = int(periods[np.argmax(lasting > 0.8 * lasting.max())])
    return period if period <= ALWAYS_UP_TO or _fills_its_period(steps, period) else 0


def _on_grid(cells: Cells, time: np.ndarray, columns: np.ndarray | slice) -> np.ndarray:
    """The first rows at their positions, with NaN in the gaps."""
    values = np.where(cells.seen[: len(time), columns], cells.values[: len(time), columns], np.nan)
    grid = np.full((time[-1] - time[0] + 1, values.shape[1]), np.nan)
    grid[time - time[0]] = values
    return grid


def _fills_its_period(steps: np.ndarray, period: int) -> bool:
    """Regular steps move in a few phases, and a season in most."""
    cycles = steps[: len(steps) // period * period].reshape(-1, period, steps.shape[1])
    sizes = np.sort((cycles.mean(axis=0) ** 2).sum(axis=1))[: int(SMALLER_PHASES * period)]
    return bool(sizes.mean() > 2 * cycles.var(axis=0, ddof=1).sum(axis=1).mean() / len(cycles))


def without_season(cells: Cells, time: np.ndarray, period: int) -> Cells:
    """Less each phase's median distance from the mean of its cycle."""
    values = cells.values.copy()
    for part in blocks(cells.p, cells.n):
        grid = pd.DataFrame(_on_grid(cells, time, part))
        level = grid.rolling(period, center=True, min_periods=math.ceil(0.7 * period)).mean()
        season = (grid - level).groupby(grid.index % period).median().fillna(0).to_numpy()
        values[:, part] -= season[(time - time[0]) % period]
    # What rounding leaves of an exact cycle is no signal.
    return dataclasses.replace(cells, values=values, resolution=1e5 * cells.resolution)
