import numpy as np

import hetcp


def detect(data, **options):
    return hetcp.detect(data, **{"rng": 0, "n_resamples": 199, "alpha": 0.01, "n_jobs": 1} | options)


def points(data, **options):
    return detect(data, **options).change_points.tolist()


def noise(n, p=1, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def rows(n):
    return np.arange(n)[:, None]


def line_with_steps(p=1, steps=((100, -8),), n=300):
    return noise(n, p) + 0.1 * rows(n) + sum(size * (rows(n) >= row) for row, size in steps)
