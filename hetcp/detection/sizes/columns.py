"""Which columns take part in a change, and by how much.

The noise that columns share moves all their means at once. It can be taken out of a change's shifts if most
columns stay as they were: those then show the factors' shift, by a robust regression on the loadings (Fan,
Han and Gu 2012). Where that shift is beyond the factors' own noise, it is part of the change, and stays.
"""

from typing import NamedTuple

import numpy as np

from hetcp import _robust
from hetcp._noise.factors import biweights, weighted_scores
from hetcp._utils.memory import scipy

ROUNDS = 20  # of least absolute deviations, and then of biweights
STAYS = 2.5  # standard errors, within which a column has not moved
NARROWER = 1.4  # than the usual biweight, as the columns that move often all lie on one side
FACTORS_MOVE = 0.003  # the p-value below which the factors' shift is no noise of theirs


class Shifts(NamedTuple):
    """By column; NaN in one that a side lacks."""

    sizes: np.ndarray
    errors: np.ndarray


def without_factors(whole: Shifts, own: Shifts, loadings: np.ndarray) -> Shifts | None:
    """From the shifts in the `whole` columns and in their `own` parts. None if the factors move too."""
    is_known = np.isfinite(whole.sizes + own.sizes + whole.errors + own.errors) & (own.errors > 0)
    if is_known.sum() <= 2 * (count := loadings.shape[1]):
        return None
    errors = own.errors[is_known]
    z, slopes = own.sizes[is_known] / errors, loadings[is_known] / errors[:, None]
    rest, weights = _robust_residuals(z, slopes)
    leverages = np.einsum("jk,jk->j", slopes @ np.linalg.pinv(slopes.T * weights @ slopes), slopes)
    spread = max(weights @ rest**2 / weights.sum(), 1)
    shared = (whole.sizes[is_known] - rest * errors) / np.maximum(whole.errors[is_known], errors)
    shares = np.clip(1 - (errors / np.maximum(whole.errors[is_known], errors)) ** 2, 0.1, 1)
    if count * (shared**2).sum() / shares.sum() > scipy().special.chdtri(count, FACTORS_MOVE):
        return None
    found = Shifts(whole.sizes.copy(), whole.errors.copy())
    found.sizes[is_known], found.errors[is_known] = rest * errors, errors * np.sqrt(1 + spread * leverages)
    return found


def _robust_residuals(z: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Also the weights of their fit. If most columns move, they all count alike."""

    def residuals(weights: np.ndarray) -> np.ndarray:
        return z - slopes @ weighted_scores(z[None], weights[None], slopes, np.ones(len(z)))[0]

    rest = residuals(weights := np.ones(len(z)))
    for _ in range(ROUNDS):
        rest = residuals(1 / np.maximum(np.abs(rest), 0.1))
    if _robust.median(np.abs(rest)) > STAYS:
        return rest, weights
    for _ in range(ROUNDS):
        rest = residuals(weights := biweights(rest * NARROWER))
    return rest, weights


def discoveries(z: np.ndarray, freedom: np.ndarray, rate: float) -> np.ndarray:
    """By change and column, at this false discovery rate in each change (Benjamini and Hochberg 1995)."""
    pvalues = np.nan_to_num(2 * scipy().special.stdtr(freedom, -np.abs(z)), nan=np.inf)
    ranked, counts = np.sort(pvalues, axis=1), np.isfinite(pvalues).sum(axis=1, keepdims=True)
    passes = ranked <= rate * np.arange(1, z.shape[1] + 1) / np.maximum(counts, 1)
    return pvalues <= np.where(passes, ranked, -1).max(axis=1, keepdims=True)
