"""A cycle's columns in the design matrix.

    season[t] = sum over terms m and harmonics k of g_m(t) Re(b[m, k] exp(2 pi i k t / period))

The terms g are a constant, a line and cosines over the series, which let the pattern drift. With a whole
period and all its harmonics, the constant term is a free value for each phase. Products with these columns go
through a table of one cycle, which an FFT fills.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetcp._utils.blocks import BLOCK_CELLS, blocks
from hetcp._utils.caching import cached_property
from hetcp._utils.memory import scipy

SPECTRUM, CALENDAR, USER = range(3)  # who proposed a period
MOST_HARMONICS = 512  # of a period that is no whole number of rows
YEAR_HARMONICS = 182  # a value for each day
TABLE_SIZE, POINTS_PER_WAVE = 256, 8  # at least, so that a line between two points follows a wave
DRIFT_CYCLES = 3  # for each term of a pattern's drift
MOST_TERMS, MOST_WAVES = 64, 20_000


@dataclass(frozen=True, eq=False)
class Cycle:
    """Coefficients are complex, and by column, term and harmonic."""

    period: float
    clock: np.ndarray  # per row, with 0 near the middle
    time: np.ndarray
    is_even: bool
    source: int
    name: str  # the calendar's, or none
    count: float  # of the cycles that the rows cover
    harmonics: int
    terms: int

    @property
    def is_whole(self) -> bool:
        """Then the harmonics make up a free value for each phase."""
        return self.is_even and self.period % 1 == 0 and self.period >= 2 * self.harmonics

    @cached_property
    def frequencies(self) -> np.ndarray:
        return np.arange(1, self.harmonics + 1) / self.period

    @cached_property
    def freedom(self) -> np.ndarray:
        """Of each harmonic. The one that alternates from row to row has no sine."""
        return 2.0 - (self.is_whole & (2 * np.arange(1, self.harmonics + 1) == self.period))

    @cached_property
    def phases(self) -> np.ndarray:
        """Per row, the nearest whole one."""
        return np.round(self.clock % self.period).astype(np.int32) % math.ceil(self.period - 0.5)

    @cached_property
    def points(self) -> int:
        """In a table of one cycle."""
        least = max(TABLE_SIZE, POINTS_PER_WAVE * self.harmonics)
        return int(self.period) if self.is_whole else 1 << (least - 1).bit_length()

    @property
    def _along(self) -> np.ndarray:
        """From 0 to 1. A long gap counts for no more than all the rows."""
        passed = np.minimum(np.diff(self.time, prepend=self.time[0]), len(self.time)).cumsum()
        return passed / passed[-1]

    @cached_property
    def _shapes(self) -> np.ndarray:
        """Of the terms, at the knots between which they are straight."""
        knots = np.linspace(0, 1, 2 if self.terms <= 2 else 2 * self.terms + 1)
        shapes = math.sqrt(2) * np.cos(np.pi * np.outer(knots, np.arange(self.terms)))
        shapes[:, 0] = 1
        along = self._along
        shapes[:, 1:2] = ((knots - along.mean()) / along.std())[:, None]
        return shapes

    @cached_property
    def _lookup(self) -> Any:
        """A sparse matrix from a table for each knot to the rows."""
        n, along, width = len(self.clock), self._along, 2 if self.is_whole else 4
        places, shares = np.empty((n, width), np.int32), np.empty((n, width))
        for rows in blocks(n, 4 * width):
            places[rows], shares[rows] = self._in_tables(rows, along[rows])
        starts = np.arange(n + 1, dtype=np.int32) * width
        return scipy().sparse.csr_array(
            (shares.ravel(), places.ravel(), starts), shape=(n, len(self._shapes) * self.points)
        )

    def _in_tables(self, rows: slice, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries around each row, and their shares in its value."""
        knots, points = len(self._shapes), self.points
        knot = np.minimum((along * (knots - 1)).astype(np.int32), knots - 2)
        late = along * (knots - 1) - knot
        places, shares = np.column_stack([knot, knot + 1]) * points, np.column_stack([1 - late, late])
        if self.is_whole:
            return places + self.phases[rows, None], shares
        point, beyond = np.divmod(self.clock[rows, None] / self.period % 1 * points, 1)
        places = np.hstack([places + (point.astype(np.int32) + k) % points for k in (0, 1)])
        return places, np.hstack([shares * (1 - beyond), shares * beyond])

    def values(self, coefficients: np.ndarray, added_to: np.ndarray | None = None) -> np.ndarray:
        """By column and row."""
        lookup = self._lookup
        values = np.zeros((len(coefficients), lookup.shape[0])) if added_to is None else added_to
        for part in blocks(len(values), max(lookup.shape)):
            waves = np.zeros((part.stop - part.start, self.terms, self.points // 2 + 1), complex)
            waves[..., 1 : self.harmonics + 1] = coefficients[part] * (self.points / self.freedom)
            tables = self._shapes @ np.fft.irfft(waves, self.points)
            values[part] += (lookup @ tables.reshape(len(tables), -1).T).T
        return values

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Of the values times each wave: the transpose of `values`."""
        lookup, sums = self._transposed, np.empty((len(values), self.terms, self.harmonics), complex)
        for part in blocks(len(values), max(lookup.shape)):
            tables = (lookup @ values[part].T).T.reshape(-1, len(self._shapes), self.points)
            sums[part] = np.fft.rfft(self._shapes.T @ tables)[..., 1 : self.harmonics + 1]
        return sums

    @cached_property
    def _transposed(self) -> Any:
        return self._lookup.T

    def at_end(self, coefficients: np.ndarray) -> np.ndarray:
        """By column and harmonic, as the pattern has drifted to the last row."""
        return self._shapes[-1] @ coefficients

    def without_tables(self) -> "Cycle":
        """A cycle keeps those that it has made. A long one is copied without them, to spare memory."""
        return dataclasses.replace(self) if len(self.clock) > BLOCK_CELLS else self

    def with_period(self, period: float) -> "Cycle":
        return self if period == self.period else dataclasses.replace(self, period=period)

    def is_multiple_of(self, other: "Cycle") -> bool:
        times = self.period / other.period
        return times > 1.5 and abs(times - round(times)) * self.count < 0.3

    def recurs(self, marks: np.ndarray) -> np.ndarray:
        """Of marks by column and row, those at a phase that is marked in most cycles."""
        (columns, rows), recurring = np.nonzero(marks), np.zeros_like(marks)
        recurring[columns, rows] = self.recur_at(columns, rows)
        return recurring

    def recur_at(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Per cell, whether its column has such a cell at this phase in most cycles."""
        seen = np.bincount(self.phases)
        _, which, counts = np.unique(columns * len(seen) + self.phases[rows], False, True, True)
        chances = seen[self.phases[rows]]
        return (counts[which] > chances / 2) & (counts[which] >= chances.clip(2, 3))


def cycles_in(time: np.ndarray, period: float) -> float:
    """A gap counts for half a cycle at most."""
    return float(np.minimum(np.diff(time), period / 2).sum() + 1) / period


def make_cycle(
    period: float, clock: np.ndarray, time: np.ndarray, is_even: bool, source: int, name: str = ""
) -> Cycle:
    count, harmonics = cycles_in(time, period), max(round(period) // 2, 1)
    if name == "yearly" or not (is_even and period % 1 == 0):
        harmonics = min(harmonics, YEAR_HARMONICS if name == "yearly" else MOST_HARMONICS)
    terms = 1 + int(min(max(count / DRIFT_CYCLES, 1), MOST_TERMS, max(MOST_WAVES / harmonics, 1)))
    return Cycle(period, clock - round(clock.mean()), time, is_even, source, name, count, harmonics, terms)
