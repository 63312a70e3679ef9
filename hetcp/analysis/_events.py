"""A model's events in the user's rows and units, without those that are too small to matter."""

import bisect
import dataclasses
import math

import numpy as np

from hetcp._utils.blocks import zero_for_nan
from hetcp._utils.caching import cached_property
from hetcp._utils.deferred import later
from hetcp._utils.percent import percent_of
from hetcp._utils.threads import serial_blas
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._listing import CONFIDENCE, Entry, Listing
from hetcp.analysis._min_shift import MinShift
from hetcp.analysis._ranking import ranks
from hetcp.detection.events.bursts import burst_events, with_returns
from hetcp.detection.events.event import BEND, BURST, KINDS, NOISE, RAMP, STEP, Event
from hetcp.detection.events.noise import noise_course
from hetcp.detection.sizes.changes import Sizes
from hetcp.segmentation._wbs import Round

NOISELESS = 1e3  # a column's unit follows its noise. With none, its steps count as so many times larger
TAKES_PART = 3.0  # standard errors, and more among many columns


def with_events(fit: DetectedFit, least: MinShift, may_burst: bool) -> DetectedFit:
    """Its changes are then the steps and ramps that are listed. The model keeps them all."""
    model = fit.model
    with serial_blas():
        shifts = fit.shift_events()
        bursts = burst_events(model, fit.level(), fit.settings) if model.prepared.bursts.size else []
        if may_burst and shifts:
            lasting = {plain.split for plain in model.prepared.plain if plain.is_lasting}
            shifts, bursts = with_returns(shifts, bursts, fit.noise_level(), lasting)
    lister = _Lister(fit, least, shifts, bursts)
    splits = {shift.split for shift in shifts if not least.is_set or lister.counting(shift).any()}
    found = Round(tuple(change for change in model.changes if change.split in splits), model.threshold)
    return dataclasses.replace(
        fit, found=found, level_events=later(lister.of_level), listing=later(lister.in_full)
    )


@dataclasses.dataclass(frozen=True, eq=False)
class _Lister:
    fit: DetectedFit
    least: MinShift
    shifts: list[Event]
    bursts: list[Event]

    @cached_property
    def _of_level(self) -> tuple[list[tuple[Event, Entry]], tuple[str, ...]]:
        """The steps, ramps, bends and bursts, with their ranks; and the kinds of those that are too small."""
        with serial_blas():
            shown, too_small = self._sorted_out([*self.shifts, *self.fit.bend_events(), *self.bursts])
            return [
                (event, self._entry(event)._replace(prominence=prominence, is_major=is_major))
                for event, (prominence, is_major) in zip(shown, ranks(self.fit, shown), strict=True)
            ], too_small

    def of_level(self) -> Listing:
        pairs, too_small = self._of_level
        return Listing(_in_order([entry for _, entry in pairs]), too_small)

    def in_full(self) -> Listing:
        """With the changes of the noise and the sizes' intervals, each of which takes a fit of its own."""
        fit, (pairs, too_small) = self.fit, self._of_level
        entries = []
        with serial_blas():
            noise = noise_course(*_evened(fit), fit.settings)
            shown, faint = self._sorted_out(noise.events)
            for event, entry in [*pairs, *((event, self._entry(event)) for event in shown)]:
                low, high = self._interval(event, entry.column) * fit.panel.unit[entry.column]
                entries.append(entry._replace(low=float(low), high=float(high)))
        return Listing(_in_order(entries), (*too_small, *faint), noise.drifts)

    @cached_property
    def _sizes(self) -> Sizes:
        return Sizes(self.fit.model, self.fit.settings.threads)

    @cached_property
    def _own(self) -> tuple[Sizes, list[Event]]:
        assert self.fit.own
        return Sizes(self.fit.own.model, self.fit.settings.threads), self.fit.own.shift_events()

    def _place(self, event: Event) -> int | None:
        """Of a step or a ramp, among the model's changes."""
        changes = self.fit.model.changes
        is_shift = event.kind in (STEP, RAMP)
        return bisect.bisect_left(changes, event.split, key=lambda each: each.split) if is_shift else None

    def _interval(self, event: Event, column: int) -> np.ndarray:
        """A size without the shared noise has the interval of its own part, in proportion to their errors."""
        if (parts := self.fit.model.own_parts) and self._place(event) in self.fit.own_shifts:
            sizes, twin = self._own[0], self._own[1][parts.place(event.split)]
            if twin.errors[column] > 0:
                reach = np.subtract(sizes.interval(twin, column, CONFIDENCE), twin.sizes[column])
                return event.sizes[column] + reach * event.errors[column] / twin.errors[column]
        return np.array(self._sizes.interval(event, column, CONFIDENCE))

    def _sorted_out(self, events: list[Event]) -> tuple[list[Event], tuple[str, ...]]:
        """Those that reach min_shift, and the kinds of the others."""
        are_shown = [(event, self.counting(event).any()) for event in events]
        return [each for each, is_shown in are_shown if is_shown], tuple(
            each.kind for each, is_shown in are_shown if not is_shown
        )

    def _reach(self, event: Event) -> float:
        """A bend counts by how far it takes the level from the old line, over its shorter side."""
        if event.kind != BEND:
            return 1.0
        model = self.fit.model
        time = model.prepared.grid.time[[0, *(bend.split for bend in model.bends), -1]]
        here = model.prepared.grid.time[event.split]
        return float(np.abs(time - here)[time != here].min())

    def counting(self, event: Event) -> np.ndarray:
        """Per column, whether it clearly takes part, and moves by min_shift or more."""
        panel, squares = self.fit.panel, zero_for_nan(event.z) ** 2
        levels = panel.center + event.before * panel.unit * (event.kind != NOISE)
        sizes = zero_for_nan(event.sizes) * panel.unit * self._reach(event)
        takes_part = squares >= min(squares.max(), TAKES_PART**2 + 2 * math.log(panel.p))
        return takes_part & self.least.is_reached(sizes, zero_for_nan(levels))

    def _entry(self, event: Event) -> Entry:
        panel, reach = self.fit.panel, self._reach(event)
        sizes, squares = event.sizes * panel.unit, zero_for_nan(event.z) ** 2
        before = event.before * panel.unit + panel.center * (event.kind != NOISE)
        j = int(np.where(self.counting(event), squares, -1).argmax())
        near_zero = 1e-3 * abs(sizes[j]) if event.kind == NOISE else self.fit.near_zero[j]
        clearness = NOISELESS if self.fit.model.is_noiseless[j] else 1
        others, rows, place = panel.p - 1, panel.rows, self._place(event)
        moved = np.zeros(1) if place is None or not others else self.fit.moved[place]
        return Entry(
            kind=event.kind,
            row=int(rows[event.split]),
            start=int(rows[event.start]),
            end=int(panel.ends[event.end - 1] if event.kind == BURST else rows[event.end]),
            pvalue=event.pvalue,
            column=j,
            size=float(sizes[j]),
            percent=float(percent_of(sizes[j], before[j], near_zero)),
            before=float(before[j]),
            weight=float(np.nan_to_num(abs(event.sizes[j]) * reach) * clearness),
            is_alone=bool(squares.sum() - squares[j] <= others + TAKES_PART * math.sqrt(2 * others)),
            rises=int((moved > 0).sum()),
            falls=int((moved < 0).sum()),
        )


def _evened(fit: DetectedFit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fit's noise, as in a row of the median precision. What was known beforehand is no event."""
    innovations, residuals, seen = fit.noise()
    if (variances := fit.model.cells.variances) is None:
        return innovations, residuals, seen
    return innovations / np.sqrt(variances[:, None]), residuals / np.sqrt(variances[:, None]), seen


def _in_order(entries: list[Entry]) -> tuple[Entry, ...]:
    return tuple(sorted(entries, key=lambda entry: (entry.row, KINDS.index(entry.kind))))
