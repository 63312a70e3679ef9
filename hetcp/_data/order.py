"""The order of the rows in time, where their labels show it."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.date_texts import CLOCK, looks_like_date, readings
from hetcp._data.labels import COUNTS_TIME, plain_name
from hetcp._data.times import HOUR, clock_resets, instants_of
from hetcp._data.unix import unix_unit
from hetcp._utils.text import one_line

AS_GIVEN = "hetcp_as_given"  # in a frame's `attrs`: its rows must keep their places
IN_ORDER = 0.75  # of the steps. Times that go one way so often are not shuffled
DISTINCT = 0.75  # of the times. With fewer, those that start again belong to several series
FEWEST_FALLS = 3  # that no fault of a clock explains


class Times(NamedTuple):
    values: np.ndarray  # NaN where a label is missing
    are_local: bool = False  # in seconds, on a clock that may be set back
    may_wrap: bool = False  # as hours do at midnight


class Order(NamedTuple):
    rows: np.ndarray  # the input's, oldest first
    fault: str  # of the input

    @property
    def remark(self) -> str:
        return f"{self.fault}. The rows are analysed in order of time, and change points count them so."


def time_order(data: Any, groups: np.ndarray | None = None, *, keeps_strays: bool = False) -> Order | None:
    """None if the rows are in order, or nothing shows one. Those of a group trade places among themselves.

    With `keeps_strays`, a few times out of place stay where they are, as the clock may have been wrong.
    """
    if not isinstance(data, pd.DataFrame) or data.attrs.get(AS_GIVEN):
        return None
    index = data.index
    if index.dtype.kind in "iufmM" and index.is_monotonic_increasing:
        return None
    orders = [_by_group(times, groups, keeps_strays) for times in _times_of(index)]
    # Dates that can be read in two ways must agree.
    if not orders or any((rows != orders[0]).any() for rows in orders) or (np.diff(orders[0]) == 1).all():
        return None
    return Order(orders[0], _fault(index, orders[0], groups))


def _times_of(index: pd.Index) -> list[Times]:
    if isinstance(index, pd.MultiIndex):
        found = instants_of(index)
        return [Times(found.passed, may_wrap=len(np.unique(found.passed)) < len(index))] if found else []
    name, first = plain_name(str(index.name or "")), next(iter(index.dropna()[:1]), None)
    if index.dtype.kind in "iuf":
        values = index.to_numpy(float, na_value=np.nan)
        is_part = any(calendar.is_named(name, part, True) for part in calendar.PARTS if part != "year")
        is_time = (
            COUNTS_TIME.fullmatch(name) or unix_unit(values, name) or instants_of(pd.Index(values, name=name))
        )
        are_years = calendar.is_named(name, "year", False) and calendar.holds(values, *calendar.YEARS)
        return [Times(values, may_wrap=is_part)] if is_time or are_years else []
    if isinstance(first, str) and re.fullmatch(CLOCK, first):
        texts = pd.Series(index, dtype=object).str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        return [Times(pd.to_timedelta(texts, errors="coerce").dt.total_seconds().to_numpy(), may_wrap=True)]
    indexes = [index]
    if looks_like_date(first):
        texts = pd.Series(index, dtype=object).map(str, na_action="ignore")
        indexes = [pd.Index(own) for own in readings(texts).values() if own.count() == texts.count()]
    return [times for each in indexes if (times := _of_dates(each))]


def _of_dates(index: pd.Index) -> Times | None:
    if isinstance(index, pd.DatetimeIndex) and not index.isna().all():
        seconds = (index - index.dropna()[0].normalize()) / pd.Timedelta(1, "s")
        return Times(seconds.to_numpy(float, na_value=np.nan), are_local=index.tz is None)
    return Times(found.passed) if (found := instants_of(index)) else None


def _by_group(times: Times, groups: np.ndarray | None, keeps_strays: bool) -> np.ndarray:
    if groups is None:
        return _oldest_first(times, keeps_strays)
    order = np.arange(len(groups))
    for rows in pd.Series(order).groupby(pd.factorize(groups)[0]).indices.values():
        order[rows] = rows[_oldest_first(times._replace(values=times.values[rows]), keeps_strays)]
    return order


def _oldest_first(times: Times, keeps_strays: bool) -> np.ndarray:
    rows, is_known = np.arange(len(times.values)), ~np.isnan(times.values)
    rises, falls = calendar.rises_and_falls(np.diff(times.values[is_known]))
    if not falls or (keeps_strays and (falls < FEWEST_FALLS or rises >= IN_ORDER * (rises + falls))):
        return rows
    rows = rows[::-1] if falls > rises else rows
    values, is_known = times.values[rows], is_known[rows]
    known = values[is_known]
    gaps = np.diff(known)
    if times.are_local and (gaps + HOUR * clock_resets(gaps, known[1:]) >= 0).all():
        return rows
    restarts = np.count_nonzero((gaps < 0) & (known[1:] == known.min()))
    is_orderly = max(rises, falls) + restarts >= IN_ORDER * (rises + falls)
    if is_orderly and (times.may_wrap or len(np.unique(known)) < DISTINCT * (1 + rises + falls)):
        return rows
    if times.may_wrap and len(np.unique(known)) < len(known):
        return np.sort(rows)
    # A row without a time stays behind the one before it.
    return rows[np.argsort(known[np.maximum(is_known.cumsum() - 1, 0)], kind="stable")]


def _fault(index: pd.Index, rows: np.ndarray, groups: np.ndarray | None) -> str:
    codes = np.zeros(len(rows), int) if groups is None else pd.factorize(groups)[0]
    places = np.argsort(codes, kind="stable")
    is_within, moves = np.diff(codes[places]) == 0, np.diff(np.argsort(rows)[places])
    if np.mean(moves[is_within] < 0) >= IN_ORDER:
        return "The time index runs newest first, so it is not sorted"
    first = int(np.argmax(is_within & (moves < 0)))
    later, earlier = index[places[first : first + 2]]
    return f"The time index is not sorted: {one_line(earlier)} follows {one_line(later)}"
