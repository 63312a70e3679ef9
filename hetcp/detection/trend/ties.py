"""Whether a flat level does about as well as a moving one. It gets the benefit of the doubt."""

import math
from collections.abc import Iterator

import numpy as np

from hetcp.detection.trend.criterion import INTERVENTION_PENALTY, TrendFit, best_of
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.hypergrid import is_straight
from hetcp.detection.trend.interventions import STEP
from hetcp.detection.trend.search import Search

# In the criterion's units. The last two are times the log of the number of columns, and of those that wander.
TIE, TIE_BY_COLUMNS, TIE_BY_INTERVENTIONS = 2.0, 4.0, 2.0
MANY_STEPS = 16
CLOSE = (
    10.0  # a lead below which the other reading is worth telling: "very strong" for Kass and Raftery (1995)
)


def lead_over_flat(still: Search, moving: TrendFit, hinted: TrendFit, is_vouched: bool) -> float:
    """Beyond a tie. A clear loss is only bounded.

    `still` searches flat fits. `hinted` has the pilot's steps, which white residuals vouch for.
    """
    least, tie = math.inf, _tie(moving, len(moving.interventions))
    for lead in _leads(still, moving, hinted, is_vouched):
        if (least := min(least, lead - tie)) < -CLOSE:
            break
    return least


def ties_early(search: Search, plain: TrendFit, hints: list[int]) -> bool:
    """Whether wandering adds little to many steps. Weighing each of them anew is the slowest of all searches.

    `plain` has no interventions. Straight levels get the whole search, as a ramp alone can decide among them.
    """
    if len(hints) < MANY_STEPS or search.series.p == 1:
        return False
    flat = search.flat.from_steps(hints)
    # A pilot cuts slow noise into steps too, but those just pay their penalty. These must pay it twice.
    if flat.criterion + len(hints) * flat.penalty(len(hints)) > plain.criterion:
        return False
    moving = search.fit(flat.interventions)
    if is_straight(moving.models).all():
        return False
    series = search.series.with_weights(column_weights(moving))
    flat, moving, plain = (each.reweighed(series) for each in (flat, moving, plain))
    savings = search.shortfalls(moving)
    lead = flat.criterion - min(moving.criterion - sum(savings), plain.criterion)
    return lead <= _tie(moving, len(moving.interventions) - len(savings))


def _tie(moving: TrendFit, interventions: int) -> float:
    """A line is a firm claim. Wandering columns can win by soaking up faint steps of their own."""
    if not (wandering := np.count_nonzero(~is_straight(moving.models))):
        return TIE
    interventions += len(moving.series.breaks)
    return (
        TIE
        + TIE_BY_COLUMNS * math.log(moving.series.p)
        + TIE_BY_INTERVENTIONS * interventions * math.log(wandering)
    )


def _leads(still: Search, moving: TrendFit, hinted: TrendFit, is_vouched: bool) -> Iterator[float]:
    """Over flat fits, the quickest first. Steps that are vouched for pay less."""

    def lead(flat: TrendFit, is_vouched: bool = False) -> float:
        disputed = max(len(flat.interventions) - len(moving.interventions), 0)
        return (
            flat.criterion - INTERVENTION_PENALTY * disputed * is_vouched - _staircase_saving(flat) - to_match
        )

    to_match = moving.criterion - _staircase_saving(moving)
    yield lead(hinted, is_vouched)
    yield lead(
        hinted := still.forward(hinted, moving.criterion + INTERVENTION_PENALTY * len(hinted.interventions)),
        is_vouched,
    )
    yield lead(own := still.from_steps([each.row for each in moving.interventions if each.kind == STEP]))
    if not (flat := best_of([hinted, own])).trails(
        flat.criterion - lead(flat) + _tie(moving, len(moving.interventions))
    ):
        yield lead(pruned := still.backward(flat, moving.criterion))
        yield lead(still.forward(pruned, moving.criterion))
    # At first, a pilot's step is often spread over columns that take no part in it.
    if is_vouched and moving.series.p > 1 and len(hinted.interventions) > len(moving.interventions):
        yield lead(still.refined(hinted), is_vouched)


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
    """What a staircase saves if their sizes have a common mean, which is then stated once."""
    if len(flat.interventions) < 3:
        return 0.0
    sizes, precisions, variances = (
        np.array([getattr(each, name) for each in flat.interventions])
        for name in ("sizes", "precisions", "variances")
    )
    total = precisions.sum(axis=0) + 1e-300
    mean = (precisions * sizes).sum(axis=0) / total
    spread = np.maximum((precisions * (sizes - mean) ** 2 - 1).sum(axis=0) / total, 0)

    def cost(about: np.ndarray, variance: np.ndarray) -> np.ndarray:
        inflation = 1 + variance * precisions
        return (np.log(inflation) + about**2 * precisions / inflation).sum(axis=0)

    savings = cost(sizes, variances) - cost(sizes - mean, spread) - np.log1p(mean**2 * total) - 1
    return float(flat.series.weights @ np.maximum(savings - math.log(flat.series.p), 0))
