"""The periods that the periodogram of the steps between rows suggests. Most data get no further.

Each ordinate is divided by the usual power near its frequency. In noise that ratio is exponential, so it is
also minus the log of its own p-value: a surprise (Fisher 1929). In many columns, the surprise is that of the
largest ratio or of their mean, whichever is more.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetcp import _robust
from hetcp._noise.cells import Cells
from hetcp._noise.dimension import MOST_VECTORS, effective_dimension
from hetcp._noise.model import SAMPLED_ROWS
from hetcp._utils.blocks import blocks, spread_over
from hetcp._utils.caching import cached_property

CLIPPED = 2.0  # times the 90% point of the steps, so that changes and outliers barely count
LONGEST_GRID = 4  # times the rows; beyond it, only the fullest stretch is looked at
PADDING = 2
BAND, BAND_GROWTH, WIDEST_BAND = 12, 1.5, 1 / 32  # of frequencies whose median is the usual power
SAMPLED = 120  # of them, at most
UNLIKELY = 3.0  # minus the log of the chance that noise passes a test
# Of a surprise, per cycle. A fainter wave adds next to nothing to the squared z of any window.
FAINTEST = 0.125
COMB = 8  # harmonics that are looked at together
LARGEST_DIMENSION = 20  # in more columns, the least error in the usual power would be significant
LAG_Z, LEAST_CORRELATION = 4.0, 0.1


def search_penalty(cycles: Any) -> Any:
    """Minus the log of a frequency's share of the prior, which is even on the log scale."""
    return np.log(5 * cycles)


@dataclass(frozen=True, eq=False)
class Spectrum:
    span: int
    size: int  # of the transform
    surprises: np.ndarray  # by frequency, about minus the log of the chance of so much power
    pooled: np.ndarray  # the columns' mean power
    dimension: float

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        places = np.round(frequencies[frequencies <= 0.5] * self.size).astype(int)
        return self.surprises[np.minimum(places, len(self.surprises) - 1)]

    def comb(self, period: float, known: int = 0) -> float:
        """The evidence in the first harmonics, but for each `known`-th."""
        orders = np.arange(1, max(COMB, 2 * known) + 1)
        surprises = self.at(orders[orders % known > 0 if known else slice(None)] / period)
        # In noise, such a sum is positive about once in ten harmonics.
        return float(np.maximum(surprises - 2, 0).sum() - len(surprises) / 8)

    def peak(self, fewest_cycles: float, is_taken: np.ndarray) -> float | None:
        """The period of the clearest one. `is_taken` is by frequency."""
        cycles = self.frequencies * self.span
        excess = self.surprises - search_penalty(np.maximum(cycles, 1)) - UNLIKELY
        excess[
            is_taken | (cycles < fewest_cycles) | (self.surprises < _doubted(FAINTEST * cycles, SAMPLED))
        ] = 0
        if excess[k := int(excess.argmax())] <= 0:
            return None
        k += int(self.surprises[k - 1 : k + 2].argmax()) - 1
        if not 0 < k < len(excess) - 1:
            return 2.0 if k else None
        before, top, after = np.sqrt(self.surprises[k - 1 : k + 2].clip(0))
        return float(
            self.size / (k + np.clip((after - before) / (4 * top - 2 * after - 2 * before + 1e-9), -1, 1))
        )

    @cached_property
    def frequencies(self) -> np.ndarray:
        return np.arange(len(self.surprises)) / self.size

    @cached_property
    def _correlations(self) -> np.ndarray:
        covariances = np.fft.irfft(self.pooled, self.size)[: self.span]
        return covariances / (covariances[0] + 1e-300)

    def repeats_at(self, lag: int) -> bool:
        """Whether the steps correlate at this lag."""
        return lag < self.span and self._correlations[lag] > 2.5 / math.sqrt(self.span * self.dimension)

    def lag(self, fewest_cycles: float) -> int | None:
        """A sharp pattern spreads over many harmonics, but its steps repeat after one cycle and after two."""
        lags, correlations = np.arange(2, int(self.span / fewest_cycles) + 1), self._correlations
        if not len(lags):
            return None
        lasting = np.minimum(correlations[lags], 1.5 * correlations[2 * lags])
        # Smooth dependence is as strong at the shorter lags, and a season is not.
        lasting -= np.maximum(np.cumsum(correlations[1 : lags[-1]]) / (lags - 1), 0)
        if lasting.max() < max(LEAST_CORRELATION, LAG_Z / math.sqrt(self.span * self.dimension)):
            return None
        return int(lags[np.argmax(lasting > 0.8 * lasting.max())])


def spectrum_of(cells: Cells, clock: np.ndarray) -> Spectrum:
    """Of the steps on an even grid of this `clock`."""
    clock = np.maximum.accumulate(clock)
    first = clock[(clock.searchsorted(clock + LONGEST_GRID * cells.n) - np.arange(cells.n)).argmax()]
    last = clock[clock.searchsorted(first + LONGEST_GRID * cells.n) - 1]
    grid = first + np.arange(max(round(last - first), 2) + 1)
    is_on_grid = len(grid) == cells.n and np.abs(clock - grid).max() < 0.25
    size = _quick_size(PADDING * len(grid))
    (pooled, means, tops), sampled = np.zeros((3, size // 2 + 1)), []
    for part in blocks(cells.p, len(grid)):
        values, seen = cells.values.T[part], cells.seen.T[part] > 0
        if not (is_on_grid and seen.all()):
            values = np.array(
                [np.interp(grid, clock[own], row[own]) for row, own in zip(values, seen, strict=True)]
            )
        if len(steps := _tamed_steps(values, cells.resolution[part])):
            waves = np.fft.rfft(steps, size)
            power = waves.real**2 + waves.imag**2
            ratios = power / _usual(power) * math.log(2)
            pooled += power.sum(axis=0)
            means += ratios.sum(axis=0)
            tops = np.maximum(tops, ratios.max(axis=0))
            sampled.append(steps[:, spread_over(len(grid) - 1, MOST_VECTORS)].copy())
    # The usual power is itself estimated, from about so many values.
    widths = np.diff(_edges(len(tops)))
    known_from = np.minimum(np.append(widths[0], np.repeat(widths, widths)) / PADDING, SAMPLED)
    tops = _doubted(tops, known_from)
    if (count := sum(map(len, sampled))) < 2:
        return Spectrum(len(grid), size, tops, pooled, 1)
    # The cube root of a mean of such ratios is about normal, with the variance 1 / (9 dimension).
    roots = np.cbrt(means / _usual(means[None])[0]) - 1
    dimension = effective_dimension(np.vstack(sampled).T)
    dense = 9 * min(dimension, LARGEST_DIMENSION) * np.maximum(roots, 0) ** 2 / 2 + 1
    dense = _doubted(dense, known_from)
    return Spectrum(len(grid), size, np.maximum(tops - math.log(count), dense), pooled, dimension)


def _doubted(ratios: np.ndarray, count: Any) -> np.ndarray:
    """Their surprises, where the usual power is the median of only `count` values."""
    return 0.7 * count * np.log1p(ratios / (0.7 * count))


def _quick_size(least: int) -> int:
    return min(odd << max(math.ceil(math.log2(least / odd)), 1) for odd in (1, 3, 5, 9, 15))


def _tamed_steps(values: np.ndarray, resolution: np.ndarray) -> np.ndarray:
    """Of the columns that have any, at unit size."""
    steps = np.diff(values, axis=1)
    sample = spread_over(steps.shape[1], SAMPLED_ROWS)
    steps -= _robust.median(steps[:, sample])[:, None]
    sizes = np.sort(np.abs(steps[:, sample]), axis=1)
    moves = np.count_nonzero(sizes > resolution[:, None], axis=1)
    usual = sizes[np.arange(len(sizes)), -1 - moves // 10][moves > 0, None]
    steps = (steps[moves > 0] / usual).clip(-CLIPPED, CLIPPED).astype(np.float32)
    return steps - steps.mean(axis=1, keepdims=True)


def _edges(count: int) -> list[int]:
    """Of the bands of frequencies, which widen."""
    edges = [1]
    while edges[-1] < count:
        width = max(PADDING * BAND, min((BAND_GROWTH - 1) * edges[-1], WIDEST_BAND * count))
        edges.append(edges[-1] + int(width) if edges[-1] + 1.5 * width < count else count)
    return edges


def _usual(power: np.ndarray) -> np.ndarray:
    """Medians of bands, joined by lines on scales that straighten the spectrum of white noise's steps."""
    count = power.shape[1]
    edges = _edges(count)
    starts, widths = np.array(edges[:-1]), np.diff(edges)
    sampled = min(int(widths.max()), SAMPLED) | 1
    places = starts[:, None] + (np.arange(sampled) + 0.5) / sampled * widths[:, None]
    logs = np.log(np.sort(power[:, places.astype(int)], axis=2)[..., sampled // 2] + 1e-12)
    scale = np.log(np.sin(np.pi / 2 * (np.arange(count) + 0.1) / count))
    position = np.interp(scale, scale[starts + widths // 2], np.arange(len(starts)))
    left, share = position.astype(int), (position % 1).astype(np.float32)
    return np.exp(logs[:, left] * (1 - share) + logs[:, np.minimum(left + 1, len(starts) - 1)] * share)
