"""Short excursions that recur. They are a feature of the noise, where a lone one is a segment."""

import numpy as np
import pandas as pd

from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks

FAR = 4.0  # local SDs
LONGEST, LONGEST_ROWS = 1 / 40, (3, 30)  # bursts on average, as a part of the series and in rows
LULL = 2  # rows that a burst may pause for
ALIKE = 3.0  # excursions are of a kind with those that are at most so many times lower
FEWEST_BURSTS = 4  # that show how long bursts last
BY_CHANCE = 0.005  # an excursion is a burst if the others make so many of its length likely


def burst_cells(cells: Cells, may_last: bool) -> np.ndarray:
    """Unless bursts `may_last`, only spikes that met by chance make one.

    A spike alone stays, as the mean of skewed noise needs its tail.
    """
    seen, found, edges = cells.seen, np.zeros(cells.seen.shape, bool), np.zeros(cells.p)
    for part in blocks(cells.n - 1, cells.p):
        both = seen[1:][part] & seen[:-1][part]
        edges += (both * np.abs(cells.values[1:][part] - cells.values[:-1][part]) > 2).sum(axis=0)
    # Normal noise has a step of twice its unit in a thousand rows.
    for j in np.flatnonzero((edges > FEWEST_BURSTS + cells.n / 500) & ~cells.is_discrete):
        rows = np.flatnonzero(seen[:, j])
        found[rows, j] = _in_bursts(cells.values[rows, j], may_last)
    return found


def _in_bursts(values: np.ndarray, may_last: bool) -> np.ndarray:
    n, longest = len(values), int(np.clip(LONGEST * len(values), *LONGEST_ROWS))
    level = _running(values, 4 * longest + 1, 0.5)
    spread = np.maximum(_running(np.abs(values - level), 6 * longest + 1, 0.68), 0.05)
    marks = np.zeros(n, bool)
    for sign in (1, -1):
        heights = sign * (values - level)
        far = np.flatnonzero(heights > FAR * spread)
        starts = np.flatnonzero(np.diff(far, prepend=-n) > LULL + 1)
        if len(starts) > 1:
            counts = np.diff(starts, append=len(far))
            peaks = np.add.reduceat(heights[far], starts) / counts
            lasting = np.abs(level[2:] - level[:-2]) if may_last else None
            marks[far] |= np.repeat(_is_burst(counts, peaks, lasting, n, longest), counts)
    return marks


def _running(values: np.ndarray, window: int, share: float) -> np.ndarray:
    padded = pd.Series(np.pad(values, window // 2, mode="reflect"))
    return padded.rolling(window).quantile(share, "nearest").to_numpy()[window - 1 :]


def _is_burst(
    counts: np.ndarray, heights: np.ndarray, lasting: np.ndarray | None, n: int, longest: int
) -> np.ndarray:
    """Lengths are geometric, at the rate that the other excursions of a kind show."""
    order = heights.argsort()
    first = heights[order].searchsorted(heights / ALIKE)

    def of_others(amounts: np.ndarray) -> np.ndarray:
        return amounts[order][::-1].cumsum()[::-1][first] - amounts

    others, cells, longer = of_others(np.ones_like(counts)), of_others(counts), of_others(1 * (counts > 1))
    goes_on = (LULL + 1) * others / n
    if lasting is not None:
        # Where lasting steps are as many, these are just the shortest segments.
        steps = (len(lasting) - np.sort(lasting).searchsorted(heights / ALIKE)) / 2
        recur = (longer >= np.maximum(FEWEST_BURSTS - 1, steps)) & (cells <= longest * others)
        goes_on = np.where(recur, np.maximum(goes_on, 1 - others / np.maximum(cells, 1)), goes_on)
    return (counts > 1) & (others * np.minimum(goes_on, 1) ** (counts - 1) >= BY_CHANCE)
