"""Where a change lies when the noise is serially dependent.

The filter 1 - a[1] B - ... - a[q] B^q turns a step into a spike and a smaller step. Least squares on that
exact shape places the change (Box and Tiao 1975).
"""

from collections.abc import Sequence

import numpy as np

from hetcp._noise.autoregression import step_shape
from hetcp._noise.cells import SHORTEST, Cells
from hetcp._noise.model import Noise
from hetcp.detection.flat.scanner import best_split


def place(cells: Cells, coefficients: np.ndarray, noise: Noise, splits: Sequence[int]) -> list[int]:
    """Move changes that were found in filtered data to where the exact shape of a filtered step fits best."""
    order = len(coefficients)
    if not order:
        return list(splits)
    edges, shape = [0, *splits, cells.n], step_shape(coefficients)
    for k in range(1, len(edges) - 1):
        start, split, end = edges[k - 1 : k + 2]
        first = max(start + max(order + 1, SHORTEST), min((start + split) // 2, split - order - 1))
        last = min(end - SHORTEST, (split + end + 1) // 2)
        if first <= split:
            # The step's own spike must not count as an outlier.
            is_near = np.abs(np.arange(start, end) - split) <= order + 1
            weights = np.where(is_near, noise.level_weights[start:end], noise.weights[start:end])
            stretch = cells.rows(start, end).filtered(coefficients)
            edges[k] = start + best_split(stretch, weights, noise, first - start, last - start, shape)
    return edges[1:-1]
