"""The effective dimension: how many independent columns the noise is worth.

For rows with the covariance S, it is d = tr(S)^2 / tr(S^2) (Satterthwaite 1946): p for independent columns,
and 1 for copies of one. A row's sum of squares is then about a chi-square on d degrees of freedom. For two
independent rows x and y, E |x|^2 |y|^2 = tr(S)^2 and E (x . y)^2 = tr(S^2) (Chen and Qin 2010), so every
estimate here is a ratio of such products.
"""

import math

import numpy as np

from hetcp import _robust
from hetcp._utils.blocks import spread_over

MOST_VECTORS = 1000
LONGEST = 3  # times the median squared length
LAGS, NEARBY_ROWS = 8, 30  # the pairs of rows that give a local dimension, and how far away they may lie
FAR_OUT = 25  # a squared z that the largest of many windows reaches rarely
POWER_STEPS = 4
ORDINARY = 12  # times the median square, or 2.3 SD. The steps of changes lie beyond, and are no factor
FEWER_DIRECTIONS = 0.6  # the ratio below which sums of rows clearly differ from rows


def effective_dimension(vectors: np.ndarray) -> float:
    """Of these rows. The longest are shortened, so that a few wild ones do not decide."""
    vectors = vectors[vectors.any(axis=1)]
    vectors = vectors[spread_over(max(len(vectors), 1), MOST_VECTORS)].astype(float)
    if len(vectors) < 2:
        return 1.0
    norms = np.einsum("ij,ij->i", vectors, vectors) + 1e-300
    tamed = np.minimum(norms, LONGEST * _robust.median(norms))
    vectors *= np.sqrt(tamed / norms / tamed.mean())[:, None]
    (count, p), own = vectors.shape, float(((tamed / tamed.mean()) ** 2).sum())
    products = vectors.T @ vectors if p < count else vectors @ vectors.T
    return min(max((count**2 - own) / max(float((products**2).sum()) - own, 1e-9), 1), p)


def slow_dimension(sums: np.ndarray, fast: float) -> float:
    """That of `sums` of neighbouring rows, if it is clearly below the `fast` one of rows; else infinity.

    Slow noise can lie in fewer directions, as when all sensors feel one temperature. The sums still hold some
    fast noise, so the trend from rows to sums is carried half as far again.
    """
    slow = effective_dimension(sums)
    return max(1, slow * math.sqrt(slow / fast)) if slow < FEWER_DIRECTIONS * fast else math.inf


def without_bridges(dimension: np.ndarray, unbroken: float, p: int) -> np.ndarray:
    """That of rows, from that of their steps, of which only the share `unbroken` bridges no gap.

    Steps over gaps start from other rows in each column, which divides their correlations by 2 - unbroken.
    """
    return np.maximum(1 / (1 / p + (1 / dimension - 1 / p) * (2 - unbroken) ** 2), 1)


def tail_dimension(vectors: np.ndarray, unbroken: float) -> float:
    """That of the chi-square which is as rare as the dominant factor alone, once that is `FAR_OUT`.

    Half of the vectors give that factor's direction and the other half its size, which chance would else
    inflate. They are steps, and lack those over gaps, which hides as much of the factor.
    """
    along = 0.0
    for first, second in (vectors[::2], vectors[1::2]), (vectors[1::2], vectors[::2]):
        direction = first[np.einsum("ij,ij->i", first, first).argmax()]
        for _ in range(POWER_STEPS):
            direction = (first @ direction) @ first
            direction /= math.sqrt(direction @ direction) + 1e-300
        squares = (second @ direction) ** 2
        along += np.minimum(squares, ORDINARY * _robust.median(squares)).sum()
    share = np.clip(along / (unbroken * np.sum(vectors**2) + 1e-300), 1e-4, 1)
    alone, among_all = (ratio - 1 - math.log(ratio) for ratio in (FAR_OUT, 1 + share * (FAR_OUT - 1)))
    return alone / among_all


def local_dimension(noise: np.ndarray, variances: np.ndarray, first_lag: int) -> np.ndarray:
    """Around each row, shrunk by a third toward that of all. The rows have these `variances`."""
    above, below = _robust.lagged_products(noise, variances, first_lag, first_lag + LAGS - 1)
    return np.divide(_nearby(above), _nearby(below))


def _nearby(sums: np.ndarray) -> np.ndarray:
    """Their running mean, with the ends mirrored, plus half their overall mean. Overwrites them."""
    n, width = len(sums), min(len(sums), 2 * NEARBY_ROWS + 1)
    totals = np.concatenate([[0], sums[: width // 2][::-1], sums, sums[::-1][:width]])
    totals /= width
    np.cumsum(totals, out=totals)
    return np.subtract(totals[width : width + n] + (sums.mean() / 2 + 1e-300), totals[:n], out=sums)


def redundancy(columns: np.ndarray) -> np.ndarray:
    """Per column, the sum of its squared correlations with all: m copies give m each, and p / d on average.

    `columns` is by column and row.
    """
    p, count = columns.shape
    units = columns / (np.linalg.norm(columns, axis=1, keepdims=True) + 1e-300)
    squares = units**2
    if p < count:
        products = ((units @ units.T) ** 2).sum(axis=1)
    else:
        products = ((units @ (units.T @ units)) * units).sum(axis=1)
    by_chance = squares @ squares.sum(axis=0) - (squares**2).sum(axis=1)
    others = (products - by_chance - squares.sum(axis=1) ** 2) * count / (count - 1)
    # Toward the mean, as far as chance explains the spread.
    pull = min(1, 2 * (p + 2 * max(others.mean(), 0) * count / p) / count**2 / max(others.var(), 1e-12))
    return 1 + np.maximum(others + pull * (others.mean() - others), 0)
