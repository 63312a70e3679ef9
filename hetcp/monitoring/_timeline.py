"""The places of new rows on the history's time grid."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.grid import LONGEST_GAP, SHORTEST_GAP, Grid
from hetcp._data.model_calendars import is_model_calendar, model_seconds
from hetcp._data.times import DAY, HOUR, YEAR, dates_of, instants_of, month_numbers
from hetcp.monitoring._order import DATES, MONTHS, NUMBERS, SPANS, Order

LONGEST_STEPS = LONGEST_GAP * 1000


class Placed(NamedTuple):
    timeline: "Timeline"  # after these rows
    elapsed: np.ndarray
    clocks: np.ndarray  # by row: the local one, and one that is never reset; in steps since the history's end
    unplaced: list[int]  # the rows whose time is in doubt, and lies ahead
    warnings: list[str]


@dataclass(frozen=True)
class Timeline(Order):
    """A row's place depends on its label alone. One without a time comes one step after the last."""

    is_even: bool = True
    opening_cycle: int = 0
    open_slots: tuple[int, ...] = ()  # in that cycle, counted from the history's last row
    anchors: tuple[float, ...] = (0.0, 0.0)  # the instants of that row
    clocks: tuple[float, ...] = (0.0, 0.0)  # of the last row

    def instants(self, index: pd.Index) -> np.ndarray:
        """By row: on the local clock, and as time has passed. NaN where a label gives none."""
        none = np.full((len(index), 2), np.nan)
        if not self.kind or isinstance(index, pd.RangeIndex) or index.isna().all():
            return none
        index = index.get_level_values(min(self.level, index.nlevels - 1))
        if self.kind == NUMBERS:
            return none if index.dtype.kind not in "iuf" else _twice(index.to_numpy(float, na_value=np.nan))
        if self.kind == SPANS:
            return none if index.dtype.kind != "m" else _twice(self._seconds(pd.TimedeltaIndex(index)))
        if (dates := None if index.dtype.kind in "iufm" else dates_of(index)) is None:
            return none
        if (dates.tz is None) != (self.zone is None):
            has, lacks = ("history", "new rows") if self.zone else ("new rows", "history")
            raise ValueError(
                f"the times of the {has} have a zone, and those of the {lacks} none; give both alike"
            )
        own, is_local = self._seconds(dates.tz_localize(None)), str(dates.tz) != "UTC"
        if self.zone:
            dates = dates.tz_convert(self.zone)
        if self.kind == MONTHS:
            return _twice(np.asarray(12.0 * dates.year + dates.month, float) * YEAR / 12)
        if is_model_calendar(index):
            return _twice(model_seconds(index) - self.origin)
        local = self._seconds(dates.tz_localize(None)) if self.zone else own
        # A history within one season does not show its zone's summer time, and the rows' own offsets do.
        return np.column_stack(
            [np.where(is_local & (np.abs(own - local) <= HOUR), own, local), self._seconds(dates)]
        )

    def _seconds(self, times: pd.DatetimeIndex | pd.TimedeltaIndex) -> np.ndarray:
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[times.unit]
        whole, parts = np.divmod(times.asi8, per_second)
        return np.where(times.isna(), np.nan, whole - self.origin + parts / per_second)

    def placed(self, index: pd.Index) -> Placed:
        if not self.kind:
            clocks = (self.clocks[0] + np.arange(1.0, len(index) + 1))[:, None]
            timeline = dataclasses.replace(self, clocks=(float(clocks[-1, 0]),) * 2)
            return Placed(timeline, np.ones(len(index)), np.broadcast_to(clocks, (len(index), 2)), [], [])
        instants = self.instants(index)
        (timeline, doubted, warnings), steps = (
            self.followed(index, instants[:, 1]),
            np.arange(1.0, len(index) + 1),
        )
        unplaced = [row for row in doubted if not self.is_long_ago(instants[row, 1])]
        instants[doubted] = np.nan
        clocks = np.add.outer(steps, self.clocks)
        if self.unit and len(given := np.flatnonzero(np.isfinite(instants[:, 1]))):
            last = np.maximum.accumulate(np.where(np.isfinite(instants[:, 1]), steps - 1, -1)).astype(int)
            clocks[given] = self._steps(instants[given])
            clocks[given[0] :] = (clocks[last] + (steps - 1 - last)[:, None])[given[0] :]
        elapsed = np.diff(clocks[:, 1], prepend=self.clocks[1])
        elapsed = elapsed.clip(1 if self.is_even else SHORTEST_GAP, LONGEST_STEPS)
        return Placed(
            dataclasses.replace(timeline, clocks=tuple(clocks[-1].tolist())),
            elapsed,
            clocks,
            unplaced,
            warnings,
        )

    def _steps(self, instants: np.ndarray) -> np.ndarray:
        steps = (instants - self.anchors) / self.unit
        if not self.is_even:  # in parts that add up without rounding, however the rows are cut
            return np.round(steps * 2**16) / 2**16
        if not self.opening_cycle:
            return np.round(steps)
        turns, slots = np.divmod(np.round(steps[:, 0]), self.opening_cycle)
        return _twice(turns * len(self.open_slots) + np.searchsorted(self.open_slots, slots, "right") - 1)


def _twice(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values, values])


def labelled_like(index: pd.Index) -> Timeline:
    """One that can read these labels, and has seen no row."""
    for level in range(index.nlevels):
        own = index.get_level_values(level)
        if (instants := instants_of(own)) is None or not np.nanmax(instants.passed) > np.nanmin(
            instants.passed
        ):
            continue
        if own.dtype.kind in "iufm":
            return Timeline(SPANS if own.dtype.kind == "m" else NUMBERS, level)
        dates = dates_of(own)
        assert dates is not None
        kind = DATES if month_numbers(dates.tz_localize(None)) is None else MONTHS
        origin = int(dates.dropna()[0].timestamp() // DAY * DAY)
        return Timeline(kind, level, _zone(dates), origin)
    return Timeline()


def _zone(dates: pd.DatetimeIndex) -> str | None:
    """Empty if it has no name, like an offset that changes with summer time."""
    name = getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None)
    return None if dates.tz is None else name or "UTC" * (str(dates.tz) == "UTC")


def timeline_of(index: pd.Index, grid: Grid) -> Timeline:
    """At the end of the history, whose last row is the grid's."""
    timeline = labelled_like(index)
    instants = timeline.instants(index)
    if not grid.unit or np.isnan(instants[-1]).any():
        return timeline.followed(index, instants[:, 1], is_history=True)[0]
    # The grid counts a year in seconds, where its labels are plain numbers.
    unit = grid.unit / (YEAR if timeline.kind == NUMBERS and grid.seconds else 1)
    slots = np.round((instants[:, 0] - instants[-1, 0]) / unit)
    timeline = dataclasses.replace(timeline, unit=unit).followed(index, instants[:, 1], is_history=True)[0]
    return dataclasses.replace(
        timeline,
        is_even=grid.is_even,
        may_repeat=not grid.is_even,
        opening_cycle=grid.opening_cycle,
        open_slots=tuple(sorted({int(k) % grid.opening_cycle for k in slots if math.isfinite(k)}))
        if grid.skips
        else (),
        anchors=tuple(instants[-1].tolist()),
    )
