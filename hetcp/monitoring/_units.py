"""From the user's values and times to those that the kernel takes, and back."""

from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import ROUNDING
from hetcp._noise.growth import LogScale


@dataclass(frozen=True, eq=False)
class Units:
    center: np.ndarray
    unit: np.ndarray  # NaN for a column that is not watched
    logged: np.ndarray  # the columns on the log scale
    # Per cycle of the season: its period, its place at the end of the history, and the clock that it follows.
    periods: np.ndarray
    phases: np.ndarray
    clocks: np.ndarray

    @classmethod
    def without_season(cls, center: np.ndarray, unit: np.ndarray, logged: np.ndarray) -> "Units":
        return cls(center, unit, logged, np.zeros(0), np.zeros(0), np.zeros(0, np.int64))

    @property
    def _scale(self) -> LogScale:
        return LogScale(self.logged, (self.center / self.unit)[self.logged])

    def scaled(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            scaled = values - self.center
            scaled /= self.unit
            if len(self.logged):
                zeros = self._scale.zeros
                scaled[:, self.logged] = zeros * np.log1p(
                    np.maximum(scaled[:, self.logged] / zeros, ROUNDING - 1)
                )
        return scaled

    def restored(self, scaled: np.ndarray) -> np.ndarray:
        return self.center + self.unit * self._scale.undone(scaled.copy())

    def turns(self, clocks: np.ndarray) -> np.ndarray | None:
        if not len(self.periods):
            return None
        return np.ascontiguousarray((clocks[:, self.clocks] + self.phases) / self.periods % 1)
