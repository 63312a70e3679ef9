"""From replicates to p-values and critical values."""

import math
from typing import Any, NamedTuple

import numpy as np

from hetcp._utils.checks import probability, whole_number
from hetcp._utils.wording import setting

MAX_RESAMPLES = 10_000_000


class Change(NamedTuple):
    split: int  # among the panel's rows
    statistic: float
    pvalue: float
    is_sparse: bool = False


def _rejecting_counts(alpha: float, n_resamples: int) -> int:
    """The largest k with k / (M + 1) <= alpha, by the very comparison that `reject` makes."""
    near = math.floor(alpha * (n_resamples + 1))
    return max(k for k in (near - 1, near, near + 1) if k / (n_resamples + 1) <= alpha)


def require_resolution(alpha: float, n_resamples: int, smallest_count: int = 1) -> None:
    if _rejecting_counts(alpha, n_resamples) < smallest_count:
        raise ValueError(
            f"{setting('alpha', alpha)} is too small for {setting('n_resamples', n_resamples)}: the "
            "test could never reject; "
            f"use {setting('n_resamples', math.ceil(smallest_count / alpha) - 1)} or more, or a larger alpha"
        )


def critical_value(null: np.ndarray, alpha: float) -> float:
    rank = len(null) - _rejecting_counts(alpha, len(null))
    return float(np.partition(null, rank)[rank])


def pvalues(statistics: Any, null: np.ndarray) -> np.ndarray:
    return (1 + len(null) - np.searchsorted(np.sort(null), statistics, side="left")) / (len(null) + 1)


def level_and_resamples(alpha: float, n_resamples: int) -> tuple[float, int]:
    alpha = probability("alpha", alpha)
    n_resamples = whole_number("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    require_resolution(alpha, n_resamples)
    return alpha, n_resamples
