"""The model of one column: a local linear trend under autoregressive and white noise (Harvey 1989).

    y[t]     = level[t] + ar[t] + N(0, WHITE v[t] + excess[t])
    level[t] = level[t - 1] + d slope[t] + N(0, d (WALK v[t] + STEADY_WALK)) + steps
    slope[t] = slope[t - 1] + N(0, d CURVE) + bends
    ar[t]    = PHI^d ar[t - 1] + N(0, MEMORY v[t] (1 - PHI^2d))

d is the time since the row before, v the noise level, and all variances are times the column's scale. The
first level is diffuse. The first slope is 0, unless the model is SLOPED. A model that SETTLES starts its `ar`
far off, as a warm-up does. An intervention is a further normal disturbance of the level or the slope, at one
row.

The Kalman filter gives the likelihood, and its smoother the level. A model is a vector of these
hyperparameters.
"""

import numpy as np

WHITE, PHI, MEMORY, WALK, STEADY_WALK, CURVE, SETTLES, SLOPED = range(8)  # as in _kernels/filters/kernels.h
# The scan filters out an autoregression. Beyond this, that leaves too little of a step, or misses slow noise.
SHORT_MEMORY, SHORT_UNDER_WHITE = 0.8, 0.7
LONGEST_SPELLS = 0.9  # slower ones would take the place of a lasting step


def has_trend(models: np.ndarray) -> np.ndarray:
    return np.count_nonzero(models[:, WALK:], axis=1) > 0


def is_straight(models: np.ndarray) -> np.ndarray:
    """Flat, or a line."""
    longest = np.where(models[:, WHITE] > 0, SHORT_UNDER_WHITE, SHORT_MEMORY)
    return ~models[:, WALK:SLOPED].any(axis=1) & (models[:, PHI] <= longest)


def is_flat(models: np.ndarray) -> np.ndarray:
    """What the calibrated scan takes a column to be."""
    return is_straight(models) & ~has_trend(models)


def is_clustered(models: np.ndarray) -> np.ndarray:
    """Flat, or in spells that return to it, as volatility is."""
    return ~has_trend(models) & (models[:, PHI] <= LONGEST_SPELLS)


def spectra(models: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The spectral density by model and frequency; 1 for white noise of variance 1."""
    white, phi, memory, walk, steady_walk, curve = models.T[:SETTLES, :, None]
    cosines = np.cos(2 * np.pi * frequencies)
    of_steps = 4 * np.sin(np.pi * frequencies) ** 2 + 1e-30
    of_memory = memory * (1 - phi**2) / (1 - 2 * phi * cosines + phi**2)
    return white + of_memory + (walk + steady_walk) / of_steps + curve / of_steps**2
