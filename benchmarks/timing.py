"""What the timings share."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import hetcp

REPLICATES = 999
SINGLE, MULTIPLE, SEGMENT, DETECT = (
    partial(method, rng=0, n_jobs=1, progress=False)
    for method in (hetcp.single_change_test, hetcp.multiple_change_test, hetcp.segment, hetcp.detect)
)


def best_times(*jobs: Callable[[], Any], repeats: int = 5) -> np.ndarray:
    """The jobs take turns, so that a slow spell of the machine hits them all."""
    times = np.empty((repeats, len(jobs)))
    for repeat, number in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[number]()
        times[repeat, number] = time.perf_counter() - start
    return times.min(axis=0)


def report(what: str, ratio: float, *seconds: float) -> None:
    print(f"{what:<66}{ratio:8.2f}   {' / '.join(f'{s:.4g} s' for s in seconds)}", flush=True)


def acgh() -> np.ndarray:
    try:
        return hetcp.datasets.load_acgh().to_numpy()
    except FileNotFoundError:
        print("ACGH is not at hand; simulated data of its shape stand in.")
        return hetcp.simulate(2215, 43, change_points=range(110, 2200, 110), rng=0)


def stepped(n: int, p: int) -> np.ndarray:
    return hetcp.simulate(n, p, change_points=range(500, n, 500), rng=0)


def wandering(data: np.ndarray) -> np.ndarray:
    """Adds a walk and a season of 24 rows to each column, in place."""
    rng, angles = np.random.default_rng(1), np.arange(len(data)) * np.pi / 12
    for column in data.T:
        column += 0.15 * rng.standard_normal(len(data)).cumsum() + 3 * np.sin(angles + rng.uniform(0, 7))
    return data
