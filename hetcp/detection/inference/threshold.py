"""Thresholds and p-values from the replicates' largest scores.

    p = (1 + the number of replicates that reach the score) / (1 + the number of replicates)

Beyond their reach, a bound takes over. Scores are on the scale of a z, so their tail falls faster than an
exponential. One that is fitted to the highest replicates therefore lies above it farther out.

A monitor needs the score that is passed once in very many blocks of rows, from few blocks. There half the
square of a block's largest z is taken to follow Gumbel's law, the limit for such maxima.
"""

import math
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import critical_value, pvalues
from hetcp._engine.settings import Settings
from hetcp._utils.caching import cached_property

RESOLVED = 5  # replicates beyond a threshold; with fewer, the bound takes over
FITTED_SHARE = 0.1  # of the replicates
# Of Gumbel's law: 1 for a plain z, times the ratio of a monitor's score to its part without the bonus.
USUAL_SCALE = 1.35
LEAST_SCALE = 0.8  # a little below that of independent scores; flips of many rows give more


def finest_pvalue(settings: Settings) -> float:
    """With the bound, that of as many replicates as would resolve `alpha`."""
    return min(1 / (settings.n_resamples + 1), settings.alpha / RESOLVED if settings.bounds_tail else 1)


@dataclass(frozen=True, eq=False)
class Tail:
    maxima: np.ndarray  # per replicate
    settings: Settings

    @property
    def _reach(self) -> float:
        """The level below which the bound is used."""
        reach = RESOLVED / (len(self.maxima) + 1)
        is_cut_short = len(self.maxima) < self.settings.n_resamples
        is_finer = self.settings.share < 1 or (self.settings.bounds_tail and self.settings.alpha < reach)
        return reach if is_cut_short or is_finer else 0.0

    @cached_property
    def _exponential(self) -> tuple[float, float]:
        """Its start and its scale."""
        start = critical_value(self.maxima, FITTED_SHARE)
        return start, max(float(np.maximum(self.maxima - start, 0).mean()) / FITTED_SHARE, 1e-9)

    def threshold(self, level: float) -> float:
        """The score that noise passes with this chance, or with the test's share of it."""
        level = round(level * self.settings.share, 15) if self.settings.share < 1 else level
        if level >= self._reach:
            return critical_value(self.maxima, level)
        start, scale = self._exponential
        return max(start + scale * math.log(FITTED_SHARE / level), critical_value(self.maxima, self._reach))

    def pvalue(self, score: float) -> float:
        chance = float(pvalues(score, self.maxima))
        if chance <= self._reach:
            start, scale = self._exponential
            chance = min(FITTED_SHARE * math.exp((start - score) / scale), self._reach)
        return max(min(chance / self.settings.share, 1), finest_pvalue(self.settings))


def with_least_spread(maxima: np.ndarray) -> np.ndarray:
    """Sorted, and above their median at least as far apart as Gumbel's law puts the maxima of normal scores.

    Flips keep the size of every row. Where a score rests on one row, as on a random walk, all replicates are
    the same, and would call the least excess significant.
    """
    ranked, below = np.sort(maxima), (np.arange(len(maxima)) + 0.5) / len(maxima)
    excess = LEAST_SCALE * np.log(math.log(0.5) / np.log(below))
    least = np.sqrt(ranked[len(ranked) // 2] ** 2 + 2 * excess.clip(0))
    return np.where(excess > 0, np.maximum(ranked, least), ranked)


def passed_once_in(blocks: float, maxima: np.ndarray) -> float:
    """The score that one of so many `blocks` passes. A few `maxima` tell their scale only roughly."""
    halves = maxima**2 / 2
    scale = halves.std(ddof=1) * math.sqrt(6) / math.pi
    scale = (max(scale, USUAL_SCALE) + USUAL_SCALE) / 2
    return math.sqrt(max(2 * (halves.mean() + scale * (math.log(blocks) - np.euler_gamma)), 0))
