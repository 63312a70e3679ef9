"""A watch from a history, as the user gives it."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.coerce import as_matrix
from hetcp._data.foreign import as_frame
from hetcp._data.frames import with_dates_as_index, without_labels
from hetcp._data.grid import grid_of
from hetcp._data.naming import column_name, says_more
from hetcp._data.panel import Panel, TooFewRows, make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp._noise.by_cell import FEWEST_CELLS
from hetcp._utils.text import label_text, plural, some
from hetcp._utils.threads import serial_blas
from hetcp.analysis._intake import require_within_limits
from hetcp.analysis._min_shift import min_shift_for
from hetcp.analysis._periods import periods_on, seasons_in_words
from hetcp.detection import method
from hetcp.detection.model import Model
from hetcp.detection.trend.state_space import MEMORY, has_trend
from hetcp.monitoring import _state as at
from hetcp.monitoring._digest import Digest, row_hashes
from hetcp.monitoring._learning import Learnt, learn
from hetcp.monitoring._options import Options
from hetcp.monitoring._recent import capacity
from hetcp.monitoring._rows import Layout, Rows
from hetcp.monitoring._scoring import SHORTEST
from hetcp.monitoring._timeline import labelled_like, timeline_of
from hetcp.monitoring._watch import Past, Watch, recent_of

FEWEST_ROWS = 30
# A false change in the history costs the rows before it for good. A faint one that is missed just rings.
ALPHA, RESAMPLES = 0.01, 399


def start(history: Any, options: dict[str, Any], n_jobs: int | None) -> tuple[Watch, list[str], list[str]]:
    """Also what it allows for, and warnings."""
    given = as_frame(history)
    data, notes, warnings = without_labels(given)
    panel = _checked_panel(data)
    values = as_matrix(with_dates_as_index(data) if isinstance(data, pd.DataFrame) else data)[0]
    own_options, grid, end = (
        Options(options, min_shift_for(panel.columns, options["min_shift"])),
        grid_of(panel),
        panel.rows[-1] + 1,
    )
    timeline = timeline_of(panel.index[:end], grid)
    settings = make_settings(
        panel, alpha=ALPHA, n_resamples=RESAMPLES, rng=options["rng"], n_jobs=n_jobs, progress=False
    )
    model = method.fit_model(
        panel,
        grid,
        settings,
        method.Options(may_move=own_options.may_move, periods=periods_on(grid, options["periods"])),
    )
    # Changes both ways are found, and in one column half of the false ones go unheard.
    patience = options["patience"] / (2 if options["direction"] != "both" and panel.p == 1 else 1)
    with serial_blas():
        learnt = learn(panel, model, own_options.may_move, patience, settings)

    layout, kept = _layout(given, panel), capacity(panel.p)
    rows = Rows(values[:end], panel.index[:end], layout.labels(panel.index))
    recent = recent_of(rows.values, learnt.scored, learnt.elapsed, rows.texts(0, end, since=end - kept))
    past = Past(tuple(step for step in learnt.steps if step[0] > end - kept), mended=learnt.last_bend)
    digest = Digest().with_rows(row_hashes(rows.values))
    own = learnt.units, learnt.scoring, learnt.threshold, len(values), timeline, learnt.state
    watch = Watch(layout, own_options, *own, recent.last(0).followed_by(recent), past, digest)
    if end < len(values):
        watch = watch.after(Rows(values[end:], panel.index[end:], rows.is_labelled), settings.threads)[0]
    unwatched = [column_name(panel.columns, j) for j in np.flatnonzero(np.isnan(learnt.units.unit)).tolist()]
    if unwatched:
        warnings.append(
            f"Not watched, as the history has fewer than {FEWEST_CELLS} of its values: "
            f"column {some(unwatched)}."
        )
    return watch, [*notes, *_allowances(panel, model, learnt)], [*warnings, *panel.warnings]


def _checked_panel(data: Any) -> Panel:
    try:
        panel = make_robust_panel(data)
    except TooFewRows:
        panel = None
    if panel is None or panel.n < FEWEST_ROWS:
        count = plural(panel.n, "row") if panel else "fewer than 4 rows"
        raise ValueError(
            f"the history has {count} with values, and a monitor needs at least {FEWEST_ROWS} to learn "
            "the noise; give a longer one, with time running down the rows"
        )
    require_within_limits(panel.values.shape)
    if panel.missing is not None and (~panel.missing).sum(axis=0).max() < FEWEST_CELLS:
        raise ValueError(f"no column of the history has {FEWEST_CELLS} values; give a longer one")
    return panel


def _layout(given: Any, panel: Panel) -> Layout:
    names, index = set(map(label_text, panel.columns)), panel.index
    others = [label_text(name) for name in given.columns] if isinstance(given, pd.DataFrame) else []
    name = None if index.name is None else label_text(index.name)
    is_numbered = index.dtype.kind in "iuf" and bool(
        says_more(index) or index.name or labelled_like(index).kind
    )
    return Layout(panel.columns, tuple(each for each in others if each not in names), name, is_numbered)


def _allowances(panel: Panel, model: Model, learnt: Learnt) -> list[str]:
    models, shortest = learnt.state.traits[at.MODEL, : panel.p].T, learnt.scoring.shortest
    found = [
        "a level that trends or wanders" * bool(has_trend(models).any()),
        seasons_in_words(model) if model.season else "",
        "serial dependence" * bool(models[:, MEMORY].any()),
        "noise that grows with the level" * bool(len(learnt.units.logged)),
        f"bursts of up to {shortest - 1} rows" * (shortest > SHORTEST),
    ]
    notes = [f"Allows for {some(filter(None, found))}."] if any(found) else []
    if model.changes:
        last = int(panel.rows[model.splits[-1]])
        notes.append(
            f"The history has {plural(len(model.changes), 'change')}; "
            f"the level is that of its last {plural(len(panel.index) - last, 'row')}."
        )
    return [*notes, *filter(None, [model.prepared.grid.note])]
