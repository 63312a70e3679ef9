"""The null law of the largest score of a step on a moving level.

A replicate flips the signs of whole rows of the Kalman filters' innovations, and sends them through the same
smoother as the data.
"""

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._utils.threads import run_tasks
from hetcp.detection.inference.replicates import GROUP, GROUPS_PER_STREAM, replicated, surely_below
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.factor import innovation_redundancy
from hetcp.detection.trend.jumps import score

FLIP_COST = 6  # per cell and replicate, in multiply-adds


def flipped_maxima(fit: TrendFit, settings: Settings, highest: float) -> np.ndarray:
    """The largest score of each replicate; of the first few, if the data's `highest` is too low."""
    series, weights, filters = fit.series, fit.series.weights, fit.series.filters(fit.interventions)
    # Flips keep only what the columns share within a row, so the replicates have a dimension of their own.
    dimension = weights.sum() ** 2 / (weights**2 @ innovation_redundancy(fit, 1))
    variances = fit.noise_variances * (1 - series.leverage)

    def scores_of(signs: np.ndarray) -> np.ndarray:
        streams = np.split(signs, range(GROUPS_PER_STREAM, len(signs), GROUPS_PER_STREAM))
        parts = run_tasks(
            lambda k, stop: filters.flipped_maxima(
                fit.models, variances, weights / weights.sum(), streams[k], stop
            ),
            len(streams),
            threads=settings.threads,
            cost=FLIP_COST * series.values.size * GROUP * len(signs),
            progress=settings.progress,
        )
        mean, largest = np.hstack(parts)
        return score(mean, largest, dimension, series.p)[None]

    return replicated(
        scores_of, series.n, settings, lambda first: highest < surely_below(first[0], settings.alpha)
    )[0]
