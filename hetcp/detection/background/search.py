"""Add, move and drop shocks for as long as the criterion gains by it."""

import bisect
import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp.detection.background.description import Description, cheapest, describe
from hetcp.detection.background.dynamics import Dynamics
from hetcp.detection.background.evidence import Evidence, Offer
from hetcp.detection.background.ramps import Ramps
from hetcp.detection.background.series import Series
from hetcp.detection.background.shocks import BEND, STEP, Shock, Shocks, free_steps, in_order

MOST_ROUNDS, MOST_SWEEPS, HOPEFUL_ROUNDS = 24, 4, 3
FEW_SHOCKS = 8  # among more, a new one barely moves the rest
ECHO = 0.1  # of the largest gain: a smaller one may be that shock's doing, so it waits a round
CONTEXT_SHOCKS, CONTEXT_ROWS = 4, 64  # at least, on each side of a shock that is judged
MOST_NUDGES = 6  # of a ramp's ends, in one sweep
ALIKE = 0.1  # of a shock's variance: the criterion is flat there, so it need not be taken again

Context = tuple[Shocks, int, int]


def context(shocks: Sequence[Shock], low: int, high: int, first: int, last: int, n: int) -> Context:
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

    def _with_shocks(self, description: Description, shocks: Shocks) -> Description:
        is_same = len(shocks) == len(description.shocks) and all(map(_are_alike, shocks, description.shocks))
        return description if is_same and description.dynamics is self.dynamics else self.describe(shocks)

    def from_steps(self, rows: Sequence[int]) -> Description:
        """With these steps, sized to the data."""
        free = self.describe(free_steps(rows, self.series.p))
        sized = [shock for evidence, offers in self._by_halves(free) for shock in evidence.shocks(offers)]
        return self.describe(in_order(sized)) if rows else free

    def _by_halves(self, description: Description) -> Iterator[tuple[Evidence, list[Offer]]]:
        """The best step near every other shock, given the rest; and then near those."""
        shocks, n = description.shocks, self.series.n
        edges = [0, *(shock.row for shock in shocks), n]
        for half in range(min(len(shocks), 2)):
            evidence, offers = description.evidence(shocks[1 - half :: 2]), []
            gains = evidence.gains(0, n)
            for start, row, end in zip(*(edges[half + k :: 2] for k in range(3)), strict=False):
                low, high = min((start + row + 2) // 2, row), max((row + end + 1) // 2, row + 1)
                offers.append(gains.best((), low, high, n, may_bend=False))
            yield evidence, offers

    def shortfalls(self, description: Description) -> list[float]:
        """For each step that does not pay its price, about what dropping it would save."""
        price = description.price(len(description.shocks))
        gains = [offer.gain for _, offers in self._by_halves(description) for offer in offers]
        return [price - max(gain, 0) for gain in gains if gain < price]

    def refined(self, description: Description) -> Description:
        """With as many shocks, each in its best place and columns."""
        return self._with_shocks(description, self._revised(description, may_drop=False))

    def backward(self, description: Description, target: float = math.inf) -> Description:
        best = description
        for _ in range(MOST_SWEEPS if description.shocks else 0):
            kept = dataclasses.replace(description, shocks=self._revised(description, may_drop=True))
            before, description = description, self._with_shocks(description, self.merged(kept))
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
                description = self.refined(description)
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
        evidence, rows = description.evidence(shocks), [shock.row for shock in shocks]
        gains, offers = evidence.gains(0, n, self.ramps.everywhere), []
        for low, high in pairwise(sorted({0, *rows, n})):
            taken = shocks[bisect.bisect_left(rows, low) : bisect.bisect(rows, high)]
            offers.append(gains.best(taken, low, high, n, self.may_bend))
        top = max(offers).gain
        least = min(top, max(description.price(len(shocks) + 1), ECHO * top))
        return evidence.shocks([offer for offer in offers if offer.gain >= least])

    def _nudged(
        self, description: Description, offer: Offer, around: Context, low: int, high: int, least: float
    ) -> list[Shock]:
        """The best shock in its place, if it gains more than `least`. A ramp's ends take several moves."""
        (others, start, end), evidence = around, description.evidence(*around)
        for _ in range(MOST_NUDGES):
            gains = evidence.gains(low, high, self.ramps.near(offer.row, offer.width, start, end))
            before, offer = offer, gains.best(others, low, high, self.series.n, self.may_bend)
            if offer.width == 1 or offer.trial == before.trial:
                break
        return evidence.shocks([offer]) if offer.gain > least else []

    def _revised(self, description: Description, may_drop: bool) -> Shocks:
        """Each shock in turn gets its best place, kind and size between its neighbours."""
        shocks, n, k = list(description.shocks), self.series.n, 0
        while k < len(shocks):
            others, start, end = context(shocks, k, k + 1, *_reach(*_ends(shocks[k])), n)
            low = shocks[k - 1].row if k else 0
            high = min(shocks[k + 1].row + 1, end) if k + 1 < len(shocks) else n
            old = Offer(0, shocks[k].row, shocks[k].kind, shocks[k].width)
            least = description.price(len(shocks)) if may_drop else -math.inf
            shocks[k : k + 1] = kept = self._nudged(description, old, (others, start, end), low, high, least)
            k += len(kept)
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
                guess, low, high = (
                    Offer(0, (first + end) // 2, STEP, width),
                    shocks[k].row,
                    shocks[k + 1].row + 1,
                )
                ramp = self._nudged(description, guess, around, low, high, -math.inf)
                one, two = (
                    description.local_cost(in_order([*others, *own]), start, stop)
                    for own in (ramp, shocks[k : k + 2])
                )
                if ramp and one < two + description.price(len(shocks)):
                    shocks[k : k + 2] = ramp
                    continue
            k += 1
        return in_order(shocks)


def _are_alike(one: Shock, other: Shock) -> bool:
    if (one.rows, one.kind, one.is_sparse) != (other.rows, other.kind, other.is_sparse):
        return False
    return bool((np.abs(one.variances - other.variances) <= ALIKE * other.variances).all())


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
