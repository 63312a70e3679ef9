"""The null law of the largest score, from random sign flips of the residual rows."""

import math
from dataclasses import dataclass

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._utils.checks import stream
from hetcp._utils.threads import run_tasks
from hetcp.detection.flat.scanner import SPARSE_FROM, Scanner

SPARSE_HANDICAP = 0.3  # leaves most of the level to the dense score
GROUP = 16  # replicates in a word of signs
GROUPS_PER_STREAM = 8
SIGN_BYTES, MOST_GROUPS = 2**26, 64  # at a time
FLIP_COST = 60  # per cell and replicate, in multiply-adds of double precision


@dataclass(frozen=True, eq=False)
class Null:
    maxima: np.ndarray  # per replicate
    sparse_shift: float  # puts the sparse score on the scale of the dense one


def sign_bits(seed: int, n: int, groups: range) -> np.ndarray:
    """A replicate's signs depend on the seed and its number alone."""
    bits = np.empty((len(groups), n), np.uint16)
    for first in range(0, len(groups), GROUPS_PER_STREAM):
        part = bits[first : first + GROUPS_PER_STREAM].reshape(-1)
        words = stream(seed, "signs", groups[first]).bit_generator.random_raw(math.ceil(len(part) / 4))
        part[:] = words.view(np.uint16)[: len(part)]
    return bits


def groups_at_a_time(n: int) -> int:
    return min(max(1, SIGN_BYTES // (2 * n * GROUPS_PER_STREAM)) * GROUPS_PER_STREAM, MOST_GROUPS)


def _part_count(n: int, p: int, threads: int) -> int:
    """Equally many for each thread, so that none waits for the last.

    Each part finds its own maxima, so few are faster; a long run needs many for its progress bar.
    """
    wanted = min(max(n * p // 2**15, 2 * threads - 1), max(n // 32, 1), 128)
    return threads * math.ceil(wanted / threads)


def flip_null(scanner: Scanner, settings: Settings) -> Null:
    count = settings.n_resamples
    n, p, groups = scanner.cells.n, scanner.cells.p, math.ceil(count / GROUP)
    step, parts, batches = groups_at_a_time(n), _part_count(n, p, settings.threads), []
    for first in range(0, groups, step):
        signs = sign_bits(settings.seed, n, range(first, min(first + step, groups)))
        maxima = run_tasks(
            lambda part, stop, signs=signs: scanner.kernel.maxima(signs, stop, part, parts),  # type: ignore[misc]
            parts,
            threads=settings.threads,
            cost=FLIP_COST * n * (p + 2) * GROUP * len(signs),
            progress=settings.progress,
        )
        batches.append(np.max(maxima, axis=0))
    dense, sparse = np.hstack(batches)[:, :count].astype(float)
    if scanner.noise.columns < SPARSE_FROM:
        return Null(dense, -math.inf)
    shift = float(np.sort(dense)[count * 4 // 5] - np.sort(sparse)[count * 4 // 5]) - SPARSE_HANDICAP
    return Null(np.maximum(dense, sparse + shift), shift)
