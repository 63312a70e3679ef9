"""Known causes: their effects as the history shows them, taken out of every later row."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.causes import holidays
from hetcp._data.causes.given import Causes
from hetcp._data.known import HOLIDAY
from hetcp._data.panel import Panel
from hetcp._data.times import dates_of
from hetcp._utils.caching import cached_property
from hetcp._utils.text import label_text
from hetcp._utils.wording import option
from hetcp.detection.model import Model
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._units import Units

YEARS_AHEAD = 50  # for which a country's holidays are looked up
BLOCK_ROWS = 64  # over which the error of a covariate's effect is taken for a walk
WIDEST = 1e4  # the ratio of a row's variance to the usual one, up and down


@dataclass(frozen=True, eq=False)
class Adjustment:
    center: np.ndarray
    unit: np.ndarray
    logged: np.ndarray
    coefficients: np.ndarray  # by column; and by covariate, then holiday. On that scale
    origins: np.ndarray  # per covariate
    exposures: np.ndarray  # the harmonic mean of each; none without an exposure
    variances: tuple[float, ...]  # of a row: a constant, and the factor on its mean inverse exposure
    holidays: tuple[tuple[str, tuple[str, ...]], ...]  # by name, the dates
    fitted_holidays: tuple[str, ...]  # those with an effect. The rows of the others are gaps
    covered_days: tuple[int, ...]  # by a row, from its label's own: the first and the end

    @cached_property
    def _units(self) -> Units:
        return Units.without_season(self.center, self.unit, self.logged)

    @cached_property
    def _days(self) -> dict[str, np.ndarray]:
        return {name: np.array(days, "M8[D]") for name, days in self.holidays}

    def applied(self, rows: Rows) -> np.ndarray:
        """The values without the causes' part. A row in which that is unknown is a gap."""
        marks, values = self._marks(rows), rows.values
        flags = [marks.pop(name, np.zeros(len(values))) for name in self.fitted_holidays]
        if self.coefficients.shape[1]:
            matrix = np.column_stack(
                [*([rows.covariates - self.origins] if len(self.origins) else []), *flags]
            )
            parts = np.einsum("ik,jk->ij", matrix, self.coefficients)
            values = np.where(parts == 0, values, self._units.restored(self._units.scaled(values) - parts))
        return np.where(np.any([*marks.values()], axis=0)[..., None], np.nan, values)

    def _marks(self, rows: Rows) -> dict[str, np.ndarray]:
        if not self.holidays:
            return {}
        levels = (rows.index.get_level_values(k) for k in range(rows.index.nlevels))
        dates = next((each for each in map(dates_of, levels) if each is not None), None)
        if dates is None:
            raise ValueError(
                f"a monitor with {option('holidays')} needs dates on the new rows too; give them"
            )
        days = dates.tz_localize(None).to_numpy().astype("M8[D]")
        first, ends = (days + each for each in self.covered_days)
        return {name: holidays.marks_of(own, first, ends) for name, own in self._days.items()}

    def variances_of(self, rows: Rows) -> np.ndarray | None:
        if not len(self.exposures):
            return None
        return (self.variances[0] + self.variances[1] * _inverse(rows.weights, self.exposures)).clip(
            1 / WIDEST, WIDEST
        )


def _inverse(exposure: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Per row, the mean of the usual exposures over its own."""
    is_known = exposure > 0
    ratios = np.divide(usual, exposure, np.zeros(exposure.shape), where=is_known)
    return np.where(is_known.any(axis=1), ratios.sum(axis=1) / is_known.sum(axis=1).clip(1), 1)


def holidays_ahead(value: Any, index: pd.Index) -> dict[str, np.ndarray]:
    first, ends = holidays.days_covered(index)
    return holidays.holiday_dates(value, first, ends + 366 * YEARS_AHEAD)


def as_texts(days: dict[str, np.ndarray]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return tuple((name, tuple(map(str, own))) for name, own in days.items())


def panel_with_causes(
    rows: Rows, names: list[str], days: dict[str, np.ndarray] | None, has_exposure: bool
) -> Panel:
    exposure = rows.weights if has_exposure else None
    frame, table = (
        pd.DataFrame(rows.values, rows.index, rows.columns),
        pd.DataFrame(rows.covariates, columns=names),
    )
    return Causes(frame, table, days, exposure, exposure).panel("omit")


def adjustment_of(
    rows: Rows, names: list[str], days: dict[str, np.ndarray], panel: Panel, model: Model
) -> Adjustment:
    """From the `model` of that panel."""
    known, fitted = panel.known, model.slopes.covariates if model.slopes else ()
    assert known
    # A daily row on a holiday says little of the level, even if the holiday's effect is known.
    recurring = [each.name for each in fitted if each.kind == HOLIDAY and not known.is_holiday.any()]
    coefficients, origins = np.zeros((panel.p, len(names) + len(recurring))), np.zeros(len(names))
    usable = int(known.is_gap.argmin())
    for each, own in zip(fitted, model.slopes.coefficients.T if model.slopes else (), strict=True):
        if each.kind != HOLIDAY:
            k = names.index(each.name)
            coefficients[:, k], origins[k] = own, rows.covariates[panel.rows[usable], k] - each.values[usable]
        elif each.name in recurring:
            coefficients[:, len(names) + recurring.index(each.name)] = own
    own_units = np.nan_to_num(panel.center), panel.unit, model.prepared.scale.columns
    calendar = as_texts(days), tuple(map(label_text, recurring)), _covered_days(rows.index) if days else ()
    adjustment = Adjustment(*own_units, coefficients, origins, np.zeros(0), (), *calendar)
    return adjustment if known.exposure is None else _with_exposure(adjustment, known.exposure, model)


def _covered_days(index: pd.Index) -> tuple[int, ...]:
    levels = (dates_of(index.get_level_values(k)) for k in range(index.nlevels))
    days = next(each for each in levels if each is not None).tz_localize(None).to_numpy().astype("M8[D]")
    return tuple(
        round(np.nanmedian((each - days) / np.timedelta64(1, "D"))) for each in holidays.days_covered(index)
    )


def _with_exposure(adjustment: Adjustment, exposure: np.ndarray, model: Model) -> Adjustment:
    """The model's variances are a line in the inverse exposure, whose intercept is the overdispersion."""
    is_known = exposure > 0
    inverse_sums = np.divide(1, exposure, np.zeros(exposure.shape), where=is_known).sum(axis=0)
    usual = is_known.sum(axis=0) / np.maximum(inverse_sums, 1e-300)
    inverse, variances = _inverse(exposure, usual), model.prepared.cells.variances
    slope, constant = (
        (1.0, 0.0) if variances is None or np.ptp(inverse) < 1e-9 else np.polyfit(inverse, variances, 1)
    )
    return dataclasses.replace(adjustment, exposures=usual, variances=(max(float(constant), 0), float(slope)))


def doubt_as_walk(panel: Panel, model: Model) -> np.ndarray:
    """Per column, the SD in a row of a walk that strays as far as the error of the fitted effects does.

    In the data's units. That error follows the covariates, so a slow one would else ring in long windows.
    """
    if not (slopes := model.slopes):
        return np.zeros(panel.p)
    rows = min(BLOCK_ROWS, panel.n // 4)
    means = slopes.matrix[:, : panel.n // rows * rows].reshape(len(slopes.covariates), -1, rows).mean(axis=2)
    moves = np.einsum("kb,jkr->jbr", np.diff(means), np.nan_to_num(slopes.roots))
    return panel.unit * np.sqrt((moves**2).sum(axis=2).mean(axis=1) * 1.5 / rows)
