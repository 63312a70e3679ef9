"""Factors that the columns share, such as the speed of a machine or the moves of a market.

    e[t, j] = sum over k of loadings[j, k] f[t, k] + own[t, j]

The loadings are principal components, with each column weighed by the precision of its own part (Lawley and
Maxwell 1971). Those of the noise come from the steps between rows, which changes barely touch. The number of
factors is the last at which the eigenvalues drop sharply (Ahn and Horenstein 2013), above what independent
columns give (Marchenko and Pastur 1967). The scores f are weighted least squares (Bartlett 1937).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp import _robust
from hetcp._noise.autoregression import CLIPPED
from hetcp._noise.by_cell import FEWEST_CELLS, can_show_trend
from hetcp._noise.cells import ROUNDING, Cells
from hetcp._noise.dimension import LONGEST
from hetcp._noise.growth import LogScale
from hetcp._priors import LOG_SCALE_PENALTY
from hetcp._utils.blocks import blocks, spread_over

# For each factor. With fewer columns, a few that move cannot be told from a factor that does.
COLUMNS_PER_FACTOR, ROWS_PER_FACTOR, MOST_FACTORS = 5, 25, 8
SAMPLED_CELLS, SAMPLED_STEPS = 1_000_000, (250, 1000)
DROP = (
    2.0  # from the last factor's eigenvalue to the next. Columns that only resemble their neighbours lack it
)
LEAST_SHARE = 0.2  # of the noise, in the mean column and in several
COPIES = 1e-8  # of the noise: with less of their own, the columns differ by rounding
REFITS = 3
NEARBY_CELLS = 15  # on each side, which give the level of a column's own part beside a gap
SD_IN_QUANTILES = 1 / 1.645  # of the 90% point of the absolute values
BIWEIGHT = 4.685  # SDs, beyond which a cell has no say in a robust score


@dataclass(frozen=True, eq=False)
class Factors:
    """By column of the cells, and in their units on this `scale`."""

    loadings: np.ndarray  # by column and factor, for scores of unit variance
    precisions: np.ndarray  # of the own parts; 0 for a column that tells nothing of the factors
    scale: LogScale
    share: float  # of the noise's variance, in the mean column

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    def scores(self, cells: Cells) -> np.ndarray:
        """By row and factor, from cells on their scale.

        A missing cell keeps the own level that its column has nearby. Else the scores would jump where a
        column begins.
        """
        weighed = self.loadings * self.precisions[:, None]
        scores = weighted_scores(cells.values, cells.seen, self.loadings, self.precisions)
        gapped = np.flatnonzero(~cells.seen.all(axis=0) & (self.precisions > 0))
        for _ in range(REFITS if len(gapped) else 0):
            lacking = np.zeros_like(scores)
            for j in gapped:
                gaps = cells.seen[:, j] == 0
                own = _level_in(gaps, cells.values[:, j] - scores @ self.loadings[j])
                lacking[gaps] += np.outer(own, weighed[j])
            scores = weighted_scores(cells.values, cells.seen, self.loadings, self.precisions, lacking)
        return scores


def weighted_scores(
    values: np.ndarray,
    weights: np.ndarray,
    loadings: np.ndarray,
    precisions: np.ndarray,
    added: np.ndarray | None = None,
) -> np.ndarray:
    """Each row's least squares on the `loadings`, with `weights` by cell times `precisions` by column.

    `added` goes to the right of the normal equations. A row with no weight has the scores 0.
    """
    weighed, count = loadings * precisions[:, None], loadings.shape[1]
    products = (weighed[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
    ridge, scores = 1e-9 * np.diag(products.sum(axis=0).reshape(count, count).diagonal() + 1e-290), []
    for rows in blocks(*values.shape):
        sums = (values[rows] * weights[rows]) @ weighed
        sums += 0 if added is None else added[rows] * (weights[rows] @ precisions > 0)[:, None]
        information = (weights[rows] @ products).reshape(-1, count, count) + ridge
        scores.append(np.linalg.solve(information, sums[..., None])[..., 0])
    return np.vstack(scores)


def biweights(z: np.ndarray) -> np.ndarray:
    """Tukey's, for residuals in SDs."""
    return np.maximum(1 - (z / BIWEIGHT) ** 2, 0) ** 2


def _level_in(gaps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """In the gaps of one column: a running mean of its other cells."""
    rows, totals = np.flatnonzero(~gaps), np.append(0, values[~gaps].cumsum())
    after = rows.searchsorted(np.flatnonzero(gaps))
    first, end = np.maximum(after - NEARBY_CELLS, 0), np.minimum(after + NEARBY_CELLS, len(rows))
    return (totals[end] - totals[first]) / (end - first)


def principal_components(vectors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """All the sums of squares, falling; and the first `count` scores by row, each of the length 1."""
    is_tall = len(vectors) > vectors.shape[1]
    squares, directions = np.linalg.eigh(vectors.T @ vectors if is_tall else vectors @ vectors.T)
    squares, directions = squares[::-1].clip(1e-300), directions[:, ::-1][:, :count]
    return squares, vectors @ directions / np.sqrt(squares[:count]) if is_tall else directions


def share_by_chance(rows: float, columns: int) -> float:
    """Of the largest component, among independent columns."""
    return (1 + math.sqrt(columns / rows)) ** 2 / columns


class _Fit(NamedTuple):
    loadings: np.ndarray
    variances: np.ndarray  # of the own parts
    shares: np.ndarray  # of each column's noise that the factors hold

    @property
    def misfit(self) -> float:
        """The log determinant of the covariance."""
        weighed = self.loadings.T / self.variances @ self.loadings
        return np.log(self.variances).sum() + np.linalg.slogdet(np.eye(len(weighed)) + weighed)[1]


def shared_noise(cells: Cells, zeros: np.ndarray | None, lag: int = 1) -> Factors | None:
    """None unless several columns clearly share some. With the data's 0 at ``-zeros``, it may multiply.

    Steps over a `lag` of several rows also show factors that only wander.
    """
    columns = np.flatnonzero(can_show_trend(cells) & ~cells.is_discrete)
    if not _most_factors(cells.n, len(columns)):
        return None
    rows = np.arange(cells.n - lag)[
        spread_over(cells.n - lag, np.clip(SAMPLED_CELLS // cells.p, *SAMPLED_STEPS))
    ]
    pairs = np.ix_(np.concatenate([rows, rows + lag]), columns)
    values, seen = cells.values[pairs].reshape(2, len(rows), -1), cells.seen[pairs].reshape(2, len(rows), -1)
    has_step = seen.all(axis=0)
    is_noisy = _have_noisy_steps(values, has_step)
    columns, values, seen = columns[is_noisy], values[..., is_noisy], seen[..., is_noisy]
    if not (most := _most_factors(cells.n, len(columns))):
        return None
    worth = min(len(rows), cells.n / lag) / 2  # neighbouring steps share their rows
    has_step, scale = has_step[:, is_noisy], LogScale.none()
    if not (fit := _fitted(values[1] - values[0], has_step, most, worth)):
        return None
    if zeros is not None and len(own := _positive(cells, zeros, columns)):
        logs = np.log1p(values[..., own] * seen[..., own] / zeros[columns[own]])
        values[..., own] = logs * zeros[columns[own]]
        jacobian = 2 * (logs.sum(axis=(0, 1)) / seen[..., own].sum(axis=(0, 1)).clip(1)).sum()
        other = _fitted(values[1] - values[0], has_step, most, worth)
        if other and len(rows) * (fit.misfit - other.misfit - jacobian) > LOG_SCALE_PENALTY:
            fit, scale = other, LogScale(columns[own], zeros[columns[own]])
    loadings, precisions = np.zeros((cells.p, fit.loadings.shape[1])), np.zeros(cells.p)
    loadings[columns], precisions[columns] = fit.loadings, 1 / fit.variances
    return Factors(loadings, precisions, scale, float(fit.shares.mean()))


def _most_factors(rows: int, columns: int) -> int:
    return min(columns // COLUMNS_PER_FACTOR, rows // ROWS_PER_FACTOR, MOST_FACTORS)


def _have_noisy_steps(values: np.ndarray, has_step: np.ndarray) -> np.ndarray:
    """A column that is read at a slower rate may have no steps, and those of a counter are all alike."""
    steps = values[1] - values[0]
    highest, lowest = (
        steps.max(0, where=has_step, initial=-np.inf),
        steps.min(0, where=has_step, initial=np.inf),
    )
    return (has_step.sum(axis=0) >= FEWEST_CELLS) & (
        highest - lowest > ROUNDING * np.abs(values).max(axis=(0, 1))
    )


def _positive(cells: Cells, zeros: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The places among the `columns` of those that have a logarithm."""
    lowest = cells.values.min(axis=0, where=cells.seen > 0, initial=np.inf) + zeros
    return np.flatnonzero((lowest > ROUNDING * np.abs(zeros))[columns] & (zeros[columns] > 0))


def _fitted(steps: np.ndarray, has_step: np.ndarray, most: int, worth: float) -> _Fit | None:
    """To steps by row and column. A missing one is filled in from the factors, and they are fitted again."""
    steps, spreads = _standard(steps, has_step)
    squares, scores = principal_components(steps, most)
    if (count := _count(squares, worth, steps.shape[1], most)) > 1:
        steps = _without_jumps(steps, scores[:, 1:count]) * has_step
        squares, scores = principal_components(steps, most)
        count = _count(squares, worth, steps.shape[1], most)
    if not count:
        return None
    counts, variances, filled = has_step.sum(axis=0).clip(1), np.ones(steps.shape[1]), steps
    for refit in range(REFITS):
        scores = principal_components(filled / np.sqrt(variances), count)[1] if refit else scores[:, :count]
        loadings = weighted_scores(steps.T, has_step.T, scores, np.ones(len(steps)))
        common = scores @ loadings.T
        own = (((steps - common) * has_step) ** 2).sum(axis=0) / counts
        # A column that seems to have no noise of its own would else become a factor itself.
        variances = np.maximum(own, max(_robust.quantile(own, 0.25), 1e-300))
        filled = np.where(has_step, steps, common)
    shares = 1 - own * counts / np.maximum((steps**2).sum(axis=0), 1e-300)
    is_shared = shares.mean() >= LEAST_SHARE and (shares >= LEAST_SHARE).sum() >= COLUMNS_PER_FACTOR
    if not is_shared or _robust.median(own) < COPIES:
        return None
    variances *= len(own) / (len(own) - count)
    return _Fit(loadings * spreads[:, None] / math.sqrt(len(steps)), variances * spreads**2, shares)


def _standard(steps: np.ndarray, has_step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With unit variance, less any slope, and with wild cells and rows tamed. Also each column's noise SD."""
    counts, each = has_step.sum(axis=0), np.arange(steps.shape[1])
    middles = np.sort(np.where(has_step, steps, np.inf), axis=0)[counts // 2 * (counts > 1), each]
    steps = (steps - np.where(counts > 0, middles, 0)) * has_step
    spreads = SD_IN_QUANTILES * np.sort(np.abs(steps), axis=0)[-1 - counts // 10, each] + 1e-100
    steps = (steps / spreads).clip(-CLIPPED, CLIPPED)
    norms = np.einsum("ij,ij->i", steps, steps) + 1e-300
    steps *= np.sqrt(np.minimum(1, LONGEST * norms.mean() / norms))[:, None]
    sds = np.sqrt((steps**2).sum(axis=0) / counts.clip(1)) + 1e-100
    return steps / sds, np.maximum(spreads * sds / math.sqrt(2), 1e-100)


def _without_jumps(steps: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """With these components' wild scores clipped, as the wild cells were.

    Under a strong first factor, a change in a few columns is no wild cell, and would pass for another factor.
    """
    limits = CLIPPED * SD_IN_QUANTILES * np.quantile(np.abs(scores), 0.9, axis=0)
    return steps - (scores - scores.clip(-limits, limits)) @ (scores.T @ steps)


def _count(squares: np.ndarray, rows: float, columns: int, most: int) -> int:
    """From steps that are worth so many independent `rows`."""
    for count in range(min(most, len(squares) - 1), 0, -1):
        last, rest = squares[count - 1], squares[count - 1 :].sum()
        by_chance = min(share_by_chance(rows, columns - count + 1), 0.9)
        if last >= DROP * squares[count] and last > max(by_chance * rest, COPIES * squares[0]):
            return count
    return 0
