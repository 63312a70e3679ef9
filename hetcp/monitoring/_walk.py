"""How rows move a watch on: through the kernel, up to each row that needs a decision."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._utils.percent import percent_of
from hetcp._utils.text import label_text
from hetcp._utils.threads import serial_blas
from hetcp.detection.trend.state_space import has_trend
from hetcp.monitoring import _columns
from hetcp.monitoring import _state as at
from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._backgrounds import mend
from hetcp.monitoring._newcomers import next_trial, with_newcomers
from hetcp.monitoring._past import LONGEST_RAMP
from hetcp.monitoring._plain_net import PlainShift, first_plain, with_plain
from hetcp.monitoring._recent import Recent, capacity
from hetcp.monitoring._renewal import hold_levels, moved_far, renew_noise
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._scoring import Scored
from hetcp.monitoring._shift import Shift, is_sudden, shift_found
from hetcp.monitoring._threshold import threshold_for_white_noise
from hetcp.monitoring._units import Units
from hetcp.monitoring._watch import Watch

PIECE_CELLS = 2**16  # at a time, so that Ctrl-C is heard
KEPT_ALARMS = 100
# A change in the last one's direction is its rest: within the first; and within the second, unless sudden.
SETTLING_ROWS = 4, 64
WAITED_ROWS, LOOK_AGAIN = 32, 4  # at least, for a change near `min_shift`; and between two looks at it
CROWDED = 0.03  # the chance that false alarms come so close together, below which the model is in doubt
MENDED_ROWS = 32  # at least, between two new models
REVIEWS = 12, 48  # rows after a restart, at which its noise and what has added up are judged again
NEAR_ZERO = 3.0  # SDs of the noise; a percentage of such a level says nothing


class Outcome(NamedTuple):
    watch: Watch
    alarms: list[Alarm]
    warnings: list[str]


def after(watch: Watch, rows: Rows, threads: int) -> Outcome:
    watch, rows, arrivals = _columns.with_arrivals(watch, rows)
    timeline, elapsed, clocks, unplaced, doubts = watch.timeline.placed(rows.index)
    walk = _Walk(dataclasses.replace(watch, state=watch.state.copy()), watch, rows, elapsed, clocks, threads)
    if unplaced:
        walk.values = np.where(np.isin(np.arange(len(elapsed)), unplaced)[:, None], np.nan, walk.values)
    while walk.done < len(elapsed):
        walk.go_on()
    later = dataclasses.replace(
        walk.watch,
        timeline=timeline,
        alarms=(*watch.alarms, *walk.alarms)[-KEPT_ALARMS:],
        digest=watch.digest.with_values(rows.values),
        given=(watch.given[0], int(walk.places[-1])),
    )
    later, departures = _columns.with_departures(later, rows)
    return Outcome(later, walk.alarms, [*doubts, *arrivals, *departures])


def recent_of(values: np.ndarray, scored: Scored, *rest: np.ndarray) -> Recent:
    """The `rest` is the rows' elapsed times, labels and places."""
    return Recent(values, scored.steady, scored.levels, rest[0], scored.scores, *rest[1:])


@dataclass(eq=False)
class _Walk:
    """Through the rows of one call. It changes the state of its `watch`, which is its own."""

    watch: Watch
    earlier: Watch
    rows: Rows
    elapsed: np.ndarray
    clocks: np.ndarray
    threads: int
    alarms: list[Alarm] = field(default_factory=list)

    def __post_init__(self) -> None:
        adjustment, rows = self.watch.adjustment, self.rows
        self.state, self.first = self.watch.state, self.watch.state.rows
        self.values = adjustment.applied(rows) if adjustment else rows.values
        self.variances = adjustment.variances_of(rows) if adjustment else None
        self.places = rows.places(self.watch.given[1])

    @property
    def done(self) -> int:
        return self.state.rows - self.first

    def _set(self, **fields: Any) -> None:
        self.watch = dataclasses.replace(self.watch, **fields)

    def _note(self, **fields: Any) -> None:
        self._set(past=dataclasses.replace(self.watch.past, **fields))

    def go_on(self) -> None:
        """Every stop lies at a row that does not depend on how the rows were cut into calls."""
        watch, now, start = self.watch, self.state.rows, self.done
        past, p = watch.past, len(watch.layout.columns)
        quiet_until = past.waiting[1] if past.waiting else 0
        end = min(now + max(PIECE_CELLS // p, 16), self.first + len(self.elapsed))
        end = min(stop for stop in (end, quiet_until, *past.review[1:]) if stop > now)
        trial = next_trial(watch, self.values[start : end - self.first])
        threshold = math.inf if quiet_until > now else watch.threshold
        scored, plain = self._scored(min(end, trial) - self.first, threshold)
        # Only the labels of the last rows are ever read as text.
        labels = self.rows.texts(start, self.done, since=len(self.elapsed) - capacity(p))
        part = slice(start, self.done)
        new = recent_of(self.rows.values[part], scored, self.elapsed[part], labels, self.places[part])
        self._set(recent=watch.recent.followed_by(new))
        is_above = bool(plain or scored.scores[-1] > threshold)
        if not (is_above or self.state.rows in (trial, *past.review[1:])):
            return
        with serial_blas():
            if is_above:
                self._look(plain)
            if self.watch.past.review[1:] == (self.state.rows,):
                self._review()
            if self.state.rows == trial:
                self.watch = with_newcomers(self.watch, self.clocks[self.done - 1], self.threads)

    def _scored(self, end: int, threshold: float) -> tuple[Scored, PlainShift | None]:
        """Up to the row `end` of this call, a score above the threshold, or a plain change."""
        watch, state, part = self.watch, self.state, slice(self.done, end)
        values = watch.units.scaled(
            watch.shared.shrunk(self.values[part]) if watch.shared else self.values[part]
        )
        turns, variances = (
            watch.units.turns(self.clocks[part]),
            None if self.variances is None else self.variances[part],
        )
        first, before = state.rows, state.copy() if len(values) > 1 else state

        def run(count: int) -> Scored:
            own_turns, known = (None if each is None else each[:count] for each in (turns, variances))
            return watch.scoring.scored(
                state, values[:count], self.elapsed[part][:count], own_turns, known, threshold
            )

        scored = run(len(values))
        last_steps = watch.past.last_steps(values.shape[1])
        plain = first_plain(
            watch.recent, scored.steady, self.elapsed[part], state, last_steps, watch.scoring.shortest
        )
        if plain and plain.end < state.rows:
            state.take_over(before)
            scored = run(plain.end - first)
        if variances is not None:
            scored = scored._replace(levels=scored.levels * variances[: len(scored.scores), None])
        return scored, plain

    def _look(self, plain: PlainShift | None) -> None:
        """At a row whose score is above the threshold, or that makes a change plain."""
        watch, past, now = self.watch, self.watch.past, self.state.rows
        is_unscored = plain and watch.recent.scores[-1] <= watch.threshold
        if plain and is_unscored:
            self.state.counters[at.FOUND_START] = plain.shift.start
        calm = watch.recent.last(now - max([past.mended, *(end for _, end in past.ramps)]))
        found = shift_found(self.state, calm, list(past.steps), past.fresh_from + 1)
        everything = np.arange(len(found.sizes))
        if plain and (is_unscored or not found.is_clear[plain.columns].all()):
            found = with_plain(found, plain)
        if not plain and self._is_the_rest(found):
            return self._restart(found, everything, past.heard, is_rest=True)
        shift, units = self._in_full(found)[1], self._units
        is_awaited = bool(past.waiting) and now <= past.waiting[1] + WAITED_ROWS
        deadline = past.waiting[0] if is_awaited else now + max(now - shift.start, WAITED_ROWS)
        hearing = watch.options.hearing(shift, units, must_decide=now >= deadline)
        # Shared noise hands a part of every change on to all columns.
        is_whole = hearing.rings or (watch.shared is not None and not hearing.waits)
        restarted = everything if is_whole else hearing.columns[: 0 if watch.shared else None]
        if hearing.rings:
            self.alarms.append(self._alarm(shift, hearing.columns))
        if len(restarted):
            self._owe(shift, restarted, hearing.columns[: None if hearing.rings else 0])
            self._restart(found, restarted, found.z if hearing.rings else np.zeros(0))
        if hearing.waits:
            self._note(waiting=(deadline, now + LOOK_AGAIN - 1))

    @property
    def _units(self) -> Units:
        """Of a shift in full."""
        return self.watch.shared.units if self.watch.shared else self.watch.units

    def _in_full(self, shift: Shift) -> tuple[Shift, Shift]:
        """With the factors' part, and without it unless they move too."""
        return self.watch.shared.in_full(shift, self.watch.units) if self.watch.shared else (shift, shift)

    def _is_the_rest(self, shift: Shift) -> bool:
        """Of a change that has rung, as on a ramp."""
        past = self.watch.past
        heard, z, pause = past.heard, shift.z, shift.start - past.fresh_from
        if not len(heard) or pause > SETTLING_ROWS[1]:
            return False
        # Noise lengthens each of them, and not their product.
        squares = [max(each @ each - len(z), each @ each / 4) for each in (heard, z)]
        since = self.watch.recent.last(self.state.rows - past.fresh_from)
        is_alike = heard @ z > 0.5 * math.sqrt(math.prod(squares))
        return is_alike and (pause < SETTLING_ROWS[0] or not is_sudden(shift, self.state, since))

    def _restart(self, shift: Shift, columns: np.ndarray, heard: np.ndarray, is_rest: bool = False) -> None:
        watch, state, now, is_all = self.watch, self.state, self.state.rows, len(columns) == len(shift.sizes)
        past = watch.past.with_step(shift.start, columns, now, is_rest).since(
            first := now - len(watch.recent)
        )
        state.take_step(columns, shift.start)
        is_in_doubt = now - past.began > LONGEST_RAMP if is_rest else self._is_crowded(past.restarts)
        if is_in_doubt and now - past.mended >= MENDED_ROWS:
            steady = watch.recent.steady.copy()
            for start, end in past.ramps:
                steady[max(start - first, 0) : end - first] = np.nan
            rows = sorted({row - first for row, _ in past.steps if first + 2 <= row <= now - 2})
            recent = watch.recent.with_arrays(steady=steady)
            mend(state, watch.scoring, recent, rows, watch.options.may_move, self.threads)
            past = dataclasses.replace(past, mended=now)
        if is_in_doubt:  # the slope may have ended
            state.columns[at.P11, columns] += state.columns[at.A1, columns] ** 2
        state.restart(columns, is_all)
        past = dataclasses.replace(past, review=(now, now))
        self._set(past=dataclasses.replace(past, fresh_from=now, heard=heard) if is_all else past)
        if watch.shared:
            self._set(shared=watch.shared.after(self._in_full(shift)[0]))

    def _is_crowded(self, restarts: tuple[int, ...]) -> bool:
        """The history may have been too short to show that the level moves."""
        spans = [restarts[-1] - row for row in restarts[-2::-1]]
        rate, kept = 1 / self.watch.options.settings["patience"], len(self.watch.recent)
        return any(span < kept and (span * rate) ** k / k < CROWDED for k, span in enumerate(spans, 1))

    @property
    def _is_flat(self) -> np.ndarray:
        models = self.state.traits[at.MODEL, : len(self.watch.layout.columns)].T
        return ~has_trend(models)

    def _owe(self, shift: Shift, restarted: np.ndarray, rung: np.ndarray) -> None:
        options, columns = self.watch.options, np.arange(len(shift.sizes))
        is_let_go = np.isin(columns, restarted) & options.has_minimum & np.isfinite(shift.errors)
        # A large change the other way is the new level.
        is_settled = np.isin(columns, rung) | (shift.is_clear & options.reaches(shift, self._units, 0))
        owed = self.watch.owed.with_shift(shift, is_let_go, self._is_flat)
        self._set(owed=owed.without(is_settled & is_let_go))

    def _review(self) -> None:
        """Of the last change's noise, and of what has added up."""
        watch, state, now = self.watch, self.state, self.state.rows
        past, p, age = watch.past, len(watch.layout.columns), now - watch.past.review[0]
        if past.steps and age <= REVIEWS[-1]:
            (start, columns), had_noise = past.steps[-1], state.traits[at.IS_NOISY].any()
            steady, far = watch.recent.last(now - start).steady, moved_far(watch.recent, now - start, columns)
            if len(far):
                renew_noise(state, steady[:, far], far)
            hold_levels(state, steady[:, columns], columns)
            if state.traits[at.IS_NOISY].any() and not had_noise:
                settings = watch.options.settings
                self._set(threshold=threshold_for_white_noise(settings["patience"], settings["rng"]))
        if (watch.owed.since >= 0).any():
            levels = Shift(now, state.columns[at.A0, :p], np.zeros(p), np.sqrt(state.columns[at.P00, :p]))
            self._collect(self._in_full(levels)[0], must_decide=age >= REVIEWS[-1])
        later = [past.review[0] + rows for rows in REVIEWS if rows > age]
        if (np.isfinite(self.watch.owed.origins) & ~self._is_flat).any():  # a creep has become a trend
            later.append(now + MENDED_ROWS)
        self._note(review=(past.review[0], later[0]) if later else ())

    def _collect(self, levels: Shift, must_decide: bool) -> None:
        owed, options = self.watch.owed, self.watch.options
        total = owed.total(levels.before, levels.errors)
        is_reached = (owed.since >= 0) & options.surely_reaches(total, self._units, must_decide)
        if len(rung := np.flatnonzero(is_reached & options.is_wanted(total))):
            rung = rung[np.argsort(-np.abs(total.z[rung]), kind="stable")]
            self.alarms.append(self._alarm(total._replace(start=int(owed.since[rung].min())), rung))
        self._set(owed=owed.without(is_reached))

    def _alarm(self, shift: Shift, moved: np.ndarray) -> Alarm:
        own, units, columns = self.watch.units, self._units, self.watch.layout.columns
        before = units.restored(shift.before)
        shifts = np.where(
            np.isfinite(shift.errors), units.restored(shift.before + shift.sizes) - before, np.nan
        )
        near_zero = NEAR_ZERO * np.sqrt(self.state.noise()[: len(before)]) * own.unit
        near_zero[own.logged] = 0
        percents, row = percent_of(shifts, before, near_zero), int(self.places[self.done]) - 1
        label: Any = self.rows.index[self.done - 1] if self.rows.is_labelled else row
        return Alarm(
            row,
            label.item() if isinstance(label, np.generic) else label,
            self._given_row(shift.start),
            pd.Series(shifts, columns, name="shift"),
            columns[moved],
            _moved=tuple(moved.tolist()),
            _percents=tuple(percents[moved].tolist()),
            _places=(self._place(self.state.rows - 1), self._place(shift.start)),
        )

    def _given_row(self, row: int) -> int:
        """The first of the user's rows at that time. Before the recent ones, times count alike."""
        places = self.watch.recent.places
        first = self.state.rows - len(places)
        return int(places[row - first]) if row >= first else int(places[0]) * row // first

    def _place(self, row: int) -> str:
        """Such as a date, or "build 412"; empty without a label."""
        if self.state.rows - row > len(self.watch.recent):
            return ""
        rows, name = self.rows, self.watch.layout.index_name
        if row >= self.first:
            text = label_text(rows.index[row - self.first]) if rows.is_labelled else ""
        else:
            text = self.earlier.recent.labels[row - self.first]
        return f"{name} {text}" if name and text.replace(".", "").isdecimal() else text
