"""Where, in one column, anyone would see a change.

A lasting change has two sides of h rows, with g rows between them that count for nothing. With d the
difference of the sides' means, it is plain if

    d / (1 + g / h)  >  SEPARATION (1 + FEW_ROWS / h) SD      and      d / (1 + g / h)  >  USUAL_MOVES m

The SD is that within the sides. A line gives the ratio 3.5, whatever its slope and the gap. m is the
column's median difference between the halves of h rows, which tells how far it wanders all the time.
It grows with the steps between rows, where the sides have larger ones than the column has on average.

A short run is plain if its rows lie far beyond those on both sides of it, or on its only side.
"""

import functools
import math
from itertools import starmap
from typing import NamedTuple

import numpy as np

from hetcp import _plain

SHORTEST_SIDE = 10
GAPS = (0, 1 / 8, 1 / 4, 1 / 2)  # of a side's length
SEPARATION, FEW_ROWS = 6.0, 5.0  # the latter for an SD that rests on few rows
# A Gaussian random walk passes the separation in most long series, and this too in under one of 100.
USUAL_MOVES = 12.0
FINEST = 0.02  # of the column's SD. No plot shows less noise, so a quieter stretch counts as this noisy
SPIKE = 4.0  # mean steps from the median of five cells

SHORTEST_RUN, LONGEST_RUN = 3, 30  # two rows are outliers, and the model finds longer runs by itself
BESIDE_RUN, BESIDE_RATIO = 100, 3  # rows on each side; and at least, in all, for each row of the run
FEW_BESIDE = 15.0  # rows, whose SD counts twice: a few rows of a walk are often calm by chance
# Three quarters of the rows must lie FAR + FAR_IN_ALL / m SDs out, if m of them are no mere repeats.
FAR, FAR_IN_ALL = 3.0, 3.0
SUDDEN = 2.0  # SDs from the three rows next to it, which a level that wanders does not cover in one row
RUN_RULES = {
    "shortest": SHORTEST_RUN,
    "longest": LONGEST_RUN,
    "fewest_beside": SHORTEST_SIDE,
    "most_beside": BESIDE_RUN,
    "far": FAR,
    "far_in_all": FAR_IN_ALL,
    "beside_ratio": BESIDE_RATIO,
    "few_rows": FEW_BESIDE,
    "sudden": SUDDEN,
}
WILDEST = 1e3  # SDs. A cell that lies further out would cost the running sums their digits


class Window(NamedTuple):
    """The sides are the rows [start, gap_start) and [gap_end, end). A run fills the gap."""

    start: int
    gap_start: int
    gap_end: int
    end: int
    margin: float  # over what is needed
    z: float  # about what it amounts to in independent rows
    is_run: bool

    @property
    def sides(self) -> tuple[tuple[int, int], tuple[int, int]]:
        return (self.start, self.gap_start), (self.gap_end, self.end)


@functools.lru_cache(64)
def _shapes(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The sides, which grow by the root of 2, with their gaps; and the SDs that each needs."""
    count = max(int(2 * math.log2(n / SHORTEST_SIDE)), 0)
    sides = [int(SHORTEST_SIDE * 2 ** (k / 2)) for k in range(count)]
    pairs = sorted({(side, 2 * int(share * side / 2)) for side in sides for share in GAPS})
    shapes = np.array(pairs, np.int64).reshape(-1, 2)
    return shapes, SEPARATION * (1 + FEW_ROWS / shapes[:, 0])


def without_spikes(values: np.ndarray) -> np.ndarray:
    return _plain.without_spikes(np.ascontiguousarray(values), SPIKE)


def scan(
    rows: np.ndarray, values: np.ndarray, time: np.ndarray, resolution: float
) -> tuple[list[Window], list[Window]]:
    """The lasting changes and the short runs in a column that has these `values` in these `rows`."""
    n, smooth = len(values), without_spikes(values)
    if n < SHORTEST_SIDE + SHORTEST_RUN or not (unit := smooth.std()) > resolution:
        return [], []
    center, finest = smooth.mean(), max(FINEST, resolution / unit)

    ends = np.append(rows, rows[-1] + 1)

    def edges(start: int, gap_start: int, gap_end: int, end: int) -> tuple[int, int, int, int]:
        return ends.item(start), ends.item(gap_start), ends.item(gap_end), ends.item(end - 1) + 1

    def lasting(margin: float, start: int, side: int, gap: int) -> Window:
        own = edges(start, start + side, start + side + gap, start + 2 * side + gap)
        return Window(*own, margin, margin * SEPARATION * math.sqrt(side / 2), is_run=False)

    def run(margin: float, start: int, end: int) -> Window:
        own = edges(max(start - BESIDE_RUN, 0), start, end, min(end + BESIDE_RUN, n))
        z = margin * (FAR + FAR_IN_ALL / (end - start)) * math.sqrt(end - start)
        return Window(*own, margin, z, is_run=True)

    windows = _plain.separated((smooth - center) / unit, time[rows], *_shapes(n), USUAL_MOVES, finest)
    scaled = ((values - center) / unit).clip(-WILDEST, WILDEST)
    # A rounded reading that tips over to the next value has not gone far.
    steps = np.abs(np.diff(scaled))
    runs = _plain.far_runs(scaled, RUN_RULES | {"finest": max(finest, steps[steps > 0].min() / 2)})
    return list(starmap(lasting, windows)), list(starmap(run, runs))
