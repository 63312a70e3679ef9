"""How the noise level moves over time.

The level is a running mean m of the rows' mean squares x. Its width minimises the Gaussian loss
sum(x / m + log m), with each row left out of its own mean. Before that, x is clipped at a multiple of its
running median, so that an outlier raises no level.
"""

from typing import Any

import numpy as np
import pandas as pd

from hetcp import _robust
from hetcp._data.panel import Panel
from hetcp._utils.blocks import spread_over

JUDGED_ROWS = 8192
FEW_EVENTS = 4  # in a row
ROUGH_CELLS = 20  # independent ones on each side, whose median gives a rough level
FEWEST_CELLS = 5  # independent ones on each side, in the narrowest mean


def level_from_steps(panel: Panel, splits: np.ndarray) -> np.ndarray:
    """The local size of the steps between rows relative to its average, leaving out those at changes."""
    steps = np.diff(panel.values, axis=0, prepend=np.nan)
    steps[splits] = np.nan
    if panel.missing is not None:
        steps[1:][panel.missing[1:] | panel.missing[:-1]] = np.nan
    squares = pd.DataFrame(steps**2)
    by_row = (squares / squares.mean()).mean(axis=1)
    window = max(5, panel.n // (25 if panel.p > 4 else 10))
    return np.sqrt(by_row.rolling(window, center=True, min_periods=1).mean().fillna(0).to_numpy())


def outlier_bound(dimension: Any) -> Any:
    """A row is outlying beyond this many times the local level: about 5 SD for one column."""
    return 1 + 24 / dimension


def running_level(
    sizes: np.ndarray, shares: np.ndarray, dimension: float, events: float, gap: int
) -> np.ndarray:
    """A running mean of the rows' clipped mean squares, as wide as cross-validation likes.

    `shares` is the part of each row that was observed. Rows up to `gap` apart share their noise.
    Discrete data have about `events` steps in a row, and continuous data infinitely many.
    """
    if not (shares > 0).all():
        kept = np.flatnonzero(shares > 0)
        if not len(kept):
            return np.ones(len(sizes))
        return np.interp(
            np.arange(len(sizes)), kept, running_level(sizes[kept], shares[kept], dimension, events, gap)
        )
    if not sizes.any():
        return np.ones(len(sizes))
    n, (means, caps) = len(sizes), _clipped_means(sizes, shares, dimension, events)
    dimension = min(dimension, events)
    best, lowest, step = n, np.inf, spread_over(n, JUDGED_ROWS).step
    for halvings in range(max(1, int(n / max(2, FEWEST_CELLS / dimension)).bit_length())):
        loss = means.loss(n >> halvings, gap, caps, step)
        if loss < lowest - 2 / dimension:  # a narrower mean must be clearly better
            best, lowest = n >> halvings, loss
    return means.at(best)


def _clipped_means(
    sizes: np.ndarray, shares: np.ndarray, dimension: float, events: float
) -> tuple[_robust.RunningMeans, np.ndarray]:
    """The running means of the sizes less their outliers; and the most that each row adds to the loss."""
    sample = sizes[sizes > 0]
    sample = np.sort(sample[spread_over(len(sample), JUDGED_ROWS)])
    floor, high = 1e-3 * sample[len(sample) // 20], sample[len(sample) * 9 // 10]
    if events < FEW_EVENTS:
        floor = max(floor, 0.25 * sizes.mean())
    by_row, dimension = np.maximum(dimension * shares, 1), min(dimension, events)
    reach = int(min(max(ROUGH_CELLS / dimension, 2), ROUGH_CELLS, (len(sizes) - 1) // 2))
    # The median of a chi-square over its mean, after Wilson and Hilferty (1931).
    limits = _robust.running_quantile(sizes / (1 - 2 / (9 * by_row)) ** 3, reach, 0.5)
    if dimension < FEW_EVENTS:  # the median of a few counts is often 0
        limits = np.maximum(limits, 0.1 * np.minimum(sizes, high).mean())
    bound = outlier_bound(np.minimum(by_row, events, out=by_row))
    np.maximum(bound * limits, floor, out=limits)
    bound *= 3
    return _robust.RunningMeans(np.minimum(sizes, limits, out=limits), shares, floor), bound
