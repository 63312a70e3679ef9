"""The noise of each cell as a scale per column times a level per row.

    Var e[t, j] = level[t] / inverse_scales[j]^2        weight[t] = 1 / max(level[t], x[t] / bound)

x is a row's mean square, so an outlying row counts for less. The scales and the level are fitted in turn, as
in a two-way table. The noise comes from the steps between rows, or from the residuals about known changes.
Any variances that are known beforehand are divided out first, and are then part of the level.

From residuals, nothing here depends on the rows' signs. So a sign-flip test stays exact however wrong the
model is, and the constants below cost or gain power only.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp import _multiscale, _robust
from hetcp._noise.cells import Cells
from hetcp._noise.dimension import local_dimension, tail_dimension, without_bridges
from hetcp._noise.level import outlier_bound, running_level
from hetcp._utils.blocks import spread_over
from hetcp._utils.caching import cached_property

SAMPLED_ROWS = 4096  # for a quantile
FEW_FACTORS, FACTOR_ROWS = 6, 256
CLIPPED = 25  # times a column's 90% point of the squares
LARGEST_WEIGHT = 1e5  # times the usual one


@dataclass(frozen=True, eq=False)
class Noise:
    inverse_scales: np.ndarray  # per column; 0 for one that does not count
    level: np.ndarray  # per row, the variance of a scaled cell
    weights: np.ndarray  # per row: 1 / level, and less for an outlying row
    local_dimension: np.ndarray  # per row, the effective number of columns
    dimension: float

    @cached_property
    def columns(self) -> int:
        return int(np.count_nonzero(self.inverse_scales))

    def with_dimension_below(self, most: float) -> "Noise":
        return dataclasses.replace(
            self, local_dimension=np.minimum(self.local_dimension, most), dimension=min(self.dimension, most)
        )

    def times(self, variances: np.ndarray | None) -> "Noise":
        if variances is None:
            return self
        return dataclasses.replace(self, level=self.level * variances, weights=self.weights / variances)

    @cached_property
    def level_weights(self) -> np.ndarray:
        """The weights as if no row were outlying."""
        return _capped_inverse(self.level)


def noise_from_steps(cells: Cells, like: Noise | None = None, splits: Sequence[int] = ()) -> Noise:
    """Needs no changes, as each one touches a single step. Those into any known `splits` are left out."""
    steps, has_step = _multiscale.steps(cells.values, cells.seen)
    into = np.array(splits, int) - 1
    steps[into], has_step[into] = 0, 0
    if cells.leverage.any():
        steps *= cells.restoring.astype(np.float32)
    if cells.variances is not None:
        steps /= np.sqrt(cells.step_variances())
        like = None
    for column in np.flatnonzero((cells.activity < 0.25) & (cells.resolution > 0)):
        # Among mostly constant values, noise is what comes back. A step on its own is a change.
        moves = np.flatnonzero(steps[:, column])
        rests = np.diff(moves, prepend=-1, append=len(steps)) > 3
        steps[moves[rests[1:] & rests[:-1]], column] = 0
    model, sizes, bound = _fitted(steps, has_step, cells, 1, like)
    level, local, dimension = model.level, model.local_dimension, model.dimension
    if like is None and model.columns > 1 and cells.unbroken < 1:
        local = without_bridges(local, cells.unbroken, model.columns)
        dimension = float(without_bridges(np.array(dimension), cells.unbroken, model.columns))
    level, sizes, bound, local = (np.concatenate([v[:1], v, v[-1:]]) for v in (level, sizes, bound, local))
    level, bound = (level[1:] + level[:-1]) / 2, np.maximum(bound[1:], bound[:-1])
    # An outlier differs from both of its neighbours, and the first row of a segment from only one.
    own = np.maximum(level, (2 * np.minimum(sizes[1:], sizes[:-1]) - level) / np.maximum(bound, 1.5))
    noise = Noise(model.inverse_scales, level, _capped_inverse(own), local[:-1], dimension)
    return noise.times(cells.variances)


def noise_from_residuals(cells: Cells, weights: np.ndarray, splits: Sequence[int]) -> Noise:
    """The noise about the means of the segments between these `splits`."""
    residuals = cells.residuals(weights, splits, leverage=True)[0]
    if cells.variances is not None:
        residuals /= np.sqrt(cells.variances)[:, None]
    return _fitted(residuals, cells.seen, cells, 0)[0].times(cells.variances)


def for_tails(cells: Cells, noise: Noise) -> Noise:
    """With the lower dimension that holds far out, for thresholds that come from no replicates."""
    rows = np.arange(0, cells.n - 1, 2)[spread_over(cells.n // 2, FACTOR_ROWS)]
    if noise.columns < 2 or len(rows) < 2 * FEW_FACTORS:
        return noise
    steps = (cells.values[rows + 1] - cells.values[rows]) * (cells.seen[rows + 1] & cells.seen[rows])
    steps *= noise.inverse_scales * np.sqrt(noise.level_weights[rows, None])
    norms = np.einsum("ij,ij->i", steps, steps) + 1e-300
    steps *= np.sqrt(np.minimum(1, outlier_bound(2 * noise.dimension) * _robust.median(norms) / norms))[
        :, None
    ]
    factor = min(tail_dimension(steps, cells.unbroken) / noise.dimension, 1)
    local, dimension = (np.maximum(factor * d, 1) for d in (noise.local_dimension, noise.dimension))
    return dataclasses.replace(noise, local_dimension=local, dimension=float(dimension))


def _capped_inverse(level: np.ndarray) -> np.ndarray:
    return np.minimum(
        1 / level, LARGEST_WEIGHT / _robust.median(level[spread_over(len(level), SAMPLED_ROWS)])
    )


def _fitted(
    noise: np.ndarray, seen: np.ndarray, cells: Cells, gap: int, like: Noise | None = None
) -> tuple[Noise, np.ndarray, np.ndarray]:
    """The model, the rows' mean squares, and their bounds as outliers. Overwrites `noise`.

    Rows up to `gap` apart share their noise. A model `like` this one spares the rough first pass.
    """
    counts, n = np.maximum(cells.counts - gap, 1), len(noise)
    weights = np.ones(n) if like is None else like.level_weights[-n:] / _robust.median(like.level_weights)
    variances = _column_variances(noise, seen, counts, cells, weights)
    is_noisy = (variances > cells.resolution**2) & (cells.resolution > 0)
    noisy, events = max(1, int(is_noisy.sum())), cells.events(is_noisy)
    shares = np.einsum("ij,j->i", seen, is_noisy.astype(np.float32)).astype(float) / noisy
    factors, dimension = np.ones(cells.p), like.dimension if like else max(1, noisy / 2)

    def rescale(variances: np.ndarray, shrink: bool) -> np.ndarray:
        logs, by = np.log(np.maximum(variances[is_noisy], 1e-60)), np.zeros(cells.p)
        if shrink:  # in the data's own units, so that columns that are alike there stay alike
            units = 2 * (np.log(cells.unit[is_noisy]) - np.log(factors[is_noisy]))
            logs = _shrunk(logs + units, 1.3 * (2 + gap) / counts[is_noisy]) - units
        by[is_noisy] = np.exp(-logs / 2)
        np.multiply(factors, by, out=factors)
        np.multiply(noise, by.astype(np.float32), out=noise)
        return np.einsum("ij,ij->i", noise, noise) / np.maximum(shares * noisy, 1)

    sizes = rescale(variances, shrink=like is not None and noisy > 1)
    level = running_level(sizes, shares, dimension, events, gap)
    local = np.ones(n) if like is None else like.local_dimension[-n:]
    if like is None and noisy > 1:
        sizes = rescale(_column_variances(noise, seen, counts, cells, 1 / level), shrink=True)
        for _ in range(2):
            guess = dimension
            local = local_dimension(noise, np.maximum(level, sizes / (1 + 6 / dimension)), 1 + gap)
            local.clip(1, noisy, out=local)
            dimension = float(_robust.median(local[spread_over(n, SAMPLED_ROWS)]))
            level = running_level(sizes, shares, dimension, events, gap)
            # Too high a guess evens out the rows of a common factor, which then seems to be several.
            if dimension > min(guess / 3, FEW_FACTORS):
                break
    noiseless = np.divide(1, cells.resolution, out=np.zeros(cells.p), where=cells.resolution > 0)
    bound = outlier_bound(np.minimum(np.maximum(dimension * shares, 1), events))
    weights = _capped_inverse(np.maximum(level, sizes / bound))
    return Noise(np.where(is_noisy, factors, noiseless), level, weights, local, dimension), sizes, bound


def _column_variances(
    noise: np.ndarray, seen: np.ndarray, counts: np.ndarray, cells: Cells, weights: np.ndarray
) -> np.ndarray:
    """Weighted mean squares, clipped far out unless the column is discrete."""
    ratios, sampled = np.where(cells.is_discrete, np.inf, CLIPPED), spread_over(len(noise), SAMPLED_ROWS)
    return _robust.capped_squares(noise, seen, weights, ratios, sampled.step) / counts


def _shrunk(estimates: np.ndarray, sampling_variance: np.ndarray) -> np.ndarray:
    """Toward their mean, as far as chance explains their spread, but by at most three standard errors."""
    pull = min(1, sampling_variance.mean() / max(estimates.var(), 1e-12)) * (estimates - estimates.mean())
    return estimates - np.clip(pull, -3 * np.sqrt(sampling_variance), 3 * np.sqrt(sampling_variance))
