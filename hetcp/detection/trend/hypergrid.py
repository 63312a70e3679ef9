"""The grid of hyperparameters that a column may have, with the prior of each.

A model is a trend of one family under a noise of another. Where two families could make up for each other's
gaps, the likelier one has the finer grid: else a walk would win just by lying between two autoregressions.
"""

import dataclasses
import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from hetcp import _priors
from hetcp._filters import ModelGraph
from hetcp._utils.caching import cached_property
from hetcp.detection.trend.neighbours import graph_of
from hetcp.detection.trend.state_space import (
    CURVE,
    LONGEST_SPELLS,
    MEMORY,
    PHI,
    SETTLES,
    SHORT_MEMORY,
    SHORT_UNDER_WHITE,
    SLOPED,
    STEADY_WALK,
    WALK,
    WHITE,
    is_clustered,
    is_flat,
    is_straight,
)

# Between neighbours on the grid. Under white noise it is finer, or in long series bends would make up for it.
COARSE_RATIO, FINE_RATIO = 2.5, 1.35
SETTLING_TIMES = (1 / 100, 1 / 4)  # of a warm-up, as parts of the series
FINE_PHI, COARSE_PHIS = 0.05, (-0.4, 0.25, 0.5, 0.7, 0.85)
LONGEST_MEMORY = 0.98
FAINTEST_SHARE = 0.04  # of one part of a mixture in the other
NEXT_TO_NONE = 1e-4  # of noise, under a pure walk

Family = tuple[float, list[dict[int, float]]]  # a prior weight, which its members share equally
FLAT: Family = (_priors.FLAT, [{}])
LINE: Family = (_priors.LINE, [{SLOPED: 1}])
WHITE_NOISE: Family = (_priors.WHITE, [{WHITE: 1}])


@dataclass(frozen=True, eq=False)
class Hypergrid:
    """Models for the filters, each scaled so that a step between rows has the variance 2."""

    parameters: np.ndarray
    log_prior: np.ndarray
    span: int

    def where(self, kept: np.ndarray) -> "Hypergrid":
        return dataclasses.replace(self, parameters=self.parameters[kept], log_prior=self.log_prior[kept])

    @cached_property
    def graph(self) -> ModelGraph:
        return graph_of(self.parameters, self.log_prior, self.span)

    @cached_property
    def are_flat(self) -> np.ndarray:
        return is_flat(self.parameters)

    @cached_property
    def flat(self) -> "Hypergrid":
        return self.where(self.are_flat)

    @cached_property
    def clustered(self) -> "Hypergrid":
        return self.where(is_clustered(self.parameters))

    @cached_property
    def straight(self) -> "Hypergrid":
        return self.where(is_straight(self.parameters))


def _autoregressions(step: float | None = None) -> Family:
    """At even steps, or else a few."""
    phis = np.arange(-LONGEST_SPELLS, SHORT_MEMORY + step / 2, step).round(2) if step else COARSE_PHIS
    return _priors.AUTOREGRESSION, [{PHI: phi, MEMORY: 1} for phi in phis if phi]


def _mixtures(weight: float, phis: np.ndarray, shares: np.ndarray) -> Family:
    return weight, [{WHITE: 1 - share, PHI: phi, MEMORY: share} for phi in phis for share in shares]


def _short_mixtures(is_fine: bool) -> Family:
    phis = np.array([0.5, SHORT_UNDER_WHITE, SHORT_MEMORY] if is_fine else [SHORT_MEMORY])
    shares = np.array([0.1, 0.2, 0.4, 0.6, 0.8] if is_fine else [0.25, 0.6])
    return _mixtures(_priors.MIXTURE, phis, shares)


def _slow_mixtures(is_fine: bool) -> Family:
    """Several columns resolve a fine grid. In one, a weight spread so thinly would only favour the others."""
    phis = 1 - np.geomspace(0.16 if is_fine else 0.12, 1 - LONGEST_MEMORY, 8 if is_fine else 3)
    shares = 1 / (1 + np.geomspace(1 / FAINTEST_SHARE, FAINTEST_SHARE, 15 if is_fine else 6))
    return _mixtures(_priors.SLOW_MIXTURE, phis, np.append(shares, 1))


def _reaches(span: int, ratio: float) -> np.ndarray:
    """A reach is the time over which a walk or a curve moves as far as the noise's mean is uncertain."""
    return np.geomspace(1, span / 3, 2 + int(math.log(span / 3, ratio)))


def _curves(span: int, ratio: float) -> Family:
    return _priors.CURVE, [{CURVE: reach**-4, SLOPED: 1} for reach in _reaches(span, ratio) if reach > 2]


def _walks(
    span: int, ratio: float, kinds: tuple[int, ...] = (WALK,), slopes: tuple[int, ...] = (0, 1)
) -> Family:
    members = itertools.product(_reaches(span, ratio), kinds, slopes)
    return _priors.WALK, [{kind: reach**-2, SLOPED: sloped} for reach, kind, sloped in members]


def _pure_walks(rates: tuple[float, ...]) -> tuple[Family, Family]:
    """With no noise to speak of: a walk, and walks whose slopes wander at these `rates`."""
    trends = [{WALK: 1.0}, *({WALK: 1.0, CURVE: rate, SLOPED: 1} for rate in rates)]
    return (_priors.WALK, trends), (_priors.AUTOREGRESSION, [{WHITE: NEXT_TO_NONE}, {WHITE: 0.2}])


def _warm_ups(span: int) -> Family:
    """A slight curve makes up for the grid, and for one that is not quite exponential."""
    times = np.geomspace(*SETTLING_TIMES, 10) * span
    return _priors.WARM_UP, [
        {SETTLES: 1, PHI: np.exp(-1 / t), CURVE: t**-4, SLOPED: 1} for t in times if t > 2
    ]


@functools.lru_cache
def hypergrid_for(span: int, may_depend: bool, does_level_move: bool, is_wide: bool = False) -> Hypergrid:
    """Where the noise level moves, a walk may follow it or keep its own pace."""
    pairs = [(trend, WHITE_NOISE) for trend in (FLAT, LINE, _curves(span, FINE_RATIO), _warm_ups(span))]
    if not may_depend:
        return _hypergrid(pairs, span)
    kinds, coarse = (WALK, STEADY_WALK)[: 1 + does_level_move], [_autoregressions(), _short_mixtures(False)]
    pairs += [
        *itertools.product(
            [FLAT], [_autoregressions(FINE_PHI), _short_mixtures(True), _slow_mixtures(is_wide)]
        ),
        *itertools.product([LINE], [_autoregressions(2 * FINE_PHI), coarse[1], _slow_mixtures(False)]),
        *itertools.product([_curves(span, COARSE_RATIO), _walks(span, COARSE_RATIO, kinds)], coarse),
        (_walks(span, FINE_RATIO, kinds), WHITE_NOISE),
        _pure_walks((0, *np.geomspace(1e-3, 1, 4), 100)),
    ]
    return _hypergrid(pairs, span)


@functools.lru_cache
def coarse_hypergrid(span: int) -> Hypergrid:
    """Enough to weigh a season by, or to see that many steps need no moving level."""
    spells = _mixtures(_priors.MIXTURE, np.array([LONGEST_SPELLS]), np.array([0.2, 0.6]))
    noises = [WHITE_NOISE, _autoregressions(), spells]
    slow = [_walks(span, COARSE_RATIO, slopes=(1,)), _curves(span, COARSE_RATIO)]
    halfway: Family = (_priors.AUTOREGRESSION, [{PHI: 0.5, MEMORY: 1}])
    pairs = [*itertools.product([FLAT, LINE], noises), *itertools.product(slow, [WHITE_NOISE, halfway])]
    return _hypergrid([*pairs, _pure_walks((0.1, 100))], span)


def _hypergrid(pairs: list[tuple[Family, Family]], span: int) -> Hypergrid:
    rows, prior = [], []
    for (first, trends), (second, noises) in pairs:
        for trend, noise in itertools.product(trends, noises):
            rows.append([(trend | noise).get(k, 0) for k in range(SLOPED + 1)])
            prior.append(first * second / len(trends) / len(noises))
    models = np.array(rows, float)
    between_rows = (
        models[:, WHITE] + models[:, MEMORY] * (1 - models[:, PHI]) + models[:, WALK:SETTLES].sum(1) / 2
    )
    models[:, [WHITE, MEMORY, WALK, STEADY_WALK, CURVE]] /= between_rows[:, None]
    return Hypergrid(models, np.log(prior), span)
