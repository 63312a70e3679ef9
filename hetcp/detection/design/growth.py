"""A season that grows with the level while the noise stays, or that stays while the noise grows."""

import numpy as np

from hetcp.detection.design.regression import Regression

LEVEL_MOVES = 1.05  # the ratio of the highest level to the lowest, below which growth would not show
GROWTH_PENALTY = 6.0


def with_growth(fit: Regression, zeros: np.ndarray, is_logged: np.ndarray) -> Regression:
    """In the columns where it pays. The data's 0 is at ``-zeros``."""
    growth = _relative_levels(fit, zeros, is_logged)
    if (growth == 1).all():
        return fit
    grown = fit.changed(growth=growth).refitted().refitted()
    grows = (grown.column_criteria < fit.column_criteria - GROWTH_PENALTY)[:, None]
    if not grows.any():
        return fit
    # The level is better known now.
    growth = np.where(grows, _relative_levels(grown, zeros, is_logged), 1)
    return grown.changed(growth=growth).refitted().refitted()


def _relative_levels(fit: Regression, zeros: np.ndarray, is_logged: np.ndarray) -> np.ndarray:
    """Their inverses on the log scale, and 1 where the level is not positive or barely moves."""
    levels = fit.trend().level()
    levels /= fit.errors.noise.factors[:, None]
    levels[is_logged] = np.exp((-levels[is_logged] / zeros[is_logged, None]).clip(-50, 50))
    levels += (zeros * ~is_logged)[:, None]
    lowest = levels.min(axis=1)
    levels[(lowest <= 0) | (levels.max(axis=1) < LEVEL_MOVES * lowest)] = 1
    return np.divide(levels, levels.mean(axis=1, keepdims=True), out=levels)
