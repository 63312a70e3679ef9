"""Higher Criticism, and its law by simulation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hetcp._engine import decision
from hetcp._utils.checks import (
    RandomSource,
    finite_array,
    seed_from,
    stream,
)
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import scipy
from hetcp._utils.threads import run_tasks
from hetcp.variance._result import VarianceTestResult, variance_result


@documented("paper")
def higher_criticism(
    pvalues: Any, *, alpha: float = 0.05, n_resamples: int = 9999, rng: RandomSource = None
) -> VarianceTestResult:
    """Test that independent p-values are all uniform, against a few small ones.

    Parameters
    ----------
    pvalues : sequence or Series
        Independent p-values.
    n_resamples : int
        The number of simulated values of Higher Criticism.

    Returns
    -------
    VarianceTestResult
        With `pvalue` and `reject`, overall and in `columns`.

    Examples
    --------
    >>> higher_criticism([1e-6, 0.2, 0.5, 0.7, 0.9], rng=0).reject
    True
    """
    values = finite_array("pvalues", pvalues)
    if values.ndim != 1 or not len(values) or values.min() < 0 or values.max() > 1:
        raise ValueError("pvalues must be a non-empty sequence of numbers from 0 to 1")
    alpha, n_resamples = decision.level_and_resamples(alpha, n_resamples)
    names, seed = (
        pvalues.index if isinstance(pvalues, pd.Series) else pd.RangeIndex(len(values)),
        seed_from(rng),
    )
    null = null_criticism(
        lambda generator, count: generator.random((count, len(values))), len(values), n_resamples, seed, 1
    )
    return variance_result(
        "Uniform p-values",
        float(criticism(values)),
        null,
        names,
        -scipy().special.ndtri(values),
        values,
        alpha,
        seed,
    )


def criticism(pvalues: np.ndarray) -> np.ndarray:
    """Higher Criticism along the last axis."""
    p = pvalues.shape[-1]
    smallest = np.sort(pvalues, axis=-1)[..., : max(1, p // 2)].clip(1e-300, 1 - 1e-16)
    expected = np.arange(1, smallest.shape[-1] + 1) / p
    return math.sqrt(p) * ((expected - smallest) / np.sqrt(smallest * (1 - smallest))).max(axis=-1)


def null_criticism(
    draw: Callable[[np.random.Generator, int], np.ndarray], p: int, count: int, seed: int, threads: int
) -> np.ndarray:
    return in_batches(lambda generator, size: criticism(draw(generator, size)), count, p, threads, seed, 0)


def in_batches(
    simulate: Callable[[np.random.Generator, int], np.ndarray],
    count: int,
    width: int,
    threads: int,
    *key: int,
) -> np.ndarray:
    size = max(1, 2**16 // width)

    def batch(number: int, _: object) -> np.ndarray:
        return simulate(stream(key[0], "variance", *key[1:], number), min(size, count - number * size))

    batches = math.ceil(count / size)
    return np.concatenate(
        run_tasks(batch, batches, threads=threads, cost=500.0 * count * width, progress=False)
    )
