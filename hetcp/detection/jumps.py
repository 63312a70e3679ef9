"""Jumps in columns with a long memory. A filter leaves little of such a step but its first row."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from hetcp._noise.cells import Cells, make_cells
from hetcp._noise.model import noise_from_residuals

PLAIN, CONFIRMING = 8, 4.5  # in SDs of the steps nearby: for a jump on its own, and for one that a scan found
LASTING = 0.6  # the share of a jump that must still be there when noise would have faded
FEWEST_ROWS = 20


def find_jumps(cells: Cells, horizon: int, follows_on: np.ndarray, found: Sequence[int]) -> dict[int, float]:
    """The rows at which the data jump and stay for `horizon` rows, with the jumps in SDs.

    `follows_on` marks the rows from the second on that have no gap before them.
    """
    if cells.n < FEWEST_ROWS:
        return {}
    usable = cells.seen[1:] & cells.seen[:-1] & follows_on[:, None]
    steps = make_cells(np.diff(cells.values, axis=0), usable, cells.unit)
    # Rounding is all the noise that a straight line has.
    steps = dataclasses.replace(steps, resolution=1e3 * cells.resolution * (steps.resolution > 0))
    if not steps.resolution.any():
        return {}
    noise = noise_from_residuals(steps, np.ones(steps.n), [])
    scaled, (usual,) = steps.residuals(noise.weights, [], noise.inverse_scales, leverage=False)
    in_one = np.maximum(scaled.max(axis=1), -scaled.min(axis=1)).astype(
        float
    ) ** 2 / noise.level - 4 * math.log(noise.columns)
    in_all = np.einsum("ij,ij->i", scaled, scaled) / (
        noise.level * noise.columns * (0.25 + 0.75 / noise.dimension)
    )
    sizes, bounds = np.sqrt(np.maximum(in_one, in_all)), np.full(steps.n, float(PLAIN))
    bounds[np.array(found, int) - 1] = CONFIRMING
    edges = [0, *(1 + np.flatnonzero(sizes > bounds)).tolist(), cells.n]

    def level(start: int, end: int, split: int) -> np.ndarray:
        seen = cells.seen[start:end]
        flat = cells.values[start:end] - np.outer(np.arange(start, end) - split, np.nan_to_num(usual))
        return np.where(seen.any(axis=0), (flat * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1), np.nan)

    jumps = {}
    for start, split, end in zip(edges, edges[1:], edges[2:], strict=False):
        back, reach, jump = (
            min(split - start, horizon),
            min(end - split, horizon),
            scaled[split - 1].astype(float),
        )
        if min(back, reach) >= 2:
            moved = level(split + reach // 2, split + reach, split) - level(
                split - back, split - back // 2, split
            )
            if np.nan_to_num(moved * noise.inverse_scales) @ jump > LASTING * jump @ jump:
                jumps[split] = float(sizes[split - 1])
    # Many large steps are heavy tails, and part of the noise.
    return jumps if len(jumps) <= max(3, cells.n / 100) else {}
