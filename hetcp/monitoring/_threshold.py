"""The score that noise like the history's passes once in `patience` rows."""

import dataclasses
import math

import numpy as np

from hetcp._core import Stop
from hetcp._utils.checks import stream
from hetcp._utils.threads import run_tasks
from hetcp.detection.inference.threshold import passed_once_in
from hetcp.monitoring import _state as at
from hetcp.monitoring._scoring import Scored, Scoring
from hetcp.monitoring._state import State

STREAMS, BLOCKS = 4, 8  # of each kind of resampling, and in each stream
BLOCK_ROWS, BLOCK_CELLS = (200, 1000), 200_000
FLIPPED_TOGETHER = 40  # rows, which keeps the skew within short windows
# Directions per row, beyond which a row that comes again looks like a change. Then each pass over the history
# gives the columns signs of its own.
WIDE = 0.25
ROW_COST = 2000  # per cell, in multiply-adds
# The rate is convex in the threshold, so the errors of a short history raise it on average.
MARGIN = 1.3
LOWEST = 2.0  # for a history without noise


def threshold_for(
    state: State,
    scoring: Scoring,
    history: Scored,
    elapsed: np.ndarray,
    patience: float,
    seed: int,
    threads: int,
) -> float:
    """The larger of two: flips in order keep the noise level's movement, and shuffles keep the skew."""
    known = np.flatnonzero(~np.isnan(history.innovations).all(axis=1))
    weights, innovations = history.weights[known], history.innovations[known]
    innovations -= np.nansum(weights * innovations, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    (n, p), elapsed = innovations.shape, np.diff(elapsed.cumsum()[known], prepend=elapsed[: known[0]].sum())
    rows = min(int(np.clip(BLOCK_CELLS / p, *BLOCK_ROWS)), math.ceil(patience))
    # Flips make slow noise look like fast noise, so only the data are scored by its dimension.
    scoring = dataclasses.replace(scoring, slow_dimension=scoring.dimension)
    is_wide = scoring.dimension > WIDE * n

    def maxima(task: int, stop: Stop) -> list[float]:
        rng, own, is_shuffled, count = stream(seed, "monitor", task), state.copy(), task % 2, BLOCKS * rows
        in_order = (rng.integers(n) + np.arange(count)) % n
        order = _shuffled(n, count, rng) if is_shuffled else in_order
        together = min(FLIPPED_TOGETHER, n // 2) if is_shuffled else 1
        signs = rng.choice([-1.0, 1.0], count).repeat(together)[:count, None]
        mirrors = rng.choice([-1.0, 1.0], (count // n + 1, p)) if is_wide else np.ones((count // n + 1, p))
        own.close_windows(0)

        def drawn(k: np.ndarray) -> np.ndarray:
            return innovations[order[k]] * signs[k] * mirrors[k // n]

        return [
            scoring.of_innovations(own, drawn(k), elapsed[in_order[k]], stop).max(initial=0)
            for k in np.arange(count).reshape(BLOCKS, -1)
        ]

    cost = ROW_COST * 2 * STREAMS * BLOCKS * rows * (p + 4)
    found = np.array(run_tasks(maxima, 2 * STREAMS, threads=threads, cost=cost, progress=False))
    return max(
        LOWEST, *(passed_once_in(MARGIN * patience / rows, found[kind::2].ravel()) for kind in range(2))
    )


def threshold_for_white_noise(patience: float, seed: int) -> float:
    """For noise of which the history had none."""
    state, scoring, elapsed = State.blank(1, []), Scoring(1, 1), np.ones(BLOCK_ROWS[1])
    state.traits[at.IS_NOISY, 0], state.traits[at.WILD, 0], state.traits[at.LEAST_NOISE, 0] = 1, 1e3, 1e-3
    noise = stream(seed, "monitor", 2 * STREAMS).standard_normal((len(elapsed), 1))
    return threshold_for(state, scoring, scoring.scored(state, noise, elapsed), elapsed, patience, seed, 1)


def _shuffled(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Two halves take turns. In wide data, one row twice in a short window would pass for a change."""
    halves = np.array_split(rng.permutation(n), 2)
    return np.concatenate([rng.permutation(half) for _ in range(0, count, n) for half in halves])[:count]
