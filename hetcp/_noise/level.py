"""How the noise level moves over time."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel
from hetcp._utils.blocks import blocks, spread_over
from hetcp._utils.memory import scipy

JUDGED_ROWS = 8192
FEW_EVENTS = 4  # in a row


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
    n, positive = len(sizes), sizes[sizes > 0]
    if not len(positive):
        return np.ones(n)
    sample = np.sort(positive[spread_over(len(positive), JUDGED_ROWS)])
    floor, high = 1e-3 * sample[len(sample) // 20], sample[len(sample) * 9 // 10]
    if events < FEW_EVENTS:
        floor = max(floor, 0.25 * sizes.mean())
    by_row, dimension = np.maximum(dimension * shares, 1), min(dimension, events)
    reach = int(min(max(20 / dimension, 2), 20, (n - 1) // 2))
    rough = scipy().ndimage.median_filter(sizes / (1 - 2 / (9 * by_row)) ** 3, 2 * reach + 1, mode="mirror")
    if dimension < 4:  # the median of a few counts is often 0
        rough = np.maximum(rough, 0.1 * np.minimum(sizes, high).mean())
    bound = outlier_bound(np.minimum(by_row, events))
    sizes = np.minimum(sizes, np.maximum(bound * rough, floor))
    del rough, by_row, positive

    total, count = (np.concatenate([[0], np.cumsum(part)]) for part in (sizes * shares, shares))
    floor = max(floor, 1e-13 * total[-1])  # what the running sums can resolve

    def around(rows: np.ndarray, width: Any) -> tuple[np.ndarray, np.ndarray]:
        start, stop = np.maximum(rows - width, 0), np.minimum(rows + width + 1, n)
        return total[stop] - total[start], count[stop] - count[start]

    widths = n >> np.arange(max(1, int(n / max(2, 5 / dimension)).bit_length()))
    judged = np.arange(*spread_over(n, JUDGED_ROWS).indices(n))
    (outer, outer_count), (inner, inner_count) = around(judged, widths[:, None]), around(judged, gap)
    others = np.maximum((outer - inner) / np.maximum(outer_count - inner_count, 1e-9), floor)
    losses = (np.minimum(sizes[judged] / others, 3 * bound[judged]) + np.log(others)) * shares[judged]
    best, lowest = n, np.inf
    for width, loss in zip(widths, losses.sum(axis=1), strict=True):
        if loss < lowest - 2 / dimension:  # a narrower mean must be clearly better
            best, lowest = width, loss
    for rows in blocks(n, 4):
        sizes[rows] = np.maximum(np.divide(*around(np.arange(rows.start, rows.stop), best)), floor)
    return sizes
