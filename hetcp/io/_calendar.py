"""Dates whose parts are spread over several columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.date_texts import dates_from, full_years
from hetcp._data.labels import DATE, NUMBER, TEXT, plain_name
from hetcp._data.naming import MONTHS
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import weeks_as_dates

REACH = 3  # columns from the year, within which a part is known by its values alone
IN_ORDER = 0.9  # of a part's steps, while the coarser parts stand still
SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class Dated(NamedTuple):
    dates: pd.Series
    columns: list[int]  # that gave them


class Parts:
    """Finds each part, from the coarse to the fine, among the `free` columns."""

    def __init__(self, parser: ColumnParser, free: list[int]) -> None:
        self.parser, self.taken = parser, list[int]()
        self.names = {j: plain_name(parser.names[j]) for j in free if parser.kind(j) in (NUMBER, TEXT)}
        self.is_tied = np.ones(max(len(parser.table.frame) - 1, 0), bool)

    def _values(self, j: int, part: str) -> np.ndarray:
        if self.parser.kind(j) == TEXT:
            texts = self.parser.texts(j).fillna("")
            coded = pd.to_numeric(texts.str.lstrip("QqTMmWw"), errors="coerce")
            return np.asarray(
                coded.fillna(texts.map(calendar.month_number)) if part == "month" else coded, float
            )
        try:
            return np.array([np.nan]) if self.parser.is_clocked(j) else self.parser.numbers(j)
        except ValueError:
            return np.array([np.nan])

    def _orders_ties(self, values: np.ndarray) -> bool:
        rising, falling = calendar.rises_and_falls(np.diff(values)[self.is_tied])
        most = max(rising, falling)
        return most > 0 and most >= IN_ORDER * (rising + falling) - (most < 3) and self._runs_on(values)

    def _runs_on(self, values: np.ndarray) -> bool:
        """A measurement that rises through the file does not start again with each coarser part."""
        steps, across = np.diff(values)[self.is_tied], np.diff(values)[~self.is_tied]
        return not len(across) or np.mean(across * np.sign(np.median(steps[steps != 0])) <= 0) > 0.5

    def _offers(self, part: str, near: int | None) -> Iterator[tuple[int, np.ndarray]]:
        """Those that are named so, and then those that only their place and their order speak for."""
        free = [j for j in self.names if j not in self.taken]
        for j in (j for j in free if calendar.is_named(self.names[j], part, True)):
            values = self._values(j, part)
            is_sure = calendar.is_named(self.names[j], part, False) or self._stands_still(values)
            if np.isfinite(values).all() and (is_sure or self._orders_ties(values)):
                yield j, values
        close = [] if near is None else [near + side * k for side in (1, -1) for k in range(1, REACH + 1)]
        unnamed = [
            j
            for j in close
            if j in free and self.parser.kind(j) == NUMBER and not calendar.is_any_named(self.names[j])
        ]
        for j in unnamed:
            values = self._values(j, part)
            if np.isfinite(values).all() and (self._orders_ties(values) or self._is_between_parts(j, values)):
                yield j, values

    def _stands_still(self, values: np.ndarray) -> bool:
        return bool(self.is_tied.any() and not np.diff(values)[self.is_tied].any())

    def _is_between_parts(self, j: int, values: np.ndarray) -> bool:
        """As the month is in a short file without a header: it moves only as the year does."""
        if j != self.taken[-1] + 1 or self.names[j] != f"v{j + 1}" or j + 1 not in self.names:
            return False
        later = self._values(j + 1, "day")
        is_finer = calendar.holds(later, 0, 59) and self._orders_ties(later)
        return is_finer and np.array_equal(np.diff(values) == 0, self.is_tied)

    def take(self, part: str, by_values: bool = False) -> np.ndarray | None:
        lowest, highest = calendar.PARTS[part][2:]
        for j, values in self._offers(part, self.taken[-1] if by_values and self.taken else None):
            if (
                part == "hour" and values.max() > highest and calendar.holds(values % 100, 0, 59)
            ):  # as in 0930
                values, is_valid = values // 100 + values % 100 / 60, calendar.holds(values, 0, 2400)
            else:
                is_valid = calendar.holds(values, lowest, highest)
            if is_valid:
                return self._taking(j, values)
        return None

    def _taking(self, j: int, values: np.ndarray) -> np.ndarray:
        self.taken.append(j)
        self.is_tied &= np.diff(values) == 0
        return values

    def year(self) -> tuple[np.ndarray, bool] | None:
        """Also whether its name says so."""
        for j, values in self._offers("year", None):
            if calendar.holds(values, 0, 99) and self.names[j] in ("yy", "yr", "year"):
                return self._taking(j, full_years(values)), True
            if calendar.holds(values, 1000, 2999):
                return self._taking(j, values), True
        for j in (j for j in list(self.names)[: 2 * REACH] if self.parser.kind(j) == NUMBER):
            values = self._values(j, "year")
            if calendar.holds(values, *calendar.YEARS) and (not np.ptp(values) or calendar.counts_up(values)):
                return self._taking(j, values), False
        return None

    def time_of_day(self, by_values: bool) -> np.ndarray | None:
        """In seconds."""
        total = None
        for part, seconds in SECONDS.items():
            if (values := self.take(part, by_values)) is None:
                break
            total = np.round(values * seconds) + (0 if total is None else total)
        return total


def dates_from_columns(parser: ColumnParser, free: list[int]) -> Dated | None:
    if DATE in map(parser.kind, free):
        return None
    parts = Parts(parser, free)
    if (found := parts.year()) is None:
        return _days_of_any_year(parts)
    year, is_named = found
    if (month := parts.take("month", by_values=True)) is None:
        dates = _without_months(parts, year, is_named)
    elif (day := parts.take("day", by_values=True)) is None:
        dates = dates_from(year, month, 1) if is_named or np.ptp(year) else None
    else:
        dates = _with_time(dates_from(year, month, day), parts)
    return None if dates is None else Dated(dates, parts.taken)


def _without_months(parts: Parts, year: np.ndarray, is_named: bool) -> pd.Series | None:
    if (quarter := parts.take("quarter")) is not None:
        starts = dates_from(year, 3 * quarter - 2, 1)
        return None if starts is None else starts.dt.to_period("Q")
    if (starts := dates_from(year, 1, 1)) is None or not (is_named or np.ptp(year)):
        return None
    if (day := parts.take("day of the year", by_values=False)) is not None:
        return _with_time(starts + pd.to_timedelta(day - 1, "D"), parts)
    if (week := parts.take("week")) is not None:
        return weeks_as_dates(year, week, parts.parser.names[parts.taken[-1]], parts.parser.reading)
    day = parts.take("day of the year", by_values=True)
    if day is None or day.max() <= calendar.PARTS["week"].highest:
        return None
    return _with_time(starts + pd.to_timedelta(day - 1, "D"), parts)


def _with_time(days: pd.Series | None, parts: Parts) -> pd.Series | None:
    seconds = None if days is None else parts.time_of_day(by_values=True)
    return days if seconds is None else days + pd.to_timedelta(seconds, "s")


def _days_of_any_year(parts: Parts) -> Dated | None:
    if (month := parts.take("month")) is None or (day := parts.take("day")) is None:
        return None
    dates = dates_from(2000, month, day)  # any leap year would do
    return (
        None if dates is None else Dated(dates.map(lambda d: f"{MONTHS[d.month - 1]} {d.day}"), parts.taken)
    )


def with_hours(dated: Dated, parser: ColumnParser, free: list[int]) -> Dated:
    """A column of dates, joined by those that are named as its hours and minutes."""
    parts = Parts(parser, [j for j in free if j not in dated.columns])
    parts.is_tied &= np.asarray(dated.dates.diff()[1:] == pd.Timedelta(0))
    seconds = parts.time_of_day(by_values=False) if parts.is_tied.any() else None
    if seconds is None:
        return dated
    return Dated(dated.dates + pd.to_timedelta(seconds, "s"), [*dated.columns, *parts.taken])
