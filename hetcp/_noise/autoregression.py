"""Serial dependence as an autoregression per column: coefficients of the shape (order, p)."""

from collections.abc import Sequence

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise
from hetcp._utils.blocks import blocks, spread_over

HIGHEST_ORDER = 6
SAMPLED_CELLS = 10**6
TINY = 1e-300


def no_dependence(p: int) -> np.ndarray:
    return np.zeros((0, p))


def step_shape(coefficients: np.ndarray) -> np.ndarray:
    """What the filter makes of a unit step, row by row, until that settles."""
    return 1 - np.cumsum(np.vstack([np.zeros(coefficients.shape[1]), coefficients]), axis=0)


def fit_to_steps(cells: Cells, noise: Noise) -> np.ndarray:
    """An AR(1) that changes do not bias: squared, a step over two rows is 1 + phi times one over one row."""
    counted = noise.inverse_scales > 0
    rows = np.arange(cells.n - 2)[spread_over(cells.n - 2, max(100, SAMPLED_CELLS // cells.p))]
    a, b, c = (cells.values[rows + k][:, counted] for k in range(3))
    seen = (cells.seen[rows] & cells.seen[rows + 1] & cells.seen[rows + 2])[:, counted]
    weights = np.minimum.reduce([noise.weights[rows + k] for k in range(3)])
    long, short = seen * (c - a) ** 2, seen * ((c - b) ** 2 + (b - a) ** 2) / 2
    sizes = (long + short) @ noise.inverse_scales[counted] ** 2 * weights / np.maximum(seen.sum(axis=1), 1)
    if not sizes.any():
        return no_dependence(cells.p)
    # Steps across a change stand out, and are left out.
    weights = weights * (sizes <= np.median(sizes[seen.any(axis=1)]) * (2 + 14 / np.sqrt(counted.sum())))
    own = ((weights @ long + TINY) / (weights @ short + TINY) - 1)[None].clip(-1, 1)
    coefficients = np.zeros((1, cells.p))
    coefficients[:, counted] = _toward(own.mean(), own, 2.5 / max(seen.sum(axis=0).mean(), 1)).clip(-0.9, 0.97)
    return coefficients


def autocovariances(cells: Cells, weights: np.ndarray, splits: Sequence[int], lags: int) -> np.ndarray:
    """Per lag from 0 and column, of the weighted residuals, scaled to about unit variance and clipped."""
    residuals = cells.residuals(weights, splits, leverage=False)[0]
    residuals *= np.sqrt(weights).astype(np.float32)[:, None]
    counts = np.maximum(cells.seen.sum(axis=0), 1)
    spread = np.sqrt(np.einsum("ij,ij->j", residuals, residuals, dtype=float) / counts)
    residuals *= ((spread > cells.resolution) / np.maximum(spread, 1e-30)).astype(np.float32)
    np.clip(residuals, -4, 4, out=residuals)
    products, pairs = np.zeros((2, lags + 1, cells.p))
    is_complete = (counts == cells.n).all()
    for lag in range(lags + 1):
        for rows in blocks(cells.n - lag, cells.p):
            later = slice(rows.start + lag, rows.stop + lag)
            products[lag] += np.einsum("ij,ij->j", residuals[rows], residuals[later])
            pairs[lag] += rows.stop - rows.start if is_complete else (cells.seen[rows] & cells.seen[later]).sum(axis=0)
    return products / np.maximum(pairs, 1)


def fit_to_residuals(cells: Cells, weights: np.ndarray, splits: Sequence[int], dimension: float) -> np.ndarray:
    """Yule-Walker by column, shrunk to the fit of all columns together, with the order by BIC."""
    highest = int(min(HIGHEST_ORDER, 1.5 * cells.n ** (1 / 3), cells.n // 10))
    covariances = autocovariances(cells, weights, splits, highest)
    counted = covariances[0] > 0
    if not counted.any():
        return no_dependence(cells.p)
    own = (covariances[:, counted] / covariances[0, counted]).clip(-1, 1)
    n, p = cells.seen.sum(axis=0)[counted].mean(), int(counted.sum())
    # The last column stands for all of them.
    correlations = np.column_stack([own, own.mean(axis=1)])
    fits = [_yule_walker(correlations, order, (len(splits) + 1) / n) for order in range(1, highest + 1)]
    orders = np.arange(1, highest + 1)
    gains = np.array([gain for _, gain in fits]).reshape(highest, p + 1)
    order = np.argmin([0, *(n * dimension * gains[:, -1] + 6 * orders - 2)])
    if p > 1:
        order = max(order, np.argmin([0, *(n * gains[:, :-1].sum(axis=1) + orders * p * np.log(n))]))
    if not order:
        return no_dependence(cells.p)
    fit = fits[order - 1][0]
    fit = _toward(fit[:, -1:], fit[:, :-1], 1 / n)
    # Half a standard error more: too little dependence costs false alarms, too much only power.
    fit[0] += 0.5 * np.sqrt(order * np.maximum(1 - fit.sum(axis=0) ** 2, 0.1) / (n * dimension))
    coefficients = np.zeros((order, cells.p))
    coefficients[:, counted] = fit * 0.98 / np.maximum(fit.sum(axis=0), 0.98)
    return coefficients


def _yule_walker(correlations: np.ndarray, order: int, means_per_row: float) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and the log of the share of the variance that they leave."""
    long_run = correlations[0]
    for _ in range(4):  # each fitted mean takes the long-run variance over n from every covariance
        restored = correlations[: order + 1] + np.minimum(long_run * means_per_row, 0.6)
        coefficients, rest = np.zeros((order, restored.shape[1])), restored[0]
        for k in range(order):  # Levinson's recursion
            partial = (restored[k + 1] - (coefficients[:k] * restored[k:0:-1]).sum(axis=0)) / rest
            partial = np.minimum(np.maximum(partial, -0.999), 0.999)
            coefficients[:k] -= partial * coefficients[:k][::-1]
            coefficients[k], rest = partial, rest * (1 - partial**2)
        long_run = rest / np.maximum(1 - coefficients.sum(axis=0), 0.03) ** 2
    return coefficients, np.log(rest / restored[0])


def _toward(centre: np.ndarray, own: np.ndarray, sampling_variance: float) -> np.ndarray:
    spread = own.var(axis=1, ddof=1).mean() if own.shape[1] > 1 else 0
    return centre + max(0, 1 - 1.5 * sampling_variance / max(spread, 1e-12)) * (own - centre)
