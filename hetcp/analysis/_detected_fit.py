"""What a detection computes on demand."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hetcp._engine.decision import Change
from hetcp._noise.autoregression import standard_residuals
from hetcp._robust import autocovariances
from hetcp._utils.caching import cached_property
from hetcp._utils.checks import probability
from hetcp._utils.deferred import deferring
from hetcp._utils.memory import scipy
from hetcp._utils.percent import percent_of
from hetcp._utils.threads import serial_blas
from hetcp.analysis._components import causes_at_all_rows, draw_change, level_at_all_rows, season_at_all_rows
from hetcp.analysis._listing import CONFIDENCE, Listing
from hetcp.detection.events.event import BEND, RAMP, STEP, Event
from hetcp.detection.model import Model
from hetcp.detection.sizes.columns import Shifts, discoveries, without_factors
from hetcp.plotting._track import Mark, Track
from hetcp.segmentation._contributions import scores_and_shares
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._wbs import Round

OUTLYING_WEIGHT = 0.5  # of what the noise level gives
GROSS_Z = 8
FEW_CELLS = 10  # in a segment; with fewer, the noise model vouches for their variance
ROUNDED_ZERO = 1e-9  # in a column's units
# In a column's units, of about 2.3 SD: a level is near zero within this, if the data have both signs or one.
NEAR_ZERO, NEAR_ZERO_ONE_SIGN = 1.5, 0.1


@deferring("level_events", "listing")
@dataclass(frozen=True, eq=False)
class DetectedFit(Fit):
    """The model holds every change, and `found` those that are reported."""

    model: Model
    own: "DetectedFit | None" = field(default=None, kw_only=True)  # of the model's own parts
    level_events: Listing = field(default=Listing(), kw_only=True)
    listing: Listing = field(
        default=Listing(), kw_only=True
    )  # those with intervals, and the changes of the noise

    @property
    def _reported(self) -> np.ndarray:
        return np.searchsorted(self.model.splits, self.found.splits)

    def with_changes(self, changes: list[Change]) -> Fit:
        shown = {change.split for change in (*changes, *self.found.changes)}
        hidden = [change for change in self.model.changes if change.split not in shown]
        model = dataclasses.replace(self.model, changes=sorted([*changes, *hidden]))
        return dataclasses.replace(self, found=Round(tuple(changes), self.found.threshold), model=model)

    @property
    def _not_gross(self) -> np.ndarray:
        """All cells but the gross ones: also held values, and those between two levels."""
        panel = self.panel
        seen = np.ones(panel.values.shape, bool) if panel.missing is None else ~panel.missing
        seen[tuple(self.model.prepared.gross)] = False
        return seen

    def _plain_means(self, splits: list[int]) -> np.ndarray:
        seen, prepared = self._ordinary, self.model.prepared
        if prepared.held.any() or any(each.end > each.start for each in prepared.plain):
            seen = self._not_gross.view(np.uint8)
            seen[tuple(self.outliers[:, self._ordinary[tuple(self.outliers)] == 0])] = 0
        cells = dataclasses.replace(self.model.cells, values=self.panel.values, seen=seen)
        return cells.residuals(cells.precisions, splits, leverage=False)[1]

    def means(self) -> np.ndarray:
        return self.panel.center + self._plain_means(self.found.splits.tolist()) * self.panel.unit

    @cached_property
    def _levels(self) -> np.ndarray:
        """The means of the model's segments without the regression, in the panel's units."""
        if not (self.model.explained or self.model.spans):
            return self._plain_means(self.model.splits)
        cells = dataclasses.replace(self.model.cells, seen=self._ordinary)
        return cells.residuals(cells.precisions, self.model.splits, leverage=False)[1]

    def _model_level(self) -> np.ndarray:
        """A column that a segment lacks keeps its last level."""
        levels = pd.DataFrame(self._levels).ffill().bfill().to_numpy()
        return np.repeat(levels, np.diff([0, *self.model.splits, self.panel.n]), axis=0)

    def level(self) -> np.ndarray:
        """By row and column, in the panel's units. Each change has the shape that it is listed with."""
        level = self._model_level()
        edges = [0, *self.model.splits, self.panel.n]
        for k, split in enumerate(self.model.splits):
            # A ramp with a step inside keeps the model's own shape.
            if (span := self.model.spans.get(split)) and edges[k] < span.start and span.end < edges[k + 2]:
                draw_change(level, split, span, np.nan_to_num(self._model_jumps[1][k]))
        return level.clip(*self._bounds, out=level)

    @cached_property
    def _extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each column's ordinary cells, in the panel's units."""
        values, seen = self.panel.values, self._not_gross
        return values.min(axis=0, where=seen, initial=np.inf), values.max(axis=0, where=seen, initial=-np.inf)

    @cached_property
    def signs(self) -> np.ndarray:
        """Per column, 1 if no ordinary cell is negative, -1 if none is positive, and else 0."""
        lowest, highest = (each + self.panel.center / self.panel.unit for each in self._extremes)
        return np.where(lowest > -ROUNDED_ZERO, 1, np.where(highest < ROUNDED_ZERO, -1, 0))

    @cached_property
    def near_zero(self) -> np.ndarray:
        """Per column, in the data's units: a level within this of zero has no percentages."""
        limits = np.where(self.signs, NEAR_ZERO_ONE_SIGN, NEAR_ZERO) * self.panel.unit
        limits[self.model.prepared.scale.columns] = 0
        return limits

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A line or a season can take the fit past zero, where data of one sign have no level."""
        lowest, highest = self._extremes
        is_bounded = self.signs * np.isfinite(lowest)
        return np.where(is_bounded > 0, lowest, -np.inf), np.where(is_bounded < 0, highest, np.inf)

    def usual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The level at these cells."""
        return np.nan_to_num(self._levels[np.searchsorted(self.model.splits, rows, "right"), columns])

    def components(self) -> dict[str, np.ndarray]:
        """The level, the season and any covariates' part, by row of the input and in its units."""
        panel, model, level = self.panel, self.model, self.level()
        season = season_at_all_rows(panel, model, level)
        causes = {"covariates": causes_at_all_rows(panel, model, level)} if model.slopes else {}
        return {"level": level_at_all_rows(panel, level, model.splits), "season": season} | causes

    @cached_property
    def _jumps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per change of the model and column: the level before, the shift, and its standard error."""
        before, shifts, errors = self._model_jumps
        if self.own_shifts:
            shifts, errors = shifts.copy(), errors.copy()
            shifts[[*self.own_shifts]], errors[[*self.own_shifts]] = zip(
                *self.own_shifts.values(), strict=True
            )
        after = before + shifts
        own_before, own_after = before.clip(*self._bounds), after.clip(*self._bounds)
        return own_before, shifts + np.nan_to_num((own_after - after) - (own_before - before)), errors

    @cached_property
    def own_shifts(self) -> dict[int, Shifts]:
        """By their place in the model, of the changes whose shifts are clearer without the shared noise."""
        parts, found = self.model.own_parts, dict[int, Shifts]()
        for k, split in enumerate(self.model.splits):
            if not (self.own and parts and split in parts.twins):
                continue
            scale, (before, shifts, errors) = parts.factors.scale, (each[k] for each in self._model_jumps)
            whole = Shifts(scale.moves(before, shifts), errors / scale.slopes(before + shifts / 2))
            own = Shifts(*(each[parts.place(split)] for each in self.own._model_jumps[1:]))  # noqa: SLF001
            if own_alone := without_factors(whole, own, parts.loadings):
                after = scale.with_added(before, own_alone.sizes)
                found[k] = Shifts(after - before, own_alone.errors * scale.slopes(after))
        return found

    @cached_property
    def _counts(self) -> np.ndarray:
        """Of the cells in each of the model's segments, by column."""
        return np.array(
            [part.sum(axis=0, dtype=float) for part in np.split(self._ordinary, self.model.splits)]
        )

    @cached_property
    def _freedom(self) -> np.ndarray:
        """Of each shift's standard error."""
        return np.maximum(np.minimum(self._counts[1:], self._counts[:-1]), FEW_CELLS) - 1

    @cached_property
    def moved(self) -> np.ndarray:
        """Per change of the model and column: 1 for a rise, -1 for a fall, and 0 if it need not take part."""
        z = scores_and_shares(*self._jumps[1:])[0]
        return np.where(discoveries(z, self._freedom, self.settings.alpha), np.sign(z), 0).astype(np.int8)

    def _per_column(self) -> dict[str, np.ndarray]:
        (before, after), (shifts, errors), unit = self.sides(), self._shifts(), self.panel.unit
        reach = scipy().special.stdtrit(self._freedom[self._reported], (1 + CONFIDENCE) / 2) * errors
        return super()._per_column() | {
            "low": (shifts - reach) * unit,
            "high": (shifts + reach) * unit,
            "percent": percent_of(after - before, before, self.near_zero),
            "moved": self.moved[self._reported] != 0,
        }

    @cached_property
    def _model_jumps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if not (model := self.model).changes:
            return (np.empty((0, self.panel.p)),) * 3
        cells, starts = dataclasses.replace(model.cells, seen=self._ordinary), [0, *model.splits]
        means = np.nan_to_num(cells.residuals(cells.precisions, model.splits, leverage=False)[1])
        squares = np.repeat(means, np.diff([*starts, cells.n]), axis=0)
        np.square(np.subtract(squares, cells.values, out=squares), out=squares)
        squares *= cells.seen
        counts = self._counts
        if cells.variances is not None:  # each cell by its share in its segment's mean
            shares = cells.seen / cells.variances[:, None]
            usual = np.add.reduceat(shares, starts) / np.maximum(counts, 1) + 1e-300
            squares *= (shares / np.repeat(usual, np.diff([*starts, cells.n]), axis=0)) ** 2
        of_means = np.add.reduceat(squares, starts) / np.where(counts > 1, counts * (counts - 1), np.nan)
        if (is_few := (counts > 0) & (counts < FEW_CELLS)).any():  # a few cells can lie close by chance
            levels = np.add.reduceat(model.noise.level, starts) / np.diff([*starts, cells.n])
            usual = np.divide(
                levels[:, None],
                counts * model.noise.inverse_scales**2,
                0 * counts,
                where=is_few & (model.noise.inverse_scales > 0),
            )
            of_means = np.where(is_few, np.fmax(of_means, usual), of_means)
        errors = np.sqrt(of_means[1:] + of_means[:-1]) * cells.restoring
        if model.dependence.order:
            near = np.nan_to_num(self.autocorrelations).clip(-0.99, 0.99)
            errors *= np.sqrt(1 - near**2) / (1 - model.dependence.memory)
        return self._levels[:-1], np.diff(self._levels, axis=0), errors

    def _shifts(self) -> tuple[np.ndarray, np.ndarray]:
        return self._jumps[1][self._reported], self._jumps[2][self._reported]

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        before = self.panel.center + self._jumps[0][self._reported] * self.panel.unit
        return before, before + self._shifts()[0] * self.panel.unit

    def shift_events(self) -> list[Event]:
        """One for each change of the model."""
        events, spans = events_at(STEP, self.model.changes, *self._jumps), self.model.spans
        return [
            each._replace(kind=RAMP, start=span.start, end=span.end)
            if (span := spans.get(each.split)) and span.is_ramp
            else each
            for each in events
        ]

    def bend_events(self) -> list[Event]:
        return []

    def noise(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its innovations, its residuals, and the cells that show its level."""
        model, cells = self.model, self.model.cells
        weights, splits = model.noise.weights, model.splits
        residuals = cells.residuals(weights, splits, leverage=True)[0]
        white = cells.filtered(model.dependence.coefficients, splits, weights)
        innovations = residuals if white is cells else white.residuals(weights, splits, leverage=True)[0]
        return innovations, residuals, (white.seen > 0) & model.has_noise_level

    def track(self, level: float | None) -> Track:
        (rows, columns), parts = self.outliers, self.components()
        largest = [entry.column for entry in self.level_events.ranked(STEP, RAMP, BEND)]
        widest = int((np.ptp(sum(parts.values()), axis=0) / self.panel.unit).argmax())
        shows_all = len(self._reported) == len(self.model.changes)
        is_plain = shows_all and not (self.model.trend or self.model.explained or self.model.spans)
        return dataclasses.replace(
            super().track(level),
            outliers=np.array([self.panel.rows[rows], columns]),
            fitted=None if is_plain else parts["level"],
            season=parts["season"] if self.model.season else None,
            causes=parts.get("covariates"),
            events=tuple(Mark(e.kind, e.row, e.start, e.end, e.is_minor) for e in self.listing.entries),
            leading=[*largest, widest][0],
        )

    def attainable(self, level: float) -> float:
        return probability("level", level)

    def noise_level(self) -> np.ndarray:
        level = self.model.noise.level
        return np.sqrt(level / level.mean())

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        """Per column, between neighbouring residuals."""
        cells, noise = self.model.cells, self.model.noise
        residuals = standard_residuals(cells, noise.weights, self.model.splits)
        variances, covariances = autocovariances(residuals, cells.seen, 1)
        covariances += variances * (len(self.model.splits) + 1) / cells.counts  # what the means took
        return np.divide(covariances, variances, out=np.full(cells.p, np.nan), where=variances > 0).clip(
            -1, 1
        )

    @property
    def autocorrelation(self) -> float:
        known = self.autocorrelations[~np.isnan(self.autocorrelations)]
        return float(known.mean()) if len(known) else 0.0

    @property
    def outlier_values(self) -> np.ndarray:
        rows, columns = self.outliers
        values = self.panel.center[columns] + self.panel.values[rows, columns] * self.panel.unit[columns]
        return np.array([float(f"{value:.13g}") for value in values])  # scaling has rounded the last digits

    @cached_property
    def outliers(self) -> np.ndarray:
        """The row and the column of each gross cell, and of the worst cell of each outlying row."""
        cells, noise, gross = self.model.cells, self.model.noise, self.model.prepared.gross
        is_outlying = noise.weights < OUTLYING_WEIGHT * noise.level_weights
        # In the first rows after a change, what a filter leaves is no outlier.
        for lag in range(self.model.dependence.order):
            is_outlying[np.minimum(np.array(self.model.splits, int) + lag, cells.n - 1)] = False
        rows = np.flatnonzero(is_outlying)
        if not len(rows) or not cells.resolution.any():
            return gross
        sizes = self._sizes(rows)
        worst = np.array([rows, sizes.argmax(axis=1)])[:, sizes.max(axis=1) > 3]
        return np.unique(np.hstack([gross, worst]), axis=1)

    def _sizes(self, rows: np.ndarray) -> np.ndarray:
        """Of these rows' residuals, in local SDs. A rare value in a discrete column has none."""
        cells, noise = self.model.cells, self.model.noise
        factors = noise.inverse_scales * ~cells.is_discrete
        residuals = cells.residuals(noise.weights, self.model.splits, factors, leverage=False)[0]
        return np.abs(residuals[rows]) / np.sqrt(noise.level[rows, None])

    @property
    def _ordinary(self) -> np.ndarray:
        """The cells that means are taken over."""
        seen, (rows, columns) = self.model.cells.seen, self.outliers
        if len(rows) and seen[rows, columns].any():
            seen, is_gross = seen.copy(), self._sizes(rows)[np.arange(len(rows)), columns] > GROSS_Z
            seen[rows[is_gross], columns[is_gross]] = 0
        return seen

    def _split_limits(self, level: float) -> np.ndarray:
        with serial_blas():
            return self.model.intervals(level)[self._reported]


def events_at(
    kind: str, changes: Sequence[Change], before: np.ndarray, sizes: np.ndarray, errors: np.ndarray
) -> list[Event]:
    rest = before, sizes, errors, scores_and_shares(sizes, errors)[0]
    return [
        Event(kind, c.split, c.split, c.split, c.pvalue, *own) for c, *own in zip(changes, *rest, strict=True)
    ]
