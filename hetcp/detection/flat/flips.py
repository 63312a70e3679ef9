"""The null law of the scan's largest score, from sign flips of the residual rows.

A replicate's score is the larger of its dense and its sparse one. The sparse score is first shifted, so that
its 80% point lies a little below the dense one's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._priors import SPARSE_HANDICAP
from hetcp._utils.threads import run_tasks
from hetcp.detection.flat.scanner import SPARSE_FROM, Scanner
from hetcp.detection.inference.replicates import GROUP, replicated

FLIP_COST = 60  # per cell and replicate, in multiply-adds of double precision
PART_CELLS, PART_ROWS, MOST_PARTS = 2**15, 32, 128


@dataclass(frozen=True, eq=False)
class Null:
    maxima: np.ndarray  # per replicate
    sparse_shift: float  # puts the sparse score on the scale of the dense one


def flip_null(scanner: Scanner, settings: Settings, is_settled: Callable[[Null], bool] | None = None) -> Null:
    """From all replicates, or from the first few if `is_settled` says so of them."""
    n, p = scanner.cells.n, scanner.cells.p
    parts = _part_count(n, p, settings.threads)

    def maxima_of(signs: np.ndarray) -> np.ndarray:
        by_part = run_tasks(
            lambda part, stop: scanner.kernel.maxima(signs, stop, part, parts),
            parts,
            threads=settings.threads,
            cost=FLIP_COST * n * (p + 2) * GROUP * len(signs),
            progress=settings.progress,
        )
        return np.max(by_part, axis=0)

    def null_of(maxima: np.ndarray) -> Null:
        dense, sparse = maxima.astype(float)
        if scanner.noise.columns < SPARSE_FROM:
            return Null(dense, -math.inf)
        rank = len(dense) * 4 // 5
        shift = float(np.sort(dense)[rank] - np.sort(sparse)[rank]) - SPARSE_HANDICAP
        return Null(np.maximum(dense, sparse + shift), shift)

    settles = (lambda maxima: is_settled(null_of(maxima))) if is_settled else None
    return null_of(replicated(maxima_of, n, settings, settles))


def _part_count(n: int, p: int, threads: int) -> int:
    """Equally many for each thread, so that none waits for the last.

    Each part finds its own maxima, so few are faster; a long run needs many for its progress bar.
    """
    wanted = min(max(n * p // PART_CELLS, 2 * threads - 1), max(n // PART_ROWS, 1), MOST_PARTS)
    return threads * math.ceil(wanted / threads)
