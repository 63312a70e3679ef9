"""The noise that the columns share, cell by cell: what must go before each column is searched on its own.

The factors' scores take in a little of every column's changes, and would hand that on to all the others. So
each column has a level of its own between the changes that move it, fitted in turn with the factors' means
(backfitting). The scores then come from the residuals, and by biweights, which drop a column that strays.
"""

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.factors import Factors, biweights, weighted_scores
from hetcp.detection.model import Model

BACKFITS, REWEIGHTS = 30, 3


def shared_part(model: Model, takes_part: np.ndarray) -> np.ndarray:
    """By row and column, on the factors' scale. `takes_part` is by change and column."""
    assert model.own_parts
    factors, loadings, prepared = model.own_parts.factors, model.own_parts.loadings, model.prepared
    cells = factors.scale.applied(prepared.steady(prepared.cells, is_judged=False))
    levels = _own_levels(cells, model.splits, takes_part, loadings, factors)
    rest = cells.values - levels.repeat(np.diff([0, *model.splits, cells.n]), axis=0)
    scores = weighted_scores(rest, cells.seen, loadings, factors.precisions)
    for _ in range(REWEIGHTS):
        z = np.abs(rest - scores @ loadings.T) * np.sqrt(factors.precisions)
        counts = (cells.seen > 0) & (factors.precisions > 0)
        louder = np.maximum((z * counts).sum(axis=1) / counts.sum(axis=1).clip(1), 1)
        weights = cells.seen * biweights(z / louder[:, None])
        scores = weighted_scores(rest, weights, loadings, factors.precisions)
    return scores @ loadings.T


def _own_levels(
    cells: Cells, splits: list[int], takes_part: np.ndarray, loadings: np.ndarray, factors: Factors
) -> np.ndarray:
    """By segment and column. A shift in all columns could also be the factors', and stays in the levels."""
    starts = [0, *splits]
    counts = np.add.reduceat(cells.seen, starts, dtype=float)
    means = np.add.reduceat(cells.values * cells.seen, starts) / np.maximum(counts, 1)
    stretches = np.vstack([np.zeros(cells.p, int), takes_part.cumsum(axis=0)])
    stretches += len(starts) * np.arange(cells.p)
    totals, shared = np.bincount(stretches.ravel(), counts.ravel()).clip(1), np.zeros_like(means)
    for _ in range(BACKFITS):
        levels = (np.bincount(stretches.ravel(), ((means - shared) * counts).ravel()) / totals)[stretches]
        shared = weighted_scores(means - levels, counts, loadings, factors.precisions) @ loadings.T
    return levels
