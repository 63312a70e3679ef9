"""Whether a flat level does about as well as a moving one. It gets the benefit of the doubt."""

import math
from collections.abc import Iterator

import numpy as np

from hetcp.detection.background.description import SHOCK_PRICE, Description, cheapest
from hetcp.detection.background.dynamics import is_straight
from hetcp.detection.background.search import Search
from hetcp.detection.background.shared import column_weights
from hetcp.detection.background.shocks import STEP

# In the criterion's units. The last two are times the log of the number of columns, and of those that wander.
TIE, TIE_BY_COLUMNS, TIE_BY_SHOCKS = 2.0, 4.0, 2.0
MANY_STEPS = 16
CLOSE = (
    10.0  # a lead below which the other reading is worth telling: "very strong" for Kass and Raftery (1995)
)


def lead_over_flat(still: Search, moving: Description, hinted: Description, is_vouched: bool) -> float:
    """Beyond a tie. A clear loss is only bounded.

    `still` searches flat descriptions. `hinted` has the pilot's steps, which white residuals vouch for.
    """
    least, tie = math.inf, _tie(moving, len(moving.shocks))
    for lead in _leads(still, moving, hinted, is_vouched):
        if (least := min(least, lead - tie)) < -CLOSE:
            break
    return least


def ties_early(search: Search, plain: Description, hints: list[int]) -> bool:
    """Whether wandering adds little to many steps. Weighing each of them anew is the slowest of all searches.

    `plain` has no shocks. Straight levels get the whole search, as a ramp alone can decide among them.
    """
    if len(hints) < MANY_STEPS or search.series.p == 1:
        return False
    flat = search.flat.from_steps(hints)
    # A pilot cuts slow noise into steps too, but those just pay their price. These must pay it twice.
    if flat.cost + len(hints) * flat.price(len(hints)) > plain.cost:
        return False
    moving = search.describe(flat.shocks)
    if is_straight(moving.models).all():
        return False
    series = search.series.with_weights(column_weights(moving))
    flat, moving, plain = (each.reweighed(series) for each in (flat, moving, plain))
    savings = search.shortfalls(moving)
    lead = flat.cost - min(moving.cost - sum(savings), plain.cost)
    return lead <= _tie(moving, len(moving.shocks) - len(savings))


def _tie(moving: Description, shocks: int) -> float:
    """A line is a firm claim. Wandering columns can win by soaking up faint steps of their own."""
    if not (wandering := np.count_nonzero(~is_straight(moving.models))):
        return TIE
    shocks += len(moving.series.breaks)
    return TIE + TIE_BY_COLUMNS * math.log(moving.series.p) + TIE_BY_SHOCKS * shocks * math.log(wandering)


def _leads(still: Search, moving: Description, hinted: Description, is_vouched: bool) -> Iterator[float]:
    """Over flat descriptions, the quickest first. Steps that are vouched for pay less."""

    def lead(flat: Description, is_vouched: bool = False) -> float:
        disputed = max(len(flat.shocks) - len(moving.shocks), 0)
        return flat.cost - SHOCK_PRICE * disputed * is_vouched - _flight_saving(flat) - to_match

    to_match = moving.cost - _flight_saving(moving)
    yield lead(hinted, is_vouched)
    yield lead(hinted := still.forward(hinted, moving.cost + SHOCK_PRICE * len(hinted.shocks)), is_vouched)
    yield lead(own := still.from_steps([shock.row for shock in moving.shocks if shock.kind == STEP]))
    if not (flat := cheapest([hinted, own])).trails(
        flat.cost - lead(flat) + _tie(moving, len(moving.shocks))
    ):
        yield lead(pruned := still.backward(flat, moving.cost))
        yield lead(still.forward(pruned, moving.cost))
    # At first, a pilot's step is often spread over columns that take no part in it.
    if is_vouched and moving.series.p > 1 and len(hinted.shocks) > len(moving.shocks):
        yield lead(still.refined(hinted), is_vouched)


def _flight_saving(flat: Description) -> float:
    """Even steps of one size hug a line. What tells them from it is that they need stating only once."""
    regularity = _regularity(flat)
    return regularity + _likeness(flat) if regularity else 0.0


def _regularity(flat: Description) -> float:
    """What steps save if they come at even intervals, which are then stated once."""
    gaps = np.diff([shock.row for shock in flat.shocks])
    if len(gaps) < 3:
        return 0.0
    apart = np.abs(gaps - np.median(gaps)).mean() + 0.5
    return max(2 * len(gaps) * math.log(gaps.mean() / (2 * apart)) - 2 * math.log(flat.series.n), 0)


def _likeness(flat: Description) -> float:
    """What a flight of steps saves if their sizes have a common mean, which is then stated once."""
    if len(flat.shocks) < 3:
        return 0.0
    sizes, precisions, variances = (
        np.array([getattr(shock, name) for shock in flat.shocks])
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
