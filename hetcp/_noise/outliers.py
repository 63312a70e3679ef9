"""Cells that lie far from their neighbours on both sides.

The steps into such a cell and out of it both exceed GROSS times the column's usual large step, and as many
times the steps nearby.
"""

import numpy as np

from hetcp import _multiscale
from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks

GROSS = 4  # times a column's unit, the 90% point of its steps: about 9 SD
NEARBY = np.array([*range(-10, 0), *range(2, 12)])  # steps around a cell, less its own two
AHEAD = np.arange(1, 31)  # where to look for the next cells that were seen


def without_gross_cells(cells: Cells) -> Cells:
    """The cells with those left out. A spell of loud noise holds none, as they must stand out locally."""
    precise, seen = cells.precise, cells.seen.copy()
    steps, has_step = _multiscale.steps(precise.values, precise.seen)
    seen[_at_the_ends(precise, steps, has_step)] = 0
    for block in blocks(*steps.shape):
        seen[_inside(steps, has_step, block)] = 0
    return cells.with_seen(seen)


def _inside(steps: np.ndarray, has_step: np.ndarray, block: slice) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of the gross cells whose steps lie in this `block`."""
    least = GROSS / np.sqrt(2)  # as `steps` are scaled
    rows, columns = np.nonzero(np.abs(steps[block]) > least)
    rows, each = rows + block.start, columns[:, None]
    ahead = np.minimum(rows[:, None] + AHEAD, len(steps) - 1)
    later = ahead[np.arange(len(rows)), has_step[ahead, each].argmax(axis=1)]
    into, out = steps[rows, columns].astype(float), steps[later, columns].astype(float)
    around = np.sort(np.abs(steps[np.abs(rows[:, None] + NEARBY) % len(steps), each]), axis=1)[:, 14]
    bound = np.maximum(least, GROSS * 1.43 * around)
    # It must come back at least half way: else it is a step that overshoots.
    is_gross = (into * out < 0) & (
        np.minimum(np.abs(into), np.abs(out)) > np.maximum(bound, np.abs(into + out))
    )
    return rows[is_gross] + 1, columns[is_gross]


def _at_the_ends(cells: Cells, steps: np.ndarray, has_step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A column's first and last cell have a neighbour on one side only."""
    found = []
    for direction, row in (
        (1, cells.seen.argmax(axis=0)),
        (-1, cells.n - 1 - cells.seen[::-1].argmax(axis=0)),
    ):
        inward = (row[:, None] + direction * AHEAD[:12] - (direction > 0)).clip(0, len(steps) - 1)
        each = np.arange(cells.p)[:, None]
        sizes = np.abs(steps[inward, each])
        own = np.take_along_axis(sizes, has_step[inward, each].argmax(axis=1)[:, None], 1)[:, 0]
        ranked = np.sort(sizes, axis=1)
        is_gross = (own > np.maximum(GROSS / np.sqrt(2), 3 * ranked[:, -2])) & (cells.counts > 12)
        found.append([row[is_gross], np.flatnonzero(is_gross)])
    rows, columns = np.hstack(found)
    return rows, columns
