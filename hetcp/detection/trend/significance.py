"""From the interventions of a fit to the changes that it reports.

A step is reported if its score passes the replicates' threshold, and if it exceeds what the level strays by
itself. A plain change always is.
"""

import bisect
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._utils.caching import cached_property
from hetcp.detection.inference.threshold import Tail, with_least_spread
from hetcp.detection.plain.change import Plain
from hetcp.detection.trend.criterion import TrendFit, fit_trend
from hetcp.detection.trend.flips import flipped_maxima
from hetcp.detection.trend.interventions import STEP, free_steps, in_order
from hetcp.detection.trend.jumps import Jump, bends_of, interventions_within, jump_at, jumps_of, remeasured
from hetcp.detection.trend.movement import loudness, own_movement


@dataclass(frozen=True, eq=False)
class Steps:
    fit: TrendFit
    settings: Settings
    given: Sequence[Plain] = ()  # which are among the fit's interventions

    @cached_property
    def _plain(self) -> dict[int, Plain]:
        return {plain.split: plain for plain in self.given}

    @cached_property
    def _tail(self) -> Tail:
        highest = max(jump.score for jump in (*(self._candidates or [self._first_step]), *self._bends))
        return Tail(with_least_spread(flipped_maxima(self.fit, self.settings, highest)), self.settings)

    @cached_property
    def threshold(self) -> float:
        return self._tail.threshold(self.settings.alpha)

    def change(self, jump: Jump) -> Change:
        tested = Change(jump.split, jump.score, self._tail.pvalue(jump.score))
        return self._plain[jump.split].change(self.settings, tested) if jump.split in self._plain else tested

    def _strength(self, jump: Jump) -> tuple[bool, float]:
        plain = self._plain.get(jump.split)
        return plain is not None, max(jump.score, plain.z if plain else 0)

    @cached_property
    def _candidates(self) -> list[Jump]:
        return jumps_of(self.fit, self.given)

    @cached_property
    def _first_step(self) -> Jump:
        """The best one that the fit does not have."""
        fit, n = self.fit, self.fit.series.n
        return jump_at(fit, fit.smoother(fit.interventions).gains(0, n).best((), 0, n, n, may_bend=False).row)

    @cached_property
    def _bends(self) -> list[Jump]:
        return bends_of(self.fit)

    @cached_property
    def _movement(self) -> np.ndarray:
        return own_movement(self.fit, self._candidates)

    def _shows(self, jump: Jump) -> bool:
        """Whether it is significant, and exceeds the level's own movement in most of its clearest columns."""
        if jump.split in self._plain:
            return True
        clearness = np.abs(np.nan_to_num(jump.sizes / jump.errors))
        movement = self._movement * loudness(self.fit, jump)
        is_visible = (np.abs(jump.sizes) > movement)[clearness >= clearness.max() / 2]
        return jump.score > self.threshold and is_visible.mean() >= 0.5

    def shown(self) -> list[Jump]:
        """The fit's own steps that show."""
        return list(filter(self._shows, self._candidates))

    def bends(self) -> list[Jump]:
        """A bend's z is smoother from row to row than a step's, so the steps' threshold is cautious."""
        return [bend for bend in self._bends if bend.score > self.threshold]

    def significant(self) -> list[Jump]:
        """A first step need not pay the criterion's penalty, so that `alpha` alone sets the bar for it."""
        if self._candidates:
            return self.shown()
        return [self._first_step] if self._shows(self._first_step) else []

    def at_least_apart(self, jumps: list[Jump], min_size: int) -> list[Jump]:
        """The two ends of a short segment become one jump across it, which is tested again."""
        n, jumps = self.fit.series.n, list(jumps)
        while jumps and (lengths := np.diff([0, *(jump.split for jump in jumps), n])).min() < min_size:
            k = int(lengths.argmin())
            ends, merged = jumps[max(k - 1, 0) : k + 1], []
            if len(ends) == 2:
                split = max(ends, key=self._strength).split
                merged = [jump_at(self.fit, split, ends[0].first, ends[1].last)]
            jumps[max(k - 1, 0) : k + 1] = filter(self._shows, merged)
        return jumps

    def exactly(self, count: int, jumps: list[Jump], min_size: int) -> list[Jump]:
        """Drop the weakest, or add the strongest."""
        fit, n = self.fit, self.fit.series.n
        kept = sorted(jumps, key=self._strength, reverse=True)[:count]
        splits = sorted(jump.split for jump in kept)

        def add(jump: Jump) -> None:
            if len(kept) < count and min(abs(jump.split - edge) for edge in (0, *splits, n)) >= min_size:
                kept.append(jump)
                bisect.insort(splits, jump.split)

        for jump in sorted(self._candidates, key=self._strength, reverse=True):
            add(jump)
        while len(kept) < count:
            rows = [
                row
                for start, end in pairwise([0, *splits, n])
                for row in (start + min_size, end - min_size + 1)
            ]
            is_free = np.zeros(n, bool)
            for low, high in zip(rows[::2], rows[1::2], strict=True):
                is_free[low : max(high, 0)] = True
            if not is_free.any():  # so many may fit only if they are spread evenly
                return [jump_at(fit, n * k // (count + 1)) for k in range(1, count + 1)]
            interventions = in_order([*fit.interventions, *free_steps(splits, fit.series.p)])
            gains = fit.smoother(interventions).gains(0, n).by_kind[STEP]
            add(jump_at(fit, int(np.where(is_free, gains, -np.inf).argmax())))
        return sorted(kept, key=lambda jump: jump.split)

    def settled(self, jumps: list[Jump]) -> tuple[TrendFit, list[Jump]]:
        """The fit whose level makes these jumps in full, and no others; and their sizes in it."""
        best, series = self.fit, self.fit.series
        spans = [range(*interventions_within(best.interventions, jump.first, jump.last)) for jump in jumps]
        listed = {k for span in spans for k in span}
        kept = [each for k, each in enumerate(best.interventions) if k in listed or each.kind != STEP]
        new = series.free_steps(
            jump.split
            for jump, span in zip(jumps, spans, strict=True)
            if not any(best.interventions[k].kind == STEP for k in span)
        )
        if len(kept) < len(best.interventions):  # the trend takes over what was no step
            best = fit_trend(series, best.hypergrid, in_order([*kept, *new]), self.settings.threads)
        free = series.free_steps([0])[0].variances
        interventions = [each._replace(variances=free) if each.kind == STEP else each for each in kept]
        best = dataclasses.replace(best, interventions=in_order([*interventions, *new]))
        # A lone step keeps the size that it was tested with, unless the fit around it has changed.
        is_same = len(kept) == len(self.fit.interventions) and not new
        anew = remeasured(best, jumps)
        return best, [
            tested if is_same and len(span) == 1 else other
            for tested, other, span in zip(jumps, anew, spans, strict=True)
        ]
