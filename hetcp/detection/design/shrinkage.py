"""The prior variances of a pattern's coefficients, by empirical Bayes.

The harmonics of an octave share one ratio: a coefficient's prior variance over that of its estimate. Their
mean squared z, less 1, fits best. Octaves are kept from the lowest up, as far as their gains pay their
penalties. So a smooth pattern keeps few harmonics, and a sharp one all. Arrays are by column, term and
harmonic.
"""

import math
from typing import NamedTuple

import numpy as np

from hetcp._priors import DRIFT_PENALTY, OCTAVE_PENALTY
from hetcp.detection.trend.smoother import gain

# The variances that these may have, over that of the pattern itself.
DRIFTS = np.geomspace(1e-6, 1, 7)
# Columns that are too weak alone must have this mean square. Less may be the fault of the noise's model.
POOLED_SQUARE = 1.5


class Prior(NamedTuple):
    ratios: np.ndarray
    penalties: np.ndarray  # per column

    def gains(self, squares: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        """Per column, of a pattern without its drift, whose `squares` are by column and harmonic."""
        ratios = self.ratios[:, 0]
        return (squares * ratios / (1 + ratios) - freedom * np.log1p(ratios)).sum(axis=1) - self.penalties


def prior_for(squares: np.ndarray, freedom: np.ndarray, weights: np.ndarray, is_open: np.ndarray) -> Prior:
    """`squares` are the squared z of free estimates, and `is_open` the harmonics that may count."""
    ratios, freedom = np.zeros(squares.shape), freedom * is_open
    ratios[:, 0], penalties = _by_octave(squares[:, :2] * is_open, freedom, weights)
    columns, harmonics = (np.flatnonzero(ratios[:, 0].any(axis=axis)) for axis in (1, 0))
    for terms in np.split(np.arange(1, squares.shape[1]), [1]):
        if len(terms) and len(columns):
            cells = np.ix_(columns, terms, harmonics)
            shape = ratios[np.ix_(columns, np.arange(1), harmonics)] / terms[:, None] ** 2
            ratios[cells], drifts = _best_drift(squares[cells], shape, freedom[harmonics])
            penalties[columns] += DRIFT_PENALTY * drifts
    return Prior(ratios, penalties)


def _by_octave(squares: np.ndarray, freedom: np.ndarray, weights: np.ndarray) -> Prior:
    """A column has variances of its own if that pays for naming it. The others share theirs."""
    starts = np.append(0, 2 ** np.arange((len(freedom) - 1).bit_length()))
    counts = np.add.reduceat(freedom, starts)
    means, beside = np.add.reduceat(squares, starts, axis=2).swapaxes(0, 1) / np.maximum(counts, 1)

    def kept(means: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        totals = (weight * counts * gain(means) - OCTAVE_PENALTY * (counts > 0)).cumsum(axis=-1)
        is_kept = (np.arange(len(starts)) <= totals.argmax(axis=-1)[..., None]) & (counts > 0)
        return np.maximum(means - 1, 0) * is_kept, OCTAVE_PENALTY * is_kept.sum(axis=-1), totals.max(axis=-1)

    ratios, penalties, gains = kept(means, 1)
    naming = 2 * math.log(len(weights))
    penalties += naming
    if (is_weak := gains <= naming).any():
        total = weights[is_weak].sum()
        # The line's coefficients lie at the next frequencies, so they show how the noise's model errs there.
        pooled = weights[is_weak] @ means[is_weak] / np.maximum(weights[is_weak] @ beside[is_weak], total)
        shared, penalty, shared_gain = kept(pooled * (pooled > POOLED_SQUARE), total)
        ratios[is_weak], penalties[is_weak] = shared * (shared_gain > 0), penalty / total * (shared_gain > 0)
    return Prior(np.repeat(ratios, np.diff(starts, append=len(freedom)), axis=1) * (freedom > 0), penalties)


def _best_drift(squares: np.ndarray, shape: np.ndarray, freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gains = [
        (squares * (1 - 1 / (1 + size * shape)) - freedom * np.log1p(size * shape)).sum(axis=(1, 2))
        for size in DRIFTS
    ]
    drifts = np.max(gains, axis=0) > DRIFT_PENALTY
    return shape * (DRIFTS[np.argmax(gains, axis=0)] * drifts)[:, None, None], drifts
