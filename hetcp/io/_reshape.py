"""Tables that do not have one row per time: long ones, and those with years across the header."""

import re

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.labels import CHROMOSOME, DATE, EMPTY, NUMBER, TEXT, plain_name
from hetcp._data.times import on_one_clock
from hetcp._utils.text import listed, plural
from hetcp._utils.wording import option, setting
from hetcp.io._clock import starts_on_the_clock
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import header_times
from hetcp.io._reading import RawTable, Reading

TIME_DOWN = re.compile(r"(.* )?(month|day|week|quarter|hour|time|date)( .*)?")


def with_time_down(parser: ColumnParser, reading: Reading) -> RawTable | None:
    """The table transposed, if its columns are times and its rows have names."""
    names = parser.names
    times = header_times(names)
    if not times or any(
        getattr(reading, name) is not None for name in ("index", "columns", "exclude", "by", "pivot")
    ):
        return None
    others = {j: kind for j in range(len(names)) if j not in times and (kind := parser.kind(j)) != EMPTY}
    texts = [j for j, kind in others.items() if kind == TEXT]
    if not texts or DATE in others.values() or any(TIME_DOWN.fullmatch(plain_name(names[j])) for j in others):
        return None
    if any(parser.kind(j) not in (NUMBER, EMPTY) for j in times):
        return None
    series = max((parser.texts(j).fillna("") for j in texts), key=pd.Series.nunique)
    frame = pd.DataFrame(np.array([parser.numbers(j) for j in times]), columns=list(series))
    frame.insert(0, "time", [times[j] for j in times], allow_duplicates=True)
    reading.notes.append(
        f"Transposed, as the header holds times ({listed(times.values(), 3)}). If time runs down the rows, "
        f"name their labels with {option('index')}."
    )
    return RawTable(frame, first_is_index=True)


def pivoted(data: pd.DataFrame, series: pd.Series, name: str, pools: bool = False) -> pd.DataFrame:
    """One column per series, and one row per label. With `pools`, repeated measurements give their mean."""
    if series.hasnans or data.index.hasnans:
        raise ValueError(
            f"a row has no {name!r} or no label, so {option('pivot')} cannot place it; fill that in"
        )
    times = _on_own_clocks(data.index, [series])
    keys = pd.MultiIndex.from_arrays([times, series])
    if pools and not keys.is_unique:
        codes, is_first = keys.factorize()[0], ~keys.duplicated()
        data, series = data.groupby(codes).transform("mean")[is_first], series[is_first]
    elif not keys.is_unique:
        first = int(keys.duplicated().argmax())
        raise ValueError(
            f"{series.iloc[first]!r} has several rows for {listed([data.index[first]])}, "
            f"so {name!r} alone does not tell the series apart; keep one row of each, "
            f"or name the time with {option('index')}"
        )
    # An hour that comes twice is told apart by its turn.
    turns = pd.MultiIndex.from_arrays([data.index, series]).duplicated()
    places = pd.MultiIndex.from_arrays([data.index, turns])
    parts = dict(iter(data.set_axis(places).groupby(series.to_numpy(), sort=False)))
    labels = places.unique()
    if all(part.index.get_level_values(0).is_monotonic_increasing for part in parts.values()):
        labels = labels.sort_values()
    wide = pd.concat([part.reindex(labels) for part in parts.values()], axis=1).droplevel(1)
    one = data.shape[1] == 1
    return wide.set_axis(
        [key if one else f"{key} {column}" for key in parts for column in data.columns], axis=1
    )


def _on_own_clocks(times: pd.Index, keys: list[pd.Series]) -> pd.Index:
    """The times of each series that the `keys` tell apart, without its repeated hour."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or times.is_normalized:
        return times
    if not keys:
        return on_one_clock(times)
    moved = times.to_numpy().copy()
    for rows in pd.Series(moved).groupby([key.to_numpy() for key in keys]).indices.values():
        moved[rows] = on_one_clock(times[rows])
    return pd.DatetimeIndex(moved)


def call_out_repeats(
    times: pd.Index, groups: list[int], others: list[int], parser: ColumnParser, reading: Reading
) -> None:
    """`others` are the label columns, one of which may tell several series apart."""
    if times.is_unique:
        return

    def repeats(columns: list[int], may_reset: bool = True) -> pd.Index:
        series = list(map(parser.texts, columns))
        keys = pd.MultiIndex.from_arrays([_on_own_clocks(times, series) if may_reset else times, *series])
        return times[keys.duplicated() & times.notna()]

    repeated, is_dated = repeats(groups), isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)
    if repeated.empty and len(twice := repeats(groups, may_reset=False)):
        reading.notes.append(
            f"The hour from {listed(twice[:1])} comes twice: the clock may have gone back, as at the end of "
            "summer time. Both are kept."
        )
    if len(repeated) < (1 if is_dated else len(times) / 3):
        return
    names = {j: plain_name(parser.names[j]) for j in others[:20]}
    finer = [j for j in names if calendar.is_any_named(names[j]) or starts_on_the_clock(parser, j)]
    if finer and repeats([*groups, *finer]).empty:
        return  # one series, whose labels lack a part of its time
    keys = (j for j in names if j not in finer and not CHROMOSOME.fullmatch(names[j]))
    key = next(
        (j for j in keys if 2 * parser.texts(j).nunique() <= len(times) and repeats([*groups, j]).empty), None
    )
    if key is None and not is_dated:
        return
    name = ... if key is None else parser.names[key]
    reading.warnings.append(
        f"{'Dates' if is_dated else 'Times'} repeat: {listed(repeated[:1])} is the first of "
        f"{plural(len(repeated), 'repeat')}. If the rows hold several series, put them side by side with "
        f"{setting('pivot', name)}, or take each on its own with {setting('by', name)}."
    )
