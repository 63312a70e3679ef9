"""A shift as a percentage of its level."""

import numpy as np
from numpy.typing import ArrayLike


def percent_of(shifts: ArrayLike, levels: ArrayLike, near_zero: ArrayLike) -> np.ndarray:
    """NaN where zero is no origin: the level starts within `near_zero` of it, or clearly crosses it.

    A level that ends within `near_zero` beyond it has fallen by 100%.
    """
    shifts, levels, near_zero = np.asarray(shifts), np.asarray(levels), np.asarray(near_zero)
    has_origin = (np.abs(levels) > near_zero) & ((levels + shifts) * np.sign(levels) >= -near_zero)
    shifts = np.where((levels + shifts) * levels < 0, -levels, shifts)
    return np.divide(100 * shifts, np.abs(levels), out=np.full(levels.shape, np.nan), where=has_origin)
