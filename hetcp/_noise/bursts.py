"""Short excursions that recur. They are a feature of the noise, where a lone one is a segment.

An excursion is a burst if its column has others of its kind, no fewer than lasting steps of that height, and
if their lengths, taken as geometric, make its own likely. This module holds that definition, and applies it
to far cells before any search. `detection.events.bursts` applies it to the lower ones, which a search finds
as two steps.
"""

from collections.abc import Sequence

import numpy as np

from hetcp import _multiscale, _robust
from hetcp._noise.cells import Cells
from hetcp._noise.model import SAMPLED_ROWS
from hetcp._utils.blocks import spread_over
from hetcp._utils.memory import scipy
from hetcp._utils.threads import by_column

FAR = 4.0  # local SDs
LONGEST, LONGEST_ROWS = 1 / 40, (3, 30)  # bursts on average, as a part of the series and in rows
LEAST_SPREAD = 0.07  # of a large usual step, as rounded values can have none
# Times that step. Lower spikes are the tail of skewed noise, and a gap in their place would pass for a dip.
HIGH = 2.0
LULL = 2  # rows that a burst may pause for
ALIKE = 3.0  # excursions are of a kind with those that are at most so many times lower
FEWEST_BURSTS = 4  # that show how long bursts last
# Of all rows, or of those that so many excursions in a row span. More are a level of their own.
BURST_SHARE, CROWD = 0.2, 8
BY_CHANCE = 0.005  # an excursion is a burst if the others make so many of its length likely

MET_BY_CHANCE, RECURS = 1, 2  # the marks of cells


def longest_burst(n: int) -> int:
    """In rows, for a series of `n`."""
    return int(np.clip(LONGEST * n, *LONGEST_ROWS))


def burst_cells(cells: Cells, may_last: bool, steps: Sequence[int] = (), threads: int = 1) -> np.ndarray:
    """A mark for each cell that lies in a burst, and else 0.

    Unless those `may_last`, only spikes that met by chance make one. A spike alone stays, as the mean of
    skewed noise needs its tail. An excursion that begins or ends at one of the known `steps` is a segment.
    """
    cells = cells.precise
    moves = np.abs(_multiscale.steps(cells.values, cells.seen)[0])
    usual = _robust.quantile(moves[spread_over(len(moves), SAMPLED_ROWS)].T, 0.9)
    # Normal noise has one step of twice that in a thousand rows, and none of three times.
    has_edges = np.count_nonzero(moves > 2 * usual, axis=0) > FEWEST_BURSTS + cells.n / 500
    has_edges |= np.count_nonzero(moves > 3 * usual, axis=0) >= 2 * FEWEST_BURSTS
    found, edges = np.zeros(cells.seen.shape, np.uint8), np.sort(steps)

    def mark(j: int) -> None:
        rows = np.flatnonzero(cells.seen[:, j])
        values, rare = cells.values[rows, j] / usual[j], BY_CHANCE / (2 * cells.p)
        found[rows, j] = _in_bursts(values, may_last, rare, rows.searchsorted(edges))

    by_column(mark, np.flatnonzero(has_edges & (usual > 0) & ~cells.is_discrete).tolist(), cells.n, threads)
    return found


def crowded_starts(excursions: list[tuple[int, int]], n: int) -> set[int]:
    """The starts of those that, with their neighbours, fill too many of the rows to be bursts."""
    starts, ends = np.array(sorted(excursions), int).reshape(-1, 2).T
    filled, crowded = np.append(0, (ends - starts).cumsum()), set[int]()
    if filled[-1] > BURST_SHARE * n:
        return set(starts.tolist())
    for k in range(len(starts) - CROWD + 1):
        if filled[k + CROWD] - filled[k] > BURST_SHARE * (ends[k + CROWD - 1] - starts[k]):
            crowded.update(starts[k : k + CROWD].tolist())
    return crowded


def _in_bursts(values: np.ndarray, may_last: bool, rare: float, steps: np.ndarray) -> np.ndarray:
    """The marks of one column, whose values are in large usual steps. Spikes meet less often than `rare`."""
    n, longest = len(values), longest_burst(len(values))
    level = _robust.running_quantile(values, 2 * longest, 0.5)
    spread = np.maximum(_robust.running_quantile(np.abs(values - level), 3 * longest, 0.68), LEAST_SPREAD)
    moves = np.diff(level[::longest])
    lasting = np.sort(np.abs(moves - _robust.median(moves))) if may_last else None
    marks = np.zeros(n, np.uint8)
    for heights in (values - level, level - values):
        far, owners, lengths = _excursions(heights / spread)
        if len(far) == len(lengths):  # all are lone spikes
            continue
        counts = np.bincount(owners)
        peaks = np.bincount(owners, heights[far]) / counts
        recurring = lasting if _chance_of_meeting(far, n) < rare else None
        own = (counts > 1) * _marks(np.where(counts > 1, lengths, 1), peaks, recurring, n, longest)
        own *= (own == RECURS) | (peaks > HIGH)
        own[owners[steps.searchsorted(far - LULL, "right") < steps.searchsorted(far + LULL, "right")]] = 0
        marks[far] = own[owners]
    return marks


def _chance_of_meeting(far: np.ndarray, n: int) -> float:
    """That lone spikes would lie next to each other as often as these rows do."""
    pairs = np.count_nonzero(np.diff(far) == 1)
    return float(scipy().special.pdtrc(pairs - 1, len(far) ** 2 / n)) if pairs else 1.0


def _excursions(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The far cells, the excursion of each, and their lengths. One ends when it is half way back."""
    raised = np.flatnonzero(heights > FAR / 2)
    runs = np.zeros(len(raised), int)
    runs[1:] = (raised[1:] - raised[:-1] > LULL + 1).cumsum()
    is_far = heights[raised] > FAR
    if len(raised) and raised[-1] == len(heights) - 1:  # it has not come back yet
        is_far &= runs < runs[-1]
    has_far = np.bincount(runs, is_far) > 0
    return raised[is_far], has_far.cumsum()[runs[is_far]] - 1, np.bincount(runs)[has_far]


def _marks(
    lengths: np.ndarray, heights: np.ndarray, lasting: np.ndarray | None, n: int, longest: int
) -> np.ndarray:
    """Lengths are geometric, at the rate that the other excursions of a kind show."""
    order = heights.argsort()
    first = heights[order].searchsorted(heights / ALIKE)

    def of_others(amounts: np.ndarray) -> np.ndarray:
        return amounts[order][::-1].cumsum()[::-1][first] - amounts

    others, cells, longer = of_others(np.ones_like(lengths)), of_others(lengths), of_others(1 * (lengths > 1))
    goes_on, recur = (LULL + 1) * others / n, np.zeros(len(lengths), bool)
    if lasting is not None:
        # Where lasting steps are as many, these are just the shortest segments.
        steps = len(lasting) - lasting.searchsorted(heights / ALIKE)
        recur = (longer >= np.maximum(FEWEST_BURSTS - 1, steps)) & (cells <= longest * others)
        goes_on = np.where(recur, np.maximum(goes_on, 1 - others / np.maximum(cells, 1)), goes_on)
    is_likely = others * np.minimum(goes_on, 1) ** (lengths - 1) >= BY_CHANCE
    return is_likely * np.where(recur, RECURS, MET_BY_CHANCE)
