"""Movement that the columns share, which must count once.

The common factor is the first principal component of the columns' means over stretches of rows, found
as `_noise.factors` finds those of the noise in the steps between rows. A Householder
reflection makes it a column of its own, so that the filters can go on treating columns apart. What the
columns still share lowers their weights in the likelihood, as in a composite likelihood (Varin, Reid and
Firth 2011).
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._noise.autoregression import CLIPPED
from hetcp._noise.by_cell import bridged
from hetcp._noise.dimension import MOST_VECTORS, redundancy
from hetcp._noise.factors import principal_components, share_by_chance, weighted_scores
from hetcp._utils.blocks import blocks, spread_over
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.series import Series

FACTOR_BLOCKS = 32  # means of so many stretches show slow movement above the noise
MOST_SPLITS, MOST_CUTS = 64, 6
MOST_OF_IT = 0.6  # with a smaller share, the main direction is a mix of several movements
BEYOND_CHANCE = 1.1  # a factor that adds less is not worth a second copy of the data, and a second search
SUMMED_ROWS, FEWEST_SUMS = 16, 48


@dataclass(frozen=True, eq=False)
class Reflection:
    """Swaps the common factor with one column, and changes the others as little as it can.

    It is its own inverse.
    """

    loadings: np.ndarray
    pivot: int

    @property
    def _normal(self) -> np.ndarray:
        normal = self.loadings.copy()
        normal[self.pivot] += 1
        return normal / math.sqrt(normal[self.pivot])

    def of_values(self, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        normal, out = self._normal, np.empty_like(values) if out is None else out
        for rows in blocks(values.shape[1], len(values)):
            out[:, rows] = values[:, rows] - np.outer(normal, normal @ values[:, rows])
        return out

    def of_variances(self, variances: np.ndarray) -> np.ndarray:
        squares = self._normal**2
        return ((1 - 2 * squares) * variances.T).T + np.multiply.outer(squares, squares @ variances)

    def of_series(self, series: Series) -> Series:
        """A missing cell follows the factor, as the other columns show it."""
        values, seen, loadings, time = series.values, series.seen, self.loadings, series.elapsed.cumsum()
        shown = np.einsum("j,jt->t", loadings**2, seen)
        if not seen.all():
            centred = (values - values.mean(axis=1, keepdims=True)) * seen
            scores = weighted_scores(centred.T, seen.T, loadings[:, None], np.ones(series.p))
            factor = bridged(scores.T, shown[None] > 0, time)
            common = loadings[:, None] * factor
            values = common + bridged(values - common, seen, time)
        is_shared = series.level.strides[0] == 0  # then the reflection leaves it as it is
        excess, level = (
            np.empty_like(series.excess),
            series.level if is_shared else np.empty_like(series.level),
        )
        for rows in blocks(series.n, series.p):
            is_seen = seen[:, rows].copy()
            own = self.of_variances(np.where(is_seen, series.excess[:, rows], 0)).clip(0)
            is_seen[self.pivot] = shown[rows] >= 0.5
            excess[:, rows] = np.where(is_seen, own, np.inf)
            if not is_shared:
                level[:, rows] = self.of_variances(series.level[:, rows])
        leverage = self.of_variances(np.broadcast_to(series.leverage, series.p))
        noisy = dataclasses.replace(series, level=level, excess=excess, loudness=self._loudness(values))
        return dataclasses.replace(noisy, values=self.of_values(values), leverage=leverage)

    def _loudness(self, values: np.ndarray) -> np.ndarray:
        """Noise that the columns share adds up in the factor."""
        rows = np.arange(values.shape[1] - 1)[spread_over(values.shape[1] - 1, MOST_VECTORS)]
        steps, loudness = values[:, rows + 1] - values[:, rows], np.ones(len(values))
        shared, apart = np.median((self.loadings @ steps) ** 2), np.median(steps**2, axis=1)
        loudness[self.pivot] = np.clip(shared / (self.loadings**2 @ apart + 1e-300), 1, len(values))
        return loudness


def common_factor(series: Series, splits: list[int]) -> Reflection | None:
    """The main direction of the columns' slow movement, unless that is one column's own."""
    if series.p < 2:
        return None
    if len(splits) > MOST_SPLITS:
        if not _have_a_factor(halves := _halves(series, splits)):
            return None
        loadings = _main_direction(halves)
    else:
        starts = np.unique([*np.arange(FACTOR_BLOCKS) * series.n // FACTOR_BLOCKS, *splits])
        means, sizes = _block_means(series, starts)
        spreads = np.linalg.norm(_within(means, sizes, []), axis=1, keepdims=True) + 1e-12
        cuts = _steps_across_factor(means / spreads, sizes, starts.searchsorted(splits).tolist(), series.n)
        is_hidden = len(cuts) == MOST_CUTS and _first_share(halves := _halves(series, splits)) > MOST_OF_IT
        loadings = _main_direction(halves if is_hidden else _within(means, sizes, cuts))
    pivot = int(np.abs(loadings).argmax())
    return Reflection(loadings * np.sign(loadings[pivot]), pivot) if 0 < loadings[pivot] ** 2 < 0.9 else None


def _standard(means: np.ndarray) -> np.ndarray:
    return means / (means.std(axis=1, keepdims=True) + 1e-12)


def _main_direction(means: np.ndarray) -> np.ndarray:
    """The loadings of the first principal component, at the length 1."""
    factor = principal_components(_standard(means).T, 1)[1][:, 0]
    loadings = means @ factor
    own = (means - np.outer(loadings, factor)).var(axis=1) + 1e-12
    loadings /= np.maximum(own / (2 * np.median(own)), 1)  # a wandering sensor stays a column of its own
    return loadings / (np.linalg.norm(loadings) + 1e-300)


def _halves(series: Series, splits: list[int]) -> np.ndarray:
    """The means of each segment's halves, less its own. They show the factor where steps go every way."""
    edges = np.array([0, *splits, series.n])
    starts = np.union1d(edges[:-1], (edges[:-1] + edges[1:]) // 2)
    return _within(*_block_means(series, starts), starts.searchsorted(splits).tolist())


def _have_a_factor(halves: np.ndarray) -> bool:
    """Whether their first component is larger than independent columns give."""
    return _first_share(halves) > BEYOND_CHANCE * share_by_chance(halves.shape[1] / 2, len(halves))


def _first_share(means: np.ndarray) -> float:
    squares = principal_components(_standard(means).T, 1)[0]
    return float(squares[0] / squares.sum())


def _block_means(series: Series, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Also each block's usual weight."""
    totals, means = np.empty((2, series.p, len(starts)))
    for part in blocks(series.p, series.n):
        weights = 1 / (series.level[part] + np.nan_to_num(series.excess[part], posinf=0))
        totals[part] = np.add.reduceat(weights, starts, axis=1, dtype=float)
        means[part] = np.add.reduceat(series.values[part] * weights, starts, axis=1) / totals[part]
    return means, np.median(totals, axis=0)


def _within(means: np.ndarray, sizes: np.ndarray, cuts: list[int]) -> np.ndarray:
    """Less the mean between cuts, and times the root of each block's size."""
    edges = np.array([0, *sorted(cuts), len(sizes)])
    starts = edges[:-1]
    centres = np.add.reduceat(means * sizes, starts, axis=1) / np.add.reduceat(sizes, starts)
    return (means - centres.repeat(edges[1:] - starts, axis=1)) * np.sqrt(sizes)


def _steps_across_factor(means: np.ndarray, sizes: np.ndarray, cuts: list[int], n: int) -> list[int]:
    """A step in another direction would tilt the factor. These are the cuts that explain what it leaves."""
    (p, count), taken = means.shape, list[int]()
    if p > count:
        means = np.linalg.qr(means)[1]

    def left_over(rivals: list[list[int]]) -> list[float]:
        within = np.array([_within(means, sizes, cuts) for cuts in rivals])
        return np.linalg.eigvalsh(within @ within.swapaxes(1, 2))[:, :-1].sum(axis=1).tolist()

    (before,) = left_over([[]])
    while len(taken) < min(MOST_CUTS, len(cuts)):
        free = [cut for cut in cuts if cut not in taken]
        after, cut = min(zip(left_over([[*taken, cut] for cut in free]), free, strict=True))
        if (before - after) * (p - 1) * (count - len(taken) - 3) <= after * 2 * (p + 2 * math.log(n)):
            break
        before, taken = after, [*taken, cut]
    return taken


def innovation_redundancy(fit: TrendFit, rows: int) -> np.ndarray:
    """Per column, among sums of so many `rows` of innovations. Sums also show what is shared at a lag."""
    starts = np.arange(0, fit.series.n - rows + 1, rows)
    sampled = starts[spread_over(len(starts), MOST_VECTORS), None] + np.arange(rows)
    parts = [fit.innovations(band)[:, sampled] for band in fit.series.bands()]
    return redundancy(np.vstack(parts).clip(-CLIPPED, CLIPPED).sum(axis=2, dtype=float))


def column_weights(fit: TrendFit) -> np.ndarray:
    """Per column, its weight in the likelihood: 1 alone, and 1 / m for each of m copies."""
    return 1 / innovation_redundancy(fit, min(max(fit.series.n // FEWEST_SUMS, 1), SUMMED_ROWS))
