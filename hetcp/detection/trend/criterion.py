"""The criterion: minus twice the log of the marginal likelihood of a model per column and a set of interventions."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._utils.blocks import release_memory
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import run_tasks
from hetcp.detection.trend.hypergrid import Hypergrid, is_flat
from hetcp.detection.trend.interventions import STEP, Interventions, add_ramps, times_named
from hetcp.detection.trend.series import FINEST, Series
from hetcp.detection.trend.smoother import Smoother

INTERVENTION_PENALTY = 4.0  # beside its place: for its kind, and for the variance that was fitted to its size
TRAILS = 3  # interventions' penalties, beyond which a search is not worth going on with
DEPARTURES = np.array([0.003, 0.1, 0.7])  # the chances that a column has another model than the usual one
# Of the noise. The columns come scaled by their steps, so more is the work of an intervention that is left out.
LARGEST_VARIANCE = 4.0
FILTER_COST = 50  # per cell and model, in multiply-adds
USUALLY_TRIED = 100  # models
TASK_CELLS = 2**14


@dataclass(frozen=True, eq=False)
class TrendFit:
    series: Series
    hypergrid: Hypergrid  # that were open to it
    interventions: Interventions
    sums: np.ndarray  # from the filters, for each column and each of those that was worth a try
    models: np.ndarray  # per column
    variances: np.ndarray  # per column, the scale of its model
    moves: np.ndarray  # per column, whether its own data prefer that model to a flat one
    column_criteria: np.ndarray  # the misfit of each under that model
    misfit: float

    @cached_property
    def criterion(self) -> float:
        count = len(self.interventions)
        places = 2 * (count * math.log(self.series.n) - math.lgamma(count + 1))
        return (
            self.misfit
            + places
            + self._naming
            + sum(INTERVENTION_PENALTY + s.extra_penalty for s in self.interventions)
        )

    @property
    def _naming(self) -> float:
        """Of the columns of sparse interventions. A column that has moved is likely to move again (Polya's urn)."""
        p, named = self.series.p, times_named(self.interventions, self.series.p)
        counts, weights = named[named > 0], self.series.weights[named > 0]
        if not len(counts):
            return 0.0
        urn = math.lgamma(counts.sum() + 1) + sum(math.log(p) - math.lgamma(count) for count in counts)
        return 2 * min(urn, counts.sum() * math.log(p)) * float(np.average(weights, weights=counts))

    def penalty(self, count: int) -> float:
        """What the last of so many interventions must gain."""
        return 2 * math.log(self.series.n / max(count, 1)) + INTERVENTION_PENALTY

    def trails(self, target: float) -> bool:
        """Whether it is so far above the target that dropping or moving interventions would not get there."""
        return self.criterion - INTERVENTION_PENALTY * len(
            self.interventions
        ) > target + TRAILS * self.penalty(1)

    @property
    def is_flat(self) -> bool:
        return bool(is_flat(self.models).all()) and all(
            (s.kind, s.width) == (STEP, 1) for s in self.interventions
        )

    @cached_property
    def noise_variances(self) -> np.ndarray:
        return np.minimum(self.variances / self.series.noisy_shares, LARGEST_VARIANCE)

    @cached_property
    def scales(self) -> np.ndarray:
        return np.sqrt(self.noise_variances).astype(np.float32)[:, None]

    def reweighed(self, series: Series) -> "TrendFit":
        """Of the same series, whose columns are weighed otherwise."""
        return fit_from(series, self.hypergrid, self.interventions, self.sums)

    def with_series(self, series: Series) -> "TrendFit":
        """The same series, with or without its values."""
        return self if series is self.series else dataclasses.replace(self, series=series)

    def innovations(self, columns: slice = slice(None)) -> np.ndarray:
        """Of about unit variance."""
        innovations = self.series.filters(self.interventions, columns=columns).filter(
            self.models[columns], True
        )[1]
        return np.divide(innovations, self.scales[columns], out=innovations)

    def level(self, columns: slice = slice(None)) -> np.ndarray:
        level = self.series.filters(self.interventions, columns=columns).level(self.models[columns])
        for own, excess in zip(level, self.series.excess[columns], strict=True):
            first = np.isfinite(excess).argmax()  # before which it is unknown
            own[:first] = own[first]
        add_ramps(level, self.interventions, columns)
        return level

    def level_at(self, rows: np.ndarray) -> np.ndarray:
        return np.vstack([self.level(band)[:, rows] for band in self.series.bands()])

    def local_criterion(self, interventions: Interventions, start: int, end: int) -> float:
        """Of the rows [start, end) under these models but other interventions, less those interventions' usual penalty."""
        squares, logs = self.series.filters(interventions, start, end).filter(self.models, False)[0]
        return float(self.series.weights @ (squares / self.variances + logs)) + sum(
            s.extra_penalty for s in interventions
        )

    def smoother(self, interventions: Interventions, start: int = 0, end: int | None = None) -> Smoother:
        """Under these models, but other interventions."""
        series, named = self.series, times_named(interventions, self.series.p)
        naming = 2 * np.log(np.minimum((named.sum() + 1) / (named + 1 / len(named)), len(named)))
        filters = series.filters(interventions, start, end)
        return Smoother(filters, start, self.models, self.noise_variances, series.weights, naming)


def best_of(fits: list[TrendFit]) -> TrendFit:
    return min(fits, key=lambda fit: fit.criterion)


def fit_trend(series: Series, hypergrid: Hypergrid, interventions: Interventions, threads: int) -> TrendFit:
    """With each column's best model, given the interventions."""
    filters, step = series.filters(interventions), max(1, TASK_CELLS // series.n)
    graph, counts = hypergrid.graph, series.counts.astype(float)
    parts = run_tasks(
        lambda k, stop: filters.likelihoods(graph, counts, k * step, min((k + 1) * step, series.p), stop),
        math.ceil(series.p / step),
        threads=threads,
        cost=FILTER_COST * series.values.size * min(len(hypergrid.parameters), USUALLY_TRIED),
        progress=False,
    )
    release_memory(series.values.size)
    return fit_from(series, hypergrid, interventions, np.concatenate(parts, axis=1))


def fit_from(
    series: Series, hypergrid: Hypergrid, interventions: Interventions, sums: np.ndarray
) -> TrendFit:
    (squares, logs), free = sums, np.maximum(series.counts - 1, 1)[:, None]
    squares = squares / (1 - np.reshape(series.spent, (-1, 1)) / free)
    variances = np.maximum(squares / free, (FINEST * series.ranges[:, None]) ** 2)
    log_likelihoods = -(free * np.log(variances) + squares / variances - free + logs) / 2
    chosen, misfit = _chosen(log_likelihoods, hypergrid.log_prior, series.weights)
    own = np.arange(series.p), chosen
    moves = log_likelihoods[own] > log_likelihoods[:, hypergrid.are_flat].max(axis=1)
    models, costs = hypergrid.parameters[chosen], -2 * log_likelihoods[own]
    return TrendFit(series, hypergrid, interventions, sums, models, variances[own], moves, costs, misfit)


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
