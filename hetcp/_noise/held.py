"""Values that a slow or stuck sensor merely repeats. They are no new evidence."""

import numpy as np

from hetcp import _robust
from hetcp._noise.cells import Cells

# At even intervals, and at any. Fewer plateaus are noiseless steps.
FEWEST_READINGS, FEWEST_IRREGULAR = 20, 50
# Counts repeat a value about as often as they return to the one before. Held values repeat more by this.
BEYOND_CHANCE = 0.3
STUCK_ROWS = 5
PLATEAU_ROWS = 10  # as in a plain change's sides: a value that usually lasts so long is a level
NEARBY_READINGS = 50  # on each side


def without_held_values(cells: Cells, zeros: np.ndarray) -> tuple[Cells, np.ndarray]:
    """Also, per column, how many cells that leaves out. The data's 0 is at ``-zeros``."""
    seen, counts = cells.seen, np.zeros(cells.p, np.int64)
    for j in np.flatnonzero((cells.activity < 1) & (cells.resolution > 0)):
        rows = np.flatnonzero(cells.seen[:, j])
        if (held := rows[_is_held(cells.values[rows, j], -zeros[j])]).size:
            seen = seen.copy() if seen is cells.seen else seen
            seen[held, j], counts[j] = 0, len(held)
    return (cells.with_seen(seen) if counts.any() else cells), counts


def _is_held(values: np.ndarray, zero: float) -> np.ndarray:
    """Per value of one column, whether it only repeats a reading."""
    is_repeat = np.append(False, values[1:] == values[:-1])
    repeats = np.flatnonzero(is_repeat)
    is_stuck = repeats[STUCK_ROWS - 2 :] - repeats[: 2 - STUCK_ROWS] == STUCK_ROWS - 2
    if (
        len(repeats) <= BEYOND_CHANCE * (len(values) - len(repeats)) and not is_stuck.any()
    ):  # as in rounded data
        return np.zeros(len(values), bool)
    readings, lengths = values[~is_repeat], np.diff(np.flatnonzero(~is_repeat), append=len(values))
    if len(readings) < FEWEST_READINGS or (usual := _robust.median(lengths)) >= PLATEAU_ROWS:
        return np.zeros(len(values), bool)
    returns = np.mean(readings[2:] == readings[:-2])
    if np.mean(lengths > 1) > returns + BEYOND_CHANCE:
        is_regular = np.mean(np.abs(lengths - usual) <= 1) > 0.5
        # Readings that come at random times often follow each other at once, and levels do not.
        is_random = len(readings) >= FEWEST_IRREGULAR and lengths[1:-1].min() == 1
        is_held = np.full(len(readings), is_regular or is_random)
    else:
        # A sensor sticks at a reading once, where a floor recurs.
        ranked = np.sort(readings)
        is_alone = ranked.searchsorted(readings, "right") - ranked.searchsorted(readings) == 1
        is_held = is_alone & (lengths >= STUCK_ROWS) & (returns <= BEYOND_CHANCE)
    for k in np.flatnonzero(is_held & (lengths >= STUCK_ROWS * usual)).tolist():
        is_held[k] = readings[k] != zero and _is_ordinary(readings, k)
    return is_repeat & np.repeat(is_held, lengths)


def _is_ordinary(readings: np.ndarray, k: int) -> bool:
    """Whether it lies among the readings around it. Else the sensor did not stick, but the level moved."""
    near = readings[max(k - NEARBY_READINGS, 0) : k + NEARBY_READINGS + 1]
    return bool(near.min() < readings[k] < near.max())
