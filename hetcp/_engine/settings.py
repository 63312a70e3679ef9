"""The checked options of one run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetcp._data.panel import Panel, require_rows
from hetcp._engine.decision import MAX_RESAMPLES, require_resolution
from hetcp._utils.checks import (
    RandomSource,
    finite_array,
    flag,
    one_of,
    probability,
    seed_from,
    whole_number,
)
from hetcp._utils.threads import thread_count
from hetcp._utils.wording import setting

ALTERNATIVES = ("dense", "sparse", "any")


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
    bounds_tail: bool = False  # then `alpha` may be finer than the replicates resolve
    share: float = 1.0  # of `alpha` that one of several tests gets; its p-values are divided by it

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
    dependence: int = 0,
    alternative: str = "dense",
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    bounds_tail: bool = False,
) -> Settings:
    alpha = probability("alpha", alpha)
    n_resamples = whole_number("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    if isinstance(multipliers, str):
        one_of("multipliers", multipliers, ("gaussian", "rademacher"))
    else:
        multipliers = _explicit_multipliers(multipliers, panel)
        n_resamples = len(multipliers)
    one_of("alternative", alternative, ALTERNATIVES)
    if not bounds_tail:
        # Two statistics each have a most extreme replicate, which doubles the smallest p-value.
        require_resolution(alpha, n_resamples, smallest_count=2 if alternative == "any" else 1)
    # Scales estimated from steps between neighbours correlate those neighbours.
    gap = max(dependence, int(panel.standardized))
    if gap:
        require_rows(
            panel.n,
            2 * (gap + 2),
            setting("dependence", dependence) if dependence else setting("standardize", True),
        )
    return Settings(
        alpha=alpha,
        n_resamples=n_resamples,
        multipliers=multipliers,
        seed=seed_from(rng),
        threads=thread_count(n_jobs),
        progress=None if progress is None else flag("progress", progress),
        alternative=alternative,
        dependence=dependence,
        gap=gap,
        bounds_tail=bounds_tail,
    )


def _explicit_multipliers(multipliers: Any, panel: Panel) -> np.ndarray:
    array = finite_array("multipliers", multipliers)
    if array.ndim != 2 or array.shape[1] != len(panel.index):
        raise ValueError(
            f"multipliers must have the shape (n_resamples, {len(panel.index)}), not {array.shape}"
        )
    return array[:, panel.rows]


def multiplier_length(dependence: int) -> int:
    return max(1, math.ceil(1.5 * dependence))
