"""The verdict of `detect`: its major events, in the data's own labels and units."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hetcp._data.causes.covariates import in_words
from hetcp._data.naming import amount, column_name, drifting, label_speller, says_more, when
from hetcp._utils.text import plural, sentence, some
from hetcp._utils.wording import option, setting
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._listing import CONFIDENCE, Entry
from hetcp.analysis._periods import seasons_in_words, slope_in_words
from hetcp.analysis._verdict import NO_CHANGE, NO_CHANGE_BEYOND_DEPENDENCE
from hetcp.detection.events.event import BEND, BURST, NOISE, RAMP, STEP
from hetcp.detection.model import Model
from hetcp.detection.plain.scan import SHORTEST_SIDE
from hetcp.detection.trend.choice import STAIRS

MOST_SENTENCES = MOST_NAMED = 3
ONE_WAY = 0.8  # a drift rises or falls if its ends differ by so much of its range
NOUNS = {STEP: "change", RAMP: "change", BEND: "bend", BURST: "burst", NOISE: "noise change"}


def counted(kinds: Sequence[str]) -> str:
    return _counted([NOUNS[kind] for kind in kinds])


def _counted(nouns: Sequence[str]) -> str:
    return some((plural(count, noun) for noun, count in Counter(nouns).most_common()), len(NOUNS))


def percentage(percent: float, sign: str = "") -> str:
    return f"{percent:{sign},.0f}%" if abs(percent) >= 10 else f"{percent:{sign}.2g}%"


def so_many(count: int, total: int, noun: str) -> str:
    if count < total:
        return f"{count:,} of {plural(total, noun)}"
    return f"both {noun}s" if total == 2 else f"all {plural(total, noun)}"


def up_and_down(rises: int, falls: int) -> str:
    if rises and falls:
        return f"{rises:,} up, {falls:,} down"
    return f"{'both' if rises + falls == 2 else 'all'} {'up' if rises else 'down'}"


@dataclass(frozen=True, eq=False)
class Story:
    fit: DetectedFit
    on_flat_ground: Model | None = None  # where that fits about as well as the fit's moving level

    def verdict(self, is_count_given: bool) -> str:
        """Bursts and changes of noise are told if there is room, and else counted like the minor events."""
        listing = self.fit.listing
        main, remark = self._as_asked() if is_count_given else self._of_the_level()
        minor = [] if is_count_given else [entry for entry in listing.entries if entry.is_minor]
        clauses = [*filter(None, [*main, self._also(minor), remark, self._of_bursts(), self._of_noise()])]
        if len(clauses) > MOST_SENTENCES:
            clauses = [*filter(None, [*main, self._also([*minor, *listing.ranked(BURST, NOISE)]), remark])]
        clauses[MOST_SENTENCES - 1 :] = ["; ".join(clauses[MOST_SENTENCES - 1 :])]
        return " ".join(f"{sentence(clause)}." for clause in clauses if clause)

    def _also(self, entries: list[Entry]) -> str:
        if not entries:
            return ""
        counts = _counted([f"{'minor ' * entry.is_minor}{NOUNS[entry.kind]}" for entry in entries])
        is_open = self._open_burst * any(entry.kind == BURST for entry in entries)
        return f"there {'is' if counts.startswith('1 ') else 'are'} also {counts}{is_open}"

    @cached_property
    def _spell(self) -> Callable[[Any], str]:
        return label_speller(self.fit.panel.index)

    def place(self, entry: Entry) -> str:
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
        return f"{verb}{' gradually' * (entry.kind == RAMP)} by {rounded(size, size)}{share}"

    def _with_interval(self, clause: str, entry: Entry) -> str:
        """Of how far it moves in its own direction. Without noise there is none."""
        limits = sorted(math.copysign(1, entry.size) * limit for limit in (entry.low, entry.high))
        low, high = (rounded(limit, entry.size) for limit in limits)
        if entry.kind == BEND:
            low, high = (slope_in_words(limit, self.fit.model.prepared.grid).split()[0] for limit in limits)
        interval = f"{CONFIDENCE:.0%} interval of the {'rise' if entry.size > 0 else 'fall'}: {low} to {high}"
        return clause + (f", {interval}" if clause.endswith(")") else f" ({interval})") * (low != high)

    def _levels(self, entry: Entry) -> str:
        before, after = (rounded(entry.before + moved, entry.size) for moved in (0, entry.size))
        return f"from {before} to {after}"

    def _column(self, entry: Entry) -> str:
        return f"column {column_name(self.fit.panel.columns, entry.column)}"

    @property
    def measure(self) -> str:
        known = self.fit.panel.known
        return "the rate" if known and known.exposure is not None else "the mean"

    def _clause(self, entry: Entry) -> str:
        subject = {BEND: "the slope", NOISE: "the SD of the noise"}.get(entry.kind, self.measure)
        move, place, column = self._move(entry), self.place(entry), self._column(entry)
        if self.fit.panel.p == 1:
            return f"{subject} {move} {place}"
        if (count := entry.rises + entry.falls) > 1:
            among = (
                f"in {so_many(count, self.fit.panel.p, 'column')} ({up_and_down(entry.rises, entry.falls)})"
            )
            return f"{subject} changes {place} {among}, most clearly in {column}, where it {move}"
        if entry.is_alone:
            return f"{subject} {'in' if entry.kind == NOISE else 'of'} {column} {move} {place}"
        return f"{subject} changes {place}, most clearly in {column}, where it {move}"

    @cached_property
    def _direction(self) -> int:
        """1 if every drifting column keeps rising, -1 if each keeps falling, and else 0."""
        assert self.fit.model.trend
        drift, drifts = self.fit.model.trend.outline[1], self.fit.model.drifts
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
        if not (model.trend and model.drifts.all()):
            return ""
        if self._direction:
            return f", on a {'rising' if self._direction > 0 else 'falling'} trend"
        return ", on a wandering level" if model.trend.wanders.any() else ", on a trend"

    @property
    def allowing(self) -> str:
        model = self.fit.model
        causes = in_words(model.slopes.covariates) if model.slopes else ""
        parts = [*filter(None, [causes, seasons_in_words(model) if model.season else ""])]
        return (
            f", allowing for {(', and for ' if ' and ' in ''.join(parts) else ' and ').join(parts)}"
            * bool(parts)
        )

    def _of_the_level(self) -> tuple[list[str], str]:
        """One or two sentences, and a remark on the rest of the level."""
        entries = [entry for entry in self.fit.listing.ranked(STEP, RAMP, BEND) if entry.is_major]
        if not entries:
            steps = self.fit.panel.known.steps[:1] if self.fit.panel.known else ()
            hidden = [f"but {step}, and hides any change there" for step in steps]
            return [f"{self._no_change()}{self.allowing}", *hidden], self._other_reading
        first, *others = entries
        lead, more = self._clause(first), ""
        if first.kind != BEND:
            lead += f", {self._levels(first)}" * (self.fit.panel.p == 1) + self._ground
        lead = self._with_interval(lead, first)
        if others:
            clauses = (self._with_interval(self._clause(each), each) for each in others[: MOST_NAMED - 1])
            more = f"besides, {'; and '.join(clauses)}"
        if len(entries) > MOST_NAMED:
            has_minor = any(entry.is_minor for entry in self.fit.listing.entries)
            among = _counted([f"{'major ' * has_minor}{NOUNS[entry.kind]}" for entry in entries])
            more = f"that is the most prominent of {among}; next, {more.removeprefix('besides, ')}"
        if not len(self.fit.change_points):
            remark = self._too_small or "no step in the mean was found"
        else:
            remark = "" if self.fit.model.drifts.all() else self._drift_besides
        return [lead + self.allowing, more], "; ".join(filter(None, [remark, self._other_reading]))

    @property
    def _drift_besides(self) -> str:
        return f"apart from that, {self._drift}" * bool(self._drift)

    @property
    def _other_reading(self) -> str:
        """Where the data cannot tell a staircase from a drift."""
        model, flat = self.fit.model, self.on_flat_ground
        advice = f"if the level is constant between changes, say so with {setting('trend', None)}"
        if not flat:
            plain = {self.fit.panel.rows[each.split] for each in model.prepared.plain}
            doubtful = [each for each in self.fit.listing.changes if each.is_major and each.row not in plain]
            is_close = model.is_close_call and not model.drifts.any() and len(doubtful) >= STAIRS
            return f"a gradual drift fits about as well as these steps; {advice}" * is_close
        count = len(flat.changes)
        if count < len(model.changes) + STAIRS and flat.count_if_independent:
            count, advice = flat.count_if_independent, f"{advice} and {setting('dependence', None)}"
        is_other = model.drifts.any() and count >= len(model.changes) + STAIRS
        return f"a staircase of {count:,} steps fits about as well as a drift; {advice}" if is_other else ""

    @property
    def _too_small(self) -> str:
        return f"no change in the mean reaches {option('min_shift')}" * bool(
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
        if fit.listing.ranked(BURST):
            return "No lasting change in the mean was found"
        if fit.panel.n < SHORTEST_SIDE and model.cells.resolution.any():
            few = plural(fit.panel.n, "label" if fit.panel.repeats else "row")
            return f"{NO_CHANGE.removesuffix('.')}, but {few} are too few to tell most from noise"
        is_dependent = model.dependence.memory.max() > 0 or (
            model.dependence.order and fit.autocorrelation > 0
        )
        verdict = NO_CHANGE_BEYOND_DEPENDENCE if is_dependent or model.unconfirmed else NO_CHANGE
        return verdict.removesuffix(".")

    def _as_asked(self) -> tuple[list[str], str]:
        fit, points = self.fit, self.fit.change_points.tolist()
        clear = sum(change.pvalue <= fit.settings.alpha for change in fit.model.changes)
        if not points:
            return ["as asked, no change was sought"], self._drift_besides
        best = f"{len(points):,} changes" if len(points) > 1 else "change"
        return [f"as asked, the best {best}, at {some(points)}; {clear} significant"], self._drift_besides

    def _largest(self, kind: str) -> list[Entry]:
        return sorted(self.fit.listing.ranked(kind), key=lambda entry: -entry.weight)

    @property
    def _open_burst(self) -> str:
        is_open = any(burst.end >= self.fit.panel.ends[-1] for burst in self.fit.listing.ranked(BURST))
        return "; the data end in a burst, which may yet prove a step" * is_open

    def _of_bursts(self) -> str:
        if not (bursts := self._largest(BURST)):
            return ""
        first = bursts[0]
        where = f" in {self._column(first)}" * (self.fit.panel.p > 1)
        size = rounded(first.size, first.size, "+")
        extent = f"{size}{where} for {plural(first.end - first.start, 'row')}"
        text = f"there are {len(bursts):,} bursts; the largest is {extent} {self.place(first)}"
        if len(bursts) == 1:
            text = f"there is a burst {self.place(first)}, of {extent}"
        return text + self._open_burst

    def _of_noise(self) -> str:
        if not (entries := self._largest(NOISE)):
            return ""
        among = f", the largest of {len(entries):,} changes in the noise" * (len(entries) > 1)
        return f"{self._clause(entries[0])}{among}"


def rounded(value: float, scale: float, sign: str = "") -> str:
    """As `amount`, but 8 for 8.00."""
    whole, _, decimals = (number := amount(value, scale, sign)).partition(".")
    return whole if set(decimals) == {"0"} else number
