"""What the largest score would be with no step."""

import math

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._utils.threads import run_tasks
from hetcp.detection.background.description import Description
from hetcp.detection.background.jumps import score
from hetcp.detection.background.shared import redundancy
from hetcp.detection.flips import GROUP, GROUPS_PER_STREAM, sign_bits

FLIP_COST = 6  # per cell and replicate, in multiply-adds


def flipped_maxima(description: Description, settings: Settings) -> np.ndarray:
    """The largest score of each replicate, which flips the signs of whole rows of innovations."""
    series, weights = description.series, description.series.weights
    # Flips keep only what the columns share within a row, so the replicates have a dimension of their own.
    dimension = weights.sum() ** 2 / (weights**2 @ redundancy(description.innovations(), 1))
    filters, groups = series.filters(description.shocks), math.ceil(settings.n_resamples / GROUP)
    parts = run_tasks(
        lambda k, stop: filters.flipped_maxima(
            description.models,
            description.noise_variances,
            weights / weights.sum(),
            sign_bits(settings.seed, series.n, range(groups)[k * GROUPS_PER_STREAM :][:GROUPS_PER_STREAM]),
            stop,
        ),
        math.ceil(groups / GROUPS_PER_STREAM),
        threads=settings.threads,
        cost=FLIP_COST * series.values.size * settings.n_resamples,
        progress=settings.progress,
    )
    mean, largest = np.hstack(parts)[:, : settings.n_resamples]
    return score(mean, largest, dimension, series.p)
