"""Other packages' monitors, one for each column, which is standardised by its history."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from joblib import Parallel, delayed

ALLOWANCE = 0.25  # Page and Hinkley's delta: half of the smallest shift that is timed
TUNING_RUNS = 400

Rings = Callable[[list[float], float], Iterator[bool]]  # per value, at a threshold


def page_hinkley(values: list[float], threshold: float) -> Iterator[bool]:
    from river.drift import PageHinkley

    detector = PageHinkley(delta=ALLOWANCE, threshold=threshold)
    for value in values:
        detector.update(value)
        yield detector.drift_detected


def _focus_statistics(values: list[float]) -> Iterator[float]:
    from changepoint_online import Focus, Gaussian

    detector = Focus(Gaussian())
    for value in values:
        detector.update(value)
        yield detector.statistic()


def focus(values: list[float], threshold: float) -> Iterator[bool]:
    return (statistic > threshold for statistic in _focus_statistics(values))


def _standard(data: np.ndarray, history: int) -> list[list[float]]:
    return ((data - data[:history].mean(axis=0)) / data[:history].std(axis=0)).T.tolist()


def first_alarm(
    rings: Rings, threshold: float, history: int, data: np.ndarray, rng: object = None
) -> int | None:
    """How many rows after the history it takes."""
    columns = [rings(values, threshold) for values in _standard(data, history)]
    rows = enumerate(zip(*columns, strict=True), 1 - history)
    return next((row for row, flags in rows if row > 0 and any(flags)), None)


def _lowest_silent(rings: Rings, history: int, column: np.ndarray) -> float:
    """The lowest threshold at which this column does not ring."""
    if rings is focus:
        return max(list(_focus_statistics(_standard(column, history)[0]))[history:])
    low, high = 1.0, 64.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if first_alarm(rings, middle, history, column) else (low, middle)
    return high


def tuned(history: int, patience: int, p: int) -> dict[str, Callable[..., int | None]]:
    """To one false alarm in `patience` rows of `p` columns of constant noise."""
    columns = np.random.default_rng(0).normal(size=(TUNING_RUNS, history + patience, 1))
    methods = {}
    for name, rings in {"river PageHinkley": page_hinkley, "changepoint_online Focus": focus}.items():
        silent = Parallel(-1)(delayed(_lowest_silent)(rings, history, column) for column in columns)
        methods[name] = partial(first_alarm, rings, float(np.quantile(silent, math.exp(-1 / p))), history)
    return methods
