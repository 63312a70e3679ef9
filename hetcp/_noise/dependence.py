"""Detect serial dependence in the noise, and choose how far to allow for it."""

import math
from typing import Any

import numpy as np

from hetcp._utils.checks import whole_number

BASELINE_ROWS = 4
LAG_IS_DEPENDENT_ABOVE = 2.0
WARN_ABOVE = 2.33  # the normal law's 99% point
WANDERS_ABOVE = 3.0
INDEPENDENT_OVERLAP = 1.6  # overlapping steps raise the variance of a sum of signs this much
MAX_AUTO_LAG = 100


def _products(values: np.ndarray, a: int, b: int, c: int, d: int) -> np.ndarray:
    """``(X[t + a] - X[t + b]) . (X[t + c] - X[t + d])`` for every t; none if the series is too short."""
    span = max(a, b, c, d)
    terms = np.empty(len(values) - span if len(values) >= 2 * span else 0)
    step = max(1, 2**18 // values.shape[1])
    for first in range(0, len(terms), step):
        last = min(first + step, len(terms))
        rows = [values[first + shift : last + shift] for shift in (a, b, c, d)]
        terms[first:last] = np.einsum("ij,ij->i", rows[0] - rows[1], rows[2] - rows[3])
    return terms


def covariance_score(values: np.ndarray, lag: int) -> float:
    """A z-score for the covariance of rows `lag` apart, each less a row further out.

    The four rows are distinct and one mean change enters only one factor, so for independent rows
    every term has mean 0, whatever the means and variances are.
    """
    k = max(BASELINE_ROWS, lag)
    terms = _products(values, k, 0, k + lag, 2 * k + lag)
    # Terms k apart share a product of two rows.
    variance = np.sum(terms**2) + 2 * max(np.sum(terms[k:] * terms[:-k]), 0)
    return float(terms.sum() / math.sqrt(variance)) if variance > 0 else 0.0


def wander_score(values: np.ndarray, lag: int) -> float:
    """A z-score for how often a step of `lag` rows points the way of the longer step around it.

    This sees a random walk, to which `covariance_score` is blind. Only signs count, so that the
    few steps across a mean change weigh little.
    """
    signs = np.sign(_products(values, 2 * lag, lag, 3 * lag, 0))
    if not signs.any():
        return 0.0
    centred = signs - signs.mean()
    overlap = sum(np.sum(centred[shift:] * centred[:-shift]) for shift in range(1, 3 * lag + 1))
    variance = max(np.sum(centred**2) + 2 * overlap, INDEPENDENT_OVERLAP * np.sum(signs**2))
    return float(signs.sum() / math.sqrt(variance))


def _is_dependent(values: np.ndarray, lag: int) -> bool:
    return (
        abs(covariance_score(values, lag)) > LAG_IS_DEPENDENT_ABOVE
        or wander_score(values, lag) > WANDERS_ABOVE
    )


def resolve(dependence: Any, values: np.ndarray) -> tuple[int, list[str]]:
    """The `dependence` argument as a number of rows, and any warning about the choice."""
    if dependence is None:
        return 0, []
    if not isinstance(dependence, str):
        return whole_number("dependence", dependence, 0), []
    if dependence != "auto":
        raise ValueError(f"dependence must be None, 'auto' or a number of rows, not {dependence!r}")
    limit = min(len(values) // 10, MAX_AUTO_LAG)
    visible = 0
    while _reach(visible) <= limit and _is_dependent(values, visible + 1):
        visible += 1
    if _reach(visible) <= limit:
        return _reach(visible), []
    return limit, [
        f"The serial dependence reaches further than the {limit} rows that dependence='auto' allows for "
        f"in {len(values)} rows, so p-values may be too small. If the series wanders like a random walk, "
        "analyse its differences; otherwise average it over longer periods."
    ]


def _reach(visible_lags: int) -> int:
    """Correlation too weak to see still adds up over many columns, so go well past the last visible lag."""
    return 3 * visible_lags + 2 if visible_lags else 0


def dependence_warnings(values: np.ndarray) -> list[str]:
    covariance, wander = covariance_score(values, 1), wander_score(values, 1)
    if covariance <= WARN_ABOVE and wander <= WANDERS_ABOVE:
        return []
    return [
        f"Neighbouring rows are correlated (serial dependence, z = {max(covariance, wander):.1f}). The "
        "default procedure assumes independent rows, and can then report changes that are not there. "
        "Use dependence='auto'."
    ]
