"""Values that a slow or stuck sensor merely repeats. They are no new evidence."""

import numpy as np

from hetcp._noise.cells import Cells, make_cells

# At even intervals, and at any. Fewer plateaus are noiseless steps.
FEWEST_READINGS, FEWEST_IRREGULAR = 20, 50
# Counts repeat a value about as often as they return to the one before. Held values repeat more by this.
BEYOND_CHANCE = 0.3
STUCK_ROWS = 5


def without_held_values(cells: Cells) -> tuple[Cells, np.ndarray]:
    """Also, per column, how many cells that leaves out."""
    seen, counts = cells.seen, np.zeros(cells.p, np.int64)
    for j in np.flatnonzero((cells.activity < 1) & (cells.resolution > 0)):
        rows = np.flatnonzero(cells.seen[:, j])
        if (held := rows[_is_held(cells.values[rows, j])]).size:
            seen = seen.copy() if seen is cells.seen else seen
            seen[held, j], counts[j] = 0, len(held)
    return (make_cells(cells.values, seen, cells.unit) if counts.any() else cells), counts


def _is_held(values: np.ndarray) -> np.ndarray:
    is_repeat = np.diff(values, prepend=np.nan) == 0
    readings, lengths = values[~is_repeat], np.diff(np.flatnonzero(~is_repeat), append=len(values))
    if len(readings) < FEWEST_READINGS:
        return np.zeros(len(values), bool)
    returns = np.mean(readings[2:] == readings[:-2])
    if np.mean(lengths > 1) > returns + BEYOND_CHANCE:
        is_regular = np.mean(np.abs(lengths - np.median(lengths)) <= 1) > 0.5
        return is_repeat & (is_regular or len(readings) >= FEWEST_IRREGULAR)
    # A sensor sticks at an ordinary reading, once. A floor recurs, and a drop to 0 is no usual step.
    long = np.flatnonzero(lengths >= STUCK_ROWS)
    if not len(long) or returns > BEYOND_CHANCE:
        return np.zeros(len(values), bool)
    ranked, steps = np.sort(readings), np.abs(np.diff(readings, prepend=readings[1]))
    is_alone = ranked.searchsorted(readings, "right") - ranked.searchsorted(readings) == 1
    is_stuck = is_alone & (lengths >= STUCK_ROWS) & (steps <= 2 * np.quantile(steps, 0.9))
    return is_repeat & np.repeat(is_stuck, lengths)
