"""Tables that do not have one row per time: long ones, and those with years across the header."""

import re

import numpy as np
import pandas as pd

from hetcp._data import calendar
from hetcp._data.labels import CHROMOSOME, DATE, EMPTY, NUMBER, TEXT, plain_name
from hetcp._data.repeats import NUMBERS_REPEATS, STRAY_SHARE
from hetcp._data.times import on_one_clock
from hetcp._utils.text import listed, plural
from hetcp._utils.wording import option, setting
from hetcp.io._clock import starts_on_the_clock
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import header_times
from hetcp.io._reading import RawTable, Reading
from hetcp.io._selection import as_asked

MOST_LABELS = 20  # columns, among which those that tell series apart are sought
FEWEST_TIMES = 8  # of a series in a long table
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
    series = _names_of_rows([parser.texts(j).fillna("") for j in texts])
    frame = pd.DataFrame(np.array([parser.numbers(j) for j in times]), columns=list(series))
    frame.insert(0, "time", [times[j] for j in times], allow_duplicates=True)
    reading.notes.append(
        f"Transposed, as the header holds times ({listed(times.values(), 3)}). If time runs down the rows, "
        f"name their labels with {option('index')}."
    )
    return RawTable(frame, first_is_index=True, holds_series=True)


def _names_of_rows(columns: list[pd.Series]) -> pd.Series:
    """By the fullest and most varied column. Where that repeats, by the next as well."""
    varied = [column for column in columns if column.nunique() > 1] or columns
    names, *others = sorted(varied, key=lambda column: ((column == "").sum(), -column.nunique()))
    for other in others:
        names = names.mask(names.duplicated(keep=False) | (names == ""), (names + " " + other).str.strip())
    return names


def series_names(parser: ColumnParser, columns: list[int]) -> pd.Series:
    first, *others = map(parser.texts, columns)
    return first.str.cat(others, sep=" ") if others else first


def pivoted(data: pd.DataFrame, series: pd.Series, name: str, pools: bool = False) -> pd.DataFrame:
    """One column per series. Repeated measurements keep their rows, or with `pools` give their mean."""
    if series.hasnans or data.index.hasnans:
        raise ValueError(
            f"a row has no {name!r} or no label, so {option('pivot')} cannot place it; fill that in"
        )
    keys = pd.MultiIndex.from_arrays([_on_own_clocks(data.index, [series]), series])
    if pools and not keys.is_unique:
        codes, is_first = keys.factorize()[0], ~keys.duplicated()
        data, series = data.groupby(codes).transform("mean")[is_first], series[is_first]
    # A label that comes again is told apart by its turn.
    pairs = pd.MultiIndex.from_arrays([data.index, series]).factorize()[0]
    turns = pd.Series(pairs).groupby(pairs).cumcount().to_numpy()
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


def _repeated(times: pd.Index, keys: list[pd.Series], may_reset: bool = True) -> pd.Index:
    pairs = pd.MultiIndex.from_arrays([_on_own_clocks(times, keys) if may_reset else times, *keys])
    return times[pairs.duplicated() & times.notna()]


def numbers_series(times: pd.Index, values: np.ndarray, keys: list[pd.Series]) -> bool:
    """Whether a column of a few whole numbers tells apart all the rows of each time, as no count would."""
    is_few = not (values % 1).any() and FEWEST_TIMES * len(np.unique(values)) <= len(values)
    return bool(
        is_few
        and 3 * len(_repeated(times, keys)) >= len(times)
        and _repeated(times, [*keys, pd.Series(values)]).empty
    )


def _telling_apart(times: pd.Index, given: list[int], others: list[int], parser: ColumnParser) -> list[int]:
    """The `others` that leave the fewest repeats. Names come before numbers, and few columns before many."""
    texts = {j: parser.texts(j) for j in (*given, *others)}
    few = [j for j in others if 2 * texts[j].nunique() <= len(times) and not texts[j].hasnans]
    found, left = list[int](), len(_repeated(times, [texts[j] for j in given]))
    while left and few:
        counts = {j: len(_repeated(times, [texts[k] for k in (*given, *found, j)])) for j in few}
        best = min(few, key=lambda j: (counts[j], parser.kind(j) != TEXT))
        if left - counts[best] < len(times) * STRAY_SHARE and counts[best]:
            break
        found, left = [*found, best], counts[best]
    return found


def require_told_apart(times: pd.Index, series: list[int], others: list[int], parser: ColumnParser) -> None:
    """Rows of one time and one series are repeated measurements, unless a further column tells them apart."""
    named = [j for j in others[:MOST_LABELS] if not NUMBERS_REPEATS.fullmatch(plain_name(parser.names[j]))]
    if lacking := _telling_apart(times, series, named, parser):
        raise ValueError(
            f"{listed(parser.names[j] for j in series)} alone does not tell the series apart, as it has "
            f"several rows for one time; use {setting('pivot', as_asked([*series, *lacking], parser.names))}"
        )
    if _are_strays(repeated := _repeated(times, list(map(parser.texts, series))), times):
        raise ValueError(
            f"a series has several rows for {listed(repeated[:1])}, and most have one for each time; "
            "keep one row of each, or take each series on its own with "
            f"{setting('by', as_asked(series, parser.names))}"
        )


def _are_strays(repeated: pd.Index, times: pd.Index) -> bool:
    return 0 < len(repeated) < STRAY_SHARE * len(times)


def call_out_repeats(
    times: pd.Index, groups: list[int], others: list[int], parser: ColumnParser, reading: Reading
) -> None:
    """`others` are the label columns, some of which may tell several series apart."""
    if times.is_unique:
        return
    keys = list(map(parser.texts, groups))
    repeated, is_dated = _repeated(times, keys), isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)
    if repeated.empty and len(twice := _repeated(times, keys, may_reset=False)):
        reading.notes.append(
            f"The hour from {listed(twice[:1])} comes twice: the clock may have gone back, as at the end of "
            "summer time. Both are kept."
        )
    if len(repeated) < (1 if is_dated else len(times) / 3):
        return
    names = {j: plain_name(parser.names[j]) for j in others[:MOST_LABELS]}
    finer = [j for j in names if calendar.is_any_named(names[j]) or starts_on_the_clock(parser, j)]
    if finer and _repeated(times, [*keys, *map(parser.texts, finer)]).empty:
        return  # one series, whose labels lack a part of its time
    usable = [j for j in names if j not in finer and not CHROMOSOME.fullmatch(names[j])]
    fact = (
        f"{'Dates' if is_dated else 'Times'} repeat: {listed(repeated[:1])} is the first of "
        f"{plural(len(repeated), 'repeat')}."
    )
    if found := _telling_apart(times, groups, usable, parser):
        columns = as_asked([*groups, *found], parser.names)
        can_pivot = not (groups or _are_strays(_repeated(times, list(map(parser.texts, found))), times))
        beside = f"put them side by side with {setting('pivot', columns)}, or " * can_pivot
        reading.warnings.append(
            f"{fact} If the rows hold several series, {beside}take each on its own "
            f"with {setting('by', columns)}."
        )
    elif is_dated:
        (reading.notes if groups or reading.pivot is not None else reading.warnings).append(
            f"{fact} No column tells them apart, so neighbouring rows of one date are repeated measurements."
        )
