"""Whether a flat level does about as well as a moving one. It gets the benefit of the doubt.

A moving level must lead by the margins in `_priors`. Steps that leave white noise are spared their penalty,
and steps at even intervals pay for their places and their common size once.
"""

import math
from collections.abc import Iterator

import numpy as np

from hetcp._priors import (
    CLOSE,
    INTERVENTION_PENALTY,
    MOVING_PENALTY,
    WANDERING_INTERVENTION_PENALTY,
    WANDERING_PENALTY,
)
from hetcp.detection.trend.criterion import TrendFit, best_of
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.interventions import STEP
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.state_space import is_straight

MANY_STEPS = 16


def lead_over_flat(still: Search, moving: TrendFit, hinted: TrendFit, is_white: bool) -> float:
    """The `moving` fit's lead beyond its margin. A clear loss is only bounded.

    `still` searches flat fits. `hinted` has the pilot's steps, which may leave noise that `is_white`.
    """
    least, tie = math.inf, _margin(moving, len(moving.interventions))
    for lead in _leads(still, moving, hinted, is_white):
        if (least := min(least, lead - tie)) < -CLOSE:
            break
    return least


def ties_early(search: Search, coarse: Search, hints: list[int]) -> bool:
    """Whether wandering adds little to many steps. Weighing each of them anew is the slowest of all searches.

    The `coarse` search is enough to tell. Straight levels get the whole search, as a ramp alone can decide
    among them.
    """
    if len(hints) < MANY_STEPS or search.series.p == 1:
        return False
    flat, bare = search.flat.fit(coarse.flat.from_steps(hints).interventions), coarse.fit(())
    # A pilot cuts slow noise into steps too, but those just pay their penalty. These must pay it twice.
    if flat.criterion + len(hints) * flat.penalty(len(hints)) > bare.criterion:
        return False
    moving = coarse.fit(flat.interventions)
    if is_straight(moving.models).all():
        return False
    series = search.series.with_weights(column_weights(moving))
    flat, moving, bare = (each.reweighed(series) for each in (flat, moving, bare))
    savings = search.shortfalls(moving)
    lead = flat.criterion - min(moving.criterion - sum(savings), bare.criterion)
    return lead <= _margin(moving, len(moving.interventions) - len(savings))


def _margin(moving: TrendFit, interventions: int) -> float:
    """By how much the `moving` fit must lead, if it has so many `interventions`."""
    if not (wandering := np.count_nonzero(~is_straight(moving.models))):
        return MOVING_PENALTY
    interventions += len(moving.series.breaks)
    return (
        MOVING_PENALTY
        + WANDERING_PENALTY * math.log(moving.series.p)
        + WANDERING_INTERVENTION_PENALTY * interventions * math.log(wandering)
    )


def _leads(still: Search, moving: TrendFit, hinted: TrendFit, is_white: bool) -> Iterator[float]:
    """Over several flat fits, the quickest to find first."""

    def lead(flat: TrendFit, is_white: bool = False) -> float:
        disputed = max(len(flat.interventions) - len(moving.interventions), 0)
        return (
            flat.criterion - INTERVENTION_PENALTY * disputed * is_white - _staircase_saving(flat) - to_match
        )

    to_match = moving.criterion - _staircase_saving(moving)
    yield lead(hinted, is_white)
    yield lead(
        hinted := still.forward(hinted, moving.criterion + INTERVENTION_PENALTY * len(hinted.interventions)),
        is_white,
    )
    yield lead(own := still.from_steps([each.row for each in moving.interventions if each.kind == STEP]))
    if not (flat := best_of([hinted, own])).trails(
        flat.criterion - lead(flat) + _margin(moving, len(moving.interventions))
    ):
        yield lead(pruned := still.backward(flat, moving.criterion))
        yield lead(still.forward(pruned, moving.criterion))


def _staircase_saving(flat: TrendFit) -> float:
    """Even steps of one size hug a line. What tells them from it is that they need stating only once."""
    regularity = _regularity(flat)
    return regularity + _likeness(flat) if regularity else 0.0


def _regularity(flat: TrendFit) -> float:
    """What steps save if they come at even intervals, which are then stated once."""
    gaps = np.diff([each.row for each in flat.interventions])
    if len(gaps) < 3:
        return 0.0
    apart = np.abs(gaps - np.median(gaps)).mean() + 0.5
    return max(2 * len(gaps) * math.log(gaps.mean() / (2 * apart)) - 2 * math.log(flat.series.n), 0)


def _likeness(flat: TrendFit) -> float:
    """What a staircase saves if its steps' sizes have a common mean, which is then stated once."""
    if len(flat.interventions) < 3:
        return 0.0
    sizes, precisions = np.array([each.estimates for each in flat.interventions], float).swapaxes(0, 1)
    variances = np.array([each.variances for each in flat.interventions])
    total = precisions.sum(axis=0) + 1e-300
    mean = (precisions * sizes).sum(axis=0) / total
    spread = np.maximum((precisions * (sizes - mean) ** 2 - 1).sum(axis=0) / total, 0)

    def cost(about: np.ndarray, variance: np.ndarray) -> np.ndarray:
        inflation = 1 + variance * precisions
        return (np.log(inflation) + about**2 * precisions / inflation).sum(axis=0)

    savings = cost(sizes, variances) - cost(sizes - mean, spread) - np.log1p(mean**2 * total) - 1
    return float(flat.series.weights @ np.maximum(savings - math.log(flat.series.p), 0))
