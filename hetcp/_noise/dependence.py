"""A check for serial dependence that changes in the mean or the variance do not set off."""

import math

import numpy as np

from hetcp._utils.wording import setting

BASELINE_ROWS = 4
WARN_ABOVE = 2.33  # the normal law's 99% point
WANDERS_ABOVE = 3.0
INDEPENDENT_OVERLAP = 1.6  # overlapping steps raise the variance of a sum of signs this much


def _products(values: np.ndarray, a: int, b: int, c: int, d: int) -> np.ndarray:
    """``(X[t + a] - X[t + b]) . (X[t + c] - X[t + d])`` for every t; none if the series is too short."""
    span = max(a, b, c, d)
    terms = np.empty(len(values) - span if len(values) >= 2 * span else 0)
    step = max(1, 2**18 // values.shape[1])
    for first in range(0, len(terms), step):
        last = min(first + step, len(terms))
        rows = [values[first + shift : last + shift] for shift in (a, b, c, d)]
        terms[first:last] = np.einsum("ij,ij->i", *np.nan_to_num([rows[0] - rows[1], rows[2] - rows[3]]))
    return terms


def _covariance_score(values: np.ndarray) -> float:
    """A z-score for the covariance of neighbouring rows, each less a row further out.

    The four rows are distinct and one mean change enters only one factor, so for independent rows
    every term has mean 0, whatever the means and variances are.
    """
    k = BASELINE_ROWS
    terms = _products(values, k, 0, k + 1, 2 * k + 1)
    # Terms k apart share a product of two rows.
    variance = np.sum(terms**2) + 2 * max(np.sum(terms[k:] * terms[:-k]), 0)
    return float(terms.sum() / math.sqrt(variance)) if variance > 0 else 0.0


def _wander_score(values: np.ndarray) -> float:
    """A z-score for how often a step points the way of the longer step around it.

    This sees a random walk, to which `_covariance_score` is blind. Only signs count, so that the
    few steps across a mean change weigh little.
    """
    signs = np.sign(_products(values, 2, 1, 3, 0))
    if not signs.any():
        return 0.0
    centred = signs - signs.mean()
    overlap = sum(np.sum(centred[shift:] * centred[:-shift]) for shift in (1, 2, 3))
    variance = max(np.sum(centred**2) + 2 * overlap, INDEPENDENT_OVERLAP * np.sum(signs**2))
    return float(signs.sum() / math.sqrt(variance))


def dependence_warnings(values: np.ndarray) -> list[str]:
    """`values` has NaN in its missing cells."""
    covariance, wander = _covariance_score(values), _wander_score(values)
    if covariance <= WARN_ABOVE and wander <= WANDERS_ABOVE:
        return []
    return [
        f"Neighbouring rows are correlated (serial dependence, z = {max(covariance, wander):.1f}). The "
        "default procedure assumes independent rows, and can then report changes that are not there. "
        f"Use {setting('dependence', 'auto')}."
    ]
