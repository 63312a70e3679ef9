"""Multipliers, blocks of replicates, and the decision that they lead to."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetcp import _core, _dependence
from hetcp._checks import (
    RandomSource,
    finite_array,
    flag,
    one_of,
    probability,
    seed_from,
    stream,
    whole_number,
)
from hetcp._core import LANES
from hetcp._panel import Panel, require_rows
from hetcp._threads import run_tasks, thread_count

ALTERNATIVES = ("dense", "sparse", "any")
MAX_RESAMPLES = 10_000_000
# Short series get several blocks per task, so that Python's share stays small. This fixes which
# random numbers a seed yields, and so must depend on nothing but the number of rows.
ROWS_PER_TASK = 512
DRAW_COST = 200  # of one multiplier, in multiply-adds
SCRATCH_BYTES = 2**30


@dataclass(frozen=True, eq=False)
class Settings:
    alpha: float
    n_resamples: int
    multipliers: str | np.ndarray
    seed: int
    threads: int
    progress: bool | None
    alternative: str
    dependence: int  # rows over which the noise may be correlated
    gap: int  # pairs of rows at most this far apart are dropped
    warnings: tuple[str, ...]

    @property
    def min_size(self) -> int:
        """The shortest side of a split that still holds a pair."""
        return self.gap + 2


def make_settings(
    panel: Panel,
    *,
    alpha: float = 0.05,
    n_resamples: int = 999,
    multipliers: Any = "gaussian",
    dependence: int | str | None = None,
    alternative: str = "dense",
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Settings:
    alpha = probability("alpha", alpha)
    n_resamples = whole_number("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    if isinstance(multipliers, str):
        one_of("multipliers", multipliers, ("gaussian", "rademacher"))
    else:
        multipliers = _explicit_multipliers(multipliers, panel)
        n_resamples = len(multipliers)
    one_of("alternative", alternative, ALTERNATIVES)
    # Two statistics each have a most extreme replicate, which doubles the smallest p-value.
    require_resolution(alpha, n_resamples, smallest_count=2 if alternative == "any" else 1)
    lag, notes = _dependence.resolve(dependence, panel.values)
    # Scales estimated from steps between neighbours correlate those neighbours.
    gap = max(lag, int(panel.standardized))
    if gap:
        require_rows(panel.n, 2 * (gap + 2), f"dependence={lag}" if lag else "standardize=True")
    return Settings(
        alpha=alpha,
        n_resamples=n_resamples,
        multipliers=multipliers,
        seed=seed_from(rng),
        threads=thread_count(n_jobs),
        progress=None if progress is None else flag("progress", progress),
        alternative=alternative,
        dependence=lag,
        gap=gap,
        warnings=(*panel.warnings, *notes),
    )


def _explicit_multipliers(multipliers: Any, panel: Panel) -> np.ndarray:
    array = finite_array("multipliers", multipliers)
    if array.ndim != 2 or array.shape[1] != len(panel.index):
        raise ValueError(
            f"multipliers must have the shape (n_resamples, {len(panel.index)}), not {array.shape}"
        )
    return array[:, panel.rows]


def _rejecting_counts(alpha: float, n_resamples: int) -> int:
    """The largest k with k / (M + 1) <= alpha, by the very comparison that `reject` makes."""
    near = math.floor(alpha * (n_resamples + 1))
    return max(k for k in (near - 1, near, near + 1) if k / (n_resamples + 1) <= alpha)


def require_resolution(alpha: float, n_resamples: int, smallest_count: int = 1) -> None:
    if _rejecting_counts(alpha, n_resamples) < smallest_count:
        raise ValueError(
            f"alpha={alpha:g} is too small for n_resamples={n_resamples}: the test could never reject; "
            f"use n_resamples={math.ceil(smallest_count / alpha) - 1:.0f} or more, or a larger alpha"
        )


def critical_value(null: np.ndarray, alpha: float) -> float:
    rank = len(null) - _rejecting_counts(alpha, len(null))
    return float(np.partition(null, rank)[rank])


def pvalues(statistics: Any, null: np.ndarray) -> np.ndarray:
    return (1 + len(null) - np.searchsorted(np.sort(null), statistics, side="left")) / (len(null) + 1)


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

    length = _dependence.multiplier_length(settings.dependence)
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
