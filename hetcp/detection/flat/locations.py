"""How well each change of a flat level is located: a likelihood over the splits between its neighbours.

The deviance is the weighted least-squares gain of the best split less that of another. It is divided by the
noise's variance along the jump, and shrunk by the share of the jump's squared size that is itself noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from hetcp._noise.autoregression import step_shape
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise
from hetcp.detection.flat.scanner import column_gains, is_sparse
from hetcp.detection.inference.intervals import Likelihood

NEARBY = 15  # rows on each side whose noise decides the location
PRIOR_ROWS = 10  # that the noise model counts for beside them


def likelihoods(
    cells: Cells, coefficients: np.ndarray, noise: Noise, splits: Sequence[int]
) -> list[Likelihood]:
    edges, level_weights, order = [0, *splits, cells.n], noise.level_weights, len(coefficients)
    found = []
    for start, split, end in zip(edges, edges[1:], edges[2:], strict=False):
        stretch, weights, at = cells.rows(start, end), noise.weights[start:end].copy(), split - start
        # A filter drops a stretch's first rows, so one that is too short goes without.
        own = coefficients if at > order else coefficients[:0]
        weights[at : at + order] = level_weights[split : min(split + order, end)]
        gains = column_gains(stretch.filtered(own), weights, noise, 1, stretch.n - 1, step_shape(own))
        sparse = is_sparse(gains, noise)
        gain = gains[int(sparse)]
        residuals, means = stretch.filtered(own, [at], weights).residuals(
            weights, [at], noise.inverse_scales, leverage=True
        )
        jump = np.nan_to_num(means[1] - means[0]) * noise.inverse_scales
        if sparse:
            jump *= np.abs(jump) > np.abs(jump).max() / 2
        along = (residuals @ (jump / (np.linalg.norm(jump) or 1)).astype(np.float32)) ** 2 * weights
        # The gain is a log likelihood only if the noise along the jump has variance 1 and the jump is known.
        near = along[max(at - NEARBY, 0) : at + NEARBY]
        variance = max((rows.sum() + PRIOR_ROWS) / (len(rows) + PRIOR_ROWS) for rows in (along, near))
        p, peak = (1 if sparse else max(noise.columns, 1)), max(gain.max(), 1e-9)
        real = max(peak - 2 * p * math.sqrt(2 / min(noise.dimension, p)) - 3, peak / 4) / (peak + p)
        found.append(Likelihood(split, start + 1, (gain.max() - gain) * real / variance))
    return found
