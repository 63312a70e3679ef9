"""Which columns make up a change."""

import numpy as np

from hetcp._data.panel import Panel
from hetcp._engine.settings import multiplier_length


def column_shifts(
    panel: Panel, splits: np.ndarray, dependence: int, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per change and column, the step between the adjoining segments' means and its standard error."""
    length = multiplier_length(dependence)
    variances = []
    for start, stop in panel.bounds(splits):
        piece = residuals[start:stop]
        observed = np.count_nonzero(~np.isnan(panel.with_gaps(start, stop)), axis=0)
        # Bartlett weights: the covariance that the moving-average multipliers imply.
        long_run = np.einsum("ij,ij->j", piece, piece)
        for lag in range(1, min(length, len(piece))):
            long_run += 2 * (1 - lag / length) * np.einsum("ij,ij->j", piece[lag:], piece[:-lag])
        divisor = np.where(observed > 1, observed * np.maximum(observed - length, 1.0), np.nan)
        variances.append(np.maximum(long_run, 0) / divisor)
    of_means = np.array(variances)
    return np.diff(panel.segment_means(splits), axis=0), np.sqrt(of_means[1:] + of_means[:-1])


def scores_and_shares(shifts: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """z-scores, and each column's part of the z^2 that noise alone does not explain."""
    # Without noise every moved column has an infinite z; the floor ranks them by their shift.
    floor = 1e-12 * np.fmax.reduce(np.abs(shifts), axis=1, keepdims=True, initial=1e-100)
    scores = shifts / np.maximum(errors, floor)
    excess = np.nan_to_num(np.maximum(scores**2 - 1, 0))
    total = excess.sum(axis=1, keepdims=True)
    return scores, excess / np.where(total > 0, total, 1)
