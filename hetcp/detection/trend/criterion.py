"""The criterion that chooses among fits of the level: a penalised marginal likelihood.

    C = -2 log sum over h of prior(h) prod over j of L_j(h_j, s_j)^w_j
        + 2 log (n^k / k!) + 2 log (the ways to name the columns) + k INTERVENTION_PENALTY

L_j is the likelihood of column j from the Kalman filter of `state_space`, under the hyperparameters h_j and
the scale s_j that fits best. w_j is its weight, and k the number of interventions. Columns tend to be alike,
so under the prior one h is the usual one, and each column departs from it by chance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import FINEST
from hetcp._priors import DEPARTURES, INTERVENTION_PENALTY
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import run_tasks
from hetcp.detection.trend.hypergrid import Hypergrid
from hetcp.detection.trend.interventions import STEP, Interventions, add_ramps, times_named
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.smoother import Smoother
from hetcp.detection.trend.state_space import is_flat

TRAILS = 3  # penalties of an intervention, beyond which a search is not worth going on with
# Of the noise. The columns come scaled by their steps, so more is the work of a missing intervention.
LARGEST_VARIANCE = 4.0
FILTER_COST = 50  # per cell and model, in multiply-adds
USUALLY_TRIED = 100  # models
TASK_CELLS = 2**14


class Hyperparameters(NamedTuple):
    """Each column's best, and how well they fit."""

    models: np.ndarray  # rows of the grid
    variances: np.ndarray  # the scale of each model
    moves: np.ndarray  # whether a column's own data prefer its model to a flat one
    ranges: np.ndarray  # of the values, which set the variances of the first state
    misfit: float  # the first term of the criterion
    sums: np.ndarray  # from the filters, by column and model


@dataclass(frozen=True, eq=False)
class TrendFit:
    """Interventions, and the hyperparameters that fit best with them."""

    series: Series
    hypergrid: Hypergrid  # the models that were open to it
    interventions: Interventions
    best: Hyperparameters

    @property
    def models(self) -> np.ndarray:
        return self.best.models

    @property
    def variances(self) -> np.ndarray:
        return self.best.variances

    @cached_property
    def criterion(self) -> float:
        return self.best.misfit + total_penalty(self.interventions, self.series.n, self.series.weights)

    def penalty(self, count: int) -> float:
        """What the last of so many interventions must gain."""
        return last_penalty(self.series.n, count)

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

    @property
    def beyond_cap(self) -> np.ndarray:
        """Per column, the factor by which a loud one's noise exceeds that. A size's error allows for it."""
        return np.clip(self.variances / self.series.noisy_shares / LARGEST_VARIANCE, 1, self.series.loudness)

    @cached_property
    def scales(self) -> np.ndarray:
        return np.sqrt(self.noise_variances).astype(np.float32)[:, None]

    def reweighed(self, series: Series) -> "TrendFit":
        """Of the same series, whose columns are weighed otherwise."""
        return fit_from(series, self.hypergrid, self.interventions, self.best.sums)

    def innovations(self, columns: slice = slice(None)) -> np.ndarray:
        """Of about unit variance."""
        innovations = self.series.filters(self.interventions, columns=columns).filter(
            self.models[columns], True
        )[1]
        return np.divide(innovations, self.scales[columns], out=innovations)

    def level(self, columns: slice = slice(None)) -> np.ndarray:
        """The smoothed level, by column and row."""
        level = self.series.filters(self.interventions, columns=columns).level(self.models[columns])
        for own, excess in zip(level, self.series.excess[columns], strict=True):
            first = np.isfinite(excess).argmax()  # before which it is unknown
            own[:first] = own[first]
        add_ramps(level, self.interventions, columns)
        return level

    def level_at(self, rows: np.ndarray) -> np.ndarray:
        return np.vstack([self.level(band)[:, rows] for band in self.series.bands()])

    def local_criterion(self, interventions: Interventions, start: int, end: int) -> float:
        """Of the rows [start, end) under these models but other interventions, less their usual penalty."""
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


def last_penalty(n: int, count: int) -> float:
    """What the last of so many interventions adds to the criterion."""
    return 2 * math.log(n / max(count, 1)) + INTERVENTION_PENALTY


def total_penalty(interventions: Interventions, n: int, weights: np.ndarray) -> float:
    """The criterion's last three terms. A column that has moved is likely to move again (Polya's urn)."""
    count, named = len(interventions), times_named(interventions, len(weights))
    total = 2 * (count * math.log(n) - math.lgamma(count + 1))
    total += sum(INTERVENTION_PENALTY + each.extra_penalty for each in interventions)
    if not len(counts := named[named > 0]):
        return total
    each_anew = math.log(len(weights))
    urn = math.lgamma(counts.sum() + 1) + sum(each_anew - math.lgamma(count) for count in counts)
    return total + 2 * min(urn, counts.sum() * each_anew) * float(
        np.average(weights[named > 0], weights=counts)
    )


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
    return fit_from(series, hypergrid, interventions, np.concatenate(parts, axis=1))


def fit_from(
    series: Series, hypergrid: Hypergrid, interventions: Interventions, sums: np.ndarray
) -> TrendFit:
    """From the filters' `sums` of squared innovations and of log variances, by column and model."""
    variances, log_likelihoods = scales_and_likelihoods(series, sums)
    chosen, misfit = _chosen(log_likelihoods, hypergrid.log_prior, series.weights)
    own = np.arange(series.p), chosen
    moves = log_likelihoods[own] > log_likelihoods[:, hypergrid.are_flat].max(axis=1)
    best = Hyperparameters(
        hypergrid.parameters[chosen],
        variances[own],
        moves,
        series.ranges,
        misfit,
        sums,
    )
    return TrendFit(series, hypergrid, interventions, best)


def scales_and_likelihoods(series: Series, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By column and model: the scale that fits best, and the log likelihood with it."""
    (squares, logs), free = sums, np.maximum(series.counts - 1, 1)[:, None]
    squares = squares / (1 - np.reshape(series.leverage, (-1, 1)))
    variances = np.maximum(squares / free, (FINEST * series.ranges[:, None]) ** 2)
    return variances, -(free * np.log(variances) + squares / variances - free + logs) / 2


def posterior_of(log_likelihoods: np.ndarray, log_prior: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By column and model, over all usual models and chances of a departure from them."""
    relative = np.exp(np.maximum(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True), -100))
    prior, departs = np.exp(log_prior) / np.exp(log_prior).sum(), np.reshape(DEPARTURES, (-1, 1, 1))
    given_usual = relative + departs * ((relative @ prior)[:, None] - relative)
    by_usual = log_prior + weights @ np.log(given_usual)
    shares = np.exp(by_usual - by_usual.max())[:, None] / given_usual
    departing = (departs * shares).sum(axis=(0, 2))[:, None]
    posterior = relative * (((1 - departs) * shares).sum(axis=0) + prior * departing)
    return posterior / posterior.sum(axis=1, keepdims=True)


def _chosen(
    log_likelihoods: np.ndarray, log_prior: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each column's likeliest model given the likeliest usual one; and the criterion's first term."""
    tops = log_likelihoods.max(axis=1, keepdims=True)
    relative, prior = np.exp(np.maximum(log_likelihoods - tops, -100)), np.exp(log_prior)
    own = (relative @ prior)[:, None]
    by_usual = log_prior + weights @ np.log(relative + np.reshape(DEPARTURES, (-1, 1, 1)) * (own - relative))
    which, usual = divmod(int(by_usual.argmax()), len(prior))
    prior *= DEPARTURES[which]
    prior[usual] += 1 - DEPARTURES[which]
    total = by_usual.max() + math.log(np.exp(by_usual - by_usual.max()).sum() / len(DEPARTURES))
    return (relative * prior).argmax(axis=1), -2 * float(total + weights @ tops[:, 0])
