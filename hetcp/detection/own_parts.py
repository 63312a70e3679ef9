"""A second look at columns that share their noise: at the part of each that is its own.

    y[t, j] = level[t, j] + X[t] b[j] + f[t] . loadings[j] + own[t, j]

The factors' scores f are covariates, so the loadings are fitted with the steps and the trend. A shift along
a factor lies in f, and shows only in the first look, at the data as they are. The two looks share `alpha`
(a weighted Bonferroni test). Where both see a change, the one that places it better stands.
"""

import bisect
import dataclasses
from collections.abc import Sequence

import numpy as np

from hetcp._data.known import NUMBER, Covariate, Known
from hetcp._data.panel import Panel, make_robust_panel
from hetcp._engine.decision import Change
from hetcp._noise.factors import Factors, shared_noise
from hetcp.detection.model import Model
from hetcp.detection.preparing import Prepared

SAME_CHANGE = 0.999  # the level of two intervals that must overlap


def factors_of(panel: Panel, prepared: Prepared, lag: int = 1) -> Factors | None:
    """Of the noise that the regression leaves."""
    may_multiply = not panel.known or panel.known.may_multiply
    steady = prepared.steady(prepared.cells, is_judged=False)
    return shared_noise(steady, panel.center / panel.unit if may_multiply else None, lag)


def with_scores(panel: Panel, prepared: Prepared, factors: Factors) -> Panel:
    """On the factors' scale, and with their scores as the last covariates."""
    steady = factors.scale.applied(prepared.steady(prepared.cells, is_judged=False))
    scores, is_empty = factors.scores(steady), steady.seen @ factors.precisions == 0
    added = (Covariate(k, NUMBER, k, own - own[~is_empty].mean()) for k, own in enumerate(scores.T))
    none = np.zeros(panel.n, bool)
    known = panel.known or Known((), none, none, None, None, (), ())
    known = dataclasses.replace(known, covariates=(*known.covariates, *added), is_gap=known.is_gap | is_empty)
    values, missing = panel.values, none[:, None] if panel.missing is None else panel.missing
    if len(logged := factors.scale.columns):
        missing = np.broadcast_to(missing, values.shape).copy()
        missing[:, logged] |= values[:, logged] <= -factors.scale.zeros
        values = factors.scale.applied(dataclasses.replace(steady, values=values, seen=~missing)).values
    return dataclasses.replace(panel, values=values, missing=missing if missing.any() else None, known=known)


def scores_in(own: Panel, factors: Factors) -> Panel:
    """Those that `with_scores` added, as a panel with the same rows."""
    assert own.known
    return make_robust_panel(
        np.column_stack([each.values for each in own.known.covariates[-factors.count :]])
    )


def together(first: Model, own: Model) -> tuple[list[Change], dict[int, int]]:
    """The changes of both looks; and by split, the one among `own`'s that stands for it."""
    if not (first.changes and own.changes):
        return first.changes or own.changes, dict(zip(own.splits, own.splits, strict=True))
    changes, twins = {change.split: change for change in first.changes}, dict[int, int]()
    intervals, own_intervals = (each.intervals(SAME_CHANGE) for each in (first, own))
    pairs = _pairs(first.splits, intervals, own.splits, own_intervals)
    plain = {each.split for each in first.prepared.plain} | {*first.spans}
    for k, change in enumerate(own.changes):
        if k in pairs:
            other = changes.pop(first.splits[pairs[k]])
            is_sharper = np.ptp(own_intervals[k]) < np.ptp(intervals[pairs[k]]) and other.split not in plain
            stronger = min(other, change, key=lambda each: (each.pvalue, -each.statistic))
            change = stronger._replace(split=change.split if is_sharper else other.split)
        changes[change.split], twins[change.split] = change, own.splits[k]
    return sorted(changes.values()), twins


def unconfirmed(lone: list[int], first: Model, own: Model, scores: Model) -> list[int]:
    """Of the `lone` splits, which only the first look sees, those that may be slow moves of the own parts.

    Factors with a shorter memory hide the own parts' from the first look, whose test is then too liberal. But
    a true change lies in the own parts or in the `scores`, and each of those is judged by its own memory.
    """
    if own.memory <= scores.memory:
        return []
    intervals, plain = first.intervals(SAME_CHANGE), [each.split for each in first.prepared.plain]
    witnesses = (scores.splits, scores.intervals(SAME_CHANGE)), (plain, np.column_stack([plain, plain]))
    places = (k for each in witnesses for k in _pairs(first.splits, intervals, *each).values())
    return sorted(set(lone) - {first.splits[k] for k in places})


def _pairs(
    splits: Sequence[int], intervals: np.ndarray, own_splits: Sequence[int], own_intervals: np.ndarray
) -> dict[int, int]:
    """Neighbours whose intervals touch, the nearest first: from a place in `own_splits` to the other."""
    rivals = []
    for k, (split, (low, high)) in enumerate(zip(own_splits, own_intervals, strict=True)):
        after = bisect.bisect_left(splits, split)
        for other in {after - 1, after} - {-1, len(splits)}:
            if intervals[other][0] <= high + 1 and low <= intervals[other][1] + 1:
                rivals.append((abs(splits[other] - split), k, other))
    pairs, taken = dict[int, int](), set[int]()
    for _, k, other in sorted(rivals):
        if k not in pairs and other not in taken:
            pairs[k] = other
            taken.add(other)
    return pairs


def allowed(changes: list[Change], first: Model, min_size: int, count: int | None) -> list[Change]:
    """At least `min_size` rows apart, and the best `count`. Among equals, those of the `first` look win."""
    known, edges, kept = set(first.splits), [0, first.cells.n], list[Change]()
    for change in sorted(changes, key=lambda each: (each.pvalue, each.split not in known, -each.statistic)):
        after = bisect.bisect(edges, change.split)
        if min(change.split - edges[after - 1], edges[after] - change.split) >= min_size:
            edges.insert(after, change.split)
            kept.append(change)
    return first.changes if len(kept) < (count or 0) else sorted(kept[:count])
