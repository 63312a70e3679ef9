"""Add, move and drop interventions for as long as the criterion gains by it.

This is stepwise selection, as in the outlier search of Chen and Liu (1993). With the hyperparameters held,
the smoother gives the gain of every intervention at once. They are fitted anew only after a whole round of
additions, or a whole sweep of moves.
"""

import bisect
import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp.detection.trend.criterion import TrendFit, best_of, fit_trend
from hetcp.detection.trend.hypergrid import Hypergrid
from hetcp.detection.trend.interventions import BEND, STEP, Intervention, Interventions, free_steps, in_order
from hetcp.detection.trend.ramps import Ramps
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.smoother import Smoother, Trial

MOST_ROUNDS, MOST_SWEEPS, HOPEFUL_ROUNDS = 24, 4, 3
FEW_INTERVENTIONS = 8  # among more, a new one barely moves the rest
ECHO = 0.1  # of the largest gain: a smaller one may be that intervention's doing, so it waits a round
CONTEXT_INTERVENTIONS, CONTEXT_ROWS = 4, 64  # at least, on each side of an intervention that is judged
MOST_NUDGES = 6  # of a ramp's ends, in one sweep
ALIKE = 0.1  # of an intervention's variance: the criterion is flat there, so it need not be taken again

Context = tuple[Interventions, int, int]


def context(
    interventions: Sequence[Intervention], low: int, high: int, first: int, last: int, n: int
) -> Context:
    """Those around the rows `first` to `last` but for ``[low:high]``, and the rows that hold them.

    Judging each intervention in such a range keeps a sweep linear in rows.
    """
    before, after = low - CONTEXT_INTERVENTIONS, high - 1 + CONTEXT_INTERVENTIONS
    start = max(min(interventions[before].row, first - CONTEXT_ROWS), 0) if before >= 0 else 0
    end = min(max(interventions[after].row, last + CONTEXT_ROWS), n) if after < len(interventions) else n
    near = [*interventions[max(low - CONTEXT_ROWS, 0) : low], *interventions[high : high + CONTEXT_ROWS]]
    return tuple(each for each in near if start < each.row < end), start, end


@dataclass(frozen=True, eq=False)
class Search:
    series: Series
    hypergrid: Hypergrid
    ramps: Ramps
    threads: int
    may_bend: bool = True

    @classmethod
    def of(cls, series: Series, hypergrid: Hypergrid, threads: int) -> "Search":
        return cls(series, hypergrid, Ramps.brief(series.n), threads)

    @property
    def flat(self) -> "Search":
        """Among levels that are constant between sudden steps."""
        return Search(self.series, self.hypergrid.flat, Ramps(self.series.n, 0), self.threads, may_bend=False)

    @property
    def straight(self) -> "Search":
        """Among levels that are straight between interventions. Only there does a slow ramp stand out."""
        return Search(self.series, self.hypergrid.straight, Ramps.slow(self.series.n), self.threads)

    def fit(self, interventions: Interventions) -> TrendFit:
        return fit_trend(self.series, self.hypergrid, interventions, self.threads)

    def _with_interventions(self, fit: TrendFit, interventions: Interventions) -> TrendFit:
        """A fit with these; the same one if they barely differ from its own."""
        is_same = len(interventions) == len(fit.interventions) and all(
            map(_are_alike, interventions, fit.interventions)
        )
        return fit if is_same and fit.hypergrid is self.hypergrid else self.fit(interventions)

    def from_steps(self, rows: Sequence[int]) -> TrendFit:
        """With these steps, sized to the data."""
        free = self.fit(free_steps(rows, self.series.p))
        sized = [
            each for smoother, trials in self._by_halves(free) for each in smoother.interventions(trials)
        ]
        return self.fit(in_order(sized)) if rows else free

    def _by_halves(self, fit: TrendFit) -> Iterator[tuple[Smoother, list[Trial]]]:
        """The best step near every other intervention, given the rest; and then near those."""
        interventions, n = fit.interventions, self.series.n
        edges = [0, *(each.row for each in interventions), n]
        for half in range(min(len(interventions), 2)):
            smoother, trials = fit.smoother(interventions[1 - half :: 2]), []
            gains = smoother.gains(0, n)
            for start, row, end in zip(*(edges[half + k :: 2] for k in range(3)), strict=False):
                low, high = min((start + row + 2) // 2, row), max((row + end + 1) // 2, row + 1)
                trials.append(gains.best((), low, high, n, may_bend=False))
            yield smoother, trials

    def shortfalls(self, fit: TrendFit) -> list[float]:
        """For each step that does not pay its penalty, about what dropping it would save."""
        penalty = fit.penalty(len(fit.interventions))
        gains = [trial.gain for _, trials in self._by_halves(fit) for trial in trials]
        return [penalty - max(gain, 0) for gain in gains if gain < penalty]

    def refined(self, fit: TrendFit) -> TrendFit:
        """With as many interventions, each in its best place and columns."""
        return self._with_interventions(fit, self._revised(fit, may_drop=False))

    def backward(self, fit: TrendFit, target: float = math.inf) -> TrendFit:
        """The best fit from moving, dropping and merging. It gives up once the `target` is out of reach."""
        best = fit
        for _ in range(MOST_SWEEPS if fit.interventions else 0):
            kept = dataclasses.replace(fit, interventions=self._revised(fit, may_drop=True))
            before, fit = fit, self._with_interventions(fit, self.merged(kept))
            best = best_of([fit, best])
            # The interventions were sized under the models before, so a large gain calls for another sweep.
            is_settled = len(before.interventions) == len(
                fit.interventions
            ) and before.criterion - fit.criterion < best.penalty(1)
            if is_settled or _falls_short(before, fit, target):
                break
        return best

    def forward(self, fit: TrendFit, target: float = math.inf, rounds: int = MOST_ROUNDS) -> TrendFit:
        """With the interventions that pay. It gives up once the `target` is out of reach."""
        for _ in range(rounds):
            if not (added := self.additions(fit)):
                break
            before, fit = fit, self.fit(in_order([*fit.interventions, *added]))
            if len(
                fit.interventions
            ) <= FEW_INTERVENTIONS and fit.criterion < before.criterion + 2 * before.penalty(1):
                fit = self.refined(fit)
            if fit.criterion >= before.criterion:
                return before
            if _falls_short(before, fit, target):
                break
        return fit

    def additions(self, fit: TrendFit) -> list[Intervention]:
        """The best one, and the best between any two interventions if it pays."""
        interventions, n = fit.interventions, self.series.n
        if len(interventions) >= n / 4:
            return []
        smoother, rows = fit.smoother(interventions), [each.row for each in interventions]
        gains, trials = smoother.gains(0, n, self.ramps.everywhere), []
        for low, high in pairwise(sorted({0, *rows, n})):
            taken = interventions[bisect.bisect_left(rows, low) : bisect.bisect(rows, high)]
            trials.append(gains.best(taken, low, high, n, self.may_bend))
        top = max(trials).gain
        least = min(top, max(fit.penalty(len(interventions) + 1), ECHO * top))
        return smoother.interventions([trial for trial in trials if trial.gain >= least])

    def _nudged(
        self, fit: TrendFit, trial: Trial, around: Context, low: int, high: int, least: float
    ) -> list[Intervention]:
        """The best one in its place, if it gains more than `least`. A ramp's ends take several moves."""
        (others, start, end), smoother = around, fit.smoother(*around)
        for _ in range(MOST_NUDGES):
            gains = smoother.gains(low, high, self.ramps.near(trial.row, trial.width, start, end))
            before, trial = trial, gains.best(others, low, high, self.series.n, self.may_bend)
            if trial.width == 1 or trial.ends == before.ends:
                break
        return smoother.interventions([trial]) if trial.gain > least else []

    def _revised(self, fit: TrendFit, may_drop: bool) -> Interventions:
        """Each intervention in turn gets its best place, kind and size between its neighbours."""
        interventions, n, k = list(fit.interventions), self.series.n, 0
        while k < len(interventions):
            others, start, end = context(interventions, k, k + 1, *_reach(*_ends(interventions[k])), n)
            low = interventions[k - 1].row if k else 0
            high = min(interventions[k + 1].row + 1, end) if k + 1 < len(interventions) else n
            old = Trial(0, interventions[k].row, interventions[k].kind, interventions[k].width)
            least = fit.penalty(len(interventions)) if may_drop else -math.inf
            interventions[k : k + 1] = kept = self._nudged(fit, old, (others, start, end), low, high, least)
            k += len(kept)
        return in_order(interventions)

    def merged(self, fit: TrendFit) -> Interventions:
        """With a ramp in the place of neighbours, where that lowers the criterion."""
        interventions, n, k = list(fit.interventions), self.series.n, 0
        while k + 1 < len(interventions):
            first, end = interventions[k].rows.start, interventions[k + 1].rows.stop
            if end - first <= self.ramps.widest and _may_join(interventions[k], interventions[k + 1]):
                others, start, stop = around = context(interventions, k, k + 2, *_reach(first, end), n)
                is_spanned = (
                    interventions[k].kind == BEND or interventions[k].width + interventions[k + 1].width > 2
                )
                width = (end - first) * (2 if is_spanned else 3) // 2
                guess, low, high = (
                    Trial(0, (first + end) // 2, STEP, width),
                    interventions[k].row,
                    interventions[k + 1].row + 1,
                )
                ramp = self._nudged(fit, guess, around, low, high, -math.inf)
                one, two = (
                    fit.local_criterion(in_order([*others, *own]), start, stop)
                    for own in (ramp, interventions[k : k + 2])
                )
                if ramp and one < two + fit.penalty(len(interventions)):
                    interventions[k : k + 2] = ramp
                    continue
            k += 1
        return in_order(interventions)


def _are_alike(one: Intervention, other: Intervention) -> bool:
    if (one.rows, one.kind, one.is_sparse) != (other.rows, other.kind, other.is_sparse):
        return False
    return bool((np.abs(one.variances - other.variances) <= ALIKE * other.variances).all())


def _may_join(early: Intervention, late: Intervention) -> bool:
    """A ramp passes for steps in one direction, or for two bends in opposite ones."""
    (sizes, precisions), later_sizes = early.estimates, late.estimates[0]
    agreement = (sizes * (early.variances > 0) * precisions) @ (later_sizes * (late.variances > 0))
    return early.kind != late.kind or (agreement > 0 if early.kind == STEP else agreement < 0)


def _falls_short(before: TrendFit, after: TrendFit, target: float) -> bool:
    """Whether even several more rounds like this one would leave the cost above the target."""
    return (
        after.criterion - HOPEFUL_ROUNDS * max(before.criterion - after.criterion, after.penalty(1)) > target
    )


def _ends(intervention: Intervention) -> tuple[int, int]:
    return intervention.rows.start, intervention.rows.stop


def _reach(first: int, end: int) -> tuple[int, int]:
    """The first and the last row that a ramp may spread to."""
    return first - (end - first) // 2, end - 1 + (end - first) // 2
