"""What the largest score would be with no step."""

import math

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._utils.threads import run_tasks
from hetcp.detection.flat.flips import GROUP, GROUPS_PER_STREAM, groups_at_a_time, sign_bits
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.factor import innovation_redundancy
from hetcp.detection.trend.jumps import score

FLIP_COST = 6  # per cell and replicate, in multiply-adds


def flipped_maxima(fit: TrendFit, settings: Settings) -> np.ndarray:
    """The largest score of each replicate, which flips the signs of whole rows of innovations."""
    series, weights = fit.series, fit.series.weights
    # Flips keep only what the columns share within a row, so the replicates have a dimension of their own.
    dimension = weights.sum() ** 2 / (weights**2 @ innovation_redundancy(fit, 1))
    filters, groups = series.filters(fit.interventions), math.ceil(settings.n_resamples / GROUP)
    step, parts = groups_at_a_time(series.n), list[np.ndarray]()
    for first in range(0, groups, step):
        # Drawn here, as the system keeps what a thread has freed.
        signs = sign_bits(settings.seed, series.n, range(groups)[first : first + step])
        streams = np.split(signs, range(GROUPS_PER_STREAM, len(signs), GROUPS_PER_STREAM))
        parts += run_tasks(
            lambda k, stop, streams=streams: filters.flipped_maxima(  # type: ignore[misc]
                fit.models, fit.noise_variances, weights / weights.sum(), streams[k], stop
            ),
            len(streams),
            threads=settings.threads,
            cost=FLIP_COST * series.values.size * GROUP * len(signs),
            progress=settings.progress,
        )
    mean, largest = np.hstack(parts)[:, : settings.n_resamples]
    return score(mean, largest, dimension, series.p)
