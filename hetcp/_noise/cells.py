"""Data as the noise model and the multiscale kernels take them: values, and which of them count."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp import _multiscale
from hetcp._data.panel import Panel
from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property

SHORTEST = 2  # rows in a segment, as one alone is an outlier
DISCRETE_BELOW = 0.7
ROUNDING = 1e-13
IMPRECISE = 4.0  # times the median variance, from which on a row's noise could pass for a spike


@dataclass(frozen=True, eq=False)
class Cells:
    values: np.ndarray  # finite everywhere, and of about unit noise
    seen: np.ndarray  # uint8
    unit: np.ndarray  # of each column, in the data's own units
    counts: np.ndarray  # of the cells seen in each column, and at least 1
    activity: np.ndarray  # the share of steps that are not 0; low in counts and flags
    resolution: np.ndarray  # below this a column's noise is rounding; 0 for a column that does not count
    leverage: np.ndarray  # per column, the share of the noise's variance that a regression has taken out
    variances: np.ndarray | None = None  # per row, as far as they are known beforehand; their median is 1

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def p(self) -> int:
        return self.values.shape[1]

    @property
    def is_discrete(self) -> np.ndarray:
        """In such a column a rare value is no outlier, and a constant stretch no sign of low noise."""
        return self.activity < DISCRETE_BELOW

    @property
    def restoring(self) -> np.ndarray:
        """Per column, the factor that gives a regression's residuals the size of the noise."""
        return 1 / np.sqrt(1 - self.leverage)

    @property
    def precisions(self) -> np.ndarray:
        """Per row, its known weight in a mean."""
        return np.ones(self.n) if self.variances is None else 1 / self.variances

    @property
    def precise(self) -> "Cells":
        """Without the rows that are known to be far noisier than most, for rules that know of no weights."""
        return self if self.variances is None else self.without_rows(self.variances > IMPRECISE)

    def without_rows(self, rows: np.ndarray) -> "Cells":
        return self.with_seen(self.seen * ~rows[:, None]) if rows.any() else self

    def step_variances(self) -> np.ndarray:
        """The known ones, of each cell's step from the last one seen before it."""
        variances = 1 / self.precisions
        if self.seen.all():
            return (variances[1:, None] + variances[:-1, None]) / 2
        latest = np.maximum.accumulate(np.arange(self.n, dtype=np.int32)[:, None] * self.seen)
        return (variances[1:, None] + variances[latest[:-1]]) / 2

    def events(self, columns: np.ndarray) -> float:
        """About how many steps a row holds in these columns, if some are discrete; else infinity."""
        rarity = np.sum(1 / self.activity[columns & self.is_discrete])
        return np.count_nonzero(columns) ** 2 / rarity if rarity else np.inf

    def residuals(
        self, weights: np.ndarray, splits: Sequence[int], factors: np.ndarray | None = None, *, leverage: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Single-precision residuals, times `factors` by column, and the segments' weighted means.

        With `leverage`, they are enlarged by what the means and any regression took from them.
        """
        edges = np.array([0, *splits, self.n], dtype=np.int64)
        factors = 1.0 * (self.resolution > 0) if factors is None else factors
        factors = factors * self.restoring if leverage else factors
        return _multiscale.residuals(self.values, self.seen, weights, factors, edges, leverage)

    def filtered(
        self, coefficients: np.ndarray, splits: Sequence[int] = (), weights: np.ndarray | None = None
    ) -> "Cells":
        """Without the serial dependence. The steps at `splits` stay steps."""
        if not len(coefficients):
            return self
        means = np.zeros((1, self.p))
        if len(splits):
            means = self.residuals(np.ones(self.n) if weights is None else weights, splits, leverage=False)[1]
        values, seen = _multiscale.filtered(
            self.values, self.seen, coefficients, np.array(splits, np.int64), means
        )
        return dataclasses.replace(self, values=values, seen=seen)

    @cached_property
    def unbroken(self) -> float:
        """The share of the steps between a column's cells that bridge no gap."""
        if self.counts.min() == self.n:
            return 1.0
        steps = np.maximum(self.counts - 1, 0).sum()
        return max(int(np.count_nonzero(self.seen[1:] & self.seen[:-1])), 1) / max(float(steps), 1)

    def with_seen(self, seen: np.ndarray) -> "Cells":
        if np.array_equal(seen, self.seen):
            return self
        cells = make_cells(self.values, seen, self.unit)
        return dataclasses.replace(cells, leverage=self.leverage, variances=self.variances)

    def of_columns(self, columns: np.ndarray) -> "Cells":
        if len(columns) == self.p:
            return self
        names = (field.name for field in dataclasses.fields(self) if field.name != "variances")
        return dataclasses.replace(
            self, **{name: getattr(self, name).take(columns, axis=-1) for name in names}
        )

    def rows(self, start: int, end: int) -> "Cells":
        rest = self.unit, self.counts, self.activity, self.resolution, self.leverage
        variances = None if self.variances is None else self.variances[start:end]
        return Cells(self.values[start:end], self.seen[start:end], *rest, variances)


def make_cells(values: np.ndarray, seen: np.ndarray, unit: np.ndarray) -> Cells:
    n, p = values.shape
    steps, has_step = _multiscale.steps(values, seen)
    moves, size = np.zeros(p), np.zeros(p)
    for rows in blocks(n, p):
        moves += np.count_nonzero(steps[rows], axis=0)
        size = np.maximum(size, np.abs(values[rows] * seen[rows]).max(axis=0))
    activity = moves / np.maximum(has_step.sum(axis=0), 1)
    return Cells(
        values,
        seen,
        unit,
        np.maximum(seen.sum(axis=0, dtype=np.int64), 1),
        activity,
        ROUNDING * size * (moves > 0),
        np.zeros(p),
    )


def cells_of(panel: Panel) -> Cells:
    seen = np.ones(panel.values.shape, bool) if panel.missing is None else ~panel.missing
    return make_cells(panel.values, seen.view(np.uint8), panel.unit)
