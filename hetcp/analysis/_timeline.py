"""The changes of several groups, merged by their label.

Noise moves a change by a row or two. So the label that the changes' intervals speak for most takes all those
whose interval holds it; then the next, until none is left.
"""

import heapq
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.naming import PLACES, label_speller, says_more, when
from hetcp._utils.text import one_line
from hetcp.analysis._changes import segmentation_of
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._result import fit_of

SAME_LABEL = 0.99  # the level of the intervals
FARTHEST = 10  # rows. A vaguer interval holds other groups' changes by chance


class Move(NamedTuple):
    """One group's change, in its clearest column."""

    group: Any
    fit: Fit
    row: int
    size: float
    percent: float
    weight: float  # its size beside the noise
    pvalue: float


class Moment(NamedTuple):
    """The changes at one label, the clearest first. That is the label of this `row` of this `fit`."""

    moves: list[Move]
    fit: Fit
    row: int

    @property
    def label(self) -> Any:
        return _labels(self.fit, [self.row])[0]

    @property
    def rises(self) -> int:
        return sum(move.size > 0 for move in self.moves)

    @property
    def _chromosome(self) -> str:
        loci = self.fit.panel.loci
        return f" on chromosome {one_line(loci.chromosomes[self.row]).removeprefix('chr')}" if loci else ""

    @property
    def text(self) -> str:
        index = self.fit.panel.index
        own = label_speller(index)(index[self.row]) if says_more(index) else f"after row {self.row}"
        return own + self._chromosome

    @property
    def place(self) -> str:
        """Such as "on 2024-01-31"."""
        index = self.fit.panel.index
        return (
            when(index, [label_speller(index)(index[self.row])]) + self._chromosome
            if says_more(index)
            else self.text
        )


def _labels(fit: Fit, rows: Any) -> list[Any]:
    """Rows that were picked from data without labels go by their number in the group."""
    index = fit.panel.index
    return list(map(int, rows)) if index.name == PLACES else index[rows].tolist()


def _keys(fit: Fit, rows: np.ndarray, is_aligned: bool) -> list[Any]:
    """Positions start again on each chromosome."""
    if is_aligned:
        return rows.tolist()
    labels = _labels(fit, rows)
    return list(zip(fit.panel.loci.chromosomes[rows], labels, strict=True)) if fit.panel.loci else labels


def _moves(name: Any, fit: Fit) -> list[Move]:
    if isinstance(fit, DetectedFit):
        # Where the data have both signs, as log ratios do, a return to 0 is no change of 100%.
        shares = np.where(fit.signs, 1, np.nan)
        return [
            Move(name, fit, e.row, e.size, float(e.percent * shares[e.column]), e.weight, e.pvalue)
            for e in fit.level_events.changes
        ]
    rows = zip(fit.leading_columns(1).itertuples(), fit.found.changes, strict=True)
    return [Move(name, fit, r.change_point, r.shift, np.nan, abs(r.z), each.pvalue) for r, each in rows]


def moments(groups: dict[Any, Any]) -> list[Moment]:
    """In order of time."""
    fits = {name: fit_of(segmentation_of(part)) for name, part in groups.items()}
    index = next(iter(fits.values())).panel.index
    is_aligned = all(fit.panel.index.equals(index) and not fit.panel.loci for fit in fits.values())
    moves, spans = list[Move](), list[np.ndarray]()
    for name, fit in fits.items():
        if len(fit.change_points):
            moves += _moves(name, fit)
            points = fit.change_points[:, None]
            limits = fit.limits(fit.attainable(SAME_LABEL)).clip(*_within_reach(fit, points))
            spans += [np.arange(low, high + 1) for low, high in limits]
    anchors: dict[Any, list[int]] = defaultdict(list)
    for k, move in enumerate(moves):
        anchors[_keys(move.fit, np.array([move.row]), is_aligned)[0]].append(k)
    votes: dict[Any, dict[int, float]] = {key: {} for key in anchors}
    for k, (move, rows) in enumerate(zip(moves, spans, strict=True)):
        for key, row in zip(_keys(move.fit, rows, is_aligned), rows.tolist(), strict=True):
            if key in votes:
                votes[key][k] = max((1 + (row == move.row)) / (len(rows) + 1), votes[key].get(k, 0))
    found = [
        Moment(sorted((moves[k] for k in members), key=_rank), moves[anchor].fit, moves[anchor].row)
        for anchor, members in _merged(list(anchors.values()), list(votes.values()), moves)
    ]
    return _in_order(found, list(fits.values()), is_aligned)


def _within_reach(fit: Fit, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = fit.panel.rows
    before, after = (
        rows[(rows.searchsorted(points) + way).clip(0, len(rows) - 1)] for way in (-FARTHEST, FARTHEST)
    )
    return before, after


def _rank(move: Move) -> tuple[float, float]:
    return -np.nan_to_num(abs(move.percent)), -move.weight


def _merged(
    anchors: list[list[int]], votes: list[dict[int, float]], moves: list[Move]
) -> list[tuple[int, list[int]]]:
    """Per label that stays: a move that lies at it, and all the moves that it takes, one of each group."""
    queue = sorted((-sum(own.values()), k) for k, own in enumerate(votes))
    taken, found = set[int](), []
    while queue:
        promised, k = heapq.heappop(queue)
        free = {move: vote for move, vote in votes[k].items() if move not in taken}
        if not (own := [move for move in anchors[k] if move not in taken]):
            continue
        if sum(free.values()) < -promised - 1e-9:
            heapq.heappush(queue, (-sum(free.values()), k))
            continue
        by_group = {moves[move].group: move for move in [*sorted(free, key=free.__getitem__), *own]}
        taken |= set(by_group.values())
        found.append((own[-1], list(by_group.values())))
        heapq.heappush(queue, (0.0, k))  # a group may change twice at one label
    return found


def _in_order(found: list[Moment], fits: list[Fit], is_aligned: bool) -> list[Moment]:
    """Dates and numbers by their values. Names by their places in the longest group that has them."""
    if is_aligned:
        return sorted(found, key=lambda moment: moment.row)
    if all(fit.panel.index.dtype.kind in "iufmM" and not fit.panel.loci for fit in fits):
        return sorted(found, key=lambda moment: moment.label)
    keys, places = [_keys(each.fit, np.array([each.row]), False)[0] for each in found], dict[Any, int]()
    for fit in fits if fits[0].panel.loci else sorted(fits, key=lambda fit: -len(fit.panel.index)):
        if places.keys() >= set(keys):
            break
        for key in _keys(fit, np.arange(len(fit.panel.index)), False):
            places.setdefault(key, len(places))
    return [found[k] for k in np.argsort([places.get(key, len(places)) for key in keys], kind="stable")]


def by_importance(found: list[Moment]) -> list[Moment]:
    """The most groups first, and then the largest change."""
    return sorted(found, key=lambda moment: (-len(moment.moves), _rank(moment.moves[0])))


def timeline_table(found: list[Moment], groups: int) -> pd.DataFrame:
    def each(field: str) -> pd.Series:
        return pd.Series([tuple(getattr(move, field) for move in own.moves) for own in found], dtype=object)

    counts, rises = (np.array([count(own) for own in found], np.int64) for count in (_count, _rises))
    table = {"label": pd.Index([own.label for own in found], tupleize_cols=False), "count": counts}
    if found and found[0].fit.panel.loci:
        table = {
            "chromosome": [own.fit.panel.loci.chromosomes[own.row] for own in found if own.fit.panel.loci]
        } | table
    table |= {"rises": rises, "falls": counts - rises}
    table |= {"groups": each("group"), "sizes": each("size"), "percents": each("percent")}
    least = np.array([min(move.pvalue for move in own.moves) for own in found], float)
    return pd.DataFrame(table | {"adjusted_pvalue": np.minimum(1, least * groups)})


def _count(moment: Moment) -> int:
    return len(moment.moves)


def _rises(moment: Moment) -> int:
    return moment.rises
