"""A cheap check that spares plainly flat data the search for a moving level.

A true step shows in full between the few rows on its two sides. One that the pilot has cut from a line or a
walk shows only in part.
"""

import numpy as np

from hetcp._noise.cells import Cells
from hetcp.detection.flat.pilot import NEARLY_WHITE, PilotFit, rest_correlation

BESIDE = 1 / 8  # of the shorter segment: the rows that lie beside a step
# This share of a step must show there, less two standard errors. A line shows 1/8, and a walk about 1/3.
SHARP = 0.6
# A step may be a ramp if so many rows on each side of it fall short by so many standard errors.
EDGE_ROWS, BLUNT = 3, 3.0
FAINT_HINTS = 0.2  # for each certain step, as chance gives them


def is_plainly_flat(cells: Cells, many: PilotFit) -> bool:
    """Whether the pilot's steps are all sudden, and leave nothing slow between them."""
    if len(many.hints) > (1 + FAINT_HINTS) * len(many.splits):
        return False
    return not many.hints or (
        rest_correlation(cells, many) < NEARLY_WHITE and _are_sharp(cells, many.placed(cells))
    )


def _are_sharp(cells: Cells, many: PilotFit) -> bool:
    noise, splits = many.noise, np.array(many.splits)
    lengths = np.diff([0, *splits, cells.n])
    rows = np.maximum(BESIDE * np.minimum(lengths[1:], lengths[:-1]), 1).astype(int)

    def jumps(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Between the means on both sides of each split, in noise SDs; and their variances."""
        edges = np.setdiff1d(edges, [0, cells.n])
        means = cells.residuals(noise.weights, edges.tolist(), leverage=False)[1] * noise.inverse_scales
        variances, k = 1 / np.add.reduceat(noise.weights, [0, *edges]), edges.searchsorted(splits)
        return np.nan_to_num(means[k + 1] - means[k]), variances[k + 1] + variances[k]

    whole, variances = jumps(splits)
    squares, by_chance = (whole**2).sum(axis=1), noise.columns * variances

    def shown(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole jump times that between so many rows on each side; and its standard error."""
        near, near_variances = jumps(np.concatenate([splits - rows, splits, splits + rows]))
        errors = np.sqrt(squares * near_variances * noise.columns / noise.dimension)
        return (near * whole).sum(axis=1), errors

    (beside, errors), (at_edge, edge_errors) = shown(rows), shown(np.minimum(rows, EDGE_ROWS))
    is_sharp = beside - by_chance - 2 * errors > SHARP * np.abs(squares - by_chance)
    allowed = np.sqrt(BLUNT**2 + 2 * np.log(len(splits)))
    return bool((is_sharp & (at_edge + allowed * edge_errors > squares)).all())
