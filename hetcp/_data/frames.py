"""The labels among a frame's columns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._data import labels
from hetcp._data.loci import is_locus
from hetcp._data.naming import PLACES, column_name
from hetcp._data.order import Order, time_order
from hetcp._data.repeats import labels_times, numbers_runs
from hetcp._data.things import about_things, naming_things
from hetcp._data.zones import with_offsets_of
from hetcp._utils.results import has_labels
from hetcp._utils.text import listed, some
from hetcp._utils.wording import detect_call, spoken

ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?"
HAS_OFFSET = r":\d\d.*(?:Z|[+-]\d\d:?\d\d)$"
EARLY_ROWS = 64
JUDGED = "hetcp_measurements"  # in a frame's `attrs`


def vouch_for(frame: pd.DataFrame) -> None:
    """Mark its columns as judged: the file reader has done that, and may have been overruled."""
    # One string, as pandas copies `attrs` deeply in every operation.
    frame.attrs[JUDGED] = "\n".join(map(repr, frame.columns))


def _unjudged(frame: pd.DataFrame, kinds: str) -> list[int]:
    judged = set(frame.attrs.get(JUDGED, "").split("\n"))
    columns = enumerate(zip(frame.columns, frame.dtypes, strict=True))
    return [j for j, (name, dtype) in columns if dtype.kind in kinds and repr(name) not in judged]


def _floats(frame: pd.DataFrame, j: int) -> np.ndarray:
    values = frame.iloc[:, j].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(values), np.nan, values)  # R's NA signals in every sum


def as_dates(column: pd.Series) -> pd.Index | None:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column)
    known = column.dropna()
    if column.dtype.kind != "O" or known.empty or not known.head(50).map(str).str.fullmatch(ISO_DATE).all():
        return None
    texts = column.map(str, na_action="ignore")
    try:
        if known.head(50).map(str).str.contains(HAS_OFFSET).all() and texts.str[-6:].nunique() > 1:
            return with_offsets_of(texts, pd.to_datetime(texts, format="ISO8601", utc=True))
        return pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601"))
    except ValueError:
        return None


def _not_numeric(frame: pd.DataFrame) -> list[int]:
    return [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiub"]


def _without(frame: pd.DataFrame, dropped: Any) -> pd.DataFrame:
    return frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), list(dropped))]


def with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    dates = {j: found for j in _not_numeric(frame) if (found := as_dates(frame.iloc[:, j])) is not None}
    if len(dates) != 1 or frame.shape[1] == 1:
        return frame
    return _without(frame, dates).set_axis(next(iter(dates.values())))


def in_time_order(data: Any, *, keeps_strays: bool = False) -> tuple[Any, Order | None]:
    """By its index or its column of dates. Also that order, unless it had it."""
    if not isinstance(data, pd.DataFrame):
        return data, None
    order = time_order(with_dates_as_index(data), keeps_strays=keeps_strays)
    return (data, None) if order is None else (reordered(data, order), order)


def reordered(frame: pd.DataFrame, order: Order) -> pd.DataFrame:
    """Mere row numbers do not move, or they would pass for labels."""
    moved = frame.iloc[order.rows]
    return moved if has_labels(frame.index) else moved.set_axis(frame.index)


def _orderly(frame: pd.DataFrame) -> dict[int, str]:
    """The plain names of the numeric columns that may be labels. Most columns are noise from the start."""
    numeric = _unjudged(frame, "fiu")
    if frame.shape[1] < 2 or not numeric:
        return {}
    with np.errstate(invalid="ignore"):
        steps = np.diff(frame.iloc[:EARLY_ROWS, numeric].to_numpy(dtype=float, na_value=np.nan), axis=0)
        is_orderly = np.minimum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0)) <= 0.2 * len(steps)
    names = (labels.plain_name(str(name)) for name in frame.columns[numeric])
    return {
        j: name
        for j, name, may_count in zip(numeric, names, is_orderly, strict=True)
        if may_count or labels.is_named_like_a_label(name) or labels.may_name_time(name)
    }


def _numeric_labels(frame: pd.DataFrame, orderly: dict[int, str]) -> dict[int, str]:
    reasons = {}
    for j, name in orderly.items():
        values = _floats(frame, j)
        if labels.CHROMOSOME.fullmatch(name):
            reasons[j] = labels.ANNOTATION
        elif labels.IDENTIFIER.fullmatch(name) and not (values[np.isfinite(values)] % 1).any():
            reasons[j] = labels.COUNTER
        elif (reason := labels.reason_by_values(values, name, is_first=j == 0)) and reason != labels.EMPTY:
            reasons[j] = reason
    numeric = sum(dtype.kind in "fiu" for dtype in frame.dtypes)
    if len(reasons) == numeric:  # then the doubtful ones must be the data
        reasons = {j: reason for j, reason in reasons.items() if not _may_be_measured(frame, j, reason)}
    return reasons if len(reasons) < numeric else {}


def _kept_labels(
    frame: pd.DataFrame, orderly: dict[int, str], reasons: dict[int, str], advice: str
) -> list[str]:
    counted = (
        j for j, name in orderly.items() if j not in reasons and labels.looks_counted(_floats(frame, j), name)
    )
    if not (kept := reasons | dict.fromkeys(counted, "counts up")):
        return []
    names = some(f"{column_name(frame.columns, j)} ({reason})" for j, reason in kept.items())
    return [
        f"Analysed as a measurement, though it looks like a label: column {names}. "
        f"Such a column passes for a change. {advice}."
    ]


def label_warnings(data: Any) -> list[str]:
    if not isinstance(data, pd.DataFrame):
        return []
    reasons = _numeric_labels(data, orderly := _orderly(data))
    return _kept_labels(
        data, orderly, reasons, "Drop it" + f", or use {detect_call()}, which leaves it out" * bool(reasons)
    )


class Measurements(NamedTuple):
    data: Any
    notes: list[str]
    warnings: list[str]


def without_labels(data: Any, groups: np.ndarray | None = None) -> Measurements:
    """With the best of the labels as the index. `groups` holds each row's, if they are analysed apart."""
    is_grouped = groups is not None
    if not isinstance(data, pd.DataFrame):
        return Measurements(data, [], [])
    data, notes = _with_durations_in_seconds(data)
    reasons, dates = _numeric_labels(data, orderly := _orderly(data)), {}
    reasons |= (runs := _numbered_runs(data, orderly, reasons, groups))
    warnings = _kept_labels(data, {j: name for j, name in orderly.items() if j not in reasons}, {}, "Drop it")
    for j in _not_numeric(data):
        column = data.iloc[:, j]
        if (found := as_dates(column)) is not None:
            reasons[j], dates[j] = labels.DATE, found
        elif labels.CHROMOSOME.fullmatch(labels.plain_name(str(column.name))):  # mostly numbers, and X
            reasons[j] = labels.ANNOTATION
        elif isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "m" or is_text(column):
            reasons[j] = labels.NAMES if column.is_unique else labels.TEXT
    is_labelled = has_labels(data.index) and data.index.name != PLACES
    # Filtering or joining frames leaves row numbers, which say less than a commit does.
    is_numbered = data.index.name is None and data.index.dtype.kind in "iu"
    if (is_numbered or not is_labelled) and not {*reasons.values()} & {*labels.INDEX_ORDER}:
        texts = (j for j, reason in reasons.items() if reason == labels.TEXT)
        runs = {j: labels.NAMES for j in texts if labels_times(data.iloc[:, j], data.columns[j], groups)}
        reasons |= runs
    if not reasons or len(reasons) == data.shape[1]:
        return Measurements(data, notes, warnings)
    frame = _without(data, reasons)
    usable = {j: dates.get(j, pd.Index(data.iloc[:, j])) for j in reasons if reasons[j] in labels.INDEX_ORDER}
    # Days that start again each month name no row.
    usable = {
        j: each for j, each in usable.items() if is_grouped or reasons[j] != labels.POSITION or each.is_unique
    }
    best = min(
        usable,
        key=lambda j: (labels.index_rank(reasons[j], usable[j].nunique(), is_grouped), j),
        default=None,
    )
    is_index = best is not None and (
        not is_labelled
        or reasons[best] == labels.DATE
        or (is_numbered and (best in runs or time_order(pd.DataFrame(index=usable[best]), groups)))
    )
    if doubted := [j for j in reasons if _may_be_measured(data, j, reasons[j])]:
        warnings.append(
            f"Not analysed, though it may be a measurement: {listed(data.columns[doubted])}. "
            f"To analyse it, pass the columns as numbers in {spoken('an array', 'a file', 'a matrix')}."
        )
    texts_of = (
        (data.columns[j], data.iloc[:, j])
        for j in sorted(reasons)
        if reasons[j] in (labels.NAMES, labels.TEXT) and data.dtypes.iloc[j].kind == "O"
    )
    is_placed = any(map(is_locus, data.columns[list(reasons)]))
    if not (is_grouped or is_placed) and (
        things := naming_things(usable[best] if best is not None and is_index else data.index, texts_of)
    ):
        warnings.append(f"{about_things(*things)}. A change from one row to the next may then mean nothing.")
    if best is not None and is_index:
        frame = frame.set_axis(usable[best])
        notes.append(f"Index: {listed([data.columns[best]])}.")
        del reasons[best]
    if reasons:
        notes.append(f"Left out as labels: {'; '.join(labels.left_out(reasons, data.columns))}.")
    if any(data.dtypes.iloc[j].kind in "fiu" for j in {*reasons, *usable}):
        notes.append(f"To analyse every column, pass {spoken('an array', '--columns', 'a matrix')}.")
    return Measurements(frame, [" ".join(notes)], warnings)


def _numbered_runs(
    frame: pd.DataFrame, orderly: dict[int, str], reasons: dict[int, str], groups: np.ndarray | None
) -> dict[int, str]:
    """The numbers of builds or days that have several rows each, if a measurement is left beside them."""
    runs = {
        j: labels.NAMES
        for j, name in orderly.items()
        if reasons.get(j, labels.ANNOTATION) == labels.ANNOTATION
        and numbers_runs(_floats(frame, j), name, groups)
    }
    return runs if len(runs | reasons) < sum(dtype.kind in "fiu" for dtype in frame.dtypes) else {}


def _may_be_measured(frame: pd.DataFrame, j: int, reason: str) -> bool:
    name, column = labels.plain_name(str(frame.columns[j])), frame.iloc[:, j]
    if column.dtype.kind in "fiu":
        return labels.looks_measured(_floats(frame, j), name, reason)
    return reason != labels.DATE and labels.holds_numbers(
        column.dropna()[:: len(column) // 200 + 1].tolist(), name
    )


def _with_durations_in_seconds(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Spans of time that go up and down were measured."""
    spans = [
        j
        for j in _unjudged(frame, "m")
        if labels.looks_measured(frame.iloc[:, j].dt.total_seconds().to_numpy(), "", "")
    ]
    if not spans:
        return frame, []
    frame = frame.copy(deep=False)
    for j in spans:
        frame.isetitem(j, frame.iloc[:, j].dt.total_seconds())
    return frame, [f"In seconds: {listed(frame.columns[spans])}."]


def is_text(column: pd.Series) -> bool:
    """A stray word among numbers is an error, not a label."""
    known = column.dropna()
    words = (
        known.map(lambda cell: isinstance(cell, str)) & pd.to_numeric(known.map(str), errors="coerce").isna()
    )
    return bool(2 * words.sum() > len(known))
