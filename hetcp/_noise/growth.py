"""Positive columns whose noise grows with their level, which the log scale evens out.

As in Tukey's spread-versus-level plot, short stretches give pairs of a level and a noise. The log scale wins
if log(noise / level) varies clearly less among them than log(noise) does.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp import _robust
from hetcp._noise.cells import ROUNDING, Cells
from hetcp._priors import LOG_SCALE_PENALTY
from hetcp._utils.blocks import spread_over

STRETCH_ROWS, FEWEST_STRETCHES, MOST_STRETCHES = 8, 4, 500
GROWTH = 2.0  # the ratio of the highest level to the lowest; below it the two scales are much alike


@dataclass(frozen=True, eq=False)
class LogScale:
    """Logarithms of some columns, scaled to keep their median and its unit. The data's 0 is at ``-zeros``."""

    columns: np.ndarray
    zeros: np.ndarray

    @classmethod
    def none(cls) -> "LogScale":
        return cls(np.zeros(0, int), np.zeros(0))

    def of_column(self, column: int) -> "LogScale":
        """For values that hold this column alone."""
        is_own = self.columns == column
        return LogScale(0 * self.columns[is_own], self.zeros[is_own])

    def moves(self, values: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """What these `shifts` of the `values` on the data's scale are on this one."""
        moves, own = shifts + 0 * values, (..., self.columns)
        shares = moves[own] / np.maximum(values[own] + self.zeros, ROUNDING * self.zeros)
        moves[own] = self.zeros * np.log1p(np.maximum(shares, ROUNDING - 1))
        return moves

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """What a small move on this scale is on the data's, at these `values` there."""
        slopes = np.ones_like(values)
        slopes[..., self.columns] = np.maximum(1 + values[..., self.columns] / self.zeros, ROUNDING)
        return slopes

    def applied(self, cells: Cells) -> Cells:
        if not len(self.columns):
            return cells
        values, resolution = cells.values.copy(), cells.resolution.copy()
        ratios = np.where(cells.seen[:, self.columns], values[:, self.columns] / self.zeros, 0)
        values[:, self.columns] = self.zeros * np.log1p(np.maximum(ratios, ROUNDING - 1))
        resolution[self.columns] *= 1e3  # the logarithm enlarges the rounding of small values
        return dataclasses.replace(cells, values=values, resolution=resolution)

    def with_added(self, values: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """`values` on the data's scale, moved by `logs` on this one."""
        moved, own = values + logs, (..., self.columns)
        moved[own] = (values[own] + self.zeros) * np.exp(np.minimum(logs[own] / self.zeros, 300)) - self.zeros
        return moved

    def undone(self, values: np.ndarray) -> np.ndarray:
        """In place."""
        values[..., self.columns] = self.zeros * np.expm1(
            np.minimum(values[..., self.columns] / self.zeros, 300)
        )
        return values


def log_scale(cells: Cells, zeros: np.ndarray) -> LogScale:
    """The columns that need it. The data's 0 is at ``-zeros``."""
    lowest = cells.values.min(axis=0, where=cells.seen > 0, initial=np.inf) + zeros
    highest = cells.values.max(axis=0, where=cells.seen > 0, initial=-np.inf) + zeros
    may_grow = (lowest > ROUNDING * highest) & (highest > GROWTH * lowest) & ~cells.is_discrete
    columns = [
        j for j in np.flatnonzero(may_grow) if _grows(cells.values[cells.seen[:, j] > 0, j] + zeros[j])
    ]
    return LogScale(np.array(columns, int), zeros[columns])


def _grows(values: np.ndarray) -> bool:
    stretches = values[: len(values) // STRETCH_ROWS * STRETCH_ROWS].reshape(-1, STRETCH_ROWS)
    if len(stretches) < FEWEST_STRETCHES:
        return False
    stretches = stretches[spread_over(len(stretches), MOST_STRETCHES)]
    levels, noise = _robust.median(stretches), _robust.median(np.abs(np.diff(stretches, 2)))
    # In skewed noise a stretch's own median and spread go together, so its neighbours give the level.
    levels, noise = np.sqrt(levels[2:] * levels[:-2]), noise[1:-1]
    if levels.max() < GROWTH * levels.min() or not noise.all():
        return False
    plain, relative = np.log(noise).var(), np.log(noise / levels).var()
    return bool(len(noise) * np.log(plain / max(relative, 1e-12) + 1e-12) > LOG_SCALE_PENALTY)
