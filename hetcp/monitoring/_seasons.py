"""The history's season as waves that go on learning."""

import numpy as np

from hetcp._data.grid import Grid
from hetcp.detection.design.cycle import Cycle
from hetcp.detection.design.fitted import Season
from hetcp.detection.trend.state_space import spectra

DRIFTING_CYCLES = 12  # that a pattern remembers if it has drifted; else as many as the history has
LEAST_RESPONSE = 0.1  # a wave that the filter takes for the level leaves less than this to learn from


def harmonic_counts(season: Season | None) -> list[int]:
    """Per cycle, up to the last one that some column has."""
    used = [np.flatnonzero(each.any(axis=(0, 1))) for each in season.coefficients] if season else []
    return [int(each.max(initial=0)) + 1 for each in used]


def places(season: Season | None, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of `Units`."""
    cycles = season.cycles if season else ()
    phases = [round(cycle.clock[-1]) if cycle.is_whole else cycle.clock[-1] for cycle in cycles]
    clocks = [np.argmin([np.ptp(cycle.clock - clock) for clock in grid.clocks]) for cycle in cycles]
    return np.array([cycle.period for cycle in cycles]), np.array(phases, float), np.array(clocks, np.int64)


def _remembered(cycle: Cycle, coefficients: np.ndarray) -> np.ndarray:
    """Per column, in cycles."""
    drifts = coefficients[:, 1:].any(axis=(1, 2))
    return np.where(drifts, min(cycle.count, DRIFTING_CYCLES), cycle.count)


def inflation(season: Season | None, p: int) -> np.ndarray:
    """Per column, at most what the error in the pattern adds to the variance of a mean."""
    pairs = zip(season.cycles, season.coefficients, strict=True) if season else ()
    shares = [own.any(axis=(1, 2)) / _remembered(cycle, own) for cycle, own in pairs]
    return 1 + np.max([np.zeros(p), *shares], axis=0)


def waves(season: Season, models: np.ndarray) -> np.ndarray:
    """By wave, as the kernel takes them, and column."""
    parts = []
    for cycle, own, count in zip(season.cycles, season.coefficients, harmonic_counts(season), strict=True):
        coefficients, frequencies = cycle.at_end(own)[:, :count], cycle.frequencies[:count]
        rates = cycle.freedom[:count] / cycle.period / _remembered(cycle, own)[:, None]
        response = _response(models, frequencies)
        gains = rates * (coefficients != 0) * response.conj() / (np.abs(response) ** 2 + LEAST_RESPONSE)
        parts.append(
            np.stack([coefficients.real, coefficients.imag, gains.real, gains.imag]).transpose(2, 0, 1)
        )
    return np.concatenate(parts)


def _response(models: np.ndarray, frequencies: np.ndarray, points: int = 4096) -> np.ndarray:
    """Of each column's innovations to a wave: the causal factor of the inverse spectrum (Kolmogorov's)."""
    grid = np.maximum(np.arange(points // 2 + 1), 0.2) / points
    distinct, which = np.unique(models, axis=0, return_inverse=True)
    cepstrum = np.fft.irfft(np.log(spectra(distinct, grid) + 1e-12))[:, : points // 2]
    cepstrum[:, 0] = 0
    # The last harmonic of a period that is no whole number can lie beyond a half.
    places = np.round(frequencies * points).astype(int) % points
    return np.exp(-np.fft.fft(cepstrum, points)[:, places])[which.ravel()]
