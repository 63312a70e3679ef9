"""Decide which columns are data, which one is the index, and which are left out."""

import dataclasses

import numpy as np
import pandas as pd

from hetcp._data.labels import (
    ANNOTATION,
    CHROMOSOME,
    DATE,
    EMPTY,
    INDEX_ORDER,
    NAMES,
    NUMBER,
    ORDERED,
    POSITION,
    TEXT,
    left_out,
    plain_name,
)
from hetcp._data.loci import is_locus, loci_among
from hetcp._data.naming import label_speller
from hetcp._data.repeats import NUMBERS_A_TIME, SERIES, labels_times, numbers_runs, series_among
from hetcp._utils.text import listed, plural
from hetcp._utils.wording import option, setting
from hetcp.io._columns import ColumnParser
from hetcp.io._doubts import call_out_kept, call_out_left_out, call_out_things
from hetcp.io._index import Labels, best_index, labels_from, labels_from_parts
from hetcp.io._reading import NoRows, RawTable, Reading
from hetcp.io._reasons import EXCLUDED, judge_again, why_no_data, why_unchosen
from hetcp.io._reshape import (
    MOST_LABELS,
    call_out_repeats,
    pivoted,
    require_told_apart,
    series_names,
    with_time_down,
)
from hetcp.io._selection import find_columns, unique_names


def assign_roles(table: RawTable, reading: Reading) -> pd.DataFrame:
    frame = table.frame
    if frame.empty:
        raise NoRows("the table has no rows or no columns")
    names = unique_names([str(name) for name in frame.columns])
    parser = ColumnParser(table, names, reading)
    if not reading.transpose and (turned := with_time_down(parser, reading)):
        return assign_roles(turned, dataclasses.replace(reading, index=1))
    chosen, excluded, groups, series = (
        find_columns(name, getattr(reading, name), names) for name in ("columns", "exclude", "by", "pivot")
    )
    if reading.may_be_one_row and reading.columns is None:
        chosen = _watched(parser, reading)
    has_no_index = reading.index is False or (reading.index == "none" and "none" not in names)
    index = [] if has_no_index else find_columns("index", reading.index, names)
    if len(index) > 1:
        raise ValueError(f"{option('index')} takes one column")

    causes = {name: find_columns(name, wanted, names) for name, wanted in reading.causes.items()}
    if causes and series:
        raise ValueError(
            f"{option(next(iter(causes)))} cannot be used with {option('pivot')}; use {option('by')}"
        )
    apart = {*excluded, *groups, *series, *index, *(j for own in causes.values() for j in own)}
    free = [j for j in range(len(names)) if j not in {*apart, *chosen}]
    labels, parts = _dates(parser, free, index, has_no_index)
    data = {j: parser.numbers(j) for j in chosen if j not in apart}
    reasons = dict.fromkeys(excluded, EXCLUDED) | dict.fromkeys(parts, ANNOTATION)
    for j in (j for j in free if j not in parts):
        if reason := why_unchosen(j, parser) if chosen else why_no_data(j, parser):
            reasons[j] = reason
        else:
            data[j] = parser.numbers(j)
    keys = _keys(parser, groups or series)
    if labels is None and not has_no_index and not {*reasons.values()} & {*INDEX_ORDER}:
        for j in _labels_of_runs(parser, reasons, {} if chosen else data, keys):
            reasons[j] = NAMES
            data.pop(j, None)
    if labels is None and not has_no_index:
        candidates = {j: reason for j, reason in reasons.items() if data or len(reasons) > 1}
        index = _repeating_time(candidates, names) or best_index(candidates, parser, bool(groups or series))
        labels = labels_from(index[0], parser, []) if index else None
    if not chosen:
        judge_again(data, reasons, labels, [*groups, *series], parser)
    if not data:
        found = "; ".join(left_out(reasons, names))
        raise ValueError(f"no column holds measurements ({found}); name the data with {setting('columns')}")

    others = (j for j in range(len(names)) if j not in data and reasons.get(j) != EMPTY)
    reading.settled |= {
        "data": "\n".join(names[j] for j in data),
        "labels": "\n".join(names[j] for j in others),
    }
    result = pd.DataFrame(np.array(list(data.values())).T, columns=[names[j] for j in data], copy=False)
    if not chosen:
        call_out_left_out(
            {j: reasons[j] for j in free if j in reasons and j not in parts}, labels, data, parser
        )
    call_out_kept(data, excluded, parser)
    if labels is not None:
        result.index = labels.index
    if not (groups or series or reading.index is not None or reading.watched):
        call_out_things(result.index, [j for j in sorted(reasons) if j not in excluded], parser)
    reasons = {j: reason for j, reason in reasons.items() if labels is None or j not in labels.columns}
    if series:
        if labels is None:
            raise ValueError(f"{option('pivot')} needs a column of times; name it with {option('index')}")
        if not reading.pools:
            require_told_apart(result.index, series, [j for j in reasons if j not in excluded], parser)
        title = " and ".join(names[j] for j in series)
        result = pivoted(result, series_names(parser, series), title, reading.pools)
        reading.notes.append(f"One column for each {listed([title])}.")
    reading.notes += _conversions(parser, list(data))
    _describe(result, names, labels is not None, groups, reasons, reading)
    call_out_repeats(result.index, groups, [] if series else list(reasons), parser, reading)
    if not series:
        _keep_aside(
            result,
            [j for j in reasons if reasons[j] != EXCLUDED or parser.kind(j) == TEXT],
            keys,
            parser,
            reading,
        )
    reading.groups = [names[j] for j in groups]
    for j in reversed(groups):
        result.insert(0, names[j], parser.texts(j).to_numpy())
    _add_causes(result, causes, parser, reading)
    return result


def _watched(parser: ColumnParser, reading: Reading) -> list[int]:
    """A few rows do not show which columns are labels, so the earlier files decide."""
    watched, labels = set(reading.watched), reading.labels
    if watched.isdisjoint(parser.names):
        raise ValueError(f"the file has none of the watched columns ({listed(reading.watched)})")
    return [
        j
        for j, name in enumerate(parser.names)
        if name in watched or (labels is not None and name not in labels and parser.kind(j) == NUMBER)
    ]


def _keys(parser: ColumnParser, groups: list[int]) -> np.ndarray | None:
    """A number for each row's group."""
    return pd.MultiIndex.from_arrays(list(map(parser.texts, groups))).factorize()[0] if groups else None


def _labels_of_runs(
    parser: ColumnParser, reasons: dict[int, str], data: dict[int, np.ndarray], keys: np.ndarray | None
) -> list[int]:
    """The first column that labels each row of a group, or each run of its rows."""
    for j in sorted({*reasons, *(data if len(data) > 1 else ())}):
        name, reason = plain_name(parser.names[j]), reasons.get(j, ANNOTATION)
        if reason == TEXT and labels_times(parser.texts(j), name, keys):
            return [j]
        is_named = reason == ANNOTATION and NUMBERS_A_TIME.fullmatch(name) and parser.kind(j) == NUMBER
        if is_named and numbers_runs(parser.numbers(j), name, keys):
            return [j]
    return []


def _keep_aside(
    data: pd.DataFrame, left: list[int], keys: np.ndarray | None, parser: ColumnParser, reading: Reading
) -> None:
    """What the columns that are `left` out say of the rows: their series, and their place on a genome."""
    names = parser.names
    labels = (j for j in left[:MOST_LABELS] if not is_locus(names[j]))
    if (name := series_among(data.index, ((names[j], parser.texts(j)) for j in labels), keys)) is not None:
        data.attrs[SERIES] = name
    placing = [j for j, name in enumerate(names) if name not in data and is_locus(name)]
    if any(CHROMOSOME.fullmatch(plain_name(names[j])) for j in placing):
        is_number = {j: parser.kind(j) == NUMBER for j in placing}
        reading.loci = loci_among(
            (names[j], parser.numbers(j) if is_number[j] else parser.texts(j)) for j in placing
        )


def _add_causes(
    data: pd.DataFrame, causes: dict[str, list[int]], parser: ColumnParser, reading: Reading
) -> None:
    """Text stays text, as it names categories."""
    for name, own in causes.items():
        reading.causes[name] = [parser.names[j] for j in own]
        reading.notes.append(f"{name.capitalize()}: {listed(reading.causes[name], 12)}.")
        reading.notes += _conversions(parser, own)
        for j in own:
            is_category = parser.kind(j) in (TEXT, DATE) or parser.names[j] in reading.categorical
            data[parser.names[j]] = parser.categories(j) if is_category else parser.numbers(j)


def _dates(
    parser: ColumnParser, free: list[int], index: list[int], has_none: bool
) -> tuple[Labels | None, list[int]]:
    """The labels, if they are asked for or dates; and the `free` columns that are part of a date."""
    dated = {j: DATE for j in free if parser.kind(j) == DATE}
    spread = labels_from_parts(parser, free)
    # A column of dates that never change says less than any other label.
    index = index or [
        j
        for j in best_index(dated, parser, False)
        if len(set(parser.sample(j))) > 1 or any(map(parser.is_clocked, free))
    ]
    labels = labels_from(index[0], parser, free) if index and not has_none else spread
    parts = [j for each in (labels, spread) if each for j in each.columns if j in free]
    return None if has_none else labels, parts


def _repeating_time(reasons: dict[int, str], names: list[str]) -> list[int]:
    """The years of a long table, which are no use as labels until it is pivoted or grouped."""
    years = [j for j, reason in reasons.items() if reason == ANNOTATION and plain_name(names[j]) == "year"]
    return years[:1] if not {DATE, ORDERED, POSITION} & set(reasons.values()) else []


def _conversions(parser: ColumnParser, data: list[int]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for j in (j for j in data if parser.notes.get(j)):
        alike.setdefault("; ".join(parser.notes[j]), []).append(parser.names[j])
    return [f"Numbers in {listed(names)}: {note}." for note, names in alike.items()]


def _describe(
    data: pd.DataFrame,
    names: list[str],
    has_index: bool,
    groups: list[int],
    reasons: dict[int, str],
    reading: Reading,
) -> None:
    ends = data.index[[0, -1]]
    if isinstance(data.index, pd.DatetimeIndex) and data.index.notna().any():
        ends = pd.Index([data.index.min(), data.index.max()])  # the span, also of rows that are not sorted
    first, last = (listed([label_speller(data.index)(label)]) for label in ends)
    labels = f"{listed([data.index.name or 'row names'])} ({first} to {last})" if has_index else "none"
    reading.notes += [
        f"Data: {plural(len(data), 'row')} of {plural(data.shape[1], 'column')} ({listed(data.columns)}).",
        f"Index: {labels}.",
        *([f"Groups: {listed(names[j] for j in groups)}."] if groups else []),
        f"Left out: {'; '.join(left_out(reasons, names)) or 'nothing'}.",
    ]
    for j in (j for j in reasons if not groups and CHROMOSOME.fullmatch(plain_name(names[j]))):
        reading.notes.append(f"To analyse each chromosome on its own, use {setting('by', names[j])}.")
