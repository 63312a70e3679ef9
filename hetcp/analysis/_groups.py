"""Rows by group."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.foreign import as_frame
from hetcp._data.naming import with_places
from hetcp._data.panel import Panel, TooFewRows
from hetcp._utils.deferred import later
from hetcp._utils.text import one_line, some
from hetcp._utils.wording import on_rows, option, phrasing, row_name, setting
from hetcp.analysis import _verdict
from hetcp.analysis._result import GroupedAnalysis
from hetcp.analysis._side_by_side import Group, naming

SPELLED_OUT = 2  # groups with one kind of remark


def with_groups(data: Any, by: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The data without any column of groups, and each row's group."""
    data = np.ma.filled(data.astype(float), np.nan) if np.ma.is_masked(data) else as_frame(data)
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    if isinstance(by, pd.Series) and frame is data and not by.index.equals(frame.index):
        if not (by.index.is_unique and frame.index.isin(by.index).all()):
            raise ValueError(
                "by is a Series whose index does not match the data's; align them, or pass by.to_numpy() "
                "if it is in the order of the rows"
            )
        by = by.reindex(frame.index)
    if np.ndim(by):
        keys = np.asarray(by)
        if keys.shape != (len(frame),):
            raise ValueError(f"by must give one group for each of the {len(frame)} rows, not {keys.shape}")
    elif list(frame.columns).count(by) == 1:
        keys, frame = frame[by].to_numpy(), frame.drop(columns=by)
    elif by in frame.index.names:
        keys = frame.index.get_level_values(by).to_numpy()
    else:
        raise ValueError(
            f"{setting('by', str(by))} names no single column or index level; read_table(..., by=NAME) "
            "keeps one"
        )
    if pd.isna(keys).any():
        where = row_name(int(pd.isna(keys).argmax()))
        raise ValueError(f"{option('by')} is missing in {where}; give every row a group")
    return with_places(frame), keys


def _rows_by_group(keys: np.ndarray) -> tuple[dict[Any, list[int]], dict[Any, str]]:
    """Also the groups that are too short, with the reason."""
    rows = {name: part.tolist() for name, part in pd.Series(range(len(keys))).groupby(keys, sort=False)}
    return rows, {name: "it has fewer than 4 rows" for name in rows if len(rows[name]) < 4}


def _for_one_of(count: int, options: dict[str, Any]) -> dict[str, Any]:
    """At a level that bounds the chance of a false change in any group."""
    return {key: value for key, value in options.items() if key != "by"} | {"alpha": options["alpha"] / count}


def analyze_by_group(
    frame: pd.DataFrame,
    keys: np.ndarray,
    options: dict[str, Any],
    may_raise_resamples: bool,
    run: Callable[[Any, dict[str, Any]], Any],
) -> GroupedAnalysis:
    """``run(frame, options)`` on each group in turn."""
    (rows, too_short), done = _rows_by_group(keys), dict[Any, Any]()
    # A group that drops out changes the level of all, so the shortest go first.
    waiting = sorted((name for name in rows if name not in too_short), key=lambda name: len(rows[name]))
    while len(done) < len(waiting):
        name, level = waiting[len(done)], options["alpha"] / len(waiting)
        if may_raise_resamples:
            options = options | {"n_resamples": max(999, math.ceil(5 / level) - 1)}
        with naming(name), on_rows(rows[name]):
            try:
                done[name] = run(frame.iloc[rows[name]], _for_one_of(len(waiting), options))
            except TooFewRows as error:
                too_short[name], done = str(error), {}
                waiting.remove(name)
    return _together({name: done[name] for name in rows if name in done}, too_short, options)


def detect_by_group(
    keys: np.ndarray,
    options: dict[str, Any],
    panel_of: Callable[[list[int]], Panel],
    run_all: Callable[[list[Group], dict[str, Any]], list[Any]],
) -> GroupedAnalysis:
    """Every group's rows become a panel before any runs, as one that drops out changes the level of all."""
    (rows, too_short), groups = _rows_by_group(keys), list[Group]()
    for name in (name for name in rows if name not in too_short):
        wording = phrasing(rows[name])
        with naming(name), on_rows(rows[name]):
            try:
                groups.append(Group(name, panel_of(rows[name]), *wording))
            except TooFewRows as error:
                too_short[name] = str(error)
    results = run_all(groups, _for_one_of(len(groups), options)) if groups else []
    return _together(dict(zip((group.name for group in groups), results, strict=True)), too_short, options)


def _together(groups: dict[Any, Any], too_short: dict[Any, str], options: dict[str, Any]) -> GroupedAnalysis:
    if not groups:
        reason = next(iter(too_short.values()), "no rows")
        raise ValueError(f"no group has enough rows ({reason}); check {option('by')}")
    warnings = tuple(_each_once({name: part.warnings for name, part in groups.items()}))
    notes = later(_notes, groups, too_short, options["alpha"])
    return GroupedAnalysis(later(_verdict_of, groups), groups, warnings, notes, options)


def _unclear(groups: dict[Any, Any]) -> dict[Any, list[str]]:
    """The verdicts of the groups that have no change, but are not plainly without one."""
    return {
        name: [part.verdict]
        for name, part in groups.items()
        if not len(part.change_points) and not _verdict.is_plain_no(part.verdict)
    }


def _verdict_of(groups: dict[Any, Any]) -> str:
    return _verdict.of_groups(groups, len(_unclear(groups)))


def _notes(groups: dict[Any, Any], too_short: dict[Any, str], alpha: float) -> tuple[str, ...]:
    return (
        f"Each group is tested at the level {alpha / len(groups):.3g} (Bonferroni), so the chance of a false "
        f"change in any group is at most about {alpha:g}. Change points count the rows of their own group.",
        *(f"Left out: group {one_line(name)}, as {reason}." for name, reason in too_short.items()),
        *_each_once(_unclear(groups)),
        *_each_once({name: part.notes for name, part in groups.items()}),
    )


def _each_once(remarks: dict[Any, Any]) -> list[str]:
    """Remarks that share most of their words are of one kind."""
    kinds: dict[frozenset[str], list[tuple[str, str]]] = {}
    for name, texts in remarks.items():
        for text in texts:
            words = frozenset(re.findall(r"\b[a-z]{3,}\b", re.sub(r"\B'[^']*'", "", text.lower())))
            kind = next((kind for kind in kinds if len(kind & words) >= 0.7 * len(kind | words)), words)
            kinds.setdefault(kind, []).append((one_line(name), text))
    merged = []
    for alike in kinds.values():
        names, (first, text) = list(dict.fromkeys(name for name, _ in alike)), alike[0]
        if len(names) > 1 and len({text for _, text in alike}) == 1:
            merged.append(f"Groups {some(names, 12)}: {text}")
        elif len(names) > SPELLED_OUT:
            merged.append(f"Group {first}: {text} Likewise in groups {some(names[1:], 12)}.")
        else:
            merged += [f"Group {name}: {text}" for name, text in alike]
    return merged
