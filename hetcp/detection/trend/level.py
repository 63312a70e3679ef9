"""A moving level as the later stages read it: by row and column of the cells, and in their units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._noise.growth import LogScale
from hetcp._noise.model import SAMPLED_ROWS
from hetcp._utils.blocks import blocks
from hetcp._utils.caching import cached_property
from hetcp.detection.inference.intervals import Likelihood
from hetcp.detection.trend.choice import Moving
from hetcp.detection.trend.interventions import BEND, STEP
from hetcp.detection.trend.jumps import QUICK_ROWS, Jump, jump_at, likelihood_of
from hetcp.detection.trend.state_space import MEMORY, PHI, SETTLES, SLOPED, WALK, WHITE, has_trend

# Noise wanders, to the eye, if it keeps this correlation over this part of the series.
WANDERING, WANDERING_OVER = 0.6, 1 / 40
CLEAR = 3.0  # standard errors
UNKNOWN_ERROR = 100  # times a column's range: the error of a jump that it has no cells on one side of
FACTOR_SHARE = 0.2  # of an even loading, from which on a column moves with the common factor


@dataclass(frozen=True, eq=False)
class Trend:
    moving: Moving
    log_scale: LogScale
    jumps: list[Jump]
    bends: list[Jump]
    p: int

    def _by_column(self, own: np.ndarray, fill: float = 0) -> np.ndarray:
        """From the series on the first axis to the cells' columns on the last."""
        result = np.full((*own.shape[1:], self.p), fill, own.dtype)
        result[..., self.moving.source.columns] = own.T
        return result

    def _values(self, values: np.ndarray) -> np.ndarray:
        """Overwrites them."""
        moving = self.moving
        values = moving.reflection.of_values(values, values) if moving.reflection else values
        values /= moving.source.factors[:, None]
        return values.T if len(values) == self.p else self._by_column(values)

    def _flags(self, flags: np.ndarray) -> np.ndarray:
        if reflection := self.moving.reflection:
            loads = reflection.loadings**2 > FACTOR_SHARE / len(flags)
            # The pivot's own movement lies in the rest, so it takes after most of them.
            shared, own = flags[reflection.pivot], flags.copy()
            own[reflection.pivot] = np.delete(flags, reflection.pivot).mean() > 0.5
            flags = own | (loads & shared)
        return self._by_column(flags)

    @cached_property
    def _models(self) -> np.ndarray:
        return self.moving.fit.models

    @property
    def _moves(self) -> np.ndarray:
        """A column is not said to drift just because the others do, unless only all together show it."""
        moves = self.moving.fit.best.moves
        return moves if moves.any() else ~moves

    @cached_property
    def wanders(self) -> np.ndarray:
        """Per column, whether it moves other than along lines."""
        fit, models = self.moving.fit, self._models
        kept = models[:, PHI].clip(0) ** max(WANDERING_OVER * fit.series.span, 1)
        is_slow = kept * self._memory_shares > WANDERING
        return self._flags((models[:, WALK:SLOPED].any(axis=1) | is_slow) & self._moves)

    @cached_property
    def drifts(self) -> np.ndarray:
        flags = has_trend(self._models) & self._moves
        for intervention in self.moving.fit.interventions:
            flags |= (intervention.kind == BEND) & (intervention.variances > 0)
        return self.wanders | self._flags(flags)

    @property
    def is_pure_walk(self) -> np.ndarray:
        """Per column, whether its noise lies more in the moves of its level than around that level."""
        models = self._models
        return self._flags(models[:, WALK:SETTLES].sum(axis=1) > models[:, WHITE] + models[:, MEMORY])

    @property
    def _memory_shares(self) -> np.ndarray:
        return self._models[:, MEMORY] / (self._models[:, MEMORY] + self._models[:, WHITE])

    @property
    def autocorrelations(self) -> np.ndarray:
        """Per column, of the noise in neighbouring rows."""
        own, reflection = self._models[:, PHI] * self._memory_shares, self.moving.reflection
        return self._by_column(reflection.of_variances(own) if reflection else own)

    def residuals(self) -> np.ndarray:
        """What the level leaves, by row and column."""
        fit = self.moving.fit
        series = fit.series
        rest = np.empty(series.values.shape, order="F")  # by row, as its readers take it
        for band in series.bands():
            np.subtract(series.values[band], fit.level(band), out=rest[band])
        rest = self._values(rest)
        if len(self.log_scale.columns):
            level = self.level()
            rest = self.log_scale.with_added(level, rest) - level
        return np.ascontiguousarray(rest)

    def innovations(self) -> np.ndarray:
        """The noise without its dependence, on the fit's scale. A pure walk has no other residuals."""
        fit = self.moving.fit
        innovations = fit.innovations()
        for part in blocks(*innovations.shape):
            innovations[part] *= fit.scales[part] * np.sqrt(fit.series.level[part])
        return self._values(innovations)

    def _fitted(self, rows: np.ndarray | None) -> np.ndarray:
        fit = self.moving.fit
        return self._values(fit.level() if rows is None else fit.level_at(rows))

    def level(self, rows: np.ndarray | None = None) -> np.ndarray:
        """With its steps; in these rows, or in all."""
        return self.log_scale.undone(self._fitted(rows))

    def drift(self, rows: np.ndarray) -> np.ndarray:
        """The level in rising rows, without its jumps. An unclear one is part of a column's wandering."""
        _, sizes, errors = self._sides(self.jumps)
        sizes, level = sizes * ~(self.wanders & (np.abs(sizes) < CLEAR * errors)), self.level(rows)
        for jump, own in zip(self.jumps, sizes, strict=True):
            first, end = rows.searchsorted([jump.first, jump.last])
            level[first:end] -= np.outer(
                (rows[first:end] + 1 - jump.first) / (jump.last + 1 - jump.first), own
            )
        lasts = np.array([jump.last for jump in self.jumps], int)
        risen = np.pad(sizes[lasts.argsort()].cumsum(axis=0), ((1, 0), (0, 0)))
        level -= risen[np.sort(lasts).searchsorted(rows, "right")]
        return level

    @cached_property
    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Enough rows to show the drift's shape, and the drift in them."""
        n = self.moving.fit.series.n
        rows = np.linspace(0, n - 1, min(n, SAMPLED_ROWS)).round().astype(int)
        return rows, self.drift(rows)

    def jump(self, split: int) -> Jump:
        """Any row may be asked for. Then a step of the model's that lies next to it is the one meant."""
        if split in self._known:
            return self._known[split]
        fit = self.moving.fit
        near = [s.row for s in fit.interventions if s.kind == STEP and abs(s.row - split) <= QUICK_ROWS[0]]
        return jump_at(fit, split, min([split, *near]), max([split, *near]))

    @cached_property
    def _known(self) -> dict[int, Jump]:
        return {jump.split: jump for jump in self.jumps}

    def likelihoods(self, splits: Sequence[int]) -> list[Likelihood]:
        """Of each change's place between its neighbours."""
        fit = self.moving.fit
        edges = [0, *splits, fit.series.n]
        return [
            likelihood_of(fit, self.jump(split), low, high)
            for low, split, high in zip(edges, edges[1:], edges[2:], strict=False)
        ]

    def sides(self, splits: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per change and column: the level just before, the jump from there, and its standard error."""
        return self._sides([self.jump(split) for split in splits])

    def bend_sides(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `sides`, with the change of the slope in a jump's place."""
        return self._sides(self.bends)

    def _sides(self, jumps: list[Jump]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if not jumps:
            return (np.empty((0, self.p)),) * 3
        moving = self.moving
        before = self._fitted(np.array([jump.first - 1 for jump in jumps]))
        after = before + self._values(np.array([jump.sizes for jump in jumps]).T)
        variances = np.array([jump.errors for jump in jumps]).T ** 2
        is_unknown = variances > (UNKNOWN_ERROR * moving.fit.series.ranges[:, None]) ** 2
        variances *= moving.fit.beyond_cap[:, None]
        variances[is_unknown] = 0  # a reflection would hand them on to every column
        variances = moving.reflection.of_variances(variances) if moving.reflection else variances
        variances[is_unknown] = np.nan
        errors = self._by_column(np.sqrt(variances.clip(0)) / moving.source.factors[:, None], np.nan)
        sizes = after - before
        before, after = self.log_scale.undone(before), self.log_scale.undone(after)
        return (
            before,
            after - before,
            errors * np.divide(after - before, sizes, out=1 + 0 * sizes, where=sizes != 0),
        )
