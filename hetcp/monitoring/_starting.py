"""A watch from a history, as the user gives it."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.causes.covariates import checked_covariates
from hetcp._data.causes.given import taken_out
from hetcp._data.coerce import as_matrix
from hetcp._data.foreign import as_frame
from hetcp._data.frames import reordered, with_dates_as_index, without_labels
from hetcp._data.grid import grid_of
from hetcp._data.known import Known
from hetcp._data.naming import column_name, says_more
from hetcp._data.order import time_order
from hetcp._data.panel import Panel, TooFewRows, make_robust_panel
from hetcp._data.repeats import SERIES, run_starts
from hetcp._noise.by_cell import FEWEST_CELLS
from hetcp._utils.text import label_text, plural, some
from hetcp._utils.threads import serial_blas, thread_count
from hetcp._utils.wording import option
from hetcp.analysis._intake import require_within_limits
from hetcp.analysis._periods import seasons_in_words
from hetcp.detection.model import Model
from hetcp.detection.own_parts import factors_of
from hetcp.detection.trend.state_space import MEMORY, STEADY_WALK, has_trend
from hetcp.monitoring import _causes, _intake
from hetcp.monitoring import _state as at
from hetcp.monitoring._digest import Digest
from hetcp.monitoring._learning import FEWEST_ROWS, Learnt, learn, model_of
from hetcp.monitoring._options import options_for
from hetcp.monitoring._owed import Owed
from hetcp.monitoring._past import Past
from hetcp.monitoring._recent import capacity
from hetcp.monitoring._rows import Layout, Rows
from hetcp.monitoring._scoring import SHORTEST
from hetcp.monitoring._shared import shared_in
from hetcp.monitoring._timeline import labelled_like, timeline_of
from hetcp.monitoring._walk import after, recent_of
from hetcp.monitoring._watch import Watch


def start(
    history: Any, settings: dict[str, Any], causes: dict[str, Any], n_jobs: int | None
) -> tuple[Watch, list[str], list[str]]:
    """Also what it allows for, and warnings."""
    layout, rows, attrs, notes, warnings = _read(_oldest_first(as_frame(history)), causes)
    threads, options = thread_count(n_jobs), options_for(settings, rows.columns)
    values, variances, adjustment, shared, allowed = rows.values, None, None, None, list[str]()
    panel = _checked_panel(rows, values, None, attrs)
    if causes:
        names = _intake.covariate_names(layout)
        days = _causes.holidays_ahead(causes["holidays"], rows.index) if "holidays" in causes else None
        told = _causes.panel_with_causes(rows, names, days, bool(layout.exposure))
        fit = model_of(told, grid_of(told), settings, threads)[0]
        adjustment = _causes.adjustment_of(rows, names, days or {}, told, fit)
        values, variances = adjustment.applied(rows), adjustment.variances_of(rows)
        panel, allowed = (
            _checked_panel(rows, values, variances, attrs),
            _causes_in_words(layout, days is not None),
        )
        notes, warnings = [*notes, *told.known.notes] if told.known else notes, [*warnings, *told.warnings]
    grid, end, first = grid_of(panel), panel.rows[-1] + 1, panel
    timeline = timeline_of(panel.index[:end], grid)
    model, own = model_of(panel, grid, settings, threads)
    with serial_blas():
        if factors := factors_of(panel, model.prepared):
            shared, values = shared_in(panel, factors, values)
            panel = _checked_panel(rows, values, variances, attrs)
            model, own = model_of(panel, grid, settings, threads)
        # Changes both ways are found, and in one column half of the false ones go unheard.
        patience = settings["patience"] / (2 if settings["direction"] != "both" and panel.p == 1 else 1)
        learnt = learn(panel, model, options.may_move, patience, own, variances)
    if causes:
        learnt.state.traits[STEADY_WALK, : panel.p] += (_causes.doubt_as_walk(told, fit) / panel.unit) ** 2

    kept, places = capacity(panel.p), rows.places(0)
    labels = rows.texts(0, end, since=end - kept)
    recent = recent_of(rows.values[:end], learnt.scored, learnt.elapsed, labels, places[:end])
    past = Past(tuple(step for step in learnt.steps if step[0] > end - kept), mended=learnt.last_bend)
    digest, given = Digest(width=panel.p).with_values(rows.values[:end]), (int(places[-1]), int(places[end]))
    parts = learnt.units, learnt.scoring, learnt.threshold, len(values), timeline, learnt.state
    later = recent.last(0).followed_by(recent), past, digest, Owed.none(panel.p), given
    watch = Watch(layout, options, *parts, *later, adjustment=adjustment, shared=shared)
    if end < len(values):
        watch = after(watch, rows.part(slice(end, None)), threads).watch
    if len(unwatched := np.flatnonzero(np.isnan(learnt.units.unit))):
        warnings.append(
            f"Not watched yet, as the history has fewer than {FEWEST_CELLS} of its values: "
            f"column {some(column_name(panel.columns, j) for j in unwatched.tolist())}."
        )
    allowed += ["noise that the columns share"] * bool(shared)
    notes += _allowances(panel, model, learnt, allowed, given[0] - places[:-1])
    return watch, notes, list(dict.fromkeys([*warnings, *first.warnings]))


def _oldest_first(given: Any) -> Any:
    if not isinstance(given, pd.DataFrame):
        return given
    order = time_order(without_labels(given).data, keeps_strays=True)
    return given if order is None else reordered(given, order)


def _read(given: Any, causes: dict[str, Any]) -> tuple[Layout, Rows, dict[Any, Any], list[str], list[str]]:
    """Also the frame's `attrs`, notes and warnings."""
    table, tables = taken_out(given, {name: value for name, value in causes.items() if name != "holidays"})
    for name, value in tables.items():
        if value is causes[name]:
            raise ValueError(
                f"a monitor finds its {option(name)} in every new row; name columns of the history"
            )
    series = _intake.series_column(table) if isinstance(table, pd.DataFrame) and not tables else None
    keys = None if series is None else table.iloc[:, list(map(label_text, table.columns)).index(series)]
    rest = table if keys is None else table.drop(columns=keys.name)
    data, notes, warnings = without_labels(rest, None if keys is None else keys.to_numpy())
    values, index, columns = as_matrix(with_dates_as_index(data) if isinstance(data, pd.DataFrame) else data)
    layout, attrs = _layout(given, index, columns, tables), getattr(data, "attrs", {})
    if keys is not None:
        wide, _, counts = _intake.side_by_side(pd.DataFrame(values, index, columns), keys)
        layout = dataclasses.replace(
            layout, columns=wide.columns, series=series, measured=tuple(layout.names), pools=True
        )
        rows = Rows(wide.to_numpy(), wide.index, True, wide.columns, np.zeros(wide.shape[1], bool), counts)
        return layout, rows, attrs, [*notes, f"One column for each {series!r}."], warnings
    rows = Rows(values, index, layout.labels(index), columns, np.zeros(len(columns), bool))
    if tables:
        named = pd.concat([own.reset_index(drop=True) for own in tables.values()], axis=1).rename(
            columns=label_text
        )
        rows = _intake.with_causes(layout, rows, named)[0]
    elif causes:
        rows = rows._replace(covariates=np.empty((len(values), 0)))
    starts = run_starts(index) if rows.is_labelled and SERIES not in attrs else None
    if starts is not None and len(starts) < FEWEST_ROWS:
        warnings.append(
            f"The history has only {plural(len(starts), 'label')}, so each row counts as a time of its "
            f"own, and the variation between labels can raise alarms. Give {FEWEST_ROWS} labels or more."
        )
    elif starts is not None:
        layout, rows = dataclasses.replace(layout, pools=True), _intake.pooled(rows)
        notes.append(
            "Neighbouring rows with one label are repeated measurements, and their means are watched."
        )
    return layout, rows, attrs, notes, warnings


def _checked_panel(
    rows: Rows, values: np.ndarray, variances: np.ndarray | None, attrs: dict[Any, Any]
) -> Panel:
    frame = pd.DataFrame(values, rows.index, rows.columns, copy=False)
    frame.attrs = attrs
    try:
        panel = make_robust_panel(frame)
    except TooFewRows:
        panel = None
    if panel is None or panel.n < FEWEST_ROWS:
        count = plural(panel.n, "row" if rows.counts is None else "label") if panel else "fewer than 4 rows"
        raise ValueError(
            f"the history has {count} with values, and a monitor needs at least {FEWEST_ROWS} to learn "
            "the noise; give a longer one, with time running down the rows"
        )
    require_within_limits(panel.values.shape)
    if panel.missing is not None and (~panel.missing).sum(axis=0).max() < FEWEST_CELLS:
        raise ValueError(f"no column of the history has {FEWEST_CELLS} values; give a longer one")
    if variances is None:
        return panel
    none = np.zeros(panel.n, bool)
    return dataclasses.replace(panel, known=Known((), none, none, variances[panel.rows], None, (), ()))


def _layout(given: Any, index: pd.Index, columns: pd.Index, causes: dict[str, pd.DataFrame]) -> Layout:
    names, name = set(map(label_text, columns)), None if index.name is None else label_text(index.name)
    others = [label_text(name) for name in given.columns] if isinstance(given, pd.DataFrame) else []
    is_numbered = index.dtype.kind in "iuf" and bool(
        says_more(index) or index.name or labelled_like(index).kind
    )
    covariates = checked_covariates(causes.get("covariates", pd.DataFrame(index=index)), index)
    return Layout(
        columns,
        tuple(each for each in others if each not in names),
        name,
        is_numbered,
        covariates=tuple((label_text(each), _levels(column)) for each, column in covariates.items()),
        exposure=tuple(map(label_text, causes.get("exposure", ()))),
    )


def _levels(column: pd.Series) -> tuple[str, ...]:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return ()
    return tuple(map(_intake.category_text, column.cat.remove_unused_categories().cat.categories))


def _causes_in_words(layout: Layout, has_holidays: bool) -> list[str]:
    return [
        *(name for name, _ in layout.covariates),
        "holidays" * has_holidays,
        "the exposure" * bool(layout.exposure),
    ]


def _allowances(
    panel: Panel, model: Model, learnt: Learnt, others: list[str], rows_left: np.ndarray
) -> list[str]:
    models, shortest = learnt.state.traits[at.MODEL, : panel.p].T, learnt.scoring.shortest
    found = [
        "a level that trends or wanders" * bool(has_trend(models).any()),
        seasons_in_words(model) if model.season else "",
        "serial dependence" * bool(models[:, MEMORY].any()),
        "noise that grows with the level" * bool(len(learnt.units.logged)),
        f"bursts of up to {shortest - 1} rows" * (shortest > SHORTEST),
        *others,
    ]
    notes = [f"Allows for {some(filter(None, found), 12)}."] if any(found) else []
    if model.changes:
        notes.append(
            f"The history has {plural(len(model.changes), 'change')}; "
            f"the level is that of its last {plural(int(rows_left[panel.rows[model.splits[-1]]]), 'row')}."
        )
    return [*notes, *filter(None, [model.prepared.grid.note])]
