"""Columns that come and go."""

import dataclasses
from typing import TypeVar

import numpy as np
import pandas as pd

from hetcp._data.naming import column_name
from hetcp._utils.text import some
from hetcp.monitoring._causes import Adjustment
from hetcp.monitoring._options import options_for
from hetcp.monitoring._owed import Owed
from hetcp.monitoring._recent import capacity
from hetcp.monitoring._rows import Rows, picked
from hetcp.monitoring._shared import Shared
from hetcp.monitoring._units import Units
from hetcp.monitoring._watch import Watch

SILENT_ROWS = 30  # without a value, at least, from which on a column has ended
LONGER_SILENCE = 3  # times its longest before

Scaled = TypeVar("Scaled", Units, Shared, Adjustment)


def _named(columns: pd.Index, places: np.ndarray) -> str:
    return f"olumn{'s' * (len(places) > 1)} {some(column_name(columns, j) for j in places.tolist())}"


def with_arrivals(watch: Watch, rows: Rows) -> tuple[Watch, Rows, list[str]]:
    """A watch and rows with the same columns. A new one counts from its first value on."""
    if rows.columns is watch.layout.columns:
        return watch, rows, []
    is_new = (rows.places_in(watch.layout.names) < 0) & ~np.isnan(rows.values).all(axis=0)
    p, new = len(watch.layout.columns), np.flatnonzero(is_new)
    if not len(new):
        return watch, rows.of_columns(watch.layout.columns), []
    columns = watch.layout.columns.to_flat_index().append(rows.columns[new].to_flat_index())
    watch = _selected(watch, np.append(np.arange(p), np.full(len(new), -1)), columns)
    text = f"New: c{_named(rows.columns, new)}. A new column is watched once it has a history of its own."
    return watch, rows.of_columns(columns), [text]


def with_departures(watch: Watch, rows: Rows) -> tuple[Watch, list[str]]:
    """One warning when a column stops. It is dropped once no recent row has a value of it."""
    layout, values, is_absent = watch.layout, watch.recent.values, rows.is_absent
    is_empty = np.isnan(values[-1])
    if not (is_empty.any() or layout.stopped):
        return watch, []
    has_stopped = np.isin(layout.names, layout.stopped)
    is_back = has_stopped & ~np.isnan(values[-SILENT_ROWS:]).any(axis=0)
    is_silent = is_empty & ~has_stopped & np.isfinite(watch.units.unit)
    for j in np.flatnonzero(is_silent & ~is_absent):
        is_silent[j] = _is_overdue(values[:, j])
    stopped = tuple(np.array(layout.names, object)[(has_stopped & ~is_back) | is_silent])
    watch = dataclasses.replace(watch, layout=dataclasses.replace(layout, stopped=stopped))
    warnings = [
        f"No values come any more for c{_named(layout.columns, np.flatnonzero(is_silent))}. "
        "The monitor goes on without them, and takes them up again if they return."
    ] if is_silent.any() else []  # fmt: skip
    # Rows without names need all of their places.
    gone = [j for j in np.flatnonzero(is_absent & is_empty) if np.isnan(values[:, j]).all()]
    is_full = len(values) == capacity(len(is_empty)) and len(layout.exposure) < 2
    if gone and is_full and len(kept := np.setdiff1d(np.arange(len(is_empty)), gone)):
        watch = _selected(watch, kept, layout.columns[kept])
    return watch, warnings


def _is_overdue(values: np.ndarray) -> bool:
    if not np.isnan(values[-SILENT_ROWS:]).all():
        return False
    gaps = np.diff(np.flatnonzero(~np.isnan(values)), append=len(values))
    return not len(gaps) or gaps[-1] > LONGER_SILENCE * gaps[:-1].max(initial=0)


def _selected(watch: Watch, places: np.ndarray, columns: pd.Index) -> Watch:
    """With the columns at these `places`, where -1 is a new one. Those that stay keep their order."""
    kept, recent, past = places[places >= 0], watch.recent, watch.past
    layout = dataclasses.replace(watch.layout, columns=columns)
    fills = {"values": np.nan, "steady": np.nan, "levels": 1.0}
    arrays = {name: picked(getattr(recent, name), places, fills[name]) for name in fills}
    steps = tuple((row, np.flatnonzero(np.isin(kept, own))) for row, own in past.steps)
    heard = picked(past.heard, places, 0.0) if len(past.heard) else past.heard
    owed, state = watch.owed, watch.state.of_columns(places)
    shared, adjustment = watch.shared, watch.adjustment
    if shared:
        own = {
            name: picked(getattr(shared, name).T, places, 0.0).T
            for name in ("loadings", "precisions", "levels")
        }
        shared = dataclasses.replace(_with_scale(shared, places, 1.0), **own)
    if adjustment:
        coefficients = picked(adjustment.coefficients.T, places, 0.0).T
        adjustment = dataclasses.replace(_with_scale(adjustment, places, 1.0), coefficients=coefficients)
    return dataclasses.replace(
        watch,
        layout=dataclasses.replace(layout, stopped=tuple(n for n in layout.stopped if n in layout.names)),
        options=options_for(watch.options.settings, columns, may_lack=True),
        units=_with_scale(watch.units, places, np.nan),
        scoring=watch.scoring.for_columns(watch.state.noisy_columns, state.noisy_columns),
        state=state,
        recent=recent.with_arrays(**arrays).last(capacity(len(places))),
        past=dataclasses.replace(past, steps=steps, heard=heard),
        digest=watch.digest.of_columns(kept),
        owed=Owed(
            picked(owed.since, places, -1),
            picked(owed.origins, places, np.nan),
            picked(owed.sums, places, 0.0),
        ),
        shared=shared,
        adjustment=adjustment,
    )


def _with_scale(part: Scaled, places: np.ndarray, new_unit: float) -> Scaled:
    center, unit = picked(part.center, places, 0.0), picked(part.unit, places, new_unit)
    return dataclasses.replace(
        part, center=center, unit=unit, logged=np.flatnonzero(np.isin(places, part.logged))
    )
