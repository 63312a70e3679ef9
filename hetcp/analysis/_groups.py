"""Rows by group."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel, TooFewRows
from hetcp._utils.deferred import later
from hetcp._utils.text import one_line, sentence, some
from hetcp._utils.wording import on_rows, option, phrasing
from hetcp.analysis import _verdict
from hetcp.analysis._changes import noun_for
from hetcp.analysis._chromosomes import whole_chromosomes
from hetcp.analysis._detection import Detection
from hetcp.analysis._each import column_names
from hetcp.analysis._intake import Intake
from hetcp.analysis._result import GroupedAnalysis
from hetcp.analysis._side_by_side import Group, naming
from hetcp.analysis._timeline import moments
from hetcp.analysis._timeline_story import lead

SPELLED_OUT = 2  # groups with one kind of remark


def _rows_by_group(keys: np.ndarray) -> tuple[dict[Any, list[int]], dict[Any, str]]:
    """Also the groups that are too short, with the reason."""
    rows = {name: part.tolist() for name, part in pd.Series(range(len(keys))).groupby(keys, sort=False)}
    return rows, {name: "it has fewer than 4 rows" for name in rows if len(rows[name]) < 4}


def _for_one_of(count: int, options: dict[str, Any]) -> dict[str, Any]:
    """At a level that bounds the chance of a false change in any group."""
    return {key: value for key, value in options.items() if key not in ("by", "each")} | {
        "alpha": options["alpha"] / count
    }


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
    intake: Intake,
    options: dict[str, Any],
    panel_of: Callable[[Intake], Panel],
    run_all: Callable[[list[Group], dict[str, Any]], list[Any]],
    cleaned: Callable[[Intake], tuple[Intake, list[str]]] | None,
) -> GroupedAnalysis:
    """Every group's rows become a panel before any runs, as one that drops out changes the level of all.

    With `cleaned`, each column of what that leaves is a group.
    """
    keys, groups, remarks = intake.keys, list[Group](), dict[Any, list[str]]()
    rows, too_short = (dict[Any, Any]({None: None}), {}) if keys is None else _rows_by_group(keys)
    for name, own in rows.items():
        if name in too_short:
            continue
        part = intake if own is None else intake.of_rows(own)
        positions = range(len(intake.frame)) if own is None else own
        wording, members = phrasing(positions), {name: part}
        if cleaned:
            with naming(name), on_rows(positions):
                part, remarks[name] = cleaned(part)
            first = () if own is None else name if isinstance(name, tuple) else (name,)
            columns = enumerate(column_names(part.frame.columns))
            members = {(*first, column) if first else column: part.of_column(j) for j, column in columns}
        for member, data in members.items():
            with naming(member), on_rows(positions):
                try:
                    groups.append(Group(member, panel_of(data), *wording))
                except TooFewRows as error:
                    too_short[member] = str(error)
    results = run_all(groups, _for_one_of(len(groups), options)) if groups else []
    found = dict(zip((group.name for group in groups), results, strict=True))
    shared = remarks.get(None, []) if keys is None else _each_once(remarks, "group")
    return _together(found, too_short, options, shared)


def _together(
    groups: dict[Any, Any],
    too_short: dict[Any, str],
    options: dict[str, Any],
    first_notes: Sequence[str] = (),
) -> GroupedAnalysis:
    noun = noun_for(options)
    if not groups:
        reason = next(iter(too_short.values()), "no rows")
        raise ValueError(
            f"no {noun} has enough rows ({reason}); check {option('by' if noun == 'group' else 'each')}"
        )
    warnings = tuple(_each_once({name: part.warnings for name, part in groups.items()}, noun))
    notes = later(_notes, groups, too_short, options, first_notes)
    return GroupedAnalysis(later(_verdict_of, groups, options), groups, warnings, notes, options)


def _unclear(groups: dict[Any, Any]) -> dict[Any, list[str]]:
    """The verdicts of the groups that have no change, but are not plainly without one."""
    return {
        name: [part.verdict]
        for name, part in groups.items()
        if not len(part.change_points) and not _verdict.is_plain_no(part.verdict)
    }


def _is_detected(groups: dict[Any, Any]) -> bool:
    return isinstance(next(iter(groups.values())), Detection)


def _verdict_of(groups: dict[Any, Any], options: dict[str, Any]) -> str:
    """That of `detect` leads with the label at which most groups change."""
    noun, apart = noun_for(options), ""
    counts = _verdict.of_groups(groups, len(_unclear(groups)), noun)
    if _is_detected(groups):
        apart = whole_chromosomes(groups, options)
        if found := moments(groups):
            counts = f"{lead(found, noun, len(groups))} Overall, t{counts[1:]}"
    return counts + apart


def _notes(
    groups: dict[Any, Any], too_short: dict[Any, str], options: dict[str, Any], first: Sequence[str]
) -> tuple[str, ...]:
    alpha, noun = options["alpha"], noun_for(options)
    rows = " Change points count the rows of their own group." * (noun == "group")
    plain = " A change far outside the noise is listed whatever the level." * _is_detected(groups)
    return (
        f"Each {noun} is tested at the level {alpha / len(groups):.3g} (Bonferroni), so the chance of a "
        f"false change in any {noun} is at most about {alpha:g}.{plain}{rows}",
        *first,
        *_left_out(too_short, noun),
        *_each_once(_unclear(groups), noun),
        *_each_once({name: part.notes for name, part in groups.items()}, noun),
    )


def _left_out(too_short: dict[Any, str], noun: str) -> list[str]:
    alike: dict[str, list[str]] = {}
    for name, reason in too_short.items():
        alike.setdefault(reason, []).append(one_line(name))
    return [
        f"Left out: {noun}{'s' * (len(names) > 1)} {some(names, 12)}, as "
        f"{re.sub('^it ', 'each ', reason) if len(names) > 1 else reason}."
        for reason, names in alike.items()
    ]


def _each_once(remarks: dict[Any, Any], noun: str) -> list[str]:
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
            merged.append(f"{sentence(noun)}s {some(names, 12)}: {text}")
        elif len(names) > SPELLED_OUT:
            merged.append(f"{_remark(noun, first, text)} Likewise in {noun}s {some(names[1:], 12)}.")
        else:
            merged += [_remark(noun, name, text) for name, text in alike]
    return merged


def _remark(noun: str, name: str, text: str) -> str:
    return text if noun == "column" and text.startswith("Column ") else f"{sentence(noun)} {name}: {text}"
