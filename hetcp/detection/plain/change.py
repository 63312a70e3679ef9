"""A plain change, and how it takes its place among those that a model finds."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp.detection.inference.threshold import finest_pvalue

SAME_PLACE = 2  # rows
NEAR, NEAR_ROWS = 1 / 4, 5  # of a side or a transition, and at least: what lies so near belongs to it


class Plain(NamedTuple):
    split: int
    start: int  # the rows [start, end) belong to neither level; a clean step has none
    end: int
    ramp: tuple[int, int] | None  # those of them over which the level rises
    z: float  # in independent rows, and at least 6.9
    is_lasting: bool  # else it is an edge of a short run
    size: float  # in its column, which is the clearest
    column: int
    moving: np.ndarray  # the columns that clearly take part. Their cells between the levels count for nothing
    unseen: int = 0  # rows just before `start` in which its column has no reading

    @property
    def is_sharp(self) -> bool:
        return self.end - self.start <= SAME_PLACE

    @property
    def reach(self) -> tuple[int, int]:
        """The first and the last split at which another change would be part of this one."""
        rows = SAME_PLACE if self.is_sharp else max(int(NEAR * (self.end - self.start)), NEAR_ROWS)
        return self.start - rows, self.end + rows

    def change(self, settings: Settings, tested: Change | None = None) -> Change:
        """Its z is beyond the reach of any replicates. A model's test stands if it says as much."""
        least = finest_pvalue(settings)
        if tested and tested.pvalue <= least:
            return tested._replace(split=self.split)
        return Change(self.split, max(self.z, tested.statistic if tested else 0), least)

    def among(self, splits: Sequence[int]) -> Sequence[int]:
        """Those of the rising `splits` that stand for this change."""
        low, high = self.reach
        near = splits[bisect.bisect_left(splits, low) : bisect.bisect(splits, high)]
        # A step that is found at its own row leaves room for a segment of two rows beside it.
        is_exact = self.start == self.end and self.split in near
        return [split for split in near if abs(split - self.split) < SAME_PLACE] if is_exact else near


def _not_in_gaps(splits: Sequence[int], given: Sequence[Plain]) -> list[Plain]:
    """A change that is found among the rows which the column lacks is as well placed."""
    return [
        plain
        for plain in given
        if plain.among(splits)
        or bisect.bisect_left(splits, plain.start - plain.unseen) == bisect.bisect_left(splits, plain.start)
    ]


def other_splits(splits: Sequence[int], given: Sequence[Plain]) -> list[int]:
    """Those that stand for no plain change."""
    same = {split for plain in given for split in plain.among(splits)}
    return [split for split in splits if split not in same]


def with_plain_splits(splits: Sequence[int], given: Sequence[Plain]) -> list[int]:
    """The `splits`, with the plain changes in the place of those that stand for them."""
    if not given:
        return list(splits)
    return sorted([*other_splits(splits, given), *(plain.split for plain in _not_in_gaps(splits, given))])


def with_plain_changes(changes: Sequence[Change], given: Sequence[Plain], settings: Settings) -> list[Change]:
    """As `with_plain_splits`, with each one's score and p-value."""
    found = {change.split: change for change in changes}
    splits = sorted(found)
    given = _not_in_gaps(splits, given)
    tested = [max(map(found.__getitem__, plain.among(splits)), key=_score, default=None) for plain in given]
    own = [plain.change(settings, change) for plain, change in zip(given, tested, strict=True)]
    return sorted([*map(found.__getitem__, other_splits(splits, given)), *own])


def _score(change: Change) -> float:
    return change.statistic


def at_least_apart(given: Sequence[Plain], min_size: int, n: int) -> list[Plain]:
    """Of two that lie too close the larger stays, unless the other undoes most of it."""
    kept: list[Plain] = []
    for plain in (each for each in given if min_size <= each.split <= n - min_size):
        if not kept or plain.split - kept[-1].split >= min_size:
            kept.append(plain)
            continue
        smaller, larger = sorted([kept.pop(), plain], key=lambda each: abs(each.size))
        is_undone = larger.column in smaller.moving and smaller.size * larger.size < -(larger.size**2) / 2
        kept += [] if is_undone else [larger]
    return kept
