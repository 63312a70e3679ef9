"""Bayesian averaging over the models of the level (Hoeting, Madigan, Raftery and Volinsky 1999).

The likeliest model alone makes a size too sure: a faint walk often loses to a flat level, and yet blurs a
step. So every model h gives its own generalised least-squares estimate, and the size follows the mixture

    sum over h of P(h | data) N(estimate_h, variance_h)

A few draws from the hyperparameter grid stand for all of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hetcp._priors import OTHER_MOVEMENTS
from hetcp._utils.blocks import blocks
from hetcp._utils.memory import scipy
from hetcp.detection.trend.criterion import TrendFit, fit_trend, posterior_of, scales_and_likelihoods
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.hypergrid import Hypergrid
from hetcp.detection.trend.interventions import Interventions
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.state_space import SLOPED, STEADY_WALK, WALK

DRAWS = 32  # per column
NEGLIGIBLE = 1e-4  # of a column's posterior
HALVINGS = 50  # of the range that holds a quantile


class Draws(NamedTuple):
    """Each is a model of one column of a series. A column's weights sum to 1."""

    columns: np.ndarray
    models: np.ndarray
    scales: np.ndarray
    weights: np.ndarray

    def where(self, kept: np.ndarray | slice) -> "Draws":
        return Draws(*(each[kept] for each in self))

    def parts(self, n: int) -> Iterator["Draws"]:
        """As many as may be filtered at a time, over `n` rows."""
        return map(self.where, blocks(len(self.columns), n, fewest=4))


def averaged_fit(
    series: Series, hypergrid: Hypergrid, interventions: Interventions, threads: int
) -> TrendFit:
    """With less weight for columns that tell the same."""
    fit = fit_trend(series, hypergrid, interventions, threads)
    return fit.reweighed(series.with_weights(column_weights(fit))) if series.p > 1 else fit


def log_prior_of(hypergrid: Hypergrid) -> np.ndarray:
    models = hypergrid.parameters
    is_walk = models[:, [WALK, STEADY_WALK]].any(axis=1) & (models[:, SLOPED] == 0)
    prior = np.exp(hypergrid.log_prior) * np.where(hypergrid.are_flat | is_walk, 1, OTHER_MOVEMENTS)
    return np.log(prior / prior.sum())


def draws_of(fit: TrendFit) -> Draws:
    """By systematic sampling, in proportion to the root of the posterior, which reaches into its tails."""
    scales, log_likelihoods = scales_and_likelihoods(fit.series, fit.best.sums)
    posterior = posterior_of(log_likelihoods, log_prior_of(fit.hypergrid), fit.series.weights)
    chances = np.sqrt(posterior * (posterior > NEGLIGIBLE))
    chances *= DRAWS / chances.sum(axis=1, keepdims=True)
    counts = np.diff(np.round(chances.cumsum(axis=1)), prepend=0)
    columns, which = drawn = np.nonzero(counts)
    weights = posterior[drawn] / np.minimum(chances[drawn], 1)
    weights /= np.bincount(columns, weights)[columns]
    return Draws(columns, fit.hypergrid.parameters[which], scales[drawn], weights)


def freedom_of(series: Series) -> np.ndarray:
    """Per column, of its scale."""
    return np.maximum(series.counts * (1 - series.leverage) - 1, 1)


class Mixture(NamedTuple):
    """For each of several quantities, some weighted laws of Student's."""

    owners: np.ndarray
    weights: np.ndarray
    estimates: np.ndarray
    variances: np.ndarray
    freedom: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        """Per quantity, their weighted mean."""
        return np.bincount(self.owners, self.weights * values)

    def below(self, limits: np.ndarray, sign: int = 1) -> np.ndarray:
        """The chance that each quantity lies below its limit; with a `sign` of -1, above it."""
        z = (limits[self.owners] - self.estimates) / np.sqrt(self.variances)
        return self.total(scipy().special.stdtr(self.freedom, sign * z))

    def quantiles(self, share: float) -> np.ndarray:
        own = self.estimates + scipy().special.stdtrit(self.freedom, share) * np.sqrt(self.variances)
        low, high = np.full((2, self.owners.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(low, self.owners, own)
        np.maximum.at(high, self.owners, own)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            is_low = self.below(middle) < share
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return (low + high) / 2
