"""What a size is measured against: the data less the regression, with every other change left free."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._priors import WANDERING_DOUBT
from hetcp.detection.model import Model
from hetcp.detection.sizes.averaging import Draws
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.hypergrid import Hypergrid, hypergrid_for
from hetcp.detection.trend.interventions import BEND, Intervention, Interventions, in_order
from hetcp.detection.trend.ramps import Ramps
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import Series, series_of
from hetcp.detection.trend.state_space import is_straight

STEEPEST = 30  # the SD of a free bend, in ranges of the values over the whole series
KEPT_ROWS = 2  # of a segment, beside a ramp that would cover it


@dataclass(frozen=True, eq=False)
class Ground:
    model: Model
    series: Series
    columns: np.ndarray  # the series holds these columns of the cells, times `factors`
    factors: np.ndarray

    @classmethod
    def of(cls, model: Model, steady: Cells) -> "Ground":
        return cls(model, *series_of(steady, model.prepared.grid.time))

    @property
    def hypergrid(self) -> Hypergrid:
        """What the user has declared holds here too."""
        series, options = self.series, self.model.options
        hypergrid = hypergrid_for(
            round(series.span), options.may_depend, series.does_level_move, series.p > 1
        )
        return hypergrid if options.may_move else hypergrid.flat

    def between_levels(self) -> dict[int, range]:
        """By split, the rows of a change that lie on neither of its levels."""
        edges, found = [0, *self.model.splits, self.series.n], {}
        for before, split, after in zip(edges, edges[1:], edges[2:], strict=False):
            start, end, _ = self.model.spans.get(split, (split, split, False))
            found[split] = range(
                min(max(start, before + KEPT_ROWS), split), max(min(end, after - KEPT_ROWS), split)
            )
        return found

    def without_rows(self, stretches: list[range], means: int) -> Series:
        """Also with the leverage of so many further `means`."""
        series = self.series
        excess = series.excess.copy() if any(stretches) else series.excess
        for rows in stretches:
            excess[:, rows.start : rows.stop] = np.inf
        series = dataclasses.replace(series, excess=excess)
        leverage = np.minimum(series.leverage + means / np.maximum(series.counts - 1, 1), 0.9)
        return dataclasses.replace(series, leverage=leverage)

    def paying(
        self, series: Series, splits: list[int], sure: Collection[int], doubt: float, threads: int
    ) -> Interventions:
        """The plain and the `sure` steps, and the interventions that the criterion wants beside them.

        The scan often cuts a faint walk into steps. If those were left free, the walk would not show. So
        each must gain a further `doubt`.
        """
        plain = {*sure, *(each.split for each in self.model.prepared.plain)}
        stops = {split: rows.stop for split, rows in self.between_levels().items()}
        breaks = tuple(split for split in splits if split in plain or stops[split] > split)
        search = Search(
            dataclasses.replace(series, breaks=breaks), self.hypergrid, Ramps(series.n, 0), threads
        )
        if not (doubtful := sorted({*splits} - {*breaks})) and not self.model.bends:
            return series.free_steps(breaks)
        bare = search.fit(())
        if series.p > 1:
            search = dataclasses.replace(search, series=search.series.with_weights(column_weights(bare)))
            bare = bare.reweighed(search.series)
        stepped = search.from_steps(doubtful)
        target = stepped.criterion + doubt * len(doubtful)
        fits = [stepped, bare, first := search.forward(bare, target, rounds=1)]
        fits += [] if first is bare or first.trails(target) else [search.forward(first, target)]
        best = min(fits, key=lambda fit: fit.criterion + doubt * len(fit.interventions))
        return in_order([*series.free_steps(breaks), *best.interventions])

    def free(self, splits: list[int], bends: list[int]) -> Interventions:
        """Steps and bends whose sizes are left to the data."""
        slopes = (STEEPEST * self.series.ranges / self.series.span) ** 2
        return in_order(
            [*self.series.free_steps(splits), *(Intervention(row, BEND, slopes) for row in bends)]
        )

    def measured(
        self,
        series: Series,
        draws: Draws,
        others: Interventions,
        trial: tuple[int, int],
        rows: slice,
        known_variance: np.ndarray | float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Per draw, the size of a step or a bend given the `others` in these `rows`, and its variance.

        Both are in the cells' units. A `known_variance`, by column of the series, is no part of the error.
        """
        found, start, at = [], rows.start, np.array([trial], np.int64) - rows.start
        for part in draws.parts(rows.stop - start):
            filters = series.filters(others, start, rows.stop, part.columns)
            found.append(filters.scores(part.models, at)[:, 0])
        z, precisions = np.hstack(found)
        precisions, factors = np.where(precisions > 0, precisions, np.nan), self.factors[draws.columns]
        variances = 1 / precisions - np.broadcast_to(known_variance, series.p)[draws.columns]
        # The season's estimate carries noise of its own into the residuals' means.
        variances *= (
            draws.scales / factors**2 / (1 - np.broadcast_to(self.series.leverage, series.p)[draws.columns])
        )
        variances *= np.where(is_straight(draws.models), 1, WANDERING_DOUBT)
        return z / np.sqrt(precisions) / factors, variances + self._of_slopes(series, draws, others, at, rows)

    def _of_slopes(
        self, series: Series, draws: Draws, others: Interventions, trial: np.ndarray, rows: slice
    ) -> np.ndarray | float:
        """What the covariates' uncertain coefficients add, by the size that each covariate itself shows."""
        if not (slopes := self.model.slopes) or not len(fitted := slopes.of_causes):
            return 0.0
        order = np.lexsort((-draws.weights, draws.columns))
        likeliest = draws.where(order[np.unique(draws.columns[order], return_index=True)[1]])
        matrix, variances = slopes.matrix[fitted, rows], np.zeros(series.p)
        for part in likeliest.parts(matrix.size):
            columns, models = (each.repeat(len(matrix), axis=0) for each in (part.columns, part.models))
            values = np.tile(matrix, (len(part.columns), 1))
            z, precisions = series.filters(others, rows.start, rows.stop, columns, values=values).scores(
                models, trial
            )
            shown = (z / np.sqrt(np.maximum(precisions, 1e-300))).reshape(-1, len(matrix))
            roots = np.nan_to_num(slopes.roots[self.columns[part.columns]][:, fitted])
            variances[part.columns] = (np.einsum("ja,jab->jb", shown, roots) ** 2).sum(axis=1)
        return variances[draws.columns]
