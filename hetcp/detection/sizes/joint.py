"""One p-value for the effects in all columns.

Simes's (1986) combination finds an effect in a few columns. The sum of the columns' squared z finds a faint
one in many; in d effective columns, it is about p / d times a chi-square on d degrees of freedom. Each gets
half of the level.
"""

import numpy as np

from hetcp._noise.autoregression import CLIPPED
from hetcp._noise.dimension import effective_dimension
from hetcp._utils.memory import scipy
from hetcp.detection.trend.criterion import TrendFit

SUMS = 40  # of the innovations over stretches, which also show what the columns share at a lag


def joint_pvalue(pvalues: np.ndarray, fit: TrendFit) -> float:
    """Of the columns of this `fit`."""
    p, special = len(pvalues), scipy().special
    simes = float((np.sort(pvalues) * p / np.arange(1, p + 1)).min())
    if p == 1:
        return simes
    dimension, squares = _dimension(fit), special.ndtri(np.maximum(pvalues, 1e-300) / 2) ** 2
    return min(2 * simes, 2 * float(special.chdtrc(dimension, squares.mean() * dimension)), 1.0)


def _dimension(fit: TrendFit) -> float:
    """Of the rows or of their sums, whichever is lower."""
    innovations = fit.innovations().clip(-CLIPPED, CLIPPED).T
    starts = np.unique(np.arange(SUMS) * len(innovations) // SUMS)
    return min(effective_dimension(innovations), effective_dimension(np.add.reduceat(innovations, starts)))
