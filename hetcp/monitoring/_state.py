"""The arrays that the kernel reads and changes. Their rows are those of `_kernels/stream/kernels.h`."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._stream import LANE_COUNT, SLOT_COUNT
from hetcp.detection.trend.state_space import MEMORY, SLOPED, WHITE

MODEL = slice(SLOPED + 1)
(
    IS_NOISY,  # 0 for a column without noise, which the others need not share a score with
    FOLLOWS,  # whether its noise follows the shared level, as that of counts and flags does not
    WILD,  # the standardised square from which on a cell is weighed down
    LEAST_NOISE,
    HELD_FOR,  # so many repeats of a value are no news
    STALE_AFTER,  # nor are those from this one on, if the value is ordinary
    TRUST,  # what its squared z is multiplied by, for dependence that its model lacks
    TRAITS,
) = range(MODEL.stop, MODEL.stop + 8)
A0, A1, A2, P00, P01, P02, P11, P12, P22 = range(9)
OWN_NOISE, OWN_RISE, RISEN, LAST_NOISE, LAST_VALUE, REPEATS, RUN = range(9, 16)
STATES = RUN + 6
LEFT0, LEFT1, LEFT2, SCORE, PRECISION, FLIPS, LENGTH, SUMS = range(8)
ROWS, TICKS, FIRST_TICK, FOUND_START, COUNTERS = range(5)
PAIRS = np.triu_indices(3)  # of states, from P00 on
BASELINE_ROWS = 3  # after a restart, before which no window opens
NEW_LEVEL_SPREAD = 2.0  # a new level is known to within this variance, in that of the noise


@dataclass(frozen=True, eq=False)
class State:
    """The last axis of the first four has the columns, and spare lanes."""

    traits: np.ndarray
    columns: np.ndarray
    windows: np.ndarray
    waves: np.ndarray
    harmonics: np.ndarray
    openings: np.ndarray
    shared: np.ndarray
    counters: np.ndarray

    @classmethod
    def blank(cls, p: int, harmonics: list[int]) -> "State":
        """Of columns that are white noise around 0."""
        padded = math.ceil(p / LANE_COUNT) * LANE_COUNT
        traits, columns = np.zeros((TRAITS, padded)), np.zeros((STATES, padded))
        traits[[WHITE, WILD, LEAST_NOISE, TRUST]] = columns[[P00, OWN_NOISE, OWN_RISE]] = 1
        traits[STALE_AFTER], columns[[LAST_NOISE, LAST_VALUE]] = np.inf, np.nan
        windows, waves = np.zeros((SLOT_COUNT, SUMS, padded)), np.zeros((sum(harmonics), 4, padded))
        openings, counters = np.full((SLOT_COUNT, 2), -1, np.int64), np.zeros(COUNTERS, np.int64)
        return cls(
            traits, columns, windows, waves, np.array(harmonics, np.int64), openings, np.ones(2), counters
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def copy(self) -> "State":
        return State(*(array.copy() for array in self.arrays().values()))

    def take_over(self, other: "State") -> None:
        for own, array in zip(self.arrays().values(), other.arrays().values(), strict=True):
            own[...] = array

    def of_columns(self, places: np.ndarray) -> "State":
        """With those at these places, and a blank one for each -1."""
        state, kept = State.blank(len(places), self.harmonics.tolist()), np.flatnonzero(places >= 0)
        for name in "traits", "columns", "windows", "waves":
            getattr(state, name)[..., kept] = getattr(self, name)[..., places[kept]]
        rest = {name: getattr(self, name).copy() for name in ("openings", "shared", "counters")}
        return dataclasses.replace(state, **rest)

    @property
    def noisy_columns(self) -> int:
        return int(np.count_nonzero(self.traits[IS_NOISY]))

    @property
    def rows(self) -> int:
        return int(self.counters[ROWS])

    def noise(self) -> np.ndarray:
        """About the variance of each column's noise."""
        level = self.columns[OWN_NOISE] * np.where(self.traits[FOLLOWS], self.shared.max(), 1)
        return np.maximum(level, self.traits[LEAST_NOISE]) * (self.traits[WHITE] + self.traits[MEMORY])

    def window_from(self, start: int) -> np.ndarray | None:
        """The sums of the longest one that opened at this row or later."""
        ticks, rows = self.openings.T
        later = np.flatnonzero((ticks >= 0) & (rows >= start))
        return self.windows[later[rows[later].argmin()]] if len(later) else None

    def take_step(self, columns: np.ndarray, start: int) -> None:
        """Correct the filters for a step at that row, with twice its standard error left in doubt."""
        if (sums := self.window_from(start)) is None:
            return
        columns = columns[sums[PRECISION, columns] > 0]
        left, variances = sums[:SCORE, columns], 1 / sums[PRECISION, columns]
        self.columns[:P00, columns] += left * sums[SCORE, columns] * variances
        self.columns[P00:OWN_NOISE, columns] += 4 * left[PAIRS[0]] * left[PAIRS[1]] * variances

    def restart(self, columns: np.ndarray, is_all: bool) -> None:
        """Learn their levels anew, and forget the evidence so far."""
        self.columns[P00, columns] += NEW_LEVEL_SPREAD * self.noise()[columns]
        self.columns[RUN, columns] = self.windows[:, :, columns] = 0
        if is_all:
            self.close_windows(BASELINE_ROWS)

    def close_windows(self, for_rows: int) -> None:
        self.openings[:] = -1
        self.counters[FIRST_TICK] = self.counters[TICKS] + for_rows
