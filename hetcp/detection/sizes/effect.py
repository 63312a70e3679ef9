"""The mean effect from a known row on, as in an interrupted time series (Box and Tiao 1975).

The regression holds a flag for the period, so that neither the season nor a covariate takes its share. What
is left has two readings, which `averaging` weighs by their marginal likelihoods:

- The effect is constant. It is then a step, and the rows on both sides show how the level moves.
- The effect varies. The level is then forecast from the rows before, and the effect is the mean distance from
  that forecast (Brodersen et al. 2015). A step estimates this too, if every later row is given the same vast
  further variance.

If the data change again within the period, only the second reading counts.
"""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import FEWEST_CELLS, FINEST, can_show_trend
from hetcp._priors import DOUBT_BESIDE_EFFECT, VARYING_EFFECT
from hetcp._utils.caching import cached_property
from hetcp._utils.memory import scipy
from hetcp.detection.model import Model
from hetcp.detection.sizes.averaging import Draws, Mixture, averaged_fit, draws_of, freedom_of, log_prior_of
from hetcp.detection.sizes.ground import Ground
from hetcp.detection.trend.criterion import TrendFit, scales_and_likelihoods
from hetcp.detection.trend.interventions import STEP, Interventions
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.state_space import MEMORY, STEADY_WALK, WALK, WHITE

VAST = 1e6  # times the number of rows in the period, against which no movement of the level counts
HORIZONS = 6  # at which a forecast's variance is worked out
NEGLIGIBLE = 1e-4  # of a reading's weight


class Reading(NamedTuple):
    """Per draw, in the cells' units."""

    series: Series
    draws: Draws
    estimates: np.ndarray
    variances: np.ndarray
    is_forecast: bool


@dataclass(frozen=True, eq=False)
class Period:
    """The rows from `at` on. Arrays are by column of the series, and on the scale that it is judged on."""

    ground: Ground
    at: int
    threads: int

    @classmethod
    def of(cls, model: Model, at: int, threads: int) -> "Period | None":
        """The rows in which the effect builds up count, though they lie between two levels.

        None if no column varies, and has cells on both sides.
        """
        prepared = model.prepared
        seen = prepared.cells.seen.copy()
        seen[at:] |= prepared.transitions()[at:]
        steady = prepared.steady(prepared.cells.with_seen(seen), is_judged=True)
        has_both = (seen[:at].sum(axis=0) >= FEWEST_CELLS // 2) & seen[at:].any(axis=0)
        steady = dataclasses.replace(steady, resolution=steady.resolution * has_both)
        return cls(Ground.of(model, steady), at, threads) if can_show_trend(steady).any() else None

    @cached_property
    def _earlier(self) -> dict[int, range]:
        """The changes that end before the period. One that reaches into it is taken to be the effect."""
        return {split: rows for split, rows in self.ground.between_levels().items() if rows.stop < self.at}

    @cached_property
    def _series(self) -> Series:
        return self.ground.without_rows([*self._earlier.values()], len(self._earlier))

    @cached_property
    def _others(self) -> Interventions:
        """As the rows before the period alone show them."""
        return self.ground.paying(
            self._series.rows(0, self.at), list(self._earlier), (), DOUBT_BESIDE_EFFECT, self.threads
        )

    def _fit(self, start: int, end: int, interventions: Interventions) -> TrendFit:
        return averaged_fit(self._series.rows(start, end), self.ground.hypergrid, interventions, self.threads)

    @cached_property
    def whole(self) -> TrendFit:
        """With a constant effect."""
        return self._fit(0, self._series.n, (*self._others, *self._series.free_steps([self.at])))

    @cached_property
    def _before(self) -> TrendFit:
        return self._fit(0, self.at, self._others)

    def _changes_again(self) -> bool:
        """Whether the model has a change within the period that a level which wanders cannot account for."""
        model = self.ground.model
        if any(each.end > self.at for each in model.prepared.plain):
            return True
        if len(self._earlier) == len(model.changes) and not model.bends:
            return False
        # As breaks, the known steps keep their rows.
        steps = tuple(each.row for each in self.whole.interventions if each.kind == STEP)
        search = Search.of(
            dataclasses.replace(self.whole.series, breaks=steps), self.ground.hypergrid, self.threads
        )
        more = search.forward(bare := search.fit(()))
        later = sum(each.rows.stop > self.at for each in more.interventions)
        return bool(later) and more.criterion + DOUBT_BESIDE_EFFECT * later < bare.criterion

    @cached_property
    def varying(self) -> np.ndarray:
        """The posterior weight of an effect that varies."""
        series = self._series
        if (
            series.n - self.at < FEWEST_CELLS
            or not self.ground.model.options.may_move
            or self._changes_again()
        ):
            return np.ones(series.p)
        hypergrid = self.ground.hypergrid
        usual, moving = log_prior_of(hypergrid), np.where(hypergrid.are_flat, -np.inf, hypergrid.log_prior)
        apart = _evidence(self._before, usual) + _evidence(self._fit(self.at, series.n, ()), moving)
        # The period's own fit does not pay for its first level, so the step does not either.
        together = _evidence(self.whole, usual) + np.log(self.whole.interventions[-1].variances) / 2
        odds = np.exp((apart - together).clip(-50, 50)) * VARYING_EFFECT / (1 - VARYING_EFFECT)
        return odds / (1 + odds)

    def _reading(self, fit: TrendFit, weights: np.ndarray, is_forecast: bool) -> Reading:
        draws = draws_of(fit)
        draws = draws._replace(weights=draws.weights * weights[draws.columns])
        draws, series, vast = draws.where(weights[draws.columns] > NEGLIGIBLE), self._series, np.zeros(1)
        if is_forecast:
            series, vast = self._with_vast_variance()
        rows, trial = slice(0, series.n), (self.at, self.at + 1)
        return Reading(
            series, draws, *self.ground.measured(series, draws, self._others, trial, rows, vast), is_forecast
        )

    def _with_vast_variance(self) -> tuple[Series, np.ndarray]:
        """Also what that adds to the variance of the period's mean. Outliers count for less, as before it."""
        series, later = self._series, slice(self.at, None)
        excess, precisions = series.excess.copy(), self.ground.model.prepared.cells.precisions[later]
        excess[:, later] = (
            VAST * (series.n - self.at) * (1 + excess[:, later] / series.level[:, later]) / precisions
        )
        return dataclasses.replace(series, excess=excess), 1 / (1 / excess[:, later].astype(float)).sum(
            axis=1
        )

    @cached_property
    def readings(self) -> list[Reading]:
        found = [self._reading(self._before, self.varying, True)] if self.varying.max() > NEGLIGIBLE else []
        if self.varying.min() < 1 - NEGLIGIBLE:
            found.append(self._reading(self.whole, 1 - self.varying, False))
        return found

    @cached_property
    def mixture(self) -> Mixture:
        """Of what the period's flag has left of the effect."""
        parts = []
        for series, draws, estimates, variances, is_forecast in self.readings:
            freedom = freedom_of((self._before if is_forecast else self.whole).series)[draws.columns]
            floor = (FINEST * series.ranges / self.ground.factors)[draws.columns] ** 2
            parts.append((draws.columns, draws.weights, estimates, np.maximum(variances, floor), freedom))
        owners, weights, *rest = map(np.concatenate, zip(*parts, strict=True))
        return Mixture(owners, weights / np.bincount(owners, weights)[owners], *rest)

    @cached_property
    def level(self) -> np.ndarray:
        """By column and row, in the cells' units: the smoothed level without what is left of the effect."""
        total, weights = np.zeros(self._series.values.shape), np.zeros(self._series.p)
        for series, draws, estimates, _, _ in self.readings:
            first = 0
            for part in draws.parts(series.n):
                factors, own = (
                    self.ground.factors[part.columns, None],
                    estimates[first : first + len(part.columns)],
                )
                values, first = series.values[part.columns], first + len(own)
                values[:, self.at :] -= own[:, None] * factors
                level = series.filters(self._others, columns=part.columns, values=values).level(part.models)
                np.add.at(total, part.columns, level / factors * part.weights[:, None])
            weights += np.bincount(draws.columns, draws.weights, len(weights))
        return total / weights[:, None]

    def level_errors(self) -> np.ndarray:
        """By column and row of the period: the SD of that level's error."""
        n, p, mixture = self._series.n, self._series.p, self.mixture
        rows = np.unique(np.linspace(self.at, n - 1, HORIZONS).round().astype(int))
        at_rows = [np.concatenate([self._variances(each, row) for each in self.readings]) for row in rows]
        spread = (mixture.estimates - mixture.total(mixture.estimates)[mixture.owners]) ** 2
        variances = np.array([mixture.total(np.maximum(np.nan_to_num(own), 0) + spread) for own in at_rows])
        return np.sqrt([np.interp(np.arange(self.at, n), rows, variances[:, j]) for j in range(p)])

    def _variances(self, reading: Reading, row: int) -> np.ndarray:
        """Per draw, of the level's error in one row."""
        series, draws = reading.series, reading.draws
        level = series.level[draws.columns, row]
        units = draws.scales / self.ground.factors[draws.columns] ** 2
        noise = draws.models[:, [WHITE, MEMORY]].sum(axis=1) * level
        if not reading.is_forecast:  # the step's error, and the smoother's in its steady state
            walk = draws.models[:, WALK] * level + draws.models[:, STEADY_WALK]
            return reading.variances + units * np.sqrt(walk * noise) / 2
        excess = series.excess.copy()
        excess[:, self.at :] = np.where(np.arange(self.at, series.n) == row, 0, np.inf)
        alone, trial = dataclasses.replace(series, excess=excess), (self.at, self.at + 1)
        variances = self.ground.measured(alone, draws, self._others, trial, slice(0, series.n))[1]
        return variances - units * noise / (1 - np.asarray(self.ground.series.leverage)[draws.columns])


def _evidence(fit: TrendFit, log_prior: np.ndarray) -> np.ndarray:
    """Per column, the log of its marginal likelihood."""
    log_likelihoods, total = scales_and_likelihoods(fit.series, fit.best.sums)[1], scipy().special.logsumexp
    return total(log_likelihoods + log_prior, axis=1) - total(log_prior)
