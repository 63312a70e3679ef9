"""Decide which columns are data, which one is the index, and which are left out."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.text import plural
from hetcp.io._columns import ColumnParser
from hetcp.io._dates import CLOCK, dates_from_numbers, parse_dates
from hetcp.io._layout import DATE, EMPTY, NUMBER, TEXT
from hetcp.io._reading import RawTable, Reading, listed

# Reasons not to take a column as data. Those in INDEX_ORDER can label the rows, the best first.
ORDERED, NAMES, POSITION, COUNTER = "only rises or falls", "names", "time or position", "row numbers"
ANNOTATION, EXCLUDED = "annotation", "as asked"
INDEX_ORDER = (DATE, ORDERED, NAMES, POSITION, COUNTER)

CHROMOSOME = re.compile(r"chr|chrom|chromosomes?|chrom(osome)? (name|no|number)|seqnames?|contig")
IDENTIFIER = re.compile(
    r"(.* )?id|unnamed \d+|index|row ?names?|rowid|clone|probe( ?set)?|(clone|probe) name|snp"
)
# These also name measurements, so the values must agree: mostly in order or, for a coordinate, whole.
COORDINATE = re.compile(
    r"(chrom ?|genomic |map )?(pos|position|start|end|stop|locus|maploc)( ?(bp|kb|mb|pos|position))?"
    r"|year|quarter|month|week|day|hour|minute|second|date|datum|timestamp|epoch|row|obs"
    r"|site|station|group|batch|subject|sample|run|replicate|strand"
)
TIME = re.compile(
    r"(.* )?(time|date|datetime|timestamp|elapsed)( .*)?|t( s| ms)?|seconds|step|frame|x|no|nr|bp|kb|mb"
)


def assign_roles(table: RawTable, reading: Reading) -> pd.DataFrame:
    frame = table.frame
    if frame.empty:
        raise ValueError("the table has no rows or no columns")
    names = _unique_names([str(name) for name in frame.columns])
    parser = ColumnParser(table, names, reading)
    chosen, excluded, groups = (
        _find(name, getattr(reading, name), names) for name in ("columns", "exclude", "by")
    )
    has_no_index = reading.index is False or (reading.index == "none" and "none" not in names)
    index = [] if has_no_index else _find("index", reading.index, names)
    if len(index) > 1 or len(groups) > 1:
        raise ValueError("index and by each take one column")

    data: dict[int, np.ndarray] = {}
    reasons = dict.fromkeys(excluded, EXCLUDED)
    spoken_for, wanted = {*excluded, *groups, *index}, set(chosen)
    for j in (j for j in chosen or range(len(names)) if j not in spoken_for):
        if j in wanted:
            data[j] = parser.numbers(j)
        elif reason := _reason_by_name(j, table, parser):
            reasons[j] = reason
        else:
            values = parser.numbers(j)
            if reason := _reason_by_values(values, _plain_name(names[j]), is_first=j == 0):
                reasons[j] = reason
            else:
                data[j] = values
    for j in (j for j in range(len(names)) if wanted and j not in wanted and j not in spoken_for):
        reasons[j] = _reason_for_unchosen(j, table, parser)
    if not data:
        found = "; ".join(_left_out(reasons, names))
        raise ValueError(f"no column holds measurements ({found}); name the data with columns=NAMES")

    if not index and not has_no_index:
        index = _best_index(reasons, parser, is_grouped=bool(groups))
    result = pd.DataFrame(np.array(list(data.values())).T, columns=[names[j] for j in data], copy=False)
    if index:
        result.index = _row_labels(index[0], reasons, parser, reading)
    _describe(result, names, index, groups, reasons, reading)
    for j in groups:
        result.insert(0, names[j], parser.texts(j).to_numpy())
    _call_out_repeats(result, [names[j] for j in groups], reading)
    return result


def _unique_names(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for j, name in enumerate(names):
        name = name or f"column {j + 1}"
        while seen[name]:
            seen[name] += 1
            name = f"{name} ({seen[name]})"
        seen[name] += 1
        unique.append(name)
    return unique


def _plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", name).lower()).strip()


def _find(option: str, wanted: Any, names: list[str]) -> list[int]:
    """Columns by name, or else by name in any case, by number from 1, or as a list or range like 'a,4:9'."""
    if wanted is None:
        return []
    if isinstance(wanted, list | tuple | range | pd.Index | np.ndarray):
        return list(dict.fromkeys(j for item in wanted for j in _find(option, item, names)))
    text = str(wanted).strip()
    if text in names:
        return [names.index(text)]
    if len(similar := [j for j, name in enumerate(names) if name.casefold() == text.casefold()]) == 1:
        return similar
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    if "," in text:
        return _find(option, text.split(","), names)
    if text.count(":") == 1:
        first, last = (
            _find(option, end or default, names)[0]
            for end, default in zip(text.split(":"), (names[0], names[-1]), strict=True)
        )
        if first <= last:
            return list(range(first, last + 1))
    raise ValueError(f"{option}: there is no column {text!r}; the columns are {listed(names, 12)}")


def _reason_by_name(j: int, table: RawTable, parser: ColumnParser) -> str | None:
    name, kind = _plain_name(parser.names[j]), parser.kind(j)
    if kind in (DATE, EMPTY):
        return kind
    if CHROMOSOME.fullmatch(name):
        return ANNOTATION
    is_corner = j == 0 and (table.first_is_index or table.frame.columns[0] == "")
    if kind == TEXT:
        return NAMES if is_corner or table.frame.iloc[:2000, j].is_unique else TEXT
    if is_corner or (IDENTIFIER.fullmatch(name) and _is_identifier(j, parser)):
        return POSITION if name == "time" else COUNTER
    return None


def _is_identifier(j: int, parser: ColumnParser) -> bool:
    """A probe can be a sensor and an index a price, but then the numbers have fractions."""
    texts = parser.table.frame.iloc[:200, j].dropna().map(str)
    return not texts.str.fullmatch(r"\s*[-+]?\d*[.,]\d*[1-9]\d*(e[-+]?0+|e-\d+)?\s*").any()


def _reason_for_unchosen(j: int, table: RawTable, parser: ColumnParser) -> str:
    """A column outside the user's choice may still be the index, but its faults do not matter."""
    try:
        by_name = _reason_by_name(j, table, parser)
        return (
            by_name or _reason_by_values(parser.numbers(j), _plain_name(parser.names[j]), j == 0) or EXCLUDED
        )
    except ValueError:
        return EXCLUDED


def _reason_by_values(column: np.ndarray, name: str, is_first: bool) -> str | None:
    is_named = bool(COORDINATE.fullmatch(name) or TIME.fullmatch(name))
    early_steps = np.diff(column[:64])
    if not is_named and min(np.count_nonzero(early_steps > 0), np.count_nonzero(early_steps < 0)) > 15:
        return None  # noise, as most columns are; no need to look at all rows
    values = column[np.isfinite(column)]
    if np.isnan(column).all():
        return EMPTY
    if len(values) < 4:
        return None
    steps, is_whole = np.diff(values), bool((values % 1 == 0).all())
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    usual = np.median(steps)
    if usual and np.isclose(steps, usual, rtol=1e-6, atol=0).mean() >= (0.8 if len(steps) >= 10 else 1):
        restarts = min(rising, falling) > 0
        return (
            POSITION
            if restarts
            else COUNTER
            if usual == 1 and values[0] in (0, 1) and not is_named
            else ORDERED
        )
    if not (rising and falling):
        # A few steps in a flat column are changes to find; steps in most rows are a clock or a running total.
        moves = rising + falling
        if (is_named and 2 * moves >= len(steps)) or moves >= max(
            10, len(steps) * (0.25 if is_first else 0.9)
        ):
            return ORDERED
    mostly_in_order = min(rising, falling) <= 0.15 * (rising + falling) and rising + falling >= 10
    if is_named and mostly_in_order:
        return POSITION
    if is_whole and COORDINATE.fullmatch(name):
        return POSITION if 2 * len(np.unique(values)) > len(values) else ANNOTATION
    return None


def _best_index(reasons: dict[int, str], parser: ColumnParser, is_grouped: bool) -> list[int]:
    def rank(j: int) -> tuple[float, int]:
        if reasons[j] == POSITION and is_grouped:
            return 1.5, j  # positions start again in each group, and are in order within it
        if reasons[j] == NAMES and parser.texts(j).head(50).str.fullmatch(r"V?\d+").all():
            return len(INDEX_ORDER), j
        return INDEX_ORDER.index(reasons[j]), j

    return sorted((j for j, reason in reasons.items() if reason in INDEX_ORDER), key=rank)[:1]


def _row_labels(j: int, reasons: dict[int, str], parser: ColumnParser, reading: Reading) -> pd.Index:
    name, kind, column = parser.names[j], parser.kind(j), parser.table.frame.iloc[:, j]
    if kind == DATE and column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
        texts = parser.texts(j)
        beside = parser.texts(j + 1) if reasons.get(j + 1) in (TEXT, NAMES) else None
        if (
            beside is not None
            and beside.str.fullmatch(CLOCK, na=False).all()
            and not texts.str.contains(":").any()
        ):
            texts, name = (
                texts + " " + beside.str.replace(r"^(\d:)", r"0\1", regex=True),
                f"{name} {parser.names[j + 1]}",
            )
            del reasons[j + 1]
        column = parse_dates(texts, name, reading)
    elif kind == NUMBER:
        try:
            column = pd.Series(parser.numbers(j))
        except ValueError:
            column = parser.texts(j)
        else:
            is_whole = ((column % 1 == 0) & (column.abs() < 2**63)).all()
            column = dates_from_numbers(column.astype(np.int64) if is_whole else column, name, reading)
    elif kind != DATE:
        column = parser.texts(j)
    reasons.pop(j, None)
    return pd.Index(column.array, name=None if name == "column 1" else name)


def _left_out(reasons: dict[int, str], names: list[str]) -> list[str]:
    return [
        f"{listed(names[j] for j in sorted(reasons) if reasons[j] == reason)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]


def _describe(
    data: pd.DataFrame,
    names: list[str],
    index: list[int],
    groups: list[int],
    reasons: dict[int, str],
    reading: Reading,
) -> None:
    labels = (
        f"{listed([data.index.name or 'row names'])} ({listed(data.index[:1])} to {listed(data.index[-1:])})"
        if index
        else "none"
    )
    reading.notes += [
        f"Data: {plural(len(data), 'row')} of {plural(data.shape[1], 'column')} ({listed(data.columns)}).",
        f"Index: {labels}.",
        *(f"Groups: {listed([names[j]])}." for j in groups),
        f"Left out: {'; '.join(_left_out(reasons, names)) or 'nothing'}.",
    ]
    for j in (j for j in reasons if not groups and CHROMOSOME.fullmatch(_plain_name(names[j]))):
        reading.notes.append(f"To analyse each chromosome on its own, use by={names[j]!r}.")


def _call_out_repeats(frame: pd.DataFrame, group_names: list[str], reading: Reading) -> None:
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.is_unique:
        return
    keys = pd.MultiIndex.from_arrays([frame.index, *(frame[name] for name in group_names)])
    repeated = frame.index[keys.duplicated() & frame.index.notna()]
    if len(repeated):
        reading.warnings.append(
            f"Dates repeat: {listed(repeated[:1])} is the first of {len(repeated):,} repeats. If the rows "
            "hold several series, name the column that tells them apart with by=NAME."
        )
