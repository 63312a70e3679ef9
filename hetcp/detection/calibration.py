"""The scan of independent rows, measured against sign flips of their residuals."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import critical_value
from hetcp._engine.settings import Settings
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, noise_from_residuals
from hetcp._utils.checks import stream
from hetcp._utils.threads import run_tasks
from hetcp.detection.pilot import STRICT, pilot
from hetcp.detection.scanner import SPARSE_FROM, Scanner, make_scanner
from hetcp.detection.search import Search

OWN_CELL = 0.25
SPARSE_HANDICAP = 0.3  # leaves most of the level to the dense score
MOST_ROUNDS = 3
GROUP = 16  # replicates in a word of signs
GROUPS_PER_STREAM = 8
SIGN_BYTES, MOST_GROUPS = 2**26, 64  # at a time
FLIP_COST = 60  # per cell and replicate, in multiply-adds of double precision


@dataclass(frozen=True, eq=False)
class Null:
    maxima: np.ndarray  # per replicate
    sparse_shift: float


@dataclass(frozen=True, eq=False)
class Calibrated:
    splits: list[int]
    search: Search
    null: Null


def calibrated_scanner(
    cells: Cells, noise: Noise, known: Sequence[int], threads: int
) -> "functools.partial[Scanner]":
    """Awaits the `sparse_shift`."""
    flips = cells.residuals(noise.weights, known, noise.inverse_scales, leverage=True)[0]
    flips *= noise.weights.astype(np.float32)[:, None]
    own_window = (1 - 1 / max(noise.columns, 1)) / (1 + 3 / noise.dimension)
    return functools.partial(make_scanner, cells, noise, threads, flips, own_cell=OWN_CELL, own_window=own_window)


def sign_bits(seed: int, n: int, groups: range) -> np.ndarray:
    """A replicate's signs depend on the seed and its number alone."""
    bits = np.empty((len(groups), n), np.uint16)
    for first in range(0, len(groups), GROUPS_PER_STREAM):
        part = bits[first : first + GROUPS_PER_STREAM].reshape(-1)
        words = stream(seed, "signs", groups[first]).bit_generator.random_raw(math.ceil(len(part) / 4))
        part[:] = words.view(np.uint16)[: len(part)]
    return bits


def flip_null(scanner: Scanner, count: int, settings: Settings) -> Null:
    n, p, groups = scanner.cells.n, scanner.cells.p, math.ceil(count / GROUP)
    step = min(max(1, SIGN_BYTES // (2 * n * GROUPS_PER_STREAM)) * GROUPS_PER_STREAM, MOST_GROUPS)
    parts = min(max(n // 32, settings.threads), 64 * settings.threads + 1)
    batches = []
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


def independent_changes(cells: Cells, settings: Settings) -> Calibrated:
    """Alternate the noise model and the search, from the pilot's changes."""
    known, noise = pilot(cells, STRICT, settings.threads)
    for _ in range(MOST_ROUNDS):
        noise = noise_from_residuals(cells, noise.weights, known)
        scanner = calibrated_scanner(cells, noise, known, settings.threads)
        null = flip_null(scanner(), settings.n_resamples, settings)
        search = Search(scanner(sparse_shift=null.sparse_shift), critical_value(null.maxima, settings.alpha))
        splits = search.changes(0, cells.n)
        if not splits or splits == known:
            break
        known = splits
    return Calibrated(splits, search, null)
