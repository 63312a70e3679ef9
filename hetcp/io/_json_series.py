"""JSON that holds several series, each under a name, as one table with a column for each."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.date_texts import looks_like_date
from hetcp._data.labels import plain_name
from hetcp._data.things import are_things, is_named_as_time
from hetcp._data.unix import STAMP, unix_unit
from hetcp.io._json_records import NAME_FIELDS, frame_of, require_few_cells, text_of
from hetcp.io._reading import RawTable
from hetcp.io._selection import unique_names

COUNTS_ROWS = re.compile(r"time|t|x|step|epoch|iteration|year")
SAMPLED_ROWS = 8


class Member(NamedTuple):
    """One item of a list or an object: the table in it, and what else it says of itself."""

    rows: list[Any]
    fields: dict[str, Any]


def time_column(frame: pd.DataFrame, may_count: bool = True) -> Any:
    """The first whose cells are times that vary, or None. With `may_count`, they need not be dates."""
    for name, column in frame.head(SAMPLED_ROWS).items():
        cells, plain = column.dropna().tolist(), plain_name(str(name))
        if cells and all(map(looks_like_date, cells)):
            is_time = True
        elif np.isnan(numbers := pd.to_numeric(column, errors="coerce").to_numpy(float)).any():
            is_time = False
        else:
            steps = np.diff(numbers)
            is_in_order = (steps > 0).all() or (steps < 0).all()
            # A duration in nanoseconds is as large as a date.
            is_stamp = unix_unit(numbers, plain) and (is_in_order or STAMP.search(plain))
            counts = may_count and is_in_order and (not plain or COUNTS_ROWS.fullmatch(plain))
            is_time = bool(is_stamp or counts)
        if is_time and (len(frame) == 1 or frame[name].nunique() > 1):
            return name
    return None


def _sample(rows: list[Any]) -> pd.DataFrame:
    return frame_of([*rows[: SAMPLED_ROWS - 1], *rows[SAMPLED_ROWS - 1 :][-1:]])


def has_times(rows: list[Any]) -> bool:
    return _time_of(_sample(rows)) is not None


def are_series(members: list[Member]) -> bool:
    """Or else they are rows, each with a vector or with repeated measurements."""
    first, longest = members[:SAMPLED_ROWS], max(len(member.rows) for member in members)
    are_timed = time_column(frame_of([member.fields for member in first])) is not None
    if all(time_column(_sample(member.rows), may_count=False) is not None for member in first):
        return longest > len(members) or not are_timed
    if are_timed or (field := _naming_field(members)) is None or is_named_as_time(field):
        return False
    if isinstance(members[0].rows[0], list) and not has_times(members[0].rows):
        return False
    return longest > len(members) or (longest >= SAMPLED_ROWS and are_things(names_of(members)))


def _naming_field(members: list[Member]) -> str | None:
    texts = [name for name, cell in members[0].fields.items() if isinstance(cell, str)]
    preferred = sorted(texts, key=lambda name: name.lower().rpartition(".")[2] not in NAME_FIELDS)
    is_unique = (len({member.fields.get(name) for member in members}) == len(members) for name in preferred)
    return next((name for name, found in zip(preferred, is_unique, strict=True) if found), None)


def names_of(members: list[Member]) -> list[str]:
    """By one field that tells them apart, or else by all that differ."""
    if (field := _naming_field(members)) is not None:
        return [text_of(member.fields.get(field, "")) for member in members]
    counts = Counter(pair for member in members for pair in member.fields.items() if isinstance(pair[1], str))
    return [
        " ".join(
            cell for pair in member.fields.items() if 0 < counts[pair] < len(members) and (cell := pair[1])
        )
        or f"series {k}"
        for k, member in enumerate(members, 1)
    ]


def side_by_side(members: list[Member]) -> RawTable:
    """By their times, or else by their rounds. One that starts late or ends early has missing cells."""
    frames, time = _frames_within_limits(members)
    places = [_places(frame, time) for frame in frames]
    varying = {name for frame in frames for name, column in frame.items() if _varies(column)} - {time}
    fields = [
        [name for name in frame if name in varying or (not varying and name != time)] for frame in frames
    ]
    rows = places[0].append(places[1:]).unique()
    if len({*map(type, rows.get_level_values(0))}) == 1 and all(
        own.is_monotonic_increasing for own in places
    ):
        rows = rows.sort_values()
    require_few_cells(len(rows), sum(map(len, fields)))
    is_lone = all(len(own) <= 1 for own in fields)
    columns, names = [], []
    for series, frame, own, at in zip(unique_names(names_of(members)), frames, fields, places, strict=True):
        found = rows.get_indexer(at)
        for name in own:
            columns.append(pd.Series(frame[name].to_numpy(), found).reindex(range(len(rows))))
            names.append(series if is_lone else f"{series} {name}")
    table = pd.concat(columns, axis=1).set_axis(names, axis=1)
    if time is not None:
        label = "time" if re.fullmatch(r"V\d|", time) else time
        table.insert(0, label, rows.get_level_values(0), allow_duplicates=True)
    return RawTable(table, first_is_index=time is not None, holds_series=is_lone)


def _frames_within_limits(members: list[Member]) -> tuple[list[pd.DataFrame], Any]:
    """With the name of their time. A table that is too large shows long before all are built."""
    longest = max(members, key=lambda member: len(member.rows))
    require_few_cells(len(longest.rows), len(members))
    time = _time_of(whole := frame_of(longest.rows))
    frames, times = [], set[Any]()
    for member in members:
        frames.append(frame := whole if member is longest else frame_of(member.rows))
        times.update(frame[time].dropna().tolist() if time in frame else ())
        require_few_cells(len(times), len(members))
    return frames, time


def _time_of(frame: pd.DataFrame) -> Any:
    """A pair may count its time in any way."""
    if (time := time_column(frame)) is None and list(frame) == ["V1", "V2"]:
        time = "V1" if time_column(frame[["V1"]].set_axis(["x"], axis=1)) else None
    return time


def _varies(column: pd.Series) -> bool:
    """An exit code or a unit that never does is a setting."""
    return column.nunique() > 1 and pd.to_numeric(column.dropna().head(50), errors="coerce").notna().any()


def _places(frame: pd.DataFrame, time: Any) -> pd.MultiIndex:
    """A time that comes again is told apart by its turn."""
    if time is not None and (time not in frame or frame[time].hasnans):
        raise ValueError(f"a series in the JSON has a value without its time {time!r}; remove that value")
    times = pd.Series(range(len(frame))) if time is None else frame[time]
    return pd.MultiIndex.from_arrays([times, times.groupby(times.to_numpy(), sort=False).cumcount()])
