"""What one more shock would gain, wherever it may lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hetcp.detection.background.shocks import BEND, STEP, Shock

RAMP = 2  # the place of the ramps among the candidates, after STEP and BEND
NO_RAMPS = np.zeros((0, 2), np.int64)
RAMP_PRICE = 4.0  # for its width
SECOND_VARIANCE = 4.0  # the price of a shock's own variance for one column
EDGE_ROWS = {STEP: 2, BEND: 4}  # between a shock and the next, or an end; fewer make an outlier


def gain(square: Any) -> Any:
    """In twice the log likelihood, from a normal size with the best variance, given its squared z."""
    square = np.maximum(square, 1)
    return square - 1 - np.log(square)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Shocks of one kind, by column and candidate. Each moves all columns, or a few that it pays to name."""

    z: np.ndarray
    precision: np.ndarray
    weights: np.ndarray
    naming: np.ndarray  # the price of each column
    scales: np.ndarray  # of each column's noise

    @cached_property
    def gains(self) -> np.ndarray:
        squares, weights = self.z**2, self.weights.astype(np.float32)
        total = np.maximum(weights @ (self.precision > 0), 1e-9)
        mean = (weights @ squares / total).astype(float)
        # Where there is nothing to gain, the largest z is still the best guess.
        dense = total * gain(mean) + 1e-6 * mean
        if len(weights) == 1:
            return dense
        large = np.flatnonzero(squares > self.naming[:, None].astype(np.float32) + 1)
        columns, places = np.divmod(large, max(len(dense), 1))
        own = np.maximum(gain(squares.ravel()[large].astype(float)) - self.naming[columns], 0)
        return np.maximum(dense, np.bincount(places, weights[columns] * own, len(dense)))

    def _excess(self, squares: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, bool, float]:
        """What a shock adds to each column's squared z; whether it is sparse; and any further price."""
        mean = weights @ squares / max(weights.sum(), 1e-9)
        excess, dense = np.full(len(squares), max(mean - 1, 0.0)), weights.sum() * gain(mean)
        if len(squares) == 1:
            return excess, False, 0.0
        own, top = np.maximum(gain(squares) - self.naming, 0), int(squares.argmax())
        # One column, such as the common factor, may move far more than all the others do.
        others, price = weights.sum() - weights[top], weights[top] * self.naming[top] + SECOND_VARIANCE
        rest = (weights @ squares - weights[top] * squares[top]) / max(others, 1e-9)
        if weights[top] * gain(squares[top]) + others * gain(rest) - price > max(dense, weights @ own):
            return np.where(np.arange(len(own)) == top, squares, max(rest, 1)) - 1, False, price
        return ((squares - 1) * (own > 0), True, 0.0) if weights @ own > dense else (excess, False, 0.0)

    def shock(self, place: int, row: int, kind: int, width: int, surcharge: float) -> Shock:
        z, precision = self.z[:, place].astype(float), self.precision[:, place].astype(float)
        weights = self.weights * (precision > 0)
        excess, is_sparse, price = self._excess(z**2, weights)
        variances = np.divide(1, precision, out=0 * precision, where=precision > 0)
        sizes = z * np.sqrt(variances)
        rises = sizes * self.scales * excess / (1 + excess)
        return Shock(
            row, kind, excess * variances, width, surcharge + price, is_sparse, sizes, precision, rises
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """For a step and a bend into each row from `first` on, and for each of some ramps."""

    candidates: list[Candidates]
    first: int
    ramps: np.ndarray  # the first row of each, and the one after its last; in the order of their middles

    @cached_property
    def _middles(self) -> np.ndarray:
        return self.ramps.sum(axis=1) // 2

    def best(
        self, taken: Sequence[Shock], low: int, high: int, n: int, may_bend: bool
    ) -> tuple[Shock, float]:
        """The best shock in the rows [low, high) of `n`, and its gain over all its possible places."""
        offers = []
        for kind in (STEP, BEND)[: 1 + may_bend]:
            rows = np.arange(low, high)
            is_open = (rows >= EDGE_ROWS[kind]) & (rows <= n - EDGE_ROWS[kind])
            for shock in taken:
                if shock.kind == kind:
                    near = EDGE_ROWS[kind] - 1
                    is_open[max(shock.row - near - low, 0) : max(shock.row + near + 1 - low, 0)] = False
            gains = np.where(is_open, self.candidates[kind].gains[low - self.first : high - self.first], -1e9)
            place = int(gains.argmax())
            leeway = 2 * math.log(np.exp(np.maximum(gains - gains[place], -100) / 2).sum())
            offers.append(
                (gains[place] + leeway, kind, low + place - self.first, (low + place, kind, 1, -leeway))
            )
        inside = np.arange(*self._middles.searchsorted([low, high]))
        for shock in taken if len(inside) else ():
            inside = inside[self._middles[inside] != shock.row]
        if len(inside):
            place = int(inside[self.candidates[RAMP].gains[inside].argmax()])
            width = int(np.ptp(self.ramps[place]))
            fields = int(self._middles[place]), STEP, width, RAMP_PRICE
            offers.append((self.candidates[RAMP].gains[place] - RAMP_PRICE, RAMP, place, fields))
        total, kind, place, fields = max(offers)
        shock = self.candidates[kind].shock(place, *fields)
        return shock if total > -1e8 else shock._replace(variances=0 * shock.variances), float(total)
