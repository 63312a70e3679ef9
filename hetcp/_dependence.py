"""Detect serial dependence in the noise, and choose how far to allow for it."""

import math
from typing import Any

import numpy as np

from hetcp._checks import whole_number

BASELINE_ROWS = 4
LAG_IS_DEPENDENT_ABOVE = 2.0
WARN_ABOVE = 2.33  # the normal law's 99% point
MAX_AUTO_LAG = 100


def multiplier_length(dependence: int) -> int:
    return max(1, math.ceil(1.5 * dependence))


def lag_score(values: np.ndarray, lag: int) -> float:
    """A z-score for the covariance of rows `lag` apart.

    It sums ``(X[t] - X[t - k]) . (X[t + lag] - X[t + lag + k])``. The four rows are distinct and one
    mean change enters only one factor, so for independent rows every term has mean 0, whatever
    the means and variances are.
    """
    k = max(BASELINE_ROWS, lag)
    count = len(values) - 2 * k - lag
    if count < 2 * k:
        return 0.0
    terms = np.empty(count)
    step = max(1, 2**18 // values.shape[1])
    for first in range(0, count, step):
        last = min(first + step, count)
        a, b, c, d = (values[first + shift : last + shift] for shift in (0, k, k + lag, 2 * k + lag))
        terms[first:last] = np.einsum("ij,ij->i", b - a, c - d)
    # Terms k apart share a product of two rows.
    variance = np.sum(terms**2) + 2 * max(np.sum(terms[k:] * terms[:-k]), 0)
    return float(terms.sum() / math.sqrt(variance)) if variance > 0 else 0.0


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
    while _reach(visible) <= limit and abs(lag_score(values, visible + 1)) > LAG_IS_DEPENDENT_ABOVE:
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
    score = lag_score(values, 1)
    if score <= WARN_ABOVE:
        return []
    return [
        f"Neighbouring rows are correlated (serial dependence, z = {score:.1f}). The default procedure "
        "assumes independent rows, and can then report changes that are not there. Use dependence='auto'."
    ]
