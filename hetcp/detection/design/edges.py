"""Steps that come at even intervals repeat, but they are steps and no season.

An edge at the phase u gives harmonic k the coefficient exp(-2 pi i k u) / (1 - exp(-2 pi i k / period)),
times its size. A few edges are fitted to a pattern's coefficients by least squares, and each pays 2
log(period) for its place.
"""

import functools
import math

import numpy as np

from hetcp.detection.design.regression import Regression
from hetcp.detection.design.shrinkage import Prior
from hetcp.detection.trend.smoother import gain

MOST_EDGES = 4  # in a cycle
SHORTEST_PLATEAU = 4  # rows. A weekend among days is no segment
RIDGE = 1e-10  # two edges may fall on one place


def lead_of_edges(fit: Regression, which: int) -> float:
    """How much better than by its harmonics a pattern is described by a few edges, with plateaus between."""
    pattern, weights = fit.patterns[which], fit.errors.weights
    cycle, takes_part = pattern.cycle, pattern.ratios[:, 0].any(axis=1)
    if cycle.period < SHORTEST_PLATEAU or not takes_part.any():
        return -math.inf
    roots, weights = np.sqrt(fit.precisions(cycle)[takes_part, 0]), weights[takes_part]
    z = fit.estimates[which][takes_part, 0] * roots
    prior = Prior(pattern.ratios[takes_part], pattern.penalties[takes_part])
    as_waves = weights @ prior.gains(np.abs(z) ** 2, cycle.freedom)
    angles = -2j * np.pi * np.arange(1, cycle.harmonics + 1) / cycle.points
    edge, places = roots * cycle.freedom / (1 - np.exp(angles)), list[int]()

    def fitted(places: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """What edges at these places leave, and the squares that they explain."""
        shapes = edge[:, None] * np.exp(np.outer(places, angles))
        products, sums = (shapes.conj() @ shapes.swapaxes(1, 2)).real, (shapes.conj() @ z[..., None]).real
        sizes = np.linalg.solve(products + RIDGE * products[:, :1, :1] * np.eye(len(places)), sums)
        return z - (sizes * shapes).sum(axis=1), (sizes * sums).sum(axis=(1, 2))

    @functools.cache
    def best_beside(*places: int) -> int:
        rest = fitted(list(places))[0] if places else z
        scores = np.fft.irfft(np.pad(rest * edge.conj() / cycle.freedom, ((0, 0), (1, 0))), cycle.points)
        return int((weights @ (scores**2 / (np.abs(edge) ** 2).sum(axis=1, keepdims=True))).argmax())

    best = -math.inf
    for count in range(1, MOST_EDGES + 1):
        places.append(best_beside(*sorted(places)))
        for k in [*range(count)] * 2 * (count > 1):
            places[k] = best_beside(*sorted(places[:k] + places[k + 1 :]))
        plateaus = np.diff(sorted(places), append=min(places) + cycle.points) * cycle.period / cycle.points
        if plateaus.min() > SHORTEST_PLATEAU - 0.5:
            best = max(best, count * (weights @ gain(fitted(places)[1] / count) - 2 * math.log(cycle.period)))
    return float(best - as_waves)
