"""Columns as the filters take them, with the noise of every cell."""

import bisect
import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hetcp._engine.scan import instruction_set
from hetcp._filters import Filters
from hetcp._noise.by_cell import LEVEL_RANGE, bridged_columns, noise_by_cell
from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.trend.interventions import (
    STEP,
    UNKNOWN_SIZE,
    Intervention,
    Interventions,
    in_order,
    tabled,
)

BAND = 4  # columns, which fill the lanes of most processors
# The ratio of the highest variance to the lowest, beyond which a walk may keep its own pace.
LEVEL_MOVES = 2.0


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays are by column and row. A step between rows has about the variance 2 `level`."""

    values: np.ndarray
    level: np.ndarray
    excess: np.ndarray  # further variance: of an outlier, or infinite in a missing cell
    elapsed: np.ndarray  # per row, the time since the one before
    weights: np.ndarray  # per column, less than 1 where others tell the same
    leverage: np.ndarray | float = 0.0  # per column, the share of the noise that a regression has taken out
    breaks: tuple[int, ...] = ()  # rows into which every column may step by any amount
    loudness: np.ndarray | float = 1.0  # per column, a factor on that variance, as of one that sums up others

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
        return span_of(self.elapsed)

    @property
    def does_level_move(self) -> bool:
        return bool((self.level.max(axis=1) > LEVEL_MOVES * self.level.min(axis=1)).any())

    def rows(self, start: int, end: int) -> "Series":
        own = {name: getattr(self, name)[..., start:end] for name in ("values", "level", "excess", "elapsed")}
        return dataclasses.replace(self, **own)

    def with_weights(self, weights: np.ndarray) -> "Series":
        return dataclasses.replace(self, weights=weights)

    def free_steps(self, rows: Iterable[int]) -> Interventions:
        """Steps into these rows, whose sizes are left to the data."""
        variances = np.maximum(self.ranges**2, UNKNOWN_SIZE)
        return tuple(Intervention(row, STEP, variances) for row in rows)

    def filters(
        self,
        interventions: Interventions,
        start: int = 0,
        end: int | None = None,
        columns: slice | np.ndarray = slice(None),
        ranges: np.ndarray | None = None,
        values: np.ndarray | None = None,
    ) -> Filters:
        """The Kalman filters of the rows [start, end), which must hold the `interventions`.

        A column may settle, or rise, by its whole range; or by these `ranges`. Other `values` may take the
        place of the chosen columns' own.
        """
        if self.breaks:
            inside = slice(bisect.bisect(self.breaks, start), bisect.bisect_left(self.breaks, end or self.n))
            interventions = in_order([*interventions, *self.free_steps(self.breaks[inside])])
        rows, (places, amounts) = slice(start, end), tabled(interventions, start, self.p)
        return Filters(
            self.values[columns, rows] if values is None else values,
            self.level[columns, rows],
            self.excess[columns, rows],
            self.elapsed[rows],
            ((self.ranges if ranges is None else ranges)[columns, None] / (1, self.span)) ** 2,
            places,
            np.ascontiguousarray(amounts[:, columns]),
            instruction_set(),
        )

    def bands(self) -> Iterator[slice]:
        """Columns to filter at a time, where the results for all would take much memory."""
        return blocks(self.p, self.n, fewest=BAND)


def span_of(elapsed: np.ndarray) -> float:
    """The time that the rows cover. A long gap counts for no more than all of them."""
    return float(np.minimum(elapsed, len(elapsed)).sum())


def series_of(cells: Cells, time: np.ndarray) -> tuple[Series, np.ndarray, np.ndarray]:
    """The columns that can show a trend; which those are; and the factors that scaled them."""
    columns, factors, level, excess, elapsed = noise_by_cell(cells, time)
    values = np.empty(excess.shape)
    for part in blocks(len(columns), cells.n):
        values[part] = bridged_columns(cells, columns[part], time) * factors[part, None]
    series = Series(values, level, excess, elapsed, np.ones(len(columns)), cells.leverage[columns])
    return series, columns, factors
