"""From the user's table to a watch's rows: series side by side, counts as rates, one row for each time."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.causes.covariates import checked_covariates
from hetcp._data.causes.given import checked_amounts, rates
from hetcp._data.frames import as_dates, in_time_order, is_text, without_labels
from hetcp._data.labels import plain_name
from hetcp._data.repeats import NAMES_A_TIME, NUMBERS_REPEATS, run_means
from hetcp._utils.results import has_labels
from hetcp._utils.text import label_text, listed, plural
from hetcp._utils.wording import option, row_name
from hetcp.monitoring._rows import Layout, Rows, picked

MOST_TRIED = 8  # columns of text, for one that names the series
SHARED_LABELS = 0.75  # of the rows: with more labels than that, the series have few times in common


def series_column(frame: pd.DataFrame) -> str | None:
    """In a long table, the name of the column that tells its series apart."""
    texts = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiubmM"][:MOST_TRIED]
    for j in texts:
        column, name = frame.iloc[:, j], plain_name(str(frame.columns[j]))
        if NUMBERS_REPEATS.fullmatch(name) or NAMES_A_TIME.fullmatch(name) or column.hasnans:
            continue
        if not 2 <= column.nunique() <= len(frame) / 4 or as_dates(column) is not None:
            continue
        if not (isinstance(column.dtype, pd.CategoricalDtype) or is_text(column)):
            continue
        index = without_labels(frame.iloc[:, np.arange(frame.shape[1]) != j], column.to_numpy()).data.index
        pairs = pd.MultiIndex.from_arrays([index.factorize()[0], column]).nunique()
        if has_labels(index) and index.nunique() <= SHARED_LABELS * pairs:
            return label_text(frame.columns[j])
    return None


def side_by_side(measured: pd.DataFrame, series: pd.Series) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The means by label and series; the cells in each; and each label's rows. Labels keep their order."""
    if series.hasnans or measured.index.to_frame().isna().any(axis=None):
        raise ValueError(f"a row has no {series.name!r} or no label, so it has no place; fill that in")
    names, (codes, labels) = series.map(label_text).to_numpy(object), measured.index.factorize()
    if measured.index.dtype.kind in "iufmM":
        codes, labels = measured.index.factorize(sort=True)
    groups = pd.DataFrame(measured.to_numpy(float, na_value=np.nan)).groupby([codes, names])
    pairs = [(j, name) for name in pd.unique(names) for j in range(measured.shape[1])]
    means, cells = (each.unstack()[pairs] for each in (groups.mean(), groups.count()))
    titles = [
        name if measured.shape[1] == 1 else f"{name} {label_text(measured.columns[j])}" for j, name in pairs
    ]
    wide = pd.DataFrame(means.to_numpy(), labels.set_names(measured.index.names), titles)
    return wide, cells.fillna(0).to_numpy(float), np.bincount(codes)


def rows_of(layout: Layout, data: object) -> tuple[Rows, list[str]]:
    """Also warnings."""
    table, warnings = in_time_order(layout.table_of(data), keeps_strays=True)[0], list[str]()
    if not isinstance(table, pd.DataFrame) or not len(table):
        rows = layout.rows_of(table)
        _require(layout.causes if len(rows.values) else (), [])
    elif layout.series and layout.series in map(label_text, table.columns):
        return _of_long_table(layout, table), []
    elif layout.causes:
        names = list(map(label_text, table.columns))
        _require(layout.causes, names)
        causes = table.set_axis(names, axis=1)[list(layout.causes)]
        rows, warnings = with_causes(layout, layout.rows_of(table), causes)
    else:
        rows = layout.rows_of(table)
    return pooled(rows) if layout.pools else rows, warnings


def _require(wanted: tuple[str, ...], names: list[str]) -> None:
    if lacking := [name for name in wanted if name not in names]:
        raise ValueError(
            f"the new rows lack {listed(lacking)}; give them by name, with the history's known causes"
        )


def _of_long_table(layout: Layout, table: pd.DataFrame) -> Rows:
    table = table.set_axis(list(map(label_text, table.columns)), axis=1)
    _require((*layout.measured, *filter(None, [layout.index_name] * (table.index.name is None))), list(table))
    wide, cells, counts = side_by_side(table[list(layout.measured)], table[layout.series])
    rows = layout.rows_of(wide, may_be_all_new=True)
    places = pd.Index(wide.columns).get_indexer(list(map(label_text, rows.columns)))
    return rows._replace(counts=counts, weights=picked(cells, places, 0.0))


def covariate_names(layout: Layout) -> list[str]:
    """A category is a flag for each of its values but the first."""
    return [
        flag
        for name, levels in layout.covariates
        for flag in ([f"{name}={level}" for level in levels[1:]] if levels else [name])
    ]


def with_causes(layout: Layout, rows: Rows, table: pd.DataFrame) -> tuple[Rows, list[str]]:
    """The `table` has the causes, by their names as text."""
    parts, is_unknown = [np.empty((len(table), 0))], np.zeros(len(table), bool)
    for name, levels in layout.covariates:
        if levels:
            codes = pd.Index(levels).get_indexer(table[name].map(category_text, na_action="ignore"))
            parts.append(np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(1, len(levels))))
            is_unknown |= codes < 0
            continue
        column = checked_covariates(table[[name]].infer_objects(), rows.index)[name]
        if isinstance(column.dtype, pd.CategoricalDtype) and column.notna().any():
            raise ValueError(f"the covariate {name!r} holds text, and in the history numbers; give numbers")
        parts.append(column.to_numpy(float, na_value=np.nan)[:, None])
        is_unknown |= np.isnan(parts[-1][:, 0])
    values, weights = np.where(is_unknown[:, None], np.nan, rows.values), None
    if layout.exposure:
        amounts = table[list(layout.exposure)].set_axis(range(len(layout.exposure)), axis=1)
        is_none = (amounts.fillna(0) == 0).all(axis=None)
        weights = (
            np.zeros(amounts.shape)
            if is_none
            else checked_amounts("exposure", amounts, rows.index, rows.columns)
        )
        values = rates(values, weights, rows.index, rows.columns)
    warnings = [
        f"Not watched: {plural(int(is_unknown.sum()), 'row')} from {row_name(int(is_unknown.argmax()))} "
        f"on, in which one of the {option('covariates')} is missing, "
        "or has a category that the history lacks."
    ] if is_unknown.any() else []  # fmt: skip
    return rows._replace(values=values, weights=weights, covariates=np.hstack(parts)), warnings


def category_text(value: object) -> str:
    """A file with few rows can give a category as a number."""
    return label_text(int(value) if isinstance(value, float) and value.is_integer() else value)


def pooled(rows: Rows) -> Rows:
    """Neighbouring rows with one label become their mean."""
    codes = rows.index.factorize()[0] if rows.is_labelled else np.arange(len(rows.values))
    return (
        _means(rows, np.flatnonzero((np.diff(codes, prepend=-2) != 0) | (codes < 0))) if len(codes) else rows
    )


def merged(last: Rows, rows: Rows) -> Rows:
    """The first of the `rows` holds more measurements of the `last` one's time."""
    last, is_absent = last.of_columns(rows.columns), rows.is_absent
    parts: dict[str, Any] = {
        name: np.concatenate([getattr(last, name), getattr(rows, name)])
        for name in ("values", "counts", "weights", "covariates")
        if getattr(rows, name) is not None
    }
    both = rows._replace(index=rows.index[[0, *range(len(rows.index))]], **parts)
    both = _means(both, np.delete(np.arange(len(both.index)), 1))
    return both._replace(is_absent=is_absent & np.isnan(last.values[0]))


def _means(rows: Rows, starts: np.ndarray) -> Rows:
    """Exposures add up, and so do the cells that a mean rests on."""
    weights = np.isfinite(rows.values) * 1.0 if rows.weights is None else np.nan_to_num(rows.weights)
    counts = np.ones(len(rows.values), np.int64) if rows.counts is None else rows.counts
    covariates = rows.covariates
    if covariates is not None:
        covariates = run_means(covariates, starts, counts[:, None])[starts]
    return rows._replace(
        values=run_means(rows.values, starts, weights)[starts],
        index=rows.index[starts],
        counts=np.add.reduceat(counts, starts),
        weights=np.add.reduceat(weights, starts),
        covariates=covariates,
    )
