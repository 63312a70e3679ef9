"""The backgrounds and noises that a column may have, and how likely each is beforehand."""

import dataclasses
import functools
import itertools
from dataclasses import dataclass

import numpy as np

from hetcp._filters import ModelGraph
from hetcp._utils.caching import cached_property
from hetcp.detection.trend.neighbours import FEW_MODELS, FEW_ROWS, all_of, graph_of

WHITE, PHI, MEMORY, WALK, STEADY_WALK, CURVE, SETTLES, SLOPED = range(8)  # as in _kernels/filters/kernels.h
# The scan filters out an autoregression. Beyond this, that leaves too little of a step, or misses slow noise.
SHORT_MEMORY, SHORT_UNDER_WHITE = 0.8, 0.7
LONGEST_SPELLS = 0.9  # slower ones would soak up a lasting step
# Between neighbours on the grid. Under white noise it is finer, or in long series bends would make up for it.
REACH_RATIO, FINE_RATIO = 2.5, 1.35
SETTLING_TIMES = (1 / 100, 1 / 4)  # of a warm-up, as parts of the series

Family = tuple[float, list[dict[int, float]]]  # a prior weight, which its members share equally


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
        """The likeliest models are always tried. So are some warm-ups, whose spectrum misleads."""
        if len(self.parameters) <= FEW_MODELS or self.span <= FEW_ROWS:
            return all_of(self.parameters)
        models, frequencies = self.parameters, np.geomspace(0.5 / self.span, 0.49, 32)
        kinds = np.column_stack(
            [0.03 * models[:, SLOPED], 0.03 * (models[:, STEADY_WALK] > 0), 0.3 * models[:, SETTLES]]
        )
        favoured = np.union1d(
            np.argsort(-self.log_prior, kind="stable")[:2], np.flatnonzero(models[:, SETTLES])[1::3]
        )
        return graph_of(models, frequencies, spectra(models, frequencies), kinds, favoured)

    @cached_property
    def never_negative(self) -> "Hypergrid":
        return self.where(self.parameters[:, PHI] >= 0)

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


def has_trend(parameters: np.ndarray) -> np.ndarray:
    return np.count_nonzero(parameters[:, WALK:], axis=1) > 0


def is_straight(parameters: np.ndarray) -> np.ndarray:
    """Flat, or a line."""
    longest = np.where(parameters[:, WHITE] > 0, SHORT_UNDER_WHITE, SHORT_MEMORY)
    return ~parameters[:, WALK:SLOPED].any(axis=1) & (parameters[:, PHI] <= longest)


def is_flat(parameters: np.ndarray) -> np.ndarray:
    """What the calibrated scan takes a column to be."""
    return is_straight(parameters) & ~has_trend(parameters)


def is_clustered(parameters: np.ndarray) -> np.ndarray:
    """Flat, or in spells that return to it, as volatility is."""
    return ~has_trend(parameters) & (parameters[:, PHI] <= LONGEST_SPELLS)


def _noises(phis: list[float] | np.ndarray, shares: list[float]) -> list[dict[int, float]]:
    return [{WHITE: 1 - share, PHI: phi, MEMORY: share} for phi in phis for share in shares]


def _reaches(span: int, ratio: float) -> np.ndarray:
    """A reach is the time over which a walk or a curve moves as far as the noise's mean is uncertain."""
    return np.geomspace(1, span / 3, 2 + int(np.log(span / 3) / np.log(ratio)))


def _curves(span: int, ratio: float) -> Family:
    return 0.15, [{CURVE: reach**-4, SLOPED: 1} for reach in _reaches(span, ratio) if reach > 2]


def _walks(span: int, ratio: float, does_level_move: bool) -> Family:
    kinds = (WALK, STEADY_WALK) if does_level_move else (WALK,)
    return 0.2, [{kind: r**-2, SLOPED: s} for r in _reaches(span, ratio) for kind in kinds for s in (0, 1)]


def _warm_ups(span: int) -> Family:
    """A slight curve makes up for the grid, and for one that is not quite exponential."""
    times = np.geomspace(*SETTLING_TIMES, 10) * span
    return 0.05, [{SETTLES: 1, PHI: np.exp(-1 / t), CURVE: t**-4, SLOPED: 1} for t in times if t > 2]


def _fine_slow_noises() -> Family:
    """Several columns resolve these, and steps would make up for a coarser grid.

    One column does not, and a weight spread so thinly would only favour the other families.
    """
    shares = 1 / (1 + np.geomspace(25, 1 / 25, 15))
    return 0.1, _noises(1 - np.geomspace(0.16, 0.02, 8), [*shares, 1])


def _pairs(span: int, may_depend: bool, does_level_move: bool, is_wide: bool) -> list[tuple[Family, Family]]:
    """Of a background and a noise."""
    flat: Family = (0.5, [{}])
    line: Family = (0.15, [{SLOPED: 1}])
    white: Family = (0.5, [{WHITE: 1}])
    pairs = [(background, white) for background in (flat, line, _curves(span, FINE_RATIO), _warm_ups(span))]
    if not may_depend:
        return pairs
    slow: Family = (0.1, _noises([0.88, 0.94, 0.98], [0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1]))
    # Finely on a flat level, or a background would win by making up for the grid.
    fine = [
        (0.3, _noises([phi / 20 for phi in range(-18, 17) if phi], [1])),
        (0.1, _noises([0.5, 0.7, 0.8], [0.1, 0.2, 0.4, 0.6, 0.8])),
    ]
    medium: Family = (0.3, _noises([phi / 10 for phi in range(-9, 9) if phi], [1]))
    coarse = [(0.3, _noises([-0.4, 0.25, 0.5, 0.7, 0.85], [1])), (0.1, _noises([0.8], [0.25, 0.6]))]
    # With no noise to speak of: a walk, and one whose rate wanders or is all that moves.
    rates = [{}, *({CURVE: rate, SLOPED: 1} for rate in (0, 1e-3, 1e-2, 0.1, 1, 100))]
    return [
        *pairs,
        *itertools.product([flat], [*fine, _fine_slow_noises() if is_wide else slow]),
        *itertools.product([line], [medium, coarse[1], slow]),
        *itertools.product([_curves(span, REACH_RATIO), _walks(span, REACH_RATIO, does_level_move)], coarse),
        (_walks(span, FINE_RATIO, does_level_move), white),
        ((0.2, [{WALK: 1} | rate for rate in rates]), (0.3, [{WHITE: 1e-4}, {WHITE: 0.2}])),
    ]


@functools.lru_cache(64)
def hypergrid_for(span: int, may_depend: bool, does_level_move: bool, is_wide: bool = False) -> Hypergrid:
    return _hypergrid(_pairs(span, may_depend, does_level_move, is_wide), span)


@functools.lru_cache(64)
def coarse_hypergrid(span: int) -> Hypergrid:
    """Enough to weigh a season by."""
    white: Family = (0.5, [{WHITE: 1}])
    short: Family = (0.3, _noises([-0.4, 0.2, 0.4, 0.6, 0.8], [1]))
    straight: Family = (0.65, [{}, {SLOPED: 1}])
    walks: Family = (0.2, [{WALK: reach**-2, SLOPED: 1} for reach in [0.1, *_reaches(span, REACH_RATIO)]])
    return _hypergrid(
        [
            *itertools.product([straight], [white, short, (0.1, _noises([0.9], [0.2, 0.6]))]),
            *itertools.product([walks, _curves(span, REACH_RATIO)], [white, (0.3, _noises([0.5], [1]))]),
            ((0.2, [{WALK: 1, CURVE: rate, SLOPED: 1} for rate in (0.1, 100)]), (0.1, [{WHITE: 0.2}])),
        ],
        span,
    )


def spectra(models: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """By model and frequency; 1 for white noise of variance 1."""
    white, phi, memory, walk, steady_walk, curve = models.T[:SETTLES, :, None]
    cosines = np.cos(2 * np.pi * frequencies)
    of_steps = 4 * np.sin(np.pi * frequencies) ** 2 + 1e-30
    of_memory = memory * (1 - phi**2) / (1 - 2 * phi * cosines + phi**2)
    return white + of_memory + (walk + steady_walk) / of_steps + curve / of_steps**2


def _hypergrid(pairs: list[tuple[Family, Family]], span: int) -> Hypergrid:
    rows, prior = [], []
    for (first, backgrounds), (second, noises) in pairs:
        for background, noise in itertools.product(backgrounds, noises):
            rows.append([(background | noise).get(k, 0) for k in range(SLOPED + 1)])
            prior.append(first * second / len(backgrounds) / len(noises))
    models = np.array(rows, float)
    between_rows = (
        models[:, WHITE] + models[:, MEMORY] * (1 - models[:, PHI]) + models[:, WALK:SETTLES].sum(1) / 2
    )
    models[:, [WHITE, MEMORY, WALK, STEADY_WALK, CURVE]] /= between_rows[:, None]
    return Hypergrid(models, np.log(prior), span)
