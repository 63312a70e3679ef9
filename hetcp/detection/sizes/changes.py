"""Intervals for the sizes of steps, ramps and bends.

An interval is the central one of the mixture in `averaging`, widened if need be to hold the size that is
reported. The change's place is taken as known.
"""

import bisect
from dataclasses import dataclass

import numpy as np

from hetcp._noise.by_cell import can_show_trend
from hetcp._noise.growth import LogScale
from hetcp._priors import DOUBT_BESIDE_CHANGE
from hetcp._utils.caching import cached_property
from hetcp._utils.memory import scipy
from hetcp.detection.events.event import BEND, RAMP, STEP, Event
from hetcp.detection.model import Model
from hetcp.detection.sizes.averaging import Draws, Mixture, averaged_fit, draws_of, freedom_of
from hetcp.detection.sizes.ground import Ground
from hetcp.detection.trend import interventions
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.search import context

AS_HIGH = 0.5


@dataclass(frozen=True, eq=False)
class Sizes:
    model: Model
    threads: int

    @cached_property
    def _ground(self) -> Ground | None:
        prepared, trend = self.model.prepared, self.model.trend
        if trend and not trend.moving.reflection:  # its own series will do, but for the columns' weights
            series, source = trend.moving.fit.series, trend.moving.source
            return Ground(self.model, series.with_weights(np.ones(series.p)), source.columns, source.factors)
        steady = prepared.steady(prepared.cells, is_judged=bool(trend))
        return Ground.of(self.model, steady) if can_show_trend(steady).any() else None

    def _sure(self) -> list[int]:
        """The splits that need not earn their place. A moving level's have done so already.

        A size presumes that its own step is one. Then so are those that are about as high as the highest.
        """
        model = self.model
        if model.trend:
            return model.splits
        means = model.cells.residuals(model.noise.weights, model.splits, leverage=False)[1]
        heights = np.nan_to_num(np.abs(np.diff(means, axis=0)) * model.noise.inverse_scales).max(axis=1)
        return np.compress(heights >= AS_HIGH * heights.max(), model.splits).tolist()

    def _averaged(self, with_bends: bool) -> tuple[TrendFit, Draws]:
        """For a step, the other changes and the bends must earn their place against a level that wanders."""
        ground = self._ground
        assert ground
        splits, bends = self.model.splits, [bend.split for bend in self.model.bends]
        series = ground.without_rows([*ground.between_levels().values()], len(splits) + len(bends))
        if not with_bends and (len(sure := self._sure()) < len(splits) or bends):
            paying = ground.paying(series, splits, sure, DOUBT_BESIDE_CHANGE, self.threads)
            splits = _nearest(splits, [each.row for each in paying if each.kind == interventions.STEP])
            bends = _nearest(bends, [each.row for each in paying if each.kind == interventions.BEND])
        fit = averaged_fit(series, ground.hypergrid, ground.free(splits, bends), self.threads)
        return fit, draws_of(fit)

    @cached_property
    def _for_steps(self) -> tuple[TrendFit, Draws]:
        return self._averaged(with_bends=False)

    @cached_property
    def _for_bends(self) -> tuple[TrendFit, Draws]:
        return self._averaged(with_bends=True)

    def interval(self, event: Event, column: int, level: float) -> tuple[float, float]:
        """In the cells' units. Bursts, changes of noise and very short columns have their own errors."""
        size, shares = event.sizes[column], np.array([1 - level, 1 + level]) / 2
        freedom = max(self.model.cells.counts[column] - 2, 1)
        limits = size + scipy().special.stdtrit(freedom, shares) * event.errors[column]
        if event.kind in (STEP, RAMP, BEND) and (mixture := self._mixture(event, column)):
            scale = self.model.prepared.scale if self.model.trend else LogScale.none()
            before, judged = (
                np.full((2, 1), event.before[column]),
                np.array([*map(mixture.quantiles, shares)]),
            )
            limits = (scale.of_column(column).with_added(before, judged) - before)[:, 0]
        return float(min(limits[0], size)), float(max(limits[1], size))

    def _mixture(self, event: Event, column: int) -> Mixture | None:
        """None where the column has too few cells."""
        if not (ground := self._ground) or column not in ground.columns:
            return None
        split, is_bend = event.split, event.kind == BEND
        fit, draws = self._for_bends if is_bend else self._for_steps
        draws = draws.where(ground.columns[draws.columns] == column)
        place = split, interventions.BEND if is_bend else interventions.STEP
        k = bisect.bisect_left(fit.interventions, place, key=lambda each: each[:2])
        is_there = k < len(fit.interventions) and fit.interventions[k][:2] == place
        others, start, end = context(
            fit.interventions, k, k + is_there, event.start, event.end + 1, fit.series.n
        )
        found = ground.measured(fit.series, draws, others, (split, split + (not is_bend)), slice(start, end))
        mixture = Mixture(0 * draws.columns, draws.weights, *found, freedom_of(fit.series)[draws.columns])
        return mixture if np.isfinite(found).all() else None


def _nearest(known: list[int], rows: list[int]) -> list[int]:
    """Those of the `known` rows that some of the `rows` lie nearest to."""
    middles = np.add(known[1:], known[:-1]) / 2
    return sorted({known[k] for k in middles.searchsorted(rows)}) if known else []
