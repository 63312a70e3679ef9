"""How windows are scored, and the call of the kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._core import Stop
from hetcp._engine.scan import instruction_set
from hetcp._stream import LONGEST_WINDOW, take_rows
from hetcp._utils.caching import cached_property
from hetcp.monitoring._state import State

SHORTEST = 3  # rows in a window, so that one wild row cannot fill it
LONG_BONUS = 0.27  # times the log of a window's length, as long ones are tried afresh less often
SLOW_ROWS = 16  # from which on a window has the slow dimension
# A column counts for less where its own variance exceeds the expected one by this over the root of the rows.
OWN_EXCESS = 2.0
LENGTHS = np.arange(LONGEST_WINDOW + 1).clip(1)


class Scored(NamedTuple):
    """All but the first are by row and column."""

    scores: np.ndarray
    steady: np.ndarray  # less the season, and NaN where a cell is no news
    levels: np.ndarray  # the variance of the noise
    innovations: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Scoring:
    dimension: float  # the effective number of columns in a row
    slow_dimension: float  # and in a sum of rows
    shortest: int = SHORTEST

    @cached_property
    def by_rows(self) -> np.ndarray:
        """A window's dimension, a row's share, Bessel's correction, and 1 over the excess that is allowed."""
        slowness = np.minimum(np.log(LENGTHS) / np.log(SLOW_ROWS), 1)
        dimensions = self.dimension * (self.slow_dimension / self.dimension) ** slowness
        allowed = 1 / (1 + OWN_EXCESS / np.sqrt(LENGTHS))
        return np.column_stack([dimensions, 1 / LENGTHS, LENGTHS / np.maximum(LENGTHS - 1, 1), allowed])

    @cached_property
    def bonuses(self) -> np.ndarray:
        return LONG_BONUS * np.log(LENGTHS)

    def for_columns(self, before: int, now: int) -> "Scoring":
        """With so many noisy ones now. New ones are taken to be as alike as the others."""
        ratio = max(now, 1) / max(before, 1)
        return Scoring(max(self.dimension * ratio, 1), max(self.slow_dimension * ratio, 1), self.shortest)

    def scored(
        self,
        state: State,
        values: np.ndarray,
        elapsed: np.ndarray,
        turns: np.ndarray | None = None,
        variances: np.ndarray | None = None,
        threshold: float = np.inf,
    ) -> Scored:
        """Changes the `state`, up to the first row above the `threshold`. Without `turns`, no season."""
        scores, rest = take_rows(
            state, self, values, elapsed, turns, threshold, False, instruction_set(), Stop(), variances
        )
        return Scored(scores, *rest)

    def of_innovations(
        self, state: State, innovations: np.ndarray, elapsed: np.ndarray, stop: Stop
    ) -> np.ndarray:
        return take_rows(state, self, innovations, elapsed, None, np.inf, True, instruction_set(), stop)[0]
