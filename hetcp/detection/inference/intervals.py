"""The interval for the place of a change: the splits whose likelihood is near the best.

On each side of a change, the largest gain in twice the log likelihood over the true split is about
exponential with the mean 2 (Siegmund 1988). So a deviance of -2 log(1 - sqrt(level)) bounds both at that
level.
"""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Likelihood:
    split: int
    first: int
    deviance: np.ndarray  # twice the log likelihood ratio to the best split, from `first` on

    def interval(self, level: float) -> tuple[int, int]:
        """The first and the last plausible split."""
        plausible = self.first + np.flatnonzero(self.deviance <= -2 * math.log(1 - math.sqrt(level)))
        return min(int(plausible[0]), self.split), max(int(plausible[-1]), self.split)
