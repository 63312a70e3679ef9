"""Cells that lie far from their neighbours on both sides."""

import numpy as np
import pandas as pd

from hetcp import _multiscale
from hetcp._noise.cells import Cells, make_cells
from hetcp._utils.blocks import blocks

GROSS = 4  # times a column's unit, the 90% point of its steps: about 9 SD
NEARBY = np.array([*range(-10, 0), *range(2, 12)])  # steps around a cell, less its own two
AHEAD = np.arange(1, 31)  # where to look for the next cells that were seen
LONGEST_RUN = 3
CHANCE_RUNS = 0.005  # expected in the data
SPIKE, FREQUENT = 1.8, 0.01  # a lesser bound, and a share of cells beyond it that normal noise never has


def without_gross_cells(cells: Cells) -> Cells:
    """A burst of noise holds none, as a cell must also stand out locally.

    Two in a row are a short segment, unless single ones are so common that chance would pair them.
    """
    steps, has_step = _multiscale.steps(cells.values, cells.seen)
    seen, total = cells.seen.copy(), cells.counts.sum()
    seen[_at_the_ends(cells, steps, has_step)] = 0

    def runs(length: int, factor: float) -> tuple[np.ndarray, np.ndarray]:
        found = [_runs(steps, has_step, block, length, factor) for block in blocks(*steps.shape)]
        return np.vstack([rows for rows, _ in found]), np.concatenate([columns for _, columns in found])[:, None]

    singles = runs(1, GROSS)
    seen[singles] = 0
    for length in range(2, LONGEST_RUN + 1):
        if total * (len(singles[0]) / total) ** length >= CHANCE_RUNS:
            seen[runs(length, GROSS)] = 0
    if len(singles[0]) > 1 and len(runs(1, SPIKE)[0]) > FREQUENT * total:
        seen[_clustered_spikes(cells)] = 0
    return cells if np.array_equal(seen, cells.seen) else make_cells(cells.values, seen, cells.unit)


def _clustered_spikes(cells: Cells) -> np.ndarray:
    """Among frequent spikes, lesser ones meet by chance too. Alone they stay, as a skewed mean needs its tail."""
    values = pd.DataFrame(np.where(cells.seen, cells.values, np.nan))
    is_spike = (values - values.rolling(2 * LONGEST_RUN + 3, 1, center=True).median()).abs() > SPIKE
    return (is_spike & (is_spike.rolling(2 * LONGEST_RUN + 1, 1, center=True).sum() > 1)).to_numpy()


def _runs(
    steps: np.ndarray, has_step: np.ndarray, block: slice, length: int, factor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each run of `length` gross cells that starts in a block, and its column."""
    least = factor / np.sqrt(2)  # as `steps` are scaled
    first, columns = np.nonzero(np.abs(steps[block]) > least)
    first, each = first[:, None] + block.start, columns[:, None]
    ahead = np.minimum(first + AHEAD, len(steps) - 1)
    later = np.take_along_axis(
        ahead, np.argsort(1 - has_step[ahead, each], axis=1, kind="stable")[:, :length], 1
    )
    into, out = steps[first, each][:, 0].astype(float), steps[later[:, -1], columns].astype(float)
    around = np.sort(np.abs(steps[np.abs(first + NEARBY) % len(steps), each]), axis=1)[:, 14]
    bound = np.maximum(least, factor * 1.43 * around)
    # It must come back at least half way: else it is a step that overshoots.
    is_gross = (into * out < 0) & (
        np.minimum(np.abs(into), np.abs(out)) > np.maximum(bound, np.abs(into + out))
    )
    return 1 + np.hstack([first, later[:, :-1]])[is_gross], columns[is_gross]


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
