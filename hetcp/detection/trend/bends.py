"""A second search, among levels that are straight between their interventions.

A curve or a walk takes the place of a bend or a slow ramp, which then gains too little to be found one at a
time.
"""

import dataclasses

import numpy as np

from hetcp._priors import BENDS_RECUR, BENDS_RECUR_FROM
from hetcp.detection.trend.criterion import TRAILS, TrendFit, best_of
from hetcp.detection.trend.interventions import BEND, Intervention
from hetcp.detection.trend.ramps import Ramps
from hetcp.detection.trend.search import FEW_INTERVENTIONS, Search
from hetcp.detection.trend.state_space import CURVE, is_straight

BLIND_ROUNDS = 2  # until a level is nearly straight, its noise seems wild, and each intervention gains little
FIRST_BENDS = 6
BENT_RAMP = 8  # rows, beyond which a ramp may stand for two bends


def straightened(search: Search, best: TrendFit, flat_criterion: float) -> TrendFit:
    """The `best` fit so far, or a better one of straight lines."""
    count = len(best.interventions)
    if not count and is_straight(best.models).all():
        return best
    straight, target = search.straight, min(_criterion(best), flat_criterion)
    starts = [straight.backward(straight.fit(best.interventions), target)] if count > 1 else []
    if count <= FEW_INTERVENTIONS:
        starts.append(straight.forward(straight.fit(()), rounds=BLIND_ROUNDS))
    rival = straight.forward(best_of(starts), target)
    if rival.criterion > target + TRAILS * best.penalty(1):
        return best
    best = _better(best, straight.backward(rival, target))
    may_be_bends = best.models[:, CURVE].any() or any(each.width > BENT_RAMP for each in best.interventions)
    if may_be_bends and len(best.interventions) <= FEW_INTERVENTIONS:
        return _better(best, _broken_line(straight, target))
    return best


def _better(best: TrendFit, rival: TrendFit) -> TrendFit:
    """Lines follow a curve only with the help of false steps, for which the prior on bends must not pay."""
    old, new = (sum(each.kind != BEND for each in fit.interventions) for fit in (best, rival))
    if new > old and rival.criterion >= best.criterion:
        return best
    return min(best, rival, key=_criterion)


def _criterion(fit: TrendFit) -> float:
    """With the prior that bends recur."""
    bends = sum(each.kind == BEND for each in fit.interventions)
    if fit.models[:, CURVE].any():
        return fit.criterion + BENDS_RECUR * (bends > 0)
    return fit.criterion - BENDS_RECUR * (bends >= BENDS_RECUR_FROM)


def _broken_line(straight: Search, target: float) -> TrendFit:
    """From evenly spaced bends. Of several, none gains much until the others are there."""
    series = straight.series
    rows = np.unique(np.arange(1, FIRST_BENDS + 1) * series.n // (FIRST_BENDS + 1)).tolist()
    spread = straight.fit(tuple(Intervention(row, BEND, series.ranges**2 / series.span) for row in rows))
    bending = dataclasses.replace(straight, ramps=Ramps(series.n, 0))
    fewer = bending.backward(bending.refined(spread))
    return bending.backward(bending.forward(fewer, target), target)
