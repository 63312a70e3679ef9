"""The criterion: minus twice the log of the marginal likelihood of a model per column and a set of shocks."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._utils.blocks import release_memory
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import run_tasks
from hetcp.detection.background.dynamics import Dynamics, is_flat
from hetcp.detection.background.evidence import Evidence
from hetcp.detection.background.series import FINEST, Series
from hetcp.detection.background.shocks import STEP, Shocks, add_ramps, times_named

SHOCK_PRICE = 4.0  # beside its place: for its kind, and for the variance that was fitted to its size
TRAILS = 3  # shocks' prices, beyond which a search is not worth going on with
DEPARTURES = np.array([0.003, 0.1, 0.7])  # the chances that a column has another model than the usual one
# Of the noise. The columns come scaled by their steps, so more is the work of a shock that is left out.
LARGEST_VARIANCE = 4.0
FILTER_COST = 50  # per cell and model, in multiply-adds
USUALLY_TRIED = 100  # models
TASK_CELLS = 2**14


@dataclass(frozen=True, eq=False)
class Description:
    series: Series
    dynamics: Dynamics  # that were open to it
    shocks: Shocks
    sums: np.ndarray  # from the filters, for each column and each of those that was worth a try
    models: np.ndarray  # per column
    variances: np.ndarray  # per column, the scale of its model
    moves: np.ndarray  # per column, whether its own data prefer that model to a flat one
    column_costs: np.ndarray  # the misfit of each under that model
    misfit: float

    @cached_property
    def cost(self) -> float:
        count = len(self.shocks)
        places = 2 * (count * math.log(self.series.n) - math.lgamma(count + 1))
        return self.misfit + places + self._naming + sum(SHOCK_PRICE + s.surcharge for s in self.shocks)

    @property
    def _naming(self) -> float:
        """Of the columns of sparse shocks. A column that has moved is likely to move again (Polya's urn)."""
        p, named = self.series.p, times_named(self.shocks, self.series.p)
        counts, weights = named[named > 0], self.series.weights[named > 0]
        if not len(counts):
            return 0.0
        urn = math.lgamma(counts.sum() + 1) + sum(math.log(p) - math.lgamma(count) for count in counts)
        return 2 * min(urn, counts.sum() * math.log(p)) * float(np.average(weights, weights=counts))

    def price(self, count: int) -> float:
        """What the last of so many shocks must gain."""
        return 2 * math.log(self.series.n / max(count, 1)) + SHOCK_PRICE

    def trails(self, target: float) -> bool:
        """Whether it is so far above the target that dropping or moving shocks would not get there."""
        return self.cost - SHOCK_PRICE * len(self.shocks) > target + TRAILS * self.price(1)

    @property
    def is_flat(self) -> bool:
        return bool(is_flat(self.models).all()) and all((s.kind, s.width) == (STEP, 1) for s in self.shocks)

    @cached_property
    def noise_variances(self) -> np.ndarray:
        return np.minimum(self.variances / self.series.noisy_shares, LARGEST_VARIANCE)

    @cached_property
    def scales(self) -> np.ndarray:
        return np.sqrt(self.noise_variances).astype(np.float32)[:, None]

    def reweighed(self, series: Series) -> "Description":
        """Of the same series, whose columns are weighed otherwise."""
        return description_from(series, self.dynamics, self.shocks, self.sums)

    def with_series(self, series: Series) -> "Description":
        """The same series, with or without its values."""
        return self if series is self.series else dataclasses.replace(self, series=series)

    def innovations(self, columns: slice = slice(None)) -> np.ndarray:
        """Of about unit variance."""
        innovations = self.series.filters(self.shocks, columns=columns).filter(self.models[columns], True)[1]
        return np.divide(innovations, self.scales[columns], out=innovations)

    def level(self, columns: slice = slice(None)) -> np.ndarray:
        level = self.series.filters(self.shocks, columns=columns).level(self.models[columns])
        for own, excess in zip(level, self.series.excess[columns], strict=True):
            first = np.isfinite(excess).argmax()  # before which it is unknown
            own[:first] = own[first]
        add_ramps(level, self.shocks, columns)
        return level

    def level_at(self, rows: np.ndarray) -> np.ndarray:
        return np.vstack([self.level(band)[:, rows] for band in self.series.bands()])

    def local_cost(self, shocks: Shocks, start: int, end: int) -> float:
        """Of the rows [start, end) under these models but other shocks, less those shocks' usual price."""
        squares, logs = self.series.filters(shocks, start, end).filter(self.models, False)[0]
        return float(self.series.weights @ (squares / self.variances + logs)) + sum(
            s.surcharge for s in shocks
        )

    def evidence(self, shocks: Shocks, start: int = 0, end: int | None = None) -> Evidence:
        """Under these models, but other shocks."""
        series, named = self.series, times_named(shocks, self.series.p)
        naming = 2 * np.log(np.minimum((named.sum() + 1) / (named + 1 / len(named)), len(named)))
        filters = series.filters(shocks, start, end)
        return Evidence(filters, start, self.models, self.noise_variances, series.weights, naming)


def cheapest(descriptions: list[Description]) -> Description:
    return min(descriptions, key=lambda description: description.cost)


def describe(series: Series, dynamics: Dynamics, shocks: Shocks, threads: int) -> Description:
    """With each column's best model, given the shocks."""
    filters, step = series.filters(shocks), max(1, TASK_CELLS // series.n)
    atlas, counts = dynamics.atlas, series.counts.astype(float)
    parts = run_tasks(
        lambda k, stop: filters.likelihoods(atlas, counts, k * step, min((k + 1) * step, series.p), stop),
        math.ceil(series.p / step),
        threads=threads,
        cost=FILTER_COST * series.values.size * min(len(dynamics.parameters), USUALLY_TRIED),
        progress=False,
    )
    release_memory(series.values.size)
    return description_from(series, dynamics, shocks, np.concatenate(parts, axis=1))


def description_from(series: Series, dynamics: Dynamics, shocks: Shocks, sums: np.ndarray) -> Description:
    (squares, logs), free = sums, np.maximum(series.counts - 1, 1)[:, None]
    squares = squares / (1 - np.reshape(series.spent, (-1, 1)) / free)
    variances = np.maximum(squares / free, (FINEST * series.ranges[:, None]) ** 2)
    log_likelihoods = -(free * np.log(variances) + squares / variances - free + logs) / 2
    chosen, misfit = _chosen(log_likelihoods, dynamics.log_prior, series.weights)
    own = np.arange(series.p), chosen
    moves = log_likelihoods[own] > log_likelihoods[:, dynamics.are_flat].max(axis=1)
    models, costs = dynamics.parameters[chosen], -2 * log_likelihoods[own]
    return Description(series, dynamics, shocks, sums, models, variances[own], moves, costs, misfit)


def _chosen(
    log_likelihoods: np.ndarray, log_prior: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """Columns tend to be alike. So one model is the usual one, and a column departs from it by chance."""
    tops = log_likelihoods.max(axis=1, keepdims=True)
    relative, prior = np.exp(np.maximum(log_likelihoods - tops, -100)), np.exp(log_prior)
    own = (relative @ prior)[:, None]
    by_usual = log_prior + weights @ np.log(relative + DEPARTURES[:, None, None] * (own - relative))
    which, usual = divmod(int(by_usual.argmax()), len(prior))
    prior *= DEPARTURES[which]
    prior[usual] += 1 - DEPARTURES[which]
    total = by_usual.max() + math.log(np.exp(by_usual - by_usual.max()).sum() / len(DEPARTURES))
    return (relative * prior).argmax(axis=1), -2 * float(total + weights @ tops[:, 0])
