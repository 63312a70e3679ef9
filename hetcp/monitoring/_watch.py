"""All that a monitor knows, and how rows move it on. An earlier `Watch` is never changed."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.percent import percent_of
from hetcp._utils.text import label_text
from hetcp._utils.threads import serial_blas
from hetcp.monitoring import _state as at
from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._backgrounds import mend
from hetcp.monitoring._digest import Digest, row_hashes
from hetcp.monitoring._options import Options
from hetcp.monitoring._recent import Recent, capacity
from hetcp.monitoring._rows import Layout, Rows
from hetcp.monitoring._scoring import Scored, Scoring
from hetcp.monitoring._shift import Shift, is_sudden, shift_found
from hetcp.monitoring._state import State
from hetcp.monitoring._timeline import Timeline
from hetcp.monitoring._units import Units

PIECE_CELLS = 2**16  # at a time, so that Ctrl-C is heard
KEPT_ALARMS = 100
# A change in the last one's direction is its rest: within the first; and within the second, unless sudden.
SETTLING_ROWS = 4, 64
LONGEST_RAMP = 128  # rows; what goes on for longer is a trend
WAITED_ROWS, LOOK_AGAIN = 32, 4  # at least, for a change near `min_shift`; and between two looks at it
CROWDED = 0.03  # the chance that false alarms come so close together, below which the model is in doubt
MENDED_ROWS = 32  # at least, between two new models
NEAR_ZERO = 3.0  # SDs of the noise; a percentage of such a level says nothing


@dataclass(frozen=True, eq=False)
class Past:
    """Rows count from the history's first."""

    steps: tuple[tuple[int, np.ndarray], ...] = ()  # among the recent rows, each with its columns
    ramps: tuple[tuple[int, int], ...] = ()  # and the first and the end of the rows on each ramp
    began: int = 0  # the last change that was not the rest of another
    restarts: tuple[int, ...] = ()  # the last few rows from which on some level was learnt anew
    fresh_from: int = 0  # and all levels
    heard: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the z of that change, if it rang
    waiting: tuple[int, ...] = ()  # for a change near `min_shift`: the row to decide at, and to look again at
    mended: int = 0  # from which on the filters hold: the last new model, or bend of the history

    def with_step(self, row: int, columns: np.ndarray, now: int, is_rest: bool) -> "Past":
        steps = sorted([*self.steps, (row, columns)], key=lambda step: step[0])
        if not is_rest:
            return dataclasses.replace(
                self, steps=tuple(steps), began=row, restarts=(*self.restarts[-2:], now), waiting=()
            )
        ramps = [ramp for ramp in self.ramps if ramp[0] != self.began]
        if now - self.began <= LONGEST_RAMP:
            ramps.append((self.began, now))
            steps = [*(step for step in steps if step[0] < self.began), (now, columns)]
        return dataclasses.replace(self, steps=tuple(steps), ramps=tuple(ramps), waiting=())

    def since(self, first: int) -> "Past":
        steps = tuple(step for step in self.steps if step[0] > first)
        return dataclasses.replace(
            self, steps=steps, ramps=tuple(ramp for ramp in self.ramps if ramp[1] > first)
        )


@dataclass(frozen=True, eq=False)
class Watch:
    layout: Layout
    options: Options
    units: Units
    scoring: Scoring
    threshold: float
    history_rows: int
    timeline: Timeline
    state: State
    recent: Recent
    past: Past
    digest: Digest
    alarms: tuple[Alarm, ...] = ()

    def after(self, rows: Rows, threads: int) -> tuple["Watch", list[Alarm]]:
        timeline, elapsed, clocks = self.timeline.placed(rows.index)
        walk, first, count = (
            _Walk(self, self.state.copy(), self.recent, self.past, threads),
            self.state.rows,
            len(elapsed),
        )
        piece = max(PIECE_CELLS // len(self.layout.columns), 16)
        while (done := walk.state.rows - first) < count:
            quiet = walk.past.waiting[1] - walk.state.rows if walk.past.waiting else 0
            part = slice(done, done + (quiet if quiet > 0 else piece))
            values, turns = self.units.scaled(rows.values[part]), self.units.turns(clocks[part])
            threshold = math.inf if quiet > 0 else self.threshold
            scored = self.scoring.scored(walk.state, values, elapsed[part], turns, threshold)
            end, is_above = done + len(scored.scores), scored.scores[-1] > threshold
            # Only the labels of the last rows are ever read as text.
            labels = rows.texts(done, end, since=count - capacity(rows.values.shape[1]))
            walk.recent = walk.recent.followed_by(
                recent_of(rows.values[done:end], scored, elapsed[done:end], labels)
            )
            if is_above:
                with serial_blas():
                    walk.look(rows, first)
        alarms, digest = (
            (*self.alarms, *walk.alarms)[-KEPT_ALARMS:],
            self.digest.with_rows(row_hashes(rows.values)),
        )
        changed = {"state": walk.state, "recent": walk.recent, "past": walk.past, "timeline": timeline}
        return dataclasses.replace(self, **changed, alarms=alarms, digest=digest), walk.alarms  # type: ignore[arg-type]


def recent_of(values: np.ndarray, scored: Scored, elapsed: np.ndarray, labels: np.ndarray) -> Recent:
    return Recent(values, scored.steady, scored.levels, elapsed, scored.scores, labels)


@dataclass(eq=False)
class _Walk:
    """Through the rows of one call."""

    watch: Watch
    state: State
    recent: Recent
    past: Past
    threads: int
    alarms: list[Alarm] = field(default_factory=list)

    def look(self, rows: Rows, first: int) -> None:
        """At a row whose score is above the threshold."""
        watch, past, now = self.watch, self.past, self.state.rows
        calm = self.recent.last(now - max([past.mended, *(end for _, end in past.ramps)]))
        shift = shift_found(self.state, calm, list(past.steps), past.fresh_from + 1)
        everything = np.arange(len(shift.sizes))
        if self._is_the_rest(shift):
            return self._restart(shift, everything, past.heard, is_rest=True)
        is_awaited = bool(past.waiting) and now <= past.waiting[1] + WAITED_ROWS
        deadline = past.waiting[0] if is_awaited else now + max(now - shift.start, WAITED_ROWS)
        hearing = watch.options.hearing(shift, watch.units, must_decide=now >= deadline)
        if hearing.rings:
            self.alarms.append(self._alarm(shift, hearing.columns, rows, first))
            return self._restart(shift, everything, shift.z)
        if len(hearing.columns):
            self._restart(shift, hearing.columns, np.zeros(0))
        if hearing.waits:
            self.past = dataclasses.replace(self.past, waiting=(deadline, now + LOOK_AGAIN - 1))

    def _is_the_rest(self, shift: Shift) -> bool:
        """Of a change that has rung, as on a ramp."""
        heard, z, pause = self.past.heard, shift.z, shift.start - self.past.fresh_from
        if not len(heard) or pause > SETTLING_ROWS[1]:
            return False
        # Noise lengthens each of them, and not their product.
        squares = [max(each @ each - len(z), each @ each / 4) for each in (heard, z)]
        since = self.recent.last(self.state.rows - self.past.fresh_from)
        is_alike = heard @ z > 0.5 * math.sqrt(math.prod(squares))
        return is_alike and (pause < SETTLING_ROWS[0] or not is_sudden(shift, self.state, since))

    def _restart(self, shift: Shift, columns: np.ndarray, heard: np.ndarray, is_rest: bool = False) -> None:
        state, now, is_all = self.state, self.state.rows, len(columns) == len(shift.sizes)
        past = self.past.with_step(shift.start, columns, now, is_rest).since(first := now - len(self.recent))
        state.take_step(columns, shift.start)
        is_in_doubt = now - past.began > LONGEST_RAMP if is_rest else self._is_crowded(past.restarts)
        if is_in_doubt and now - past.mended >= MENDED_ROWS:
            steady = self.recent.steady.copy()
            for start, end in past.ramps:
                steady[max(start - first, 0) : end - first] = np.nan
            rows = sorted({row - first for row, _ in past.steps if first + 2 <= row <= now - 2})
            recent = dataclasses.replace(self.recent, steady=steady, _buffers=())
            mend(state, self.watch.scoring, recent, rows, self.watch.options.may_move, self.threads)
            past = dataclasses.replace(past, mended=now)
        if is_in_doubt:  # the slope may have ended
            state.columns[at.P11, columns] += state.columns[at.A1, columns] ** 2
        state.restart(columns, is_all)
        self.past = dataclasses.replace(past, fresh_from=now, heard=heard) if is_all else past

    def _is_crowded(self, restarts: tuple[int, ...]) -> bool:
        """The history may have been too short to show that the level moves."""
        spans = [restarts[-1] - row for row in restarts[-2::-1]]
        rate = 1 / self.watch.options.settings["patience"]
        return any(
            span < len(self.recent) and (span * rate) ** k / k < CROWDED for k, span in enumerate(spans, 1)
        )

    def _alarm(self, shift: Shift, moved: np.ndarray, rows: Rows, first: int) -> Alarm:
        units, columns, now = self.watch.units, self.watch.layout.columns, self.state.rows
        before = units.restored(shift.before)
        shifts = np.where(
            np.isfinite(shift.errors), units.restored(shift.before + shift.sizes) - before, np.nan
        )
        near_zero = NEAR_ZERO * np.sqrt(self.state.noise()[: len(before)]) * units.unit
        near_zero[units.logged] = 0
        percents = percent_of(shifts, before, near_zero)
        label: Any = rows.index[now - 1 - first] if rows.is_labelled else now - 1
        return Alarm(
            now - 1,
            label.item() if isinstance(label, np.generic) else label,
            shift.start,
            pd.Series(shifts, columns, name="shift"),
            columns[moved],
            _moved=tuple(moved.tolist()),
            _percents=tuple(percents[moved].tolist()),
            _places=tuple(self._place(row, rows, first) for row in (now - 1, shift.start)),
        )

    def _place(self, row: int, rows: Rows, first: int) -> str:
        """Such as a date, or "build 412"; empty without a label."""
        if self.state.rows - row > len(self.recent):
            return ""
        earlier, name = self.watch.recent.labels, self.watch.layout.index_name
        if row >= first:
            text = label_text(rows.index[row - first]) if rows.is_labelled else ""
        else:
            text = earlier[row - first]
        return f"{name} {text}" if name and text.replace(".", "").isdecimal() else text
