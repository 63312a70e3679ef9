"""The verdict of `detect`: its largest events, in the data's own labels and units."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hetcp._data.naming import amount, column_name, drifting, label_speller, says_more, when
from hetcp._utils.text import plural, sentence, some
from hetcp._utils.wording import option
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._listing import Entry
from hetcp.analysis._periods import seasons_in_words, slope_in_words
from hetcp.analysis._verdict import NO_CHANGE, NO_CHANGE_BEYOND_DEPENDENCE
from hetcp.detection.events.event import BEND, BURST, NOISE, RAMP, STEP

MOST_NAMED = 3
ONE_WAY = 0.8  # a drift rises or falls if its ends differ by so much of its range
NOUNS = {STEP: "change", RAMP: "change", BEND: "bend", BURST: "burst", NOISE: "noise change"}


def counted(kinds: Sequence[str]) -> str:
    return some(plural(count, noun) for noun, count in Counter(NOUNS[kind] for kind in kinds).most_common())


def percentage(percent: float, sign: str = "") -> str:
    return f"{percent:{sign},.0f}%" if abs(percent) >= 10 else f"{percent:{sign}.2g}%"


@dataclass(frozen=True, eq=False)
class Story:
    fit: DetectedFit

    def verdict(self, is_count_given: bool) -> str:
        level = self._as_asked() if is_count_given else self._of_the_level()
        return " ".join(filter(None, [level, self._of_bursts(), self._of_noise()]))

    @cached_property
    def _spell(self) -> Callable[[Any], str]:
        return label_speller(self.fit.panel.index)

    def _place(self, entry: Entry) -> str:
        index = self.fit.panel.index
        if entry.kind == RAMP:
            ends = [entry.start, entry.end]
            return (
                f"between {some(map(self._spell, index[ends]))}"
                if says_more(index)
                else f"between rows {some(ends)}"
            )
        return when(index, [self._spell(index[entry.row])]) if says_more(index) else f"after row {entry.row}"

    def _move(self, entry: Entry) -> str:
        """Such as "falls by 8 (10%)"."""
        verb, size = "rises" if entry.size > 0 else "falls", abs(entry.size)
        if entry.kind == BEND:
            return f"{verb} by {slope_in_words(size, self.fit.model.prepared.grid)}"
        if entry.kind == NOISE:
            return f"{verb} {self._levels(entry)}"
        share = "" if np.isnan(entry.percent) else f" ({percentage(abs(entry.percent))})"
        return f"{verb}{' gradually' * (entry.kind == RAMP)} by {_short(amount(size, size))}{share}"

    def _levels(self, entry: Entry) -> str:
        before, after = (_short(amount(entry.before + moved, entry.size)) for moved in (0, entry.size))
        return f"from {before} to {after}"

    def _column(self, entry: Entry) -> str:
        return f"column {column_name(self.fit.panel.columns, entry.column)}"

    def _clause(self, entry: Entry) -> str:
        subject = {BEND: "the slope", NOISE: "the SD of the noise"}.get(entry.kind, "the mean")
        move, place, column = self._move(entry), self._place(entry), self._column(entry)
        if self.fit.panel.p == 1:
            return f"{subject} {move} {place}"
        if entry.is_alone:
            return f"{subject} {'in' if entry.kind == NOISE else 'of'} {column} {move} {place}"
        return f"{subject} changes {place}, most clearly in {column}, where it {move}"

    @cached_property
    def _direction(self) -> int:
        """1 if every drifting column keeps rising, -1 if each keeps falling, and else 0."""
        assert self.fit.model.background
        drift, drifts = self.fit.model.background.outline[1], self.fit.model.drifts
        net, least = (drift[-1] - drift[0])[drifts], ONE_WAY * np.ptp(drift, axis=0)[drifts]
        return int((net > least).all()) - int((net < -least).all())

    @property
    def _drift(self) -> str:
        model = self.fit.model
        return drifting(self.fit.panel.columns, model.drifts) if model.drifts.any() else ""

    @property
    def _ground(self) -> str:
        """What a change stands on, if all columns drift."""
        model = self.fit.model
        if not (model.background and model.drifts.all()):
            return ""
        if self._direction:
            return f", on a {'rising' if self._direction > 0 else 'falling'} trend"
        return ", on a wandering level" if model.background.wanders.any() else ", on a trend"

    @property
    def _season(self) -> str:
        return f", allowing for {seasons_in_words(self.fit.model)}" if self.fit.model.season else ""

    def _of_the_level(self) -> str:
        if not (entries := self.fit.listing.largest(STEP, RAMP, BEND)):
            return f"{self._no_change()}{self._season}."
        first, *others = entries
        text = sentence(self._clause(first))
        if first.kind != BEND:
            text += f", {self._levels(first)}" * (self.fit.panel.p == 1) + self._ground
        text += f"{self._season}."
        if others:
            text += f" That is the largest of {counted([entry.kind for entry in entries])}."
            opening = "Next in size," if len(entries) > MOST_NAMED else "Besides,"
            text += f" {opening} {'; and '.join(map(self._clause, others[: MOST_NAMED - 1]))}."
        if not len(self.fit.change_points):
            return f"{text} {self._too_small or 'No step in the mean was found'}."
        is_said = self.fit.model.drifts.all() or not self._drift
        return text if is_said else f"{text} Apart from that, {self._drift}."

    @property
    def _too_small(self) -> str:
        return f"No change in the mean reaches {option('min_shift')}" * bool(
            {STEP, RAMP} & {*self.fit.listing.too_small}
        )

    def _no_change(self) -> str:
        fit, model = self.fit, self.fit.model
        if self._drift:
            way = ["", " upward", " downward"][self._direction]
            return f"{self._too_small or 'No step in the mean was found'}, but {self._drift}{way}"
        if self._too_small:
            return self._too_small
        if model.too_close:
            return "The mean changes only for stretches shorter than the shortest segment allowed"
        if model.count_if_independent:
            count = plural(model.count_if_independent, "change")
            return f"No change stands out from the serial dependence, but independent rows would give {count}"
        if fit.listing.largest(BURST):
            return "No lasting change in the mean was found"
        is_dependent = model.dependence.memory.max() > 0 or (
            model.dependence.order and fit.autocorrelation > 0
        )
        return (NO_CHANGE_BEYOND_DEPENDENCE if is_dependent else NO_CHANGE).removesuffix(".")

    def _as_asked(self) -> str:
        fit, points = self.fit, self.fit.change_points.tolist()
        clear = sum(change.pvalue <= fit.settings.alpha for change in fit.model.changes)
        where = f", at {some(points)}; {clear} significant" if points else ""
        drift = f" Apart from that, {self._drift}." * bool(self._drift)
        return f"As asked, the best {plural(len(points), 'change')}{where}.{drift}"

    def _of_bursts(self) -> str:
        if not (bursts := self.fit.listing.largest(BURST)):
            return ""
        first = bursts[0]
        where = f" in {self._column(first)}" * (self.fit.panel.p > 1)
        size = _short(amount(first.size, first.size, "+"))
        extent = f"{size}{where} for {plural(first.end - first.start, 'row')}"
        text = f"There are {len(bursts):,} bursts; the largest is {extent} {self._place(first)}."
        if len(bursts) == 1:
            text = f"There is a burst {self._place(first)}, of {extent}."
        is_open = max(burst.end for burst in bursts) > int(self.fit.panel.rows[-1])
        return text + " The data end in a burst, which may yet prove a step." * is_open

    def _of_noise(self) -> str:
        if not (entries := self.fit.listing.largest(NOISE)):
            return ""
        among = f", the largest of {len(entries):,} changes in the noise" * (len(entries) > 1)
        return f"{sentence(self._clause(entries[0]))}{among}."


def _short(number: str) -> str:
    """8 for 8.00."""
    whole, _, decimals = number.partition(".")
    return whole if set(decimals) == {"0"} else number
