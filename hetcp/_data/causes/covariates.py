"""From a table of numbers, flags and categories to the covariates that the rows can tell apart."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.coerce import as_matrix
from hetcp._data.frames import as_dates, is_text
from hetcp._data.known import CATEGORY, FLAG, HOLIDAY, NUMBER, PERIOD, Covariate
from hetcp._data.naming import cell_name
from hetcp._data.panel import TooFewRows
from hetcp._utils.text import label_text, one_line, plural, some
from hetcp._utils.wording import option

ROWS_PER_COVARIATE, FEWEST_ROWS = 3, 8
MOST_CATEGORIES = 200
COLLINEAR = 1e-4  # of a covariate's SD: where the others leave less, the rest is rounding
STEP_SHARE = 0.9  # of a covariate's variance, in one step. A line has 0.75
FEW_SWITCHES, LASTING_ROWS = 2, 3


def checked_covariates(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """With columns of floats, and of categories. `index` is the data's."""
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"{option('covariates')} holds {name!r} twice; drop one, or rename it")
    if all(dtype.kind in "fiub" for dtype in table.dtypes):
        return pd.DataFrame(finite_values("covariates", table, index), columns=table.columns)
    columns: dict[Any, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "m" or as_dates(column) is not None:
            raise ValueError(f"the covariate {name!r} holds times; give numbers, flags or categories")
        if isinstance(column.dtype, pd.CategoricalDtype):
            columns[name] = column.array
        elif column.dtype.kind not in "fiub" and is_text(column):
            columns[name] = pd.Categorical(column.map(label_text, na_action="ignore"))
        else:
            columns[name] = finite_values("covariates", column.to_frame(), index)[:, 0]
    return pd.DataFrame(columns)


def finite_values(name: str, table: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """NaN where a value is missing."""
    try:
        values = as_matrix(table.set_axis(index))[0]
    except ValueError as error:
        raise ValueError(f"{option(name)}: {error}") from None
    if (is_infinite := np.isinf(values)).any():
        where = cell_name(index, table.columns, *np.argwhere(is_infinite)[0].tolist())
        raise ValueError(f"{option(name)} is infinite in {where}; correct it, or make it missing")
    return np.where(np.isnan(values), np.nan, values)  # R's NA signals in every sum


def encoded(table: pd.DataFrame, is_usable: np.ndarray) -> Iterator[Covariate]:
    """A category is a flag for each of its values but the first. All but plain flags are centred."""
    for name, column in table.items():
        if not isinstance(column.dtype, pd.CategoricalDtype):
            values = column.to_numpy()
            is_flag = np.isin(values[is_usable], (0, 1)).all()
            origin = 0 if is_flag else values[is_usable].mean()
            yield Covariate(name, FLAG if is_flag else NUMBER, name, np.nan_to_num(values - origin))
            continue
        codes = column.cat.codes.to_numpy()
        if len(present := np.unique(codes[is_usable])) > MOST_CATEGORIES:
            raise ValueError(
                f"the covariate {name!r} has {len(present):,} categories, and at most {MOST_CATEGORIES} "
                "can be fitted; merge them, or leave it out"
            )
        for code in present[min(1, len(present) - 1) :]:
            own, label = 1.0 * (codes == code), label_text(column.cat.categories[code])
            yield Covariate(f"{label_text(name)}={label}", CATEGORY, name, own - own[is_usable].mean())


def independent(covariates: Sequence[Covariate], is_usable: np.ndarray) -> tuple[list[Covariate], list[str]]:
    """Those that neither a constant nor the earlier ones make up; and notes on the others."""
    kept, constant, collinear = list[Covariate](), list[Covariate](), list[Covariate]()
    _require_rows_for(len(covariates), int(is_usable.sum()))
    basis = np.empty((len(covariates), is_usable.sum()))
    for each in covariates:
        values = each.values[is_usable]
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            constant.append(each)
            continue
        values = (values - values.mean()) / np.ptp(values)
        rest = values - (basis[: len(kept)] @ values) @ basis[: len(kept)]
        if (length := np.linalg.norm(rest)) < COLLINEAR * np.linalg.norm(values):
            collinear.append(each)
            continue
        basis[len(kept)] = rest / length
        kept.append(each)
    if any(each.kind == PERIOD for each in (*constant, *collinear)):
        raise ValueError(
            f"the effect cannot be told from {in_words(kept) or 'the holidays'}, "
            "which would mark the same rows; leave out any covariate that only marks the period"
        )
    reasons = {"constant": constant, "collinear with the covariates before": collinear}
    return kept, [f"Left out as {reason}: {_names(own)}." for reason, own in reasons.items() if own]


def _require_rows_for(count: int, rows: int) -> None:
    if count and rows < (needed := max(ROWS_PER_COVARIATE * count, FEWEST_ROWS)):
        raise TooFewRows(
            f"{plural(count, 'covariate')} are too many for {plural(rows, 'usable row')}, as they need "
            f"{needed}; each category and each holiday counts as one. Leave some out, or give more rows",
            needed,
        )


def steps_of(covariate: Covariate, is_usable: np.ndarray) -> list[int]:
    """The rows at which it jumps for good, if it does little else. It would explain any change there."""
    rows = np.flatnonzero(is_usable)
    values = covariate.values[rows]
    if covariate.kind in (HOLIDAY, PERIOD):
        return []
    if len(switches := np.flatnonzero(np.diff(values)) + 1) <= FEW_SWITCHES:
        return rows[switches].tolist() if np.diff(switches).min(initial=len(rows)) >= LASTING_ROWS else []
    values = (values - values.mean()) / np.ptp(values)
    before = np.arange(1, len(rows), dtype=np.int64)
    explained = values.cumsum()[:-1] ** 2 * len(rows) / (before * (len(rows) - before))
    return [int(rows[explained.argmax() + 1])] if explained.max() > STEP_SHARE * (values @ values) else []


def _name(name: Any) -> str:
    return one_line(name) if isinstance(name, str) else f"covariate {one_line(name)}"


def _names(covariates: Sequence[Covariate]) -> str:
    return some(_name(each.name) for each in covariates)


def in_words(covariates: Sequence[Covariate]) -> str:
    """Such as "temperature, price and holidays"."""
    sources = dict.fromkeys(each.source for each in covariates if each.kind not in (HOLIDAY, PERIOD))
    names = list(map(_name, sources))
    if sources and not any(isinstance(source, str) for source in sources):
        names = ["the covariate" if len(sources) == 1 else f"{len(sources)} covariates"]
    names = names if len(names) <= 4 else [*names[:2], f"{len(names) - 2} more covariates"]
    names += ["holidays"] * any(each.kind == HOLIDAY for each in covariates)
    return some(names) if names else ""
