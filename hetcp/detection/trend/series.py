"""Columns as the filters take them, with the noise of every cell."""

import bisect
import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hetcp._engine.scan import instruction_set
from hetcp._filters import Filters
from hetcp._utils.blocks import BLOCK_CELLS, blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.trend.interventions import (
    STEP,
    UNKNOWN_SIZE,
    Intervention,
    Interventions,
    in_order,
    tabled,
)

FINEST = 1e-6  # of a column's range. Finer noise would be lost to the filters' rounding, and counts as this
BAND = 4  # columns, which fill the lanes of most processors
LEVEL_RANGE = 1e3  # up and down from the usual variance


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays are by column and row. A step between rows has about the variance 2 `level`."""

    values: np.ndarray
    level: np.ndarray
    excess: np.ndarray  # further variance: of an outlier, or infinite in a missing cell
    elapsed: np.ndarray  # per row, the time since the one before
    weights: np.ndarray  # per column, less than 1 where others tell the same
    spent: np.ndarray | float = 0.0  # per column, the degrees of freedom that a season has taken
    breaks: tuple[int, ...] = ()  # rows into which every column may step by any amount

    @property
    def p(self) -> int:
        return self.values.shape[0]

    @property
    def n(self) -> int:
        return self.values.shape[1]

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.excess)

    @cached_property
    def counts(self) -> np.ndarray:
        return np.count_nonzero(self.seen, axis=1)

    @cached_property
    def noisy_shares(self) -> np.ndarray:
        """Of the cells whose noise is above the lowest level. The others say nothing of its size."""
        noisy = np.count_nonzero(self.seen & (self.level > 1.5 / LEVEL_RANGE), axis=1)
        return np.maximum(noisy, 1) / np.maximum(self.counts, 1)

    @cached_property
    def usual_levels(self) -> np.ndarray:
        return np.concatenate([np.median(self.level[part], axis=1) for part in blocks(self.p, self.n)])

    @cached_property
    def ranges(self) -> np.ndarray:
        seen = self.seen
        highest = self.values.max(axis=1, where=seen, initial=-np.inf)
        return np.maximum(highest - self.values.min(axis=1, where=seen, initial=np.inf), 1e-3)

    @cached_property
    def span(self) -> float:
        """A long gap counts for no more than all the rows."""
        return float(np.minimum(self.elapsed, self.n).sum())

    @cached_property
    def _start_variances(self) -> np.ndarray:
        """A column may settle, or rise, by its whole range."""
        return np.outer(self.ranges, [1, 1 / self.span]) ** 2

    def with_weights(self, weights: np.ndarray) -> "Series":
        other = dataclasses.replace(self, weights=weights)
        vars(other)["ranges"] = self.ranges
        return other

    def unloaded(self) -> "Series":
        """Without its values if they are many, to filter others with."""
        if self.values.size <= BLOCK_CELLS:
            return self
        other = dataclasses.replace(self, values=np.broadcast_to(np.full(self.n, np.nan), self.values.shape))
        vars(other)["ranges"] = self.ranges
        return other

    @property
    def is_loaded(self) -> bool:
        return not np.isnan(self.values[0, 0])

    def free_steps(self, rows: Iterable[int]) -> Interventions:
        variances = np.maximum(self.ranges**2, UNKNOWN_SIZE)
        return tuple(Intervention(row, STEP, variances) for row in rows)

    def filters(
        self,
        interventions: Interventions,
        start: int = 0,
        end: int | None = None,
        columns: slice = slice(None),
    ) -> Filters:
        """Of the rows [start, end), which must hold the `interventions`. They see a ramp as a step in its middle."""
        if self.breaks:
            inside = slice(bisect.bisect(self.breaks, start), bisect.bisect_left(self.breaks, end or self.n))
            interventions = in_order([*interventions, *self.free_steps(self.breaks[inside])])
        rows, (places, amounts) = slice(start, end), tabled(interventions, start, self.p)
        return Filters(
            self.values[columns, rows],
            self.level[columns, rows],
            self.excess[columns, rows],
            self.elapsed[rows],
            self._start_variances[columns],
            places,
            np.ascontiguousarray(amounts[:, columns]),
            instruction_set(),
        )

    def bands(self) -> Iterator[slice]:
        """Columns to filter at a time, where the results for all would take much memory."""
        return blocks(self.p, self.n, fewest=BAND)
