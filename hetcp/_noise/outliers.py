"""Single cells that lie far from both of their neighbours."""

import numpy as np

from hetcp._data.panel import Panel
from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks

from hetcp import _multiscale

GROSS = 4  # times a column's unit, the 90% point of its steps: about 9 SD
NEARBY = np.array([*range(-11, -1), *range(1, 11)])  # steps around a cell, less its own two


def gross_cells(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Their rows and columns. A burst of noise holds none, as a cell must also stand out locally."""
    arriving, has_step = _multiscale.steps(cells.values, cells.seen)
    found = []
    for block in blocks(*arriving.shape):
        steps, columns = np.nonzero(np.abs(arriving[block]) > GROSS / np.sqrt(2))
        steps += block.start
        if not len(steps):
            continue
        # The step from the cell to the next one that was seen.
        ahead = np.minimum(steps[:, None] + NEARBY[NEARBY > 0], len(arriving) - 1)
        later = ahead[np.arange(len(steps)), has_step[ahead, columns[:, None]].argmax(axis=1)]
        into, out = arriving[steps, columns].astype(float), arriving[later, columns].astype(float)
        around = np.abs(arriving[np.abs(steps[:, None] + 1 + NEARBY) % len(arriving), columns[:, None]])
        bound = GROSS * np.maximum(np.sqrt(0.5), 1.43 * np.quantile(around, 0.75, axis=1))
        is_gross = (into * out < 0) & (np.minimum(np.abs(into), np.abs(out)) > bound)
        found.append((steps[is_gross] + 1, columns[is_gross]))
    return np.concatenate([np.empty((2, 0), np.int64), *found], axis=1)
