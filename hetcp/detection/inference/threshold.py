"""Thresholds and p-values from the replicates' largest scores, and from a bound beyond their reach.

Scores are on the scale of a z, so their tail falls faster than an exponential. One that is fitted to the
highest replicates therefore lies above it farther out.
"""

import math
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import critical_value, pvalues
from hetcp._engine.settings import Settings
from hetcp._utils.caching import cached_property

RESOLVED = 5  # replicates beyond a threshold; with fewer, the bound takes over
FITTED_SHARE = 0.1  # of the replicates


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
        return reach if self.settings.bounds_tail and self.settings.alpha < reach else 0.0

    @cached_property
    def _exponential(self) -> tuple[float, float]:
        """Its start and its scale."""
        start = critical_value(self.maxima, FITTED_SHARE)
        return start, max(float(np.maximum(self.maxima - start, 0).mean()) / FITTED_SHARE, 1e-9)

    def threshold(self, level: float) -> float:
        if level >= self._reach:
            return critical_value(self.maxima, level)
        start, scale = self._exponential
        return max(start + scale * math.log(FITTED_SHARE / level), critical_value(self.maxima, self._reach))

    def pvalue(self, score: float, share: float = 1.0) -> float:
        """Of a test that has this `share` of the level."""
        chance = float(pvalues(score, self.maxima))
        if chance <= self._reach:
            start, scale = self._exponential
            chance = min(FITTED_SHARE * math.exp((start - score) / scale), self._reach)
        return min(max(chance, finest_pvalue(self.settings)) / share, 1.0)
