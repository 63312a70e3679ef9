"""Multipliers, and blocks of replicates spread over threads."""

import math
import threading
from collections.abc import Callable

import numpy as np

from hetcp import _core
from hetcp._core import LANES
from hetcp._engine.settings import Settings, multiplier_length
from hetcp._utils.checks import (
    stream,
)
from hetcp._utils.threads import run_tasks

# Short series get several blocks per task, so that Python's share stays small. This fixes which
# random numbers a seed yields, and so must depend on nothing but the number of rows.
ROWS_PER_TASK = 512
DRAW_COST = 200  # of one multiplier, in multiply-adds
SCRATCH_BYTES = 2**30


def replicate(
    evaluate: Callable[[np.ndarray, _core.Stop, bool], np.ndarray],
    n: int,
    settings: Settings,
    *,
    cost: float,
    scratch_rows: int,
) -> np.ndarray:
    """The observed statistic, then its replicates, along the last axis.

    ``evaluate(w, stop, is_first)`` maps ``(blocks, n, LANES)`` multipliers to ``(..., blocks, LANES)``.
    The data ride in the very first lane with multipliers of 1. `cost` is in multiply-adds per
    replicate; `scratch_rows` counts rows of lanes.
    """
    total = settings.n_resamples + 1
    blocks, per_task = math.ceil(total / LANES), max(1, ROWS_PER_TASK // n)
    own = threading.local()

    def task(number: int, stop: _core.Stop) -> np.ndarray:
        if not hasattr(own, "buffer"):
            own.buffer = _core.lane_buffer(per_task * n).reshape(per_task, n, LANES)
        w = own.buffer[: blocks - number * per_task]
        if isinstance(settings.multipliers, str):
            _draw(w, settings, stream(settings.seed, "multipliers", number), stop)
        else:
            _copy(w, settings.multipliers, first=number * per_task * LANES - 1)
        if number == 0:
            w[0, :, 0] = 1
        values = evaluate(w, stop, number == 0)
        return values.reshape(*values.shape[:-2], -1)

    affordable = max(2, SCRATCH_BYTES // (8 * LANES * (n + scratch_rows)))
    parts = run_tasks(
        task,
        math.ceil(blocks / per_task),
        threads=min(settings.threads, affordable),
        cost=total * (cost + DRAW_COST * n),
        progress=settings.progress,
    )
    statistics = np.concatenate(parts, axis=-1)[..., :total]
    observed = statistics[..., :1]
    # A replicate that equals the data up to rounding is a tie, and must count against rejection.
    return np.where(np.abs(statistics - observed) <= 1e-12 * np.abs(observed), observed, statistics)


def _draw(w: np.ndarray, settings: Settings, generator: np.random.Generator, stop: _core.Stop) -> None:
    def fill(out: np.ndarray) -> np.ndarray:
        cells = out.reshape(-1)
        for first in range(0, len(cells), 2**20):
            piece = cells[first : first + 2**20]
            if stop.requested:
                piece[:] = 0
            elif settings.multipliers == "gaussian":
                generator.standard_normal(out=piece)
            else:
                piece[:] = 2 * generator.integers(0, 2, len(piece), dtype=np.int8) - 1
        return out

    length = multiplier_length(settings.dependence)
    if length == 1:
        fill(w)
        return
    sums = fill(np.empty((len(w), w.shape[1] + length, LANES)))
    np.cumsum(sums, axis=1, out=sums)
    np.subtract(sums[:, length:], sums[:, :-length], out=w)
    w /= math.sqrt(length)


def _copy(w: np.ndarray, multipliers: np.ndarray, first: int) -> None:
    # Lanes before the first replicate and after the last hold copies whose results are not used.
    chosen = multipliers.take(np.arange(first, first + len(w) * LANES), axis=0, mode="clip")
    w[:] = chosen.reshape(len(w), LANES, -1).transpose(0, 2, 1)
