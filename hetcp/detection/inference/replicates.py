"""Replicates of the largest score under "no change": a wild bootstrap with random signs (Liu 1988).

Replicate b multiplies row t of the residuals by s[b, t] = +1 or -1. Each row keeps its own variance, and its
correlations between columns. A fit takes some of the noise along, so residuals are first divided by the root
of one less their leverage (Davidson and Flachaire 2008).

With the default number of replicates, the first quarter are looked at alone. If they settle the answer, no
more are drawn (Besag and Clifford 1991). The test keeps its level, which does not depend on their number.
"""

import math
from collections.abc import Callable

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._utils.checks import stream

GROUP = 16  # replicates in a word of signs
GROUPS_PER_STREAM = 8
USUAL_RESAMPLES, FIRST_GROUPS = 999, 2 * GROUPS_PER_STREAM
SIGN_BYTES, MOST_GROUPS = 2**26, 64  # at a time
SURE = 4.0  # standard errors of a count of replicates. A first look then errs less than once in 10,000


def sign_bits(seed: int, n: int, groups: range) -> np.ndarray:
    """By group of replicates and row. A replicate's signs depend on the seed and its number alone."""
    bits = np.empty((len(groups), n), np.uint16)
    for first in range(0, len(groups), GROUPS_PER_STREAM):
        part = bits[first : first + GROUPS_PER_STREAM].reshape(-1)
        words = stream(seed, "signs", groups[first]).bit_generator.random_raw(math.ceil(len(part) / 4))
        part[:] = words.view(np.uint16)[: len(part)]
    return bits


def replicated(
    maxima_of: Callable[[np.ndarray], np.ndarray],
    n: int,
    settings: Settings,
    is_settled: Callable[[np.ndarray], bool] | None = None,
) -> np.ndarray:
    """The `maxima_of` the signs of `n` rows, a replicate in each column; fewer, if those settle it."""
    groups, parts = range(math.ceil(settings.n_resamples / GROUP)), []
    if is_settled and settings.n_resamples == USUAL_RESAMPLES:
        parts.append(maxima_of(sign_bits(settings.seed, n, groups[:FIRST_GROUPS])))
        if is_settled(parts[0]):
            return parts[0]
        groups = groups[FIRST_GROUPS:]
    step = min(max(1, SIGN_BYTES // (2 * n * GROUPS_PER_STREAM)) * GROUPS_PER_STREAM, MOST_GROUPS)
    for first in range(0, len(groups), step):
        parts.append(maxima_of(sign_bits(settings.seed, n, groups[first : first + step])))
    return np.hstack(parts)[:, : settings.n_resamples]


def surely_below(maxima: np.ndarray, level: float) -> float:
    """A score that so many of these replicates pass that its p-value lies above the `level`."""
    expected = level * len(maxima)
    count = math.ceil(expected + SURE * (math.sqrt(expected) + 1))
    return float(np.sort(maxima)[-count]) if count <= len(maxima) else -math.inf
