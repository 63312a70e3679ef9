"""Add, move and drop shocks for as long as the criterion gains by it."""

import bisect
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp.detection.background.description import Description, cheapest, describe
from hetcp.detection.background.dynamics import Dynamics
from hetcp.detection.background.evidence import Evidence
from hetcp.detection.background.ramps import Ramps
from hetcp.detection.background.series import Series
from hetcp.detection.background.shocks import BEND, STEP, Shock, Shocks, free_steps, in_order

MOST_ROUNDS, MOST_SWEEPS, HOPEFUL_ROUNDS = 24, 4, 3
FEW_SHOCKS = 8  # among more, a new one barely moves the rest
ECHO = 0.1  # of the largest gain: a smaller one may be that shock's doing, so it waits a round
CONTEXT_SHOCKS, CONTEXT_ROWS = 4, 64  # at least, on each side of a shock that is judged
MOST_NUDGES = 6  # of a ramp's ends, in one sweep


def context(
    shocks: Sequence[Shock], low: int, high: int, first: int, last: int, n: int
) -> tuple[Shocks, int, int]:
    """The shocks but ``shocks[low:high]`` around the rows `first` to `last`, and the range that holds them.

    Judging each shock in such a range keeps a sweep linear in rows.
    """
    before, after = low - CONTEXT_SHOCKS, high - 1 + CONTEXT_SHOCKS
    start = max(min(shocks[before].row, first - CONTEXT_ROWS), 0) if before >= 0 else 0
    end = min(max(shocks[after].row, last + CONTEXT_ROWS), n) if after < len(shocks) else n
    near = [*shocks[max(low - CONTEXT_ROWS, 0) : low], *shocks[high : high + CONTEXT_ROWS]]
    return tuple(shock for shock in near if start < shock.row < end), start, end


@dataclass(frozen=True, eq=False)
class Search:
    series: Series
    dynamics: Dynamics
    ramps: Ramps
    threads: int
    may_bend: bool = True

    @classmethod
    def of(cls, series: Series, dynamics: Dynamics, threads: int) -> "Search":
        return cls(series, dynamics, Ramps.brief(series.n), threads)

    @property
    def flat(self) -> "Search":
        """Among levels that are constant between sudden steps."""
        return Search(self.series, self.dynamics.flat, Ramps(self.series.n, 0), self.threads, may_bend=False)

    @property
    def straight(self) -> "Search":
        """Among levels that are straight between shocks. Only there does a slow ramp stand out."""
        return Search(self.series, self.dynamics.straight, Ramps.slow(self.series.n), self.threads)

    def describe(self, shocks: Shocks) -> Description:
        return describe(self.series, self.dynamics, shocks, self.threads)

    def from_steps(self, rows: Sequence[int]) -> Description:
        """With these steps, sized to the data: every other one at a time, given the rest."""
        free = self.describe(free_steps(rows, self.series.p))
        shocks, edges, n = list(free.shocks), [0, *rows, self.series.n], self.series.n
        for half in range(min(len(rows), 2)):
            evidence = free.evidence(free.shocks[1 - half :: 2])
            for k in range(half, len(rows), 2):
                low, high = (edges[k] + edges[k + 1] + 2) // 2, (edges[k + 1] + edges[k + 2] + 1) // 2
                shocks[k] = evidence.best((), min(low, rows[k]), max(high, rows[k] + 1), n, may_bend=False)[0]
        return self.describe(in_order(shock for shock in shocks if shock.variances.any())) if rows else free

    def backward(self, description: Description, target: float = math.inf) -> Description:
        best = description
        for _ in range(MOST_SWEEPS if description.shocks else 0):
            kept = dataclasses.replace(description, shocks=self._revised(description, may_drop=True))
            before, description = description, self.describe(self.merged(kept))
            best = cheapest([description, best])
            # The shocks were sized under the models before, so a large gain calls for another sweep.
            is_settled = len(before.shocks) == len(
                description.shocks
            ) and before.cost - description.cost < best.price(1)
            if is_settled or _falls_short(before, description, target):
                break
        return best

    def forward(
        self, description: Description, target: float = math.inf, rounds: int = MOST_ROUNDS
    ) -> Description:
        for _ in range(rounds):
            if not (added := self._additions(description)):
                break
            before, description = description, self.describe(in_order([*description.shocks, *added]))
            if len(description.shocks) <= FEW_SHOCKS and description.cost < before.cost + 2 * before.price(1):
                description = self.describe(self._revised(description, may_drop=False))
            if description.cost >= before.cost:
                return before
            if _falls_short(before, description, target):
                break
        return description

    def _additions(self, description: Description) -> list[Shock]:
        """The best one, and the best between any two shocks if it pays."""
        shocks, n = description.shocks, self.series.n
        if len(shocks) >= n / 4:
            return []
        evidence = description.evidence(shocks, ramps=self.ramps.everywhere)
        edges = np.unique([0, *(shock.row for shock in shocks), n]).tolist()
        rows = [shock.row for shock in shocks]
        offers = [
            self._best(evidence, shocks[bisect.bisect_left(rows, low) : bisect.bisect(rows, high)], low, high)
            for low, high in pairwise(edges)
        ]
        top = max(gain for _, gain in offers)
        least = min(top, max(description.price(len(shocks) + 1), ECHO * top))
        return [shock for shock, gain in offers if gain >= least and shock.variances.any()]

    def _best(self, evidence: Evidence, taken: Sequence[Shock], low: int, high: int) -> tuple[Shock, float]:
        return evidence.best(taken, low, high, self.series.n, self.may_bend)

    def _nudged(
        self, description: Description, shock: Shock, around: tuple[Shocks, int, int], low: int, high: int
    ) -> tuple[Shock, float]:
        """The best shock in its place. A ramp's ends take several moves to settle."""
        others, start, end = around
        for _ in range(MOST_NUDGES):
            evidence = description.evidence(others, start, end, self.ramps.near(shock, start, end))
            before, (shock, gain) = shock, self._best(evidence, others, low, high)
            if shock.width == 1 or shock.rows == before.rows:
                break
        return shock, gain

    def _revised(self, description: Description, may_drop: bool) -> Shocks:
        """Each shock in turn gets its best place, kind and size between its neighbours."""
        shocks, n, k = list(description.shocks), self.series.n, 0
        while k < len(shocks):
            others, start, end = context(shocks, k, k + 1, *_reach(*_ends(shocks[k])), n)
            low = shocks[k - 1].row if k else 0
            high = min(shocks[k + 1].row + 1, end) if k + 1 < len(shocks) else n
            shock, gain = self._nudged(description, shocks[k], (others, start, end), low, high)
            if shock.variances.any() and gain > (description.price(len(shocks)) if may_drop else -np.inf):
                shocks[k], k = shock, k + 1
            else:
                del shocks[k]
        return in_order(shocks)

    def merged(self, description: Description) -> Shocks:
        """With a ramp in the place of neighbours, where that lowers the criterion."""
        shocks, n, k = list(description.shocks), self.series.n, 0
        while k + 1 < len(shocks):
            first, end = shocks[k].rows.start, shocks[k + 1].rows.stop
            if end - first <= self.ramps.widest and _may_join(shocks[k], shocks[k + 1]):
                others, start, stop = around = context(shocks, k, k + 2, *_reach(first, end), n)
                is_spanned = shocks[k].kind == BEND or shocks[k].width + shocks[k + 1].width > 2
                width = (end - first) * (2 if is_spanned else 3) // 2
                guess = Shock((first + end) // 2, STEP, shocks[k].variances, width)
                ramp, _ = self._nudged(description, guess, around, shocks[k].row, shocks[k + 1].row + 1)
                one, two = (
                    description.local_cost(in_order([*others, *own]), start, stop)
                    for own in ([ramp], shocks[k : k + 2])
                )
                if one < two + description.price(len(shocks)):
                    shocks[k : k + 2] = [ramp]
                    continue
            k += 1
        return in_order(shocks)


def _may_join(early: Shock, late: Shock) -> bool:
    """A ramp passes for steps in one direction, or for two bends in opposite ones."""
    agreement = (early.sizes * (early.variances > 0) * early.precisions) @ (late.sizes * (late.variances > 0))
    return early.kind != late.kind or (agreement > 0 if early.kind == STEP else agreement < 0)


def _falls_short(before: Description, after: Description, target: float) -> bool:
    """Whether even several more rounds like this one would leave the cost above the target."""
    return after.cost - HOPEFUL_ROUNDS * max(before.cost - after.cost, after.price(1)) > target


def _ends(shock: Shock) -> tuple[int, int]:
    return shock.rows.start, shock.rows.stop


def _reach(first: int, end: int) -> tuple[int, int]:
    """The first and the last row that a ramp may spread to."""
    return first - (end - first) // 2, end - 1 + (end - first) // 2
