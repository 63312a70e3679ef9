"""The causes as they were given, and the panel that they make of the data."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.causes import covariates, holidays
from hetcp._data.causes.aligning import aligned, named_columns
from hetcp._data.coerce import as_matrix
from hetcp._data.frames import with_dates_as_index
from hetcp._data.known import HOLIDAY, PERIOD, Covariate, Known
from hetcp._data.naming import cell_name, column_name, label_speller, says_more, when
from hetcp._data.panel import MIN_ROWS, Panel, make_robust_panel, require_rows
from hetcp._data.repeats import run_means
from hetcp._utils.text import one_line, plural, sentence, some
from hetcp._utils.wording import option, row_name, setting

BY_ROW = ("covariates", "exposure", "weights")
MOST_HOLIDAYS = 0.5  # of the rows. With more, the level cannot do without them


def taken_out(data: Any, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The data without the columns that the options name; and the options, with those columns."""
    names = {name: named_columns(name, given[name], data) for name in BY_ROW if name in given}
    tables = {name: data[own] for name, own in names.items() if own}
    if tables:
        data = data.drop(columns=[column for table in tables.values() for column in table])
    return data, {name: value for name, value in (given | tables).items() if names.get(name) != []}


@dataclass(frozen=True, eq=False)
class Causes:
    """By row of the input. With an exposure, the `data` are rates."""

    data: pd.DataFrame
    covariates: pd.DataFrame
    holidays: dict[str, np.ndarray] | None
    exposure: np.ndarray | None
    precisions: np.ndarray | None  # by row, and perhaps by column

    @classmethod
    def of(cls, data: Any, given: dict[str, Any], own_index: pd.Index | None) -> "Causes":
        """The data had their `own_index` before a column of labels took its place."""
        is_frame = isinstance(data, pd.DataFrame)
        values, index, columns = as_matrix(with_dates_as_index(data) if is_frame else data)
        indexes = [index] if own_index is None else [own_index, index]
        tables = {name: aligned(name, given[name], indexes) for name in BY_ROW if name in given}
        exposure, weights = (
            checked_amounts(name, tables[name], index, columns) if name in tables else None
            for name in ("exposure", "weights")
        )
        precisions = exposure if weights is None else weights * (1 if exposure is None else exposure)
        if exposure is not None:
            values = rates(values, exposure, index, columns)
        if precisions is not None:
            values = np.where(precisions > 0, values, np.nan)
        frame = pd.DataFrame(values, index, columns, copy=False)
        frame.attrs = data.attrs if is_frame else {}
        table = covariates.checked_covariates(tables.get("covariates", pd.DataFrame(index=index)), index)
        dates = None
        if "holidays" in given:
            dates = holidays.holiday_dates(given["holidays"], *holidays.days_covered(index))
        return cls(frame, table.reindex(range(len(index))), dates, exposure, precisions)

    def of_rows(self, rows: Sequence[int] | slice) -> "Causes":
        arrays = (None if each is None else each[rows] for each in (self.exposure, self.precisions))
        return Causes(self.data.iloc[rows], self.covariates.iloc[rows], self.holidays, *arrays)

    def of_column(self, column: int) -> "Causes":
        own = slice(column, column + 1)
        arrays = (
            each if each is None or each.shape[1] == 1 else each[:, own]
            for each in (self.exposure, self.precisions)
        )
        return Causes(self.data.iloc[:, own], self.covariates, self.holidays, *arrays)

    def varies_within(self, starts: np.ndarray) -> bool:
        """Whether a category does, in the runs from these `starts`. Their rows are then several series."""
        codes = (
            column.cat.codes.to_numpy() for _, column in self.covariates.select_dtypes("category").items()
        )
        return any(
            (np.minimum.reduceat(own, starts) < np.maximum.reduceat(own, starts)).any() for own in codes
        )

    def pooled(self, starts: np.ndarray) -> "Causes":
        """With each run's means in its first row. Exposures and precisions add up."""
        data = pd.DataFrame(
            run_means(self.data.to_numpy(), starts, self.precisions), self.data.index, self.data.columns
        )
        table, data.attrs = self.covariates.copy(), self.data.attrs
        for name, column in table.select_dtypes("number").items():
            table[name] = run_means(column.to_numpy(), starts)

        def summed(amounts: np.ndarray) -> np.ndarray:
            totals = np.full(amounts.shape, np.nan)
            totals[starts] = np.add.reduceat(np.nan_to_num(amounts), starts)
            return totals

        arrays = (None if each is None else summed(each) for each in (self.exposure, self.precisions))
        return Causes(data, table, self.holidays, *arrays)

    def panel(self, nan_policy: str, period_from: int | None = None) -> Panel:
        """The rows of a period, from this one of the input on, get a flag of their own."""
        panel = make_robust_panel(self.data, nan_policy=nan_policy)
        table, notes = self.covariates.iloc[panel.rows], list[str]()
        is_gap = _lacking(table, panel, nan_policy, notes)
        recurring, is_holiday = self._holidays(panel, is_gap, notes)
        require_rows(int((~is_gap).sum()), MIN_ROWS, "without holidays and missing covariates, an analysis")
        wanted = [*covariates.encoded(table, ~is_gap), *recurring]
        if period_from is not None:
            wanted.append(Covariate(None, PERIOD, None, 1.0 * (panel.rows >= period_from)))
        kept, dropped = covariates.independent(wanted, ~is_gap)
        exposure = None if self.exposure is None else self.exposure[panel.rows]
        steps = tuple(_steps(panel, kept, is_gap))
        known = Known(
            tuple(kept), is_gap, is_holiday, self._variances(panel), exposure, (*notes, *dropped), steps
        )
        hides = "It takes up any change there, which then shows in its coefficient alone."
        warnings = (*panel.warnings, *(f"{sentence(step)}. {hides}" for step in steps))
        return dataclasses.replace(panel, known=known, warnings=warnings)

    def _variances(self, panel: Panel) -> np.ndarray | None:
        """The rows share one noise level, so columns with precisions of their own give it their mean."""
        if self.precisions is None:
            return None
        precisions = self.precisions[panel.rows]
        is_known = precisions > 0
        variances = np.divide(np.nanmax(precisions), precisions, np.zeros(is_known.shape), where=is_known)
        variances *= is_known.sum(axis=0) / np.maximum(variances.sum(axis=0), 1)
        return variances.sum(axis=1) / is_known.sum(axis=1)

    def _holidays(
        self, panel: Panel, is_gap: np.ndarray, notes: list[str]
    ) -> tuple[list[Covariate], np.ndarray]:
        """Those that recur, and their rows. The rows of the others become gaps."""
        is_holiday = np.zeros(panel.n, bool)
        if self.holidays is None:
            return [], is_holiday
        first, ends = (each[panel.rows] for each in holidays.days_covered(panel.index))
        marks = {name: holidays.marks_of(days, first, ends) for name, days in self.holidays.items()}
        once = [name for name, own in marks.items() if own.any() and not holidays.recurs(own)]
        is_lone = np.any([is_holiday, *(marks[name] for name in once)], axis=0)
        is_gap |= is_lone
        recurring = [Covariate(name, HOLIDAY, name, 1.0 * own) for name, own in marks.items()]
        recurring = [each for each in recurring if holidays.recurs(marks[each.name])]
        if once:
            names = "a holiday" if once == [holidays.UNNAMED] else some(map(one_line, once))
            notes.append(f"Left out {plural(int(is_lone.sum()), 'row')} for {names}, seen only once.")
        elif not recurring:
            notes.append(f"No row falls on one of the {option('holidays')}.")
        is_holiday = np.any([is_holiday, *(each.values > 0 for each in recurring)], axis=0)
        is_daily = np.nanmax(ends - first) <= np.timedelta64(1, "D")
        return recurring, is_holiday & is_daily & (is_holiday.mean() <= MOST_HOLIDAYS)


def checked_amounts(name: str, table: pd.DataFrame, index: pd.Index, columns: pd.Index) -> np.ndarray:
    """One column for all of the data's, or one for each."""
    if table.shape[1] not in (1, len(columns)):
        raise ValueError(
            f"{option(name)} has {table.shape[1]} columns, and the data has {len(columns)}; "
            "give one for all, or one for each"
        )
    if table.columns.is_unique and columns.is_unique and set(table.columns) == set(columns):
        table = table[columns]
    values = covariates.finite_values(name, table, index)
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0].tolist()
        raise ValueError(
            f"{option(name)} is negative in {row_name(row)} ({values[row, column]:g}); correct it, or make "
            "it missing"
        )
    if not (values > 0).any():
        raise ValueError(f"{option(name)} is 0 or missing in every row; give positive numbers")
    return values


def rates(counts: np.ndarray, exposure: np.ndarray, index: pd.Index, columns: pd.Index) -> np.ndarray:
    """No count out of no exposure is a missing cell."""
    for is_wrong, fault in (
        (counts < 0, f"is negative, but with {option('exposure')} the data are counts"),
        ((counts > 0) & (exposure == 0), f"has a count, but its {option('exposure')} is 0"),
    ):
        if is_wrong.any():
            where = cell_name(index, columns, *np.argwhere(is_wrong)[0].tolist())
            raise ValueError(f"{where} {fault}; correct it, or make it missing")
    return np.divide(counts, exposure, out=np.full(counts.shape, np.nan), where=exposure > 0)


def _lacking(table: pd.DataFrame, panel: Panel, nan_policy: str, notes: list[str]) -> np.ndarray:
    """The rows in which a covariate is missing."""
    is_missing = table.isna().to_numpy(dtype=bool)
    if not (is_gap := is_missing.any(axis=1)).any():
        return is_gap
    name, count = column_name(table.columns, int(is_missing.sum(axis=0).argmax())), int(is_gap.sum())
    if nan_policy == "raise":
        raise ValueError(
            f"a covariate is missing in {row_name(int(panel.rows[is_gap.argmax()]))}; fill it in, or leave "
            f"such rows out with {setting('nan_policy', 'omit')}"
        )
    if count > panel.n / 2:
        raise ValueError(
            f"covariates are missing in {count:,} of {panel.n:,} rows, most often {name}; fill them in, or "
            "leave it out"
        )
    notes.append(f"Left out {plural(count, 'row')} in which a covariate is missing, most often {name}.")
    return is_gap


def _steps(panel: Panel, kept: list[Covariate], is_gap: np.ndarray) -> list[str]:
    found, spell = [], label_speller(panel.index)
    for each in kept:
        if rows := panel.rows[covariates.steps_of(each, ~is_gap)].tolist():
            labels = list(map(spell, panel.index[rows]))
            place = when(panel.index, labels) if says_more(panel.index) else f"after row {some(rows)}"
            found.append(f"the covariate {each.name!r} is itself a step {place}")
    return found
