"""The intervals that wild binary segmentation searches."""

import math
from typing import Any

import numpy as np

from hetcp._data.panel import Panel
from hetcp._utils.checks import finite_array, stream, whole_number
from hetcp._utils.wording import option, setting

AUTO_COUNT = 1000
AUTO_RANDOM_ROWS = 5000
SHORTEST_RANDOM = 5
# Shorter seeded intervals cover every outlying row, and then those set the threshold.
SHORTEST_SEEDED = 128
MAX_COUNT = 1_000_000
MAX_TOTAL_LENGTH = 50_000_000


def choose_intervals(intervals: Any, panel: Panel, min_size: int, seed: int) -> np.ndarray:
    """Half-open ranges of the panel's rows, each long enough to be split."""
    if isinstance(intervals, str):
        if intervals not in ("auto", "seeded"):
            raise ValueError(
                f"{option('intervals')} must be 'auto', 'seeded', a count or an (N, 2) array, not "
                f"{intervals!r}"
            )
        if intervals == "seeded" or panel.n > AUTO_RANDOM_ROWS:
            return seeded_intervals(panel.n, min_size)
        intervals = AUTO_COUNT
    if isinstance(intervals, list | tuple) or np.ndim(intervals):
        chosen = _given_intervals(intervals, panel, min_size)
    else:
        count = whole_number("intervals", intervals, 1, MAX_COUNT)
        chosen = random_intervals(panel.n, count, max(SHORTEST_RANDOM, 2 * min_size), seed)
    length = int((chosen[:, 1] - chosen[:, 0]).sum())
    if length > MAX_TOTAL_LENGTH:
        raise ValueError(
            f"the intervals cover {length:,} rows in all, and the limit is {MAX_TOTAL_LENGTH:,}; "
            f"use fewer, or {setting('intervals', 'seeded')}"
        )
    return chosen


def random_intervals(n: int, count: int, shortest: int, seed: int) -> np.ndarray:
    shortest = min(shortest, n)
    ranges = np.sort(stream(seed, "intervals").integers(0, n - shortest + 1, (count, 2)), axis=1)
    ranges[:, 1] += shortest
    ranges[0] = 0, n
    return ranges


def seeded_intervals(n: int, min_size: int) -> np.ndarray:
    """Layers of evenly spread intervals that overlap by half, each layer half as long as the last."""
    shortest = max(min(SHORTEST_SEEDED, n / 8), SHORTEST_RANDOM, 2 * min_size)
    layers = [np.array([[0, n]])]
    for depth in range(1, math.floor(math.log2(n / shortest)) + 1):
        edges = np.arange(2 ** (depth + 1) + 1, dtype=np.int64) * n // 2 ** (depth + 1)
        layers.append(np.column_stack([edges[:-2], edges[2:]]))
    return np.concatenate(layers).astype(np.int64)


def _given_intervals(intervals: Any, panel: Panel, min_size: int) -> np.ndarray:
    ranges = finite_array("intervals", intervals)
    if ranges.ndim != 2 or ranges.shape[1] != 2 or not 0 < len(ranges) <= MAX_COUNT:
        raise ValueError(f"intervals must have the shape (N, 2), N up to {MAX_COUNT:,}, not {ranges.shape}")
    start, stop = ranges.T
    wrong = (ranges % 1 != 0).any(axis=1) | (start < 0) | (stop <= start) | (stop > len(panel.index))
    if wrong.any():
        row = int(wrong.argmax())
        raise ValueError(
            f"intervals[{row}] is [{start[row]:g}, {stop[row]:g}); use whole numbers with "
            f"0 <= start < stop <= {len(panel.index)}"
        )
    ranges = np.searchsorted(panel.rows, ranges).astype(np.int64)
    usable = ranges[ranges[:, 1] - ranges[:, 0] >= 2 * min_size]
    if not len(usable):
        raise ValueError(f"intervals are all too short to split; they need {2 * min_size} rows or more")
    return usable
