"""Tables that do not have one row per time: long ones, and those with years across the header."""

import re

import numpy as np
import pandas as pd

from hetcp._data.labels import CHROMOSOME, DATE, EMPTY, NUMBER, TEXT, plain_name
from hetcp._utils.text import listed, plural
from hetcp._utils.wording import option, setting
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


def pivoted(data: pd.DataFrame, series: pd.Series, name: str) -> pd.DataFrame:
    """One column per series, and one row per label."""
    keys = pd.MultiIndex.from_arrays([data.index, series])
    if series.hasnans or data.index.hasnans:
        raise ValueError(
            f"a row has no {name!r} or no label, so {option('pivot')} cannot place it; fill that in"
        )
    if not keys.is_unique:
        label, twice = keys[keys.duplicated()][0]
        raise ValueError(
            f"{twice!r} has several rows for {listed([label])}, so {name!r} alone does not tell the series "
            f"apart; keep one row of each, or name the time with {option('index')}"
        )
    parts = dict(iter(data.groupby(series.to_numpy(), sort=False)))
    is_sorted = all(part.index.is_monotonic_increasing for part in parts.values())
    labels = data.index.unique().sort_values() if is_sorted else data.index.unique()
    wide = pd.concat([part.reindex(labels) for part in parts.values()], axis=1)
    one = data.shape[1] == 1
    return wide.set_axis(
        [key if one else f"{key} {column}" for key in parts for column in data.columns], axis=1
    )


def call_out_repeats(
    times: pd.Index, groups: list[int], others: list[int], parser: ColumnParser, reading: Reading
) -> None:
    """`others` are the label columns, one of which may tell several series apart."""
    if times.is_unique:
        return

    def repeats(columns: list[int]) -> pd.Index:
        keys = pd.MultiIndex.from_arrays([times, *map(parser.texts, columns)])
        return times[keys.duplicated() & times.notna()]

    repeated, is_dated = repeats(groups), isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)
    if len(repeated) < (1 if is_dated else len(times) / 3):
        return
    keys = (j for j in others[:20] if not CHROMOSOME.fullmatch(plain_name(parser.names[j])))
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
