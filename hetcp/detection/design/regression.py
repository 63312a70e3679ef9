"""The regression of each column on its cycles and covariates, with a trend and interventions in the errors.

It is fitted by turns, as in feasible generalised least squares: the errors' hyperparameters given the
coefficients, the coefficients' prior variances given their free estimates, and then the coefficients of
`matrix`. Its criterion is the trend's, plus what the coefficients add to minus twice the log marginal
likelihood:

    sum over coefficients of log(1 + ratio)

A ratio is a coefficient's prior variance over that of its estimate.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.design.covariates import Linear, Whitened, covariance_roots
from hetcp.detection.design.cycle import SPECTRUM, Cycle
from hetcp.detection.design.errors import Errors
from hetcp.detection.design.matrix import Block, Coefficients, DesignMatrix, posterior_mean
from hetcp.detection.design.shrinkage import prior_for
from hetcp.detection.trend.criterion import Hyperparameters, TrendFit, fit_trend, total_penalty
from hetcp.detection.trend.hypergrid import Hypergrid
from hetcp.detection.trend.interventions import Interventions
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.state_space import spectra

FLAT_PRIOR = 1e9  # the ratio of a covariate's coefficient
FREE = 1e3  # the ratio that a new pattern starts with, as the noise still holds all of it
MOST_LEVERAGE = 0.7  # a fit that seems to take more of the noise has used up its data
# A period is a round number within so many standard errors, or so many cycles over the whole series.
ROUND_WITHIN, ROUND_SLIP = 3.0, 0.01
LARGEST_SLIP = 0.3  # of one correction to a period, in cycles over the whole series


@dataclass(frozen=True, eq=False)
class Pattern:
    cycle: Cycle
    coefficients: np.ndarray  # in the cells' units
    ratios: np.ndarray
    penalties: np.ndarray

    @classmethod
    def new(cls, cycle: Cycle, p: int) -> "Pattern":
        zeros = np.zeros((p, cycle.terms, cycle.harmonics))
        return cls(cycle, zeros.astype(complex), zeros, np.zeros(p))

    @cached_property
    def kept(self) -> np.ndarray:
        """The share of each free estimate that the prior leaves: the eigenvalues of the hat matrix H."""
        return self.ratios / (1 + self.ratios)

    def trace(self, eigenvalues: np.ndarray) -> np.ndarray:
        """Per column, their sum over the cosines and the sines."""
        return eigenvalues.sum(axis=1) @ self.cycle.freedom

    @cached_property
    def criteria(self) -> np.ndarray:
        """Per column, its part in the criterion."""
        return self.trace(np.log1p(self.ratios)) + self.penalties


@dataclass(frozen=True, eq=False)
class Regression:
    """It keeps no residuals, as several regressions are at hand at a time."""

    errors: Errors
    hypergrid: Hypergrid
    threads: int
    patterns: tuple[Pattern, ...]
    interventions: Interventions
    known: Hyperparameters | None = None  # of its errors, where they need not be fitted
    linear: Linear | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.patterns or self.linear)

    @property
    def cycles(self) -> list[Cycle]:
        return [pattern.cycle for pattern in self.patterns]

    def fitted(self, order: Literal["C", "F"] = "C") -> np.ndarray:
        """X b, by column and row."""
        zeros = np.zeros(self.errors.response.shape, order=order)
        seasons = DesignMatrix(self.cycles).times([each.coefficients for each in self.patterns], zeros)
        return self.linear.add_to(seasons) if self.linear else seasons

    def _share(self, freedom: Any) -> np.ndarray:
        freedom = freedom + (self.linear.count if self.linear else 0)
        return np.minimum(freedom / np.maximum(self.errors.counts - 1, 1), MOST_LEVERAGE)

    @property
    def taken(self) -> np.ndarray:
        """Per column, the share of the noise's variance that the fit takes along: tr(2 H - H^2) / n."""
        return self._share(sum(each.trace(each.kept * (2 - each.kept)) for each in self.patterns))

    def residuals(self) -> Series:
        """With the leverage tr(H) / n, which makes the trend's likelihood the marginal one."""
        rest, leverage = self.fitted(), self._share(sum(each.trace(each.kept) for each in self.patterns))
        return self.errors.series(np.subtract(self.errors.response, rest, out=rest), leverage)

    @cached_property
    def hyperparameters(self) -> Hyperparameters:
        return (
            self.known or fit_trend(self.residuals(), self.hypergrid, self.interventions, self.threads).best
        )

    def trend(self) -> TrendFit:
        """The fit of its errors."""
        best = self.hyperparameters
        return TrendFit(self.residuals(), self.hypergrid, self.interventions, best)

    @cached_property
    def trend_criterion(self) -> float:
        n = self.errors.response.shape[1]
        return self.hyperparameters.misfit + total_penalty(self.interventions, n, self.errors.weights)

    @property
    def criterion(self) -> float:
        return self.trend_criterion + sum(
            float(self.errors.weights @ each.criteria) for each in self.patterns
        )

    def changed(self, known: Hyperparameters | None = None, **fields: Any) -> "Regression":
        """Its hyperparameters are fitted anew, unless they are `known`."""
        return dataclasses.replace(self, known=known, **fields)

    def with_trend(self, trend: TrendFit) -> "Regression":
        """With another fit of the same residuals."""
        errors = dataclasses.replace(self.errors, weights=trend.series.weights)
        return self.changed(trend.best, errors=errors, interventions=trend.interventions)

    def with_cycle(self, cycle: Cycle) -> "Regression":
        patterns = tuple(sorted([*self.patterns, Pattern.new(cycle, len(self.errors.weights))], key=_period))
        return self.changed(self.hyperparameters, patterns=patterns).refitted(cycle)

    def place_of(self, cycle: Cycle) -> int:
        """Among the patterns, though its period may have been corrected."""
        return next(k for k, pattern in enumerate(self.patterns) if pattern.cycle.clock is cycle.clock)

    @cached_property
    def _counts(self) -> np.ndarray:
        """Per column, of the cells, each by its weight."""
        noise = self.errors.noise
        return np.concatenate(
            [(1 / (noise.level[j] + noise.excess[j])).sum(axis=1) for j in blocks(*noise.level.shape)]
        )

    def precisions(self, cycle: Cycle) -> np.ndarray:
        """Of each harmonic's cosine or sine, as if the noise were stationary (Whittle 1953)."""
        best = self.hyperparameters
        counts = self._counts * self.errors.noise.factors**2 / best.variances
        return (counts[:, None] / spectra(best.models, cycle.frequencies) / cycle.freedom)[:, None]

    def _scores(
        self, columns: Sequence[Block], series: Series, interventions: Interventions
    ) -> list[np.ndarray]:
        """X' V^-1 times the values of the `series`, which it overwrites."""
        best = self.hyperparameters
        weighed = series.filters(interventions, ranges=best.ranges).solve(best.models, series.values)
        weighed *= (self.errors.noise.factors / best.variances)[:, None]
        return DesignMatrix(columns).transposed_times(weighed)

    @cached_property
    def estimates(self) -> list[np.ndarray]:
        """Of each pattern's coefficients, without their prior."""
        precisions = [self.precisions(cycle) for cycle in self.cycles]
        scores = self._scores(self.cycles, self.residuals(), self.interventions)
        return [
            each.coefficients + own / by
            for each, own, by in zip(self.patterns, scores, precisions, strict=True)
        ]

    def refitted(self, free: Cycle | None = None) -> "Regression":
        """One round: the periods, the priors and then the coefficients. A `free` cycle is not shrunk."""
        patterns, weights = list[Pattern](), self.errors.weights
        for pattern, estimates in zip(self.patterns, self.estimates if self.patterns else [], strict=True):
            cycle, precisions = pattern.cycle, self.precisions(pattern.cycle)
            shorter = [each.cycle for each in patterns]
            is_open = _own_harmonics(cycle, shorter)
            if cycle is free:
                ratios, penalties = 0 * pattern.ratios, pattern.penalties
                ratios[:, 0] = FREE * (1 + np.abs(estimates[:, 0]) ** 2 * precisions[:, 0]) * is_open
            else:
                if cycle.source == SPECTRUM:
                    cycle, estimates = _retuned(pattern, estimates, precisions, weights, shorter)
                ratios, penalties = prior_for(
                    np.abs(estimates) ** 2 * precisions, cycle.freedom, weights, is_open
                )
            estimates = np.where(cycle.freedom == 1, estimates.real, estimates)
            patterns.append(Pattern(cycle, estimates * ratios / (1 + ratios), ratios, penalties))
        return self if self.is_empty else self._solved(tuple(patterns))

    @property
    def _steps(self) -> Interventions:
        """A ramp's shape is a known part of the values, and no part of V."""
        return tuple(each._replace(width=1) for each in self.interventions)

    def covariance_roots(self, basis: np.ndarray) -> np.ndarray:
        """Of the coefficients of these covariates, in the cells' units."""
        roots = covariance_roots(basis, self.errors.series(), self.hyperparameters, self._steps)
        return roots / self.errors.noise.factors[:, None, None]

    def _solved(self, patterns: tuple[Pattern, ...]) -> "Regression":
        """With the coefficients that these patterns' priors give, under its own hyperparameters."""
        start, linear = self.changed(self.hyperparameters, patterns=patterns), self.linear
        columns: list[Block] = [*start.cycles]
        coefficients, precisions = (
            [each.coefficients for each in patterns],
            [*map(self.precisions, start.cycles)],
        )
        variances = [each.ratios / own for each, own in zip(patterns, precisions, strict=True)]
        if linear:  # what is solved for is added to its coefficients
            columns.append(whitened := Whitened(linear.basis, self.covariance_roots(linear.basis)))
            coefficients.append(np.zeros(linear.coefficients.shape))
            precisions.append(np.ones(1))
            variances.append(np.full(1, FLAT_PRIOR))

        def information(coefficients: Coefficients) -> Coefficients:
            waves = DesignMatrix(columns).times(coefficients, np.zeros(self.errors.response.shape))
            return self._scores(columns, self.errors.series(waves), self._steps)

        scores = self._scores(columns, start.residuals(), self.interventions)
        if linear and not patterns:
            return self.changed(linear=linear.with_added(whitened.in_basis(scores[0])))
        solved = posterior_mean(information, coefficients, scores, variances, precisions)
        pairs = zip(patterns, solved, strict=False)
        return self.changed(
            patterns=tuple(dataclasses.replace(old, coefficients=new) for old, new in pairs),
            linear=linear and linear.with_added(whitened.in_basis(solved[-1])),
        )


def _period(pattern: Pattern) -> float:
    return pattern.cycle.period


def _own_harmonics(cycle: Cycle, shorter: list[Cycle]) -> np.ndarray:
    """Those that the data can tell from the harmonics of the shorter cycles."""
    is_own = np.ones(cycle.harmonics, bool)
    for other in shorter:
        orders = cycle.frequencies * other.period
        is_near = np.abs(orders - np.round(orders)) * other.count < 0.5
        is_own &= ~(is_near & (orders > 0.5) & (orders < other.harmonics + 0.5))
    return is_own


def _retuned(
    pattern: Pattern, estimates: np.ndarray, precisions: np.ndarray, weights: np.ndarray, shorter: list[Cycle]
) -> tuple[Cycle, np.ndarray]:
    """A wrong period turns each harmonic at a steady rate, which shows in the line's coefficients."""
    cycle, squares = pattern.cycle, np.abs(estimates[:, 0]) ** 2 * precisions[:, 0]
    turns = 2j * np.pi * np.arange(1, cycle.harmonics + 1) * cycle.clock.std() * estimates[:, 0]
    turns *= (cycle.freedom == 2) * (squares > 2 * math.log(squares.size) + 4)  # noise has no phase to keep
    weighed = weights[:, None] * precisions[:, 0] * turns.conj()
    if not (precision := float((weighed * turns).real.sum())):
        return cycle, estimates
    span = np.ptp(cycle.clock)
    slip = np.clip(
        (weighed * estimates[:, 1]).real.sum() / precision, -LARGEST_SLIP / span, LARGEST_SLIP / span
    )
    period = 1 / (1 / cycle.period + slip)
    leeway = max(ROUND_WITHIN / math.sqrt(precision), ROUND_SLIP / span) * period**2
    units = [other.period for other in shorter if period < 32 * other.period] + [1] * cycle.is_even
    rounded = [unit * round(period / unit) for unit in units if period > 1.5 * unit]
    period = max(next((each for each in rounded if abs(each - period) < leeway), period), 2)
    estimates = estimates.copy()
    estimates[:, 1] -= turns * (1 / period - 1 / cycle.period)
    return cycle.with_period(float(period)), estimates
