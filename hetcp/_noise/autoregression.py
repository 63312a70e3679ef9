"""Serial dependence as an autoregression per column.

    e[t] = a[1] e[t - 1] + ... + a[q] e[t - q] + innovation[t]

The coefficients solve the Yule-Walker equations of the residuals, whose covariances get back what the fitted
means took. Each column's are shrunk toward those of all columns (James and Stein 1961), and an information
criterion chooses q.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp import _robust
from hetcp._noise.cells import Cells
from hetcp._noise.dimension import MOST_VECTORS, effective_dimension, slow_dimension
from hetcp._noise.model import Noise
from hetcp._utils.blocks import spread_over

HIGHEST_ORDER = 6
STRONGEST = 0.98  # the sum of a column's coefficients
SLIGHT = 0.2
CLIPPED = 4  # SDs, so that an outlier does not decide a correlation
# Of the correction for fitted means. With many means it feeds on itself, so more passes are more cautious.
PASSES = 4
SAMPLED_CELLS = 500_000
BLOCK_ROWS, FEWEST_BLOCKS = 8, 10
TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Dependence:
    coefficients: np.ndarray  # (order, p)
    slow_dimension: float = math.inf

    @classmethod
    def none(cls, p: int) -> "Dependence":
        return cls(np.zeros((0, p)))

    @property
    def order(self) -> int:
        return len(self.coefficients)

    @property
    def memory(self) -> np.ndarray:
        """Per column, from 0 for independent rows to 1 for a random walk."""
        return self.coefficients.sum(axis=0)


def step_shape(coefficients: np.ndarray) -> np.ndarray:
    """What the filter makes of a unit step, row by row, until that settles."""
    return 1 - np.cumsum(np.vstack([np.zeros(coefficients.shape[1]), coefficients]), axis=0)


class Autoregression:
    """Fits to one series. `noise` comes from its steps."""

    def __init__(self, cells: Cells, noise: Noise) -> None:
        self.cells, self.dimension = cells, noise.dimension
        counted = noise.inverse_scales > 0
        own, variance = _correlations_from_steps(cells, noise)
        centre = _robust.median(own)
        # A missed change also makes a column's residuals look dependent, but not its steps.
        self.stands_out = np.zeros(cells.p, bool)
        self.stands_out[counted] = (own - centre) ** 2 > (4 + 2 * math.log(len(own))) * variance
        start = np.zeros((1, cells.p))
        start[:, counted] = _shrunk(own[None], own.mean(), variance, self.stands_out[counted])[0].clip(
            -STRONGEST, STRONGEST
        )
        self.unbiased = Dependence(start)

    def fit(self, weights: np.ndarray, splits: Sequence[int], passes: int = PASSES) -> Dependence:
        """Yule-Walker on the residuals by column, shrunk to the fit of all columns, with the order by BIC."""
        cells = self.cells
        highest = int(min(HIGHEST_ORDER, 1.5 * cells.n ** (1 / 3), cells.n // 10))
        residuals = standard_residuals(cells, weights, splits)
        covariances = _robust.autocovariances(residuals, cells.seen, highest)
        counted = covariances[0] > 0
        if not (highest and counted.any()):
            return Dependence.none(cells.p)
        own, stands_out = (
            (covariances[:, counted] / covariances[0, counted]).clip(-1, 1),
            self.stands_out[counted],
        )
        n, p = (
            np.mean(cells.counts[counted] ** 2.0) / cells.n,
            int(counted.sum()),
        )  # n counts pairs of neighbours
        pooled = own[:, ~stands_out if (~stands_out).any() else stands_out].mean(axis=1)
        fits, gains = _yule_walker(np.column_stack([own, pooled]), (len(splits) + 1) / n, passes)
        orders = np.arange(1, highest + 1)
        # The correction for the fitted means is not exact, which very many columns would show.
        worth = 1 / (1 / (n * self.dimension) + (0.25 * (len(splits) + 1) / n) ** 2)
        criteria = [worth * gains[:, -1] + 6 * orders - 2]
        for chosen in (np.ones(p, bool), stands_out) if p > 1 else ():
            criteria.append(n * gains[:, :-1][:, chosen].sum(axis=1) + orders * chosen.sum() * math.log(n))
        order = max(int(np.argmin([0, *criterion])) for criterion in criteria)
        if not order:
            return Dependence.none(cells.p)
        fit, kept = _shrunk(fits[order - 1][:, :-1], fits[order - 1][:, -1:], 1 / n, stands_out)
        if fit.sum(axis=0).max() <= 0 and np.abs(fit).max() < SLIGHT:  # ignoring it costs only a little power
            return Dependence.none(cells.p)
        # Half a standard error more: too little dependence costs false alarms, too much only power.
        errors = order * np.maximum(1 - fit.sum(axis=0) ** 2, 0.1) / n * (kept + (1 - kept) / self.dimension)
        fit[0] += np.where(stands_out, 1, 0.5) * np.sqrt(errors)
        coefficients = np.zeros((order, cells.p))
        coefficients[:, counted] = fit * STRONGEST / np.maximum(fit.sum(axis=0), STRONGEST)
        return Dependence(coefficients, _slow_dimension(residuals))


def standard_residuals(cells: Cells, weights: np.ndarray, splits: Sequence[int]) -> np.ndarray:
    """Weighted, scaled to about unit variance, and clipped."""
    residuals = cells.residuals(weights, splits, leverage=False)[0]
    residuals *= np.sqrt(weights).astype(np.float32)[:, None]
    spread = np.sqrt(_robust.autocovariances(residuals, cells.seen, 0)[0])
    residuals *= ((spread > cells.resolution) / np.maximum(spread, 1e-30)).astype(np.float32)
    return np.clip(residuals, -CLIPPED, CLIPPED, out=residuals)


def _correlations_from_steps(cells: Cells, noise: Noise) -> tuple[np.ndarray, float]:
    """Lag-one correlations that changes do not bias, and their sampling variance.

    Under an AR(1), a squared step over two rows is 1 + phi times one over one row.
    """
    counted = noise.inverse_scales > 0
    rows = np.arange(cells.n - 2)[spread_over(cells.n - 2, max(100, SAMPLED_CELLS // cells.p))]
    first, second = ((cells.values[rows + k + 1] - cells.values[rows + k])[:, counted] for k in range(2))
    seen = (cells.seen[rows] & cells.seen[rows + 1] & cells.seen[rows + 2])[:, counted]
    weights = np.minimum.reduce([noise.weights[rows + k] for k in range(3)])
    long, short = seen * (first + second) ** 2, seen * (first**2 + second**2) / 2
    sizes = (long + short) @ noise.inverse_scales[counted] ** 2 * weights / np.maximum(seen.sum(axis=1), 1)
    if sizes.any():  # steps across a change stand out, and are left out
        weights = weights * (
            sizes <= _robust.median(sizes[seen.any(axis=1)]) * (2 + 14 / math.sqrt(counted.sum()))
        )
    own = (weights @ long + TINY) / (weights @ short + TINY) - 1
    return own.clip(-1, 1), 2.5 / max(seen.sum(axis=0).mean(), 1)


def _yule_walker(
    correlations: np.ndarray, means_per_row: float, passes: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """For each order, the coefficients and the log of the share of the variance that they leave."""
    highest = len(correlations) - 1
    long_run = np.ones((highest, correlations.shape[1]))
    for _ in range(passes):  # each fitted mean takes the long-run variance over n from every covariance
        restored = np.ascontiguousarray(correlations[:, None] + np.minimum(long_run * means_per_row, 0.6))
        coefficients, rest = _robust.levinson(restored)
        long_run = rest / np.maximum(1 - coefficients.sum(axis=0), 1 - STRONGEST) ** 2
    return [coefficients[: k + 1, k] for k in range(highest)], np.log(rest / restored[0])


def _shrunk(
    own: np.ndarray, centre: np.ndarray, sampling_variance: float, exempt: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each column's coefficients, and the share of its distance from the centre that it kept."""
    spread = own[:, ~exempt].var(axis=1, ddof=1).mean() if (~exempt).sum() > 1 else 0
    kept = np.where(exempt, 1, max(0, 1 - 1.5 * sampling_variance / max(spread, 1e-12)))
    return centre + kept * (own - centre), kept


def _slow_dimension(residuals: np.ndarray) -> float:
    """That of sums over blocks of rows, where it is clearly less than that of the steps in them."""
    n, p = residuals.shape
    if p < 2 or n < FEWEST_BLOCKS * BLOCK_ROWS:
        return math.inf
    stretches = residuals[: n // BLOCK_ROWS * BLOCK_ROWS].reshape(-1, BLOCK_ROWS, p)
    stretches = stretches[spread_over(len(stretches), MOST_VECTORS)]
    return slow_dimension(stretches.sum(axis=1), effective_dimension(stretches[:, 1] - stretches[:, 0]))
