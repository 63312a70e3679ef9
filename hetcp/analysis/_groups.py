"""Rows by group."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.panel import TooFewRows
from hetcp._utils.text import one_line
from hetcp.analysis import _narrative
from hetcp.analysis._result import GroupedAnalysis


def _split_groups(data: Any, by: Any) -> dict[Any, pd.DataFrame]:
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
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
            f"by={by!r} names no single column or index level; read_table(..., by=NAME) keeps one"
        )
    if pd.isna(keys).any():
        raise ValueError(f"by is missing in row {int(pd.isna(keys).argmax())}; give every row a group")
    return dict(iter(frame.groupby(keys, sort=False)))


def recorded_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: f"array {np.shape(value)}" if np.ndim(value) else value for name, value in options.items()}


def run_by_group(
    data: Any,
    by: Any,
    options: dict[str, Any],
    may_raise_resamples: bool,
    run: Callable[[Any, dict[str, Any]], Any],
) -> GroupedAnalysis:
    """``run(frame, options)`` on each group, at a level that bounds the chance of a false change in any."""
    if np.ma.is_masked(data):
        data = np.ma.filled(data.astype(float), np.nan)
    frames = _split_groups(data, by)
    too_short = {name: "it has fewer than 4 rows" for name, frame in frames.items() if len(frame) < 4}
    level = options["alpha"] / max(1, len(frames) - len(too_short))
    if may_raise_resamples:
        options = options | {"n_resamples": max(999, math.ceil(5 / level) - 1)}

    groups = {}
    for name in (name for name in frames if name not in too_short):
        try:
            groups[name] = run(frames[name], options | {"alpha": level})
        except TooFewRows as error:
            too_short[name] = str(error)
        except ValueError as error:
            raise ValueError(f"in group {one_line(name)}: {error}") from None
    if not groups:
        raise ValueError(f"no group has enough rows ({next(iter(too_short.values()), 'no rows')}); check by")

    notes = [
        f"Each group is tested at the level {level:.3g} (Bonferroni), so the chance of a false change in any "
        f"group is at most about {options['alpha']:g}. Rows are counted within each group.",
        *(f"Left out: group {one_line(name)}, as {reason}." for name, reason in too_short.items()),
        *(f"Group {one_line(name)}: {note}" for name, part in groups.items() for note in part.notes),
    ]
    warnings = [f"Group {one_line(name)}: {text}" for name, part in groups.items() for text in part.warnings]
    recorded = recorded_options(options | {"by": by})
    return GroupedAnalysis(
        _narrative.grouped_verdict(groups), groups, tuple(warnings), tuple(notes), recorded
    )
