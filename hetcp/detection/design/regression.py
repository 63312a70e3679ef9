"""Patterns by generalised least squares, under a trend of what they leave."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.design.cycle import SPECTRUM, Cycle, sum_of
from hetcp.detection.design.errors import Errors
from hetcp.detection.design.shrinkage import prior_for
from hetcp.detection.trend.criterion import TrendFit, fit_trend
from hetcp.detection.trend.hypergrid import Hypergrid, spectra
from hetcp.detection.trend.interventions import Interventions
from hetcp.detection.trend.series import Series

FREE = 1e3  # the ratio that a new pattern starts with, as the noise still holds all of it
SOLVED, MOST_ITERATIONS = 0.05, 30  # what is left to gain in a column, in the criterion's units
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
    def spent(self) -> np.ndarray:
        """Per column, the degrees of freedom that it takes."""
        return (self.ratios / (1 + self.ratios)).sum(axis=1) @ self.cycle.freedom

    @cached_property
    def costs(self) -> np.ndarray:
        return np.log1p(self.ratios).sum(axis=1) @ self.cycle.freedom + self.penalties


@dataclass(frozen=True, eq=False)
class Regression:
    errors: Errors
    hypergrid: Hypergrid
    threads: int
    patterns: tuple[Pattern, ...]
    interventions: Interventions
    growth: np.ndarray | float = 1.0  # by column and row, what the patterns are multiplied by

    def season(self, order: Literal["C", "F"] = "C") -> np.ndarray:
        """Not kept, as several fits are at hand at a time."""
        return self._values(self.cycles, [pattern.coefficients for pattern in self.patterns], order)

    @property
    def cycles(self) -> list[Cycle]:
        return [pattern.cycle for pattern in self.patterns]

    def _values(
        self, cycles: list[Cycle], coefficients: Sequence[np.ndarray], order: Literal["C", "F"] = "C"
    ) -> np.ndarray:
        total = sum_of(cycles, coefficients, np.zeros(self.errors.values.shape, order=order))
        return np.multiply(total, self.growth, out=total) if np.ndim(self.growth) else total

    def _series(self) -> Series:
        spent = np.minimum(
            sum(pattern.spent for pattern in self.patterns), 0.7 * (self.errors.series.counts - 1)
        )
        return dataclasses.replace(self.errors.series_less(self.season()), spent=spent)

    @cached_property
    def trend(self) -> TrendFit:
        """Without the values of a long series, for which there is `loaded`."""
        return _unloaded(fit_trend(self._series(), self.hypergrid, self.interventions, self.threads))

    def loaded(self) -> TrendFit:
        trend = self.trend
        return trend if trend.series.is_loaded else trend.with_series(self._series())

    @cached_property
    def criterion(self) -> float:
        weights = self.errors.series.weights
        return self.trend.criterion + sum(float(weights @ pattern.costs) for pattern in self.patterns)

    @property
    def column_criteria(self) -> np.ndarray:
        return self.trend.column_criteria + sum(pattern.costs for pattern in self.patterns)

    def changed(self, trend: TrendFit | None = None, **fields: Any) -> "Regression":
        """With the `trend`, where that is known."""
        other = dataclasses.replace(self, **fields)
        if trend:
            vars(other)["trend"] = _unloaded(trend)
        return other

    def with_trend(self, trend: TrendFit) -> "Regression":
        """One of the same series, with other interventions."""
        return self.changed(interventions=trend.interventions, trend=trend)

    def with_cycle(self, cycle: Cycle) -> "Regression":
        patterns = tuple(sorted([*self.patterns, Pattern.new(cycle, self.errors.series.p)], key=_period))
        return self.changed(patterns=patterns, trend=self.trend).refitted(cycle)

    def place_of(self, cycle: Cycle) -> int:
        """Among the patterns, though its period may have been corrected."""
        return next(k for k, pattern in enumerate(self.patterns) if pattern.cycle.clock is cycle.clock)

    @cached_property
    def _counts(self) -> np.ndarray:
        """Per column, of the cells, each by its weight."""
        series, growth = self.errors.series, np.broadcast_to(self.growth, self.errors.values.shape)
        parts = blocks(series.p, series.n)
        return np.concatenate(
            [(growth[j] ** 2 / (series.level[j] + series.excess[j])).sum(axis=1) for j in parts]
        )

    def precisions(self, cycle: Cycle) -> np.ndarray:
        """Of each harmonic's cosine or sine, as if the noise were stationary."""
        trend = self.trend
        counts = self._counts * self.errors.factors**2 / trend.variances
        return (counts[:, None] / spectra(trend.models, cycle.frequencies) / cycle.freedom)[:, None]

    def _sums(self, cycles: list[Cycle], scaled: np.ndarray, has_ramps: bool) -> list[np.ndarray]:
        """The scores of the waves in values in the units of the series, which it overwrites."""
        trend = self.trend
        interventions = (
            self.interventions if has_ramps else tuple(each._replace(width=1) for each in self.interventions)
        )
        weighed = trend.series.filters(interventions).solve(trend.models, scaled)
        weighed *= (self.errors.factors / trend.variances)[:, None]
        weighed *= self.growth
        return [cycle.sums(weighed) for cycle in cycles]

    @cached_property
    def estimates(self) -> list[np.ndarray]:
        """Of each pattern's coefficients, without their prior."""
        series = self.trend.series
        rest = series.values.copy() if series.is_loaded else self._series().values
        return [
            pattern.coefficients + sums / self.precisions(pattern.cycle)
            for pattern, sums in zip(
                self.patterns, self._sums(self.cycles, rest, has_ramps=True), strict=True
            )
        ]

    def refitted(self, free: Cycle | None = None) -> "Regression":
        """One round: the periods, the priors and then the coefficients, under this trend."""
        patterns, weights = list[Pattern](), self.errors.series.weights
        for pattern, estimates in zip(self.patterns, self.estimates, strict=True):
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
        return self._solved(tuple(patterns)) if patterns else self

    def _solved(self, patterns: tuple[Pattern, ...]) -> "Regression":
        """By conjugate gradients, from these patterns' coefficients."""
        cycles, factors = [pattern.cycle for pattern in patterns], self.errors.factors[:, None]
        shapes = [pattern.ratios.shape for pattern in patterns]
        cuts = np.cumsum([shape[1] * shape[2] for shape in shapes])[:-1]

        def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
            return np.hstack([part.reshape(len(part), -1) for part in parts])

        def parted(whole: np.ndarray) -> list[np.ndarray]:
            return [part.reshape(shape) for part, shape in zip(np.hsplit(whole, cuts), shapes, strict=True)]

        def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return (first.conj() * second).real.sum(axis=1, keepdims=True)

        ratios, x = (
            joined([each.ratios for each in patterns]),
            joined([each.coefficients for each in patterns]),
        )
        variances = joined([each.ratios / self.precisions(each.cycle) for each in patterns])
        inverses, posterior = np.divide(1, variances, 0 * ratios, where=ratios > 0), variances / (1 + ratios)
        rest = self.errors.series_less(self._values(cycles, parted(x))).values
        gradient = joined(self._sums(cycles, rest, has_ramps=True)) - inverses * x
        del rest
        direction = posterior * gradient
        left = dot(gradient, direction)
        for _ in range(MOST_ITERATIONS):
            if left.max() < SOLVED:
                break
            waves = self._values(cycles, parted(direction * factors))
            curved = joined(self._sums(cycles, waves, has_ramps=False)) + inverses * direction
            del waves
            length = left / np.maximum(dot(direction, curved), 1e-300) * (left > 1e-6 * SOLVED)
            x, gradient = x + length * direction, gradient - length * curved
            left, earlier = dot(gradient, posterior * gradient), left
            direction = posterior * gradient + left / np.maximum(earlier, 1e-300) * direction
        solved = zip(patterns, parted(x), strict=True)
        return self.changed(patterns=tuple(dataclasses.replace(old, coefficients=new) for old, new in solved))


def _unloaded(trend: TrendFit) -> TrendFit:
    return trend.with_series(trend.series.unloaded())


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
