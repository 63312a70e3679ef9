"""From the windows of every column to one list of plain changes."""

import bisect

import numpy as np

from hetcp._noise.cells import SHORTEST, Cells
from hetcp.detection.plain.candidates import Candidate, Candidates, View
from hetcp.detection.plain.change import NEAR, NEAR_ROWS, SAME_PLACE, Plain
from hetcp.detection.plain.doubts import is_doubtful, size_of
from hetcp.detection.plain.transition import Transition, transitions

CONTEXT = 30  # rows beyond a window, which show what calm noise is like
TAKES_PART = 2.0  # SDs within the sides, by which another column moves along with a change


def lasting_changes(found: Candidates) -> list[Plain]:
    """A step says best where a change lies, so a ramp that leads into one or out of it is part of it."""
    sharp, wide = list[Plain](), list[Plain]()
    for candidate in found.lasting:
        window, column = candidate.window, candidate.view.column
        near = max(NEAR * (window.gap_start - window.start), NEAR_ROWS)
        low, high = window.gap_start - near, window.gap_end + near
        if _touching(sharp, low, high) or any(each.column == column for each in _touching(wide, low, high)):
            continue
        if is_doubtful(candidate, found):
            continue
        for transition in _transitions_in(candidate):
            plain = _plain(candidate, transition, found.steady)
            if not _touching(kind := sharp if plain.is_sharp else wide, *plain.reach):
                bisect.insort(kind, plain)
    return sorted([*sharp, *(each for each in wide if not _touching(sharp, *each.reach))])


def with_runs(lasting: list[Plain], found: Candidates, in_bursts: np.ndarray) -> list[Plain]:
    """With the edges of the short runs, but for those of the cells `in_bursts`."""
    taken, edges = list(lasting), list[Plain]()
    for candidate in found.runs:
        window = candidate.window
        start, end = window.gap_start, window.gap_end
        if _touching(taken, start - NEAR_ROWS, end + NEAR_ROWS):
            continue
        if in_bursts[start:end, candidate.view.column].any() or is_doubtful(candidate, found):
            continue
        bisect.insort(taken, run := _plain(candidate, Transition(start, start, end), found.steady))
        if start - window.start >= SHORTEST:
            edges.append(run._replace(end=start))
        if window.end - end >= SHORTEST:
            edges.append(run._replace(split=end, start=end, size=-run.size))
    return sorted([*lasting, *edges])


def _touching(changes: list[Plain], low: float, high: float) -> list[Plain]:
    """Those of the `changes`, which are in order and apart, that reach into the splits `low` to `high`."""
    first = bisect.bisect_left(changes, low, key=lambda plain: plain.end)
    return changes[first : bisect.bisect(changes, high, key=lambda plain: plain.start)]


def _transitions_in(candidate: Candidate) -> list[Transition]:
    window = candidate.window
    rows, values = candidate.view.between(max(window.start - CONTEXT, 0), window.end + CONTEXT)
    start, low, high, end = rows.searchsorted(np.ravel(window.sides)).tolist()
    near, row = max(int(NEAR * (low - start)), SAME_PLACE), rows.item
    return [
        Transition(row(split), row(first), row(stop), ramp and (row(ramp[0]), row(ramp[1])))
        for split, first, stop, ramp in transitions(values, slice(start, end), low - near, high + near)
    ]


def _plain(candidate: Candidate, transition: Transition, cells: Cells) -> Plain:
    """A column takes part if it moves from one side to the other, or leaves its level on the way."""
    window, column = candidate.window, candidate.view.column
    (before, early), (after, late) = (_moments(cells, *side) for side in window.sides)
    middle, within = _moments(cells, transition.start, transition.end)
    squares = np.fmax((after - before) ** 2, within + (middle - before) ** 2)
    moving = np.union1d(np.flatnonzero(squares > TAKES_PART**2 * np.fmax(early, late)), column)
    size = size_of(View(cells, column), window)
    return Plain(*transition, window.z, not window.is_run, size, column, moving)


def _moments(cells: Cells, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and variance in these rows; NaN if it has none of them."""
    values, seen = cells.values[start:end], cells.seen[start:end]
    counts = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    means = (values * seen).sum(axis=0) / counts
    return means, ((values - means) ** 2 * seen).sum(axis=0) / counts
