"""From the shocks of a description to the changes that it reports."""

import bisect
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._utils.caching import cached_property
from hetcp.detection.background.description import Description, describe
from hetcp.detection.background.dynamics import PHI
from hetcp.detection.background.jumps import Jump, bends_of, jump_at, jumps_of, remeasured, shocks_within
from hetcp.detection.background.movement import loudness, own_movement
from hetcp.detection.background.replicates import flipped_maxima
from hetcp.detection.background.shocks import STEP, free_steps, in_order
from hetcp.detection.plain.change import Plain
from hetcp.detection.tail import Tail


@dataclass(frozen=True, eq=False)
class Steps:
    description: Description
    settings: Settings
    given: Sequence[Plain] = ()  # which are among the description's shocks

    @cached_property
    def _plain(self) -> dict[int, Plain]:
        return {plain.split: plain for plain in self.given}

    @cached_property
    def _tail(self) -> Tail:
        return Tail(flipped_maxima(self.description, self.settings), self.settings)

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
        return jumps_of(self.description, self.given)

    @cached_property
    def _movement(self) -> np.ndarray:
        return own_movement(self.description, self._candidates)

    @cached_property
    def _cautious(self) -> Description:
        """Without negative dependence, which makes any step look clear, even where it does not hold."""
        best = self.description
        if (best.models[:, PHI] >= 0).all():
            return best
        return describe(best.series, best.dynamics.never_negative, best.shocks, self.settings.threads)

    def _shows(self, jump: Jump) -> bool:
        """Whether it is significant, and exceeds the level's own movement in most of its clearest columns."""
        if jump.split in self._plain:
            return True
        clearness = np.abs(np.nan_to_num(jump.sizes / jump.errors))
        movement = self._movement * loudness(self.description, jump)
        is_visible = (np.abs(jump.sizes) > movement)[clearness >= clearness.max() / 2]
        if jump.score <= self.threshold or is_visible.mean() < 0.5:
            return False
        if self._cautious is self.description:
            return True
        return jump_at(self._cautious, jump.split, jump.first, jump.last).score > self.threshold

    def described(self) -> list[Jump]:
        """The description's own steps that show."""
        return list(filter(self._shows, self._candidates))

    def bends(self) -> list[Jump]:
        """A bend's z is smoother from row to row than a step's, so the steps' threshold is cautious."""
        return [bend for bend in bends_of(self.description) if bend.score > self.threshold]

    def significant(self) -> list[Jump]:
        """A first step need not pay the criterion's price, so that `alpha` alone sets the bar for it."""
        if self._candidates:
            return self.described()
        description, n = self.description, self.description.series.n
        offer = description.evidence(description.shocks).gains(0, n).best((), 0, n, n, may_bend=False)
        jump = jump_at(description, offer.row)
        return [jump] if self._shows(jump) else []

    def at_least_apart(self, jumps: list[Jump], min_size: int) -> list[Jump]:
        """The two ends of a short segment become one jump across it, which is tested again."""
        n, jumps = self.description.series.n, list(jumps)
        while jumps and (lengths := np.diff([0, *(jump.split for jump in jumps), n])).min() < min_size:
            k = int(lengths.argmin())
            ends, merged = jumps[max(k - 1, 0) : k + 1], []
            if len(ends) == 2:
                split = max(ends, key=self._strength).split
                merged = [jump_at(self.description, split, ends[0].first, ends[1].last)]
            jumps[max(k - 1, 0) : k + 1] = filter(self._shows, merged)
        return jumps

    def exactly(self, count: int, jumps: list[Jump], min_size: int) -> list[Jump]:
        """Drop the weakest, or add the strongest."""
        description, n = self.description, self.description.series.n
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
                return [jump_at(description, n * k // (count + 1)) for k in range(1, count + 1)]
            shocks = in_order([*description.shocks, *free_steps(splits, description.series.p)])
            gains = description.evidence(shocks).gains(0, n).by_kind[STEP]
            add(jump_at(description, int(np.where(is_free, gains, -np.inf).argmax())))
        return sorted(kept, key=lambda jump: jump.split)

    def settled(self, jumps: list[Jump]) -> tuple[Description, list[Jump]]:
        """The description whose level makes these jumps in full, and no others; and their sizes in it."""
        best, series = self.description, self.description.series
        spans = [range(*shocks_within(best.shocks, jump.first, jump.last)) for jump in jumps]
        listed = {k for span in spans for k in span}
        kept = [shock for k, shock in enumerate(best.shocks) if k in listed or shock.kind != STEP]
        new = series.free_steps(
            jump.split
            for jump, span in zip(jumps, spans, strict=True)
            if not any(best.shocks[k].kind == STEP for k in span)
        )
        if len(kept) < len(best.shocks):  # the background takes over what was no step
            best = describe(series, best.dynamics, in_order([*kept, *new]), self.settings.threads)
        free = series.free_steps([0])[0].variances
        shocks = [shock._replace(variances=free) if shock.kind == STEP else shock for shock in kept]
        best = dataclasses.replace(best, shocks=in_order([*shocks, *new]))
        # A lone step keeps the size that it was tested with, unless the description around it has changed.
        is_same = len(kept) == len(self.description.shocks) and not new
        anew = remeasured(best, jumps)
        return best, [
            tested if is_same and len(span) == 1 else other
            for tested, other, span in zip(jumps, anew, spans, strict=True)
        ]
