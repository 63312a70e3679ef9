"""Columns that share their noise."""

import numpy as np
from scipy import signal


def shared(seed, n=200, p=30, factors=1, strength=1.0):
    """Each column's own noise has the SD 1. The first factor moves them all one way."""
    rng = np.random.default_rng([seed, factors])
    loadings = strength * np.vstack([rng.uniform(1, 3, p), rng.normal(0, 1.5, (2, p))])[:factors]
    return rng.standard_normal((n, factors)) @ loadings + rng.standard_normal((n, p))


def with_slow_own_parts(seed, n=300, p=30):
    """One white factor, over own parts that are AR(0.85) with the SD 1."""
    rng = np.random.default_rng(seed)
    own = signal.lfilter([np.sqrt(1 - 0.85**2)], [1, -0.85], rng.standard_normal((n, p)), axis=0)
    return np.outer(rng.standard_normal(n), rng.uniform(1, 3, p)) + own


def stepped(data, size, columns=slice(3), row=None):
    data = data.copy()
    data[len(data) // 2 if row is None else row :, columns] += size
    return data


def under_a_factor(own, rng, strength, size, movers):
    """400 rows of `own` noise with a white factor, and nine uneven steps up and down. Also their rows."""
    data = own + strength * np.outer(rng.standard_normal(400), rng.uniform(0.7, 1.3, own.shape[1]))
    points = np.arange(40, 400, 40) + rng.integers(-10, 11, 9)
    data[:, :movers] += size * (points.searchsorted(np.arange(400), side="right") % 2)[:, None]
    return data, points


def with_gaps(data, seed, share=0.25):
    return np.where(np.random.default_rng(seed).random(data.shape) < share, np.nan, data)


def is_found(result, row, margin=5):
    return bool((abs(result.change_points - row) <= margin).any())
