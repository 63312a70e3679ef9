"""Whether the times of new rows are in order, and what to make of a clock that leaps.

A row far ahead is a gap, and the next row may bear its time out. Rows long before the history follow each
other without their times. A time that goes back into the last gap shows the later one to be wrong.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from hetcp._data.times import HOUR, YEAR
from hetcp._data.zones import comes_twice
from hetcp._utils.text import label_text, one_line
from hetcp._utils.wording import row_name, spoken

DATES, MONTHS, SPANS, NUMBERS = "dates", "months", "spans", "numbers"
# A gap is a leap of the clock beyond so many steps, and so many times the widest gap so far. The latter
# is larger where the times have no step.
LEAP_STEPS, LEAP_GAPS = 100, (3, 30)
MISDATED_STEPS = 2.5  # a gap from which on its last row may have had the wrong time


@dataclass(frozen=True)
class Order:
    kind: str = ""  # of the labels; none if they are no times
    level: int = 0  # of the index
    zone: str | None = None
    origin: int = 0  # in seconds, so that the instants keep their digits
    unit: float = 0.0  # of the instants, in a step; 0 if it counts rows
    may_repeat: bool = True
    latest: float | None = None  # the last instant that was given
    latest_label: str = ""
    last_reset: float | None = None
    first: float | None = None
    previous: float | None = None  # the instant before the latest
    widest: float = 0.0  # of the gaps
    doubted: float | None = None  # the last row's instant, if that row was placed without it
    leap: tuple[float, ...] = ()  # the ends of the last gap that was doubted, and then borne out

    def followed(
        self, index: pd.Index, passed: np.ndarray, is_history: bool = False
    ) -> tuple[Self, list[int], list[str]]:
        """After these rows; those whose times are not believed; and warnings."""
        line, rows, doubted, warnings = self, np.flatnonzero(np.isfinite(passed)), list[int](), list[str]()
        while len(rows):
            gaps = np.diff(passed[rows], prepend=passed[rows[0]] if line.latest is None else line.latest)
            is_odd = (gaps < 0) | ((gaps == 0) & (not line.may_repeat))
            is_odd |= (gaps > line.longest(np.maximum.accumulate(np.append(line.widest, gaps[:-1])))) & (
                not is_history
            )
            is_odd[0] &= line.latest is not None
            row, time, count = int(rows[0]), float(passed[rows[0]]), 1
            place = f"time {one_line(index[row])} in {row_name(row)}"
            if not is_odd[0]:
                count = int(is_odd.argmax()) or len(rows)
                line = line.after(index, passed, rows[:count])
            elif gaps[0] <= 0 and line.is_reset(time):
                line = dataclasses.replace(line.after(index, passed, rows[:1]), last_reset=time)
            elif (
                gaps[0] > 0
                and line.doubted is not None
                and 0 < time - line.doubted <= line.longest(line.widest)
            ):
                line = dataclasses.replace(
                    line.after(index, passed, rows[:1]), leap=(line.latest or 0, line.doubted)
                )
            elif gaps[0] > 0 or (line.is_long_ago(time) and not is_history):
                count = 1 if gaps[0] > 0 else int(line.is_long_ago(passed[rows]).argmin()) or len(rows)
                is_known = line.doubted is not None and (
                    line.doubted == time or (gaps[0] < 0 and line.is_long_ago(line.doubted))
                )
                warnings += [] if is_known else [line.leap_warning(place, gaps[0] > 0)]
                doubted += rows[:count].tolist()
                line = dataclasses.replace(line, doubted=float(passed[rows[count - 1]]))
            elif line.undoes_a_leap(time) and not is_history:
                warnings.append(
                    f"The {place} goes back from {one_line(line.latest_label)}, "
                    "which now seems to have been wrong. The monitor goes on from here."
                )
                line = dataclasses.replace(line.after(index, passed, rows[:1]), leap=(), previous=None)
            else:
                fault = (
                    "repeats the time before it"
                    if gaps[0] == 0
                    else f"goes back from {one_line(line.latest_label)}"
                )
                counted = spoken(
                    "give the rows without their index", "count rows with --index none", "give a matrix"
                )
                raise ValueError(
                    f"the {place} {fault}; give each row once and the oldest first, or {counted}"
                )
            rows = rows[count:]
        return line, doubted, warnings

    def after(self, index: pd.Index, passed: np.ndarray, rows: np.ndarray) -> Self:
        times = np.append([] if self.latest is None else self.latest, passed[rows])
        return dataclasses.replace(
            self,
            first=float(times[0]) if self.first is None else self.first,
            previous=float(times[-2]) if len(times) > 1 else None,
            latest=float(times[-1]),
            latest_label=label_text(index[rows[-1]]),
            widest=float(np.diff(times).max(initial=self.widest)),
            doubted=None,
        )

    def longest(self, widest: Any) -> Any:
        """Of the gaps that are believed at once."""
        longest = np.maximum(LEAP_STEPS * self.unit, LEAP_GAPS[not self.unit] * widest)
        return np.where(longest > 0, longest, np.inf)

    def is_long_ago(self, passed: Any) -> Any:
        """As when a clock starts again in 1970."""
        return passed < (
            -np.inf if self.first is None else self.first - LEAP_STEPS * (self.unit or self.widest)
        )

    def undoes_a_leap(self, passed: Any) -> Any:
        """Whether it lies early in a gap whose later side may have been misdated."""
        gaps = [self.leap] * bool(self.leap)
        if (
            self.previous is not None
            and self.latest is not None
            and self.latest - self.previous > MISDATED_STEPS * self.unit
        ):
            gaps.append((self.previous, self.latest))
        return np.any(
            [
                np.zeros_like(passed, bool),
                *((low < passed) & (2 * passed < low + high) for low, high in gaps),
            ],
            axis=0,
        )

    def may_come_next(self, passed: np.ndarray) -> np.ndarray:
        return (passed > self.latest) | self.is_long_ago(passed) | self.undoes_a_leap(passed)

    def may_come_again(self, time: float) -> bool:
        """Whether a new row may have this time, though one that was seen had it too."""
        return bool(
            (self.may_repeat and time == self.latest) or self.is_long_ago(time) or self.is_reset(time)
        )

    def leap_warning(self, place: str, is_ahead: bool) -> str:
        if is_ahead:
            return (
                f"The {place} lies far beyond {one_line(self.latest_label)}. That row is not watched. "
                "If the next one bears its time out, the monitor goes on from there."
            )
        return (
            f"The {place} lies long before the history, as if the clock had been reset. "
            "Until it is right again, rows are taken to follow each other at the usual pace."
        )

    def is_reset(self, time: float) -> bool:
        """Local times without a zone go back by an hour, once a year."""
        if self.kind != DATES or self.zone is not None or self.unit > HOUR or self.latest is None:
            return False
        is_due = self.last_reset is None or time - self.last_reset > YEAR / 2
        if not (is_due and 0 <= self.latest - time <= HOUR):
            return False
        return comes_twice(pd.Timestamp(self.origin + math.floor(time), unit="s").to_pydatetime())
