"""Columns that move, but not in steps: along a line, along a curve, or at random."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise
from hetcp._utils.blocks import blocks, spread_over

# In twice the log likelihood:
STEP_COST = 7  # of a step, whose place was chosen to fit
FLATTERY = 4  # what that choice gains from noise alone
LINE_WINS_BY = 10
# Rows n / 40 apart differ by less than this share of the variance in 95% of random walks.
WANDERS_BELOW = 0.4
LONGEST_LAG = 20  # at which that also holds for the strongest filter
VISIBLE_RISE = 2.5  # SDs over the whole series
SMOOTH_BELOW, MAY_BEND_BELOW = 0.05, 0.75
LINE_SHARE, BREAK_SHARE = 0.75, 0.1  # of the squared residuals and steps
MOST_CURVES, NEAR_FINEST = 100, 1.25
FEWEST_ROWS = 12
TINY = 1e-300


class Segments:
    """Per column, the weighted sums for a line through given segments. `time` is each row's position."""

    def __init__(self, cells: Cells, noise: Noise, splits: Sequence[int], time: np.ndarray) -> None:
        self.cells, self.noise, self.time = cells, noise, time
        self.residuals, means = cells.residuals(noise.weights, splits, noise.inverse_scales, leverage=False)
        self.means, self.edges = means * noise.inverse_scales, [0, *splits, cells.n]
        moments = np.zeros((3, *means.shape))
        self.products, self.squares = np.zeros(means.shape), np.zeros(cells.p)
        for k, (start, end) in enumerate(pairwise(self.edges)):
            for part in blocks(end - start, cells.p):
                rows = slice(start + part.start, start + part.stop)
                weights, since = noise.weights[rows], time[rows] - time[start]
                powers, noise_here = weights * [since**0, since, since**2], self.residuals[rows].astype(float)
                moments[:, k] += powers @ cells.seen[rows].astype(float)
                self.products[k] += powers[1] @ noise_here
                self.squares += weights @ noise_here**2
        self.weight = moments[0] + TINY
        self.jumps = np.nan_to_num(np.diff(self.means, axis=0))
        self.precision = 1 / (1 / self.weight[1:] + 1 / self.weight[:-1])
        self.centre = time[self.edges[:-1], None] + moments[1] / self.weight
        self.extents = moments[2] - moments[1] ** 2 / self.weight
        self.product, self.extent = self.products.sum(axis=0), np.maximum(self.extents.sum(axis=0), 1e-30)
        self.count = np.maximum(cells.seen.sum(axis=0), 1)
        self.lag = min(max(round(cells.n / 40), 1), LONGEST_LAG)

    def unexplained(self, slopes: np.ndarray) -> np.ndarray:
        rest = self.squares - 2 * slopes * self.product + slopes**2 * self.extent
        return np.maximum(rest, 1e-10 * self.squares + 1e-10 * self.count)

    def freshness(self, slopes: np.ndarray, lag: int, limit: np.ndarray | None = None) -> np.ndarray:
        """One less the correlation of residuals `lag` apart, about a line."""
        n, p = self.residuals.shape
        sample, (steps, squares) = np.arange(n - lag)[spread_over(n - lag, 20_000)], np.zeros((2, p))
        for part in blocks(len(sample), p):
            ends = np.array([sample[part], sample[part] + lag])
            since = self.time[ends, None] - self.centre[np.searchsorted(self.edges, ends, side="right") - 1]
            first, second = (self.residuals[ends] - slopes * since) * self.cells.seen[ends].min(axis=0)
            if limit is not None:
                first, second = first.clip(-limit, limit), second.clip(-limit, limit)
            weights = self.noise.weights[ends].min(axis=0)
            steps += weights @ (second - first) ** 2
            squares += weights @ (second**2 + first**2)
        return np.where(squares > 1e-10 * len(sample), steps / (squares + TINY), 1)

    def long_run_variance(self, slopes: np.ndarray) -> np.ndarray:
        far = np.maximum(1 - self.freshness(slopes, self.lag), 0)
        memory = np.maximum(1 - self.freshness(slopes, 1), np.where(far > 0.2, far ** (1 / self.lag), 0))
        memory = (memory + 1 / self.count).clip(0, 0.99)
        return (
            self.unexplained(slopes)
            / np.maximum(self.count - len(self.edges), 1)
            * (1 + memory)
            / (1 - memory)
        )


def find_slopes(segments: Segments) -> np.ndarray:
    """Per column, the rise per row where a line does better than steps alone, and else 0."""
    s, counted = segments, (segments.noise.inverse_scales > 0) & (segments.count >= FEWEST_ROWS)
    jumps, precision, gaps = s.jumps, s.precision, np.diff(s.centre, axis=0)
    means, total = np.nan_to_num(s.means), s.weight.sum(axis=0)
    levels, times = (v - (s.weight * v).sum(axis=0) / total for v in (means, s.centre))
    product, extent = (
        s.product + (s.weight * levels * times).sum(axis=0),
        s.extent + (s.weight * times**2).sum(axis=0),
    )
    overall, within = product / extent, s.product / s.extent
    if not counted.any():
        return 0 * overall
    variance = s.long_run_variance(within)

    def sizes(slopes: np.ndarray) -> np.ndarray:
        return precision * (jumps - slopes * gaps) ** 2 / variance

    def cost(slopes: np.ndarray) -> np.ndarray:
        return s.unexplained(slopes) / variance + np.minimum(sizes(slopes), STEP_COST).sum(axis=0)

    def refined(slopes: np.ndarray) -> np.ndarray:
        """From within the segments, and from the steps that this slope explains."""
        shares = precision * gaps * (sizes(slopes) < 3 * STEP_COST)
        return (s.product + (shares * jumps).sum(axis=0)) / (s.extent + (shares * gaps).sum(axis=0))

    candidates = np.array([overall, refined(overall), refined(refined(within))])
    costs = np.array([cost(slopes) for slopes in candidates])
    between = (s.weight * levels**2).sum(axis=0)
    # The steps were placed to fit, which flatters any slope that keeps some of them.
    line_alone = (s.squares + between - overall * product) / variance - 2 * STEP_COST - FLATTERY * len(jumps)
    best = np.where(
        line_alone < costs.min(axis=0), overall, candidates[costs.argmin(axis=0), np.arange(len(overall))]
    )
    bar = LINE_WINS_BY + 2 * math.log(counted.sum()) + 50 / s.count + max(len(jumps) - 6, 0) / 2
    # Slow noise mimics a slight slope, and the segments have taken up some of that noise.
    rise = np.abs(best) * np.sqrt(12 * extent / s.unexplained(within))
    is_sloped = counted & (cost(0 * best) - costs.min(axis=0) > np.where(rise > VISIBLE_RISE, bar, 4 * bar))

    if not is_sloped.any() and len(jumps) and counted.sum() > 1:  # too slight to show in any one column
        gains = ((overall * product - between) / variance + len(jumps) - 1)[counted]
        dimension = s.noise.dimension
        lead = gains.mean() * dimension + STEP_COST * len(jumps) - 2 * math.sqrt(dimension * len(jumps))
        if lead > LINE_WINS_BY and _lines_beat_constants(s, counted):
            best, is_sloped = overall, counted
    return np.divide(best, s.noise.inverse_scales, out=0 * best, where=is_sloped)


def _lines_beat_constants(segments: Segments, counted: np.ndarray) -> bool:
    """In all columns together. Any line beats steps that are merely dependent noise."""
    whole, dimension = Segments(segments.cells, segments.noise, [], segments.time), segments.noise.dimension
    slopes = whole.product / whole.extent
    gains = (slopes * whole.product / whole.long_run_variance(slopes))[counted]
    return bool((gains.mean() - 1) * dimension > LINE_WINS_BY + 3 * math.sqrt(2 * dimension))


def find_wandering(segments: Segments) -> np.ndarray:
    """The columns whose residuals stay alike for a good part of the series."""
    counted = (segments.noise.inverse_scales > 0) & (segments.count >= FEWEST_ROWS)
    if not counted.any():
        return counted
    # Several lags, as one may be the period of a season.
    lags = {1, segments.lag, math.ceil(0.6 * segments.lag)}
    # Clipped, or one short, tall segment would pass for wandering.
    limit = 1.5 * np.quantile(np.abs(segments.residuals[spread_over(segments.cells.n, 500)]), 0.8, axis=0)
    limit[limit == 0] = np.inf
    fresh = np.maximum.reduce([segments.freshness(np.zeros(len(counted)), lag, limit) for lag in lags])
    cut = WANDERS_BELOW * (1 + min(len(segments.edges) - 2, 2) / 4)  # a chance change takes up some wandering
    usual = np.quantile(fresh[counted], 0.6, method="higher")
    # Among many dependent columns, chance makes some look worse than the rest.
    return counted & (
        fresh < (0.7 if usual < cut else WANDERS_BELOW * min(usual, 1) * min(1, segments.cells.n / 40))
    )


def _is_bent_line(segments: Segments) -> np.ndarray:
    """The columns where a line in each segment explains the residuals, and these lines meet at the steps."""
    time, splits = segments.time, np.array(segments.edges[1:-1])
    # A steep stretch passes for a noisy one, so its rows would weigh little.
    unweighted = dataclasses.replace(segments.noise, weights=np.ones(len(time)))
    s = Segments(segments.cells, unweighted, splits.tolist(), time)
    slopes = np.divide(s.products, s.extents, out=0 * s.products, where=s.extents > 1e-6 * s.weight + 1e-30)
    at = (time[splits - 1, None] + time[splits, None]) / 2
    breaks = s.jumps - slopes[:-1] * (at - s.centre[:-1]) - slopes[1:] * (s.centre[1:] - at)
    do_meet = (s.precision * breaks**2).sum(axis=0) < BREAK_SHARE * (s.precision * s.jumps**2).sum(axis=0)
    return do_meet & ((slopes * s.products).sum(axis=0) > LINE_SHARE * s.squares)


def find_curves(segments: Segments, finest: list[int]) -> np.ndarray:
    """The columns that a smooth curve fits far better than the steps, given as many parameters.

    It must also come near the `finest` steps: else it merely follows some that the search missed.
    """
    cells, noise, changes = segments.cells, segments.noise, len(segments.edges) - 2
    counted = (noise.inverse_scales > 0) & (segments.count >= FEWEST_ROWS)
    if not changes:
        return np.zeros(cells.p, bool)
    freshness = segments.freshness(np.zeros(cells.p), 1)
    is_curved = freshness < SMOOTH_BELOW
    if freshness.min() < MAY_BEND_BELOW:
        is_curved |= _is_bent_line(segments)
    rows = np.arange(cells.n)[spread_over(cells.n, 4000)]
    if changes <= min(MOST_CURVES, len(rows) / 5):
        roots, time = (
            np.sqrt(noise.weights[rows, None]),
            (segments.time[rows, None] - segments.time[0]) / np.ptp(segments.time),
        )
        basis = np.linalg.qr(
            roots * np.hstack([time, time**2, np.cos(np.pi * time * np.arange(changes + 1))])
        )[0]
        # A curve comes out as flights of steps, each of which was placed to fit the noise.
        ways = np.sign(segments.jumps) * (segments.precision * segments.jumps**2 > 12)
        ways = np.pad(ways, ((1, 1), (0, 0)))
        in_flight = (ways[1:-1] * ways[2:] > 0) | (ways[1:-1] * ways[:-2] > 0)
        flattered = FLATTERY * in_flight.sum(axis=0) / noise.dimension
        finely = cells.residuals(noise.weights, finest, noise.inverse_scales, leverage=False)[0][rows]
        allowance = NEAR_FINEST + STEP_COST * max(len(finest) - changes, 0) / (cells.n * noise.dimension)
        in_segment = np.searchsorted(segments.edges, rows, side="right") - 1
        for part in blocks(cells.p, len(rows)):
            # Missing cells take the steps' side.
            about_steps = roots * segments.residuals[rows, part]
            data = about_steps + roots * np.nan_to_num(segments.means[in_segment, part])
            about_curve = data - basis @ (basis.T @ data)
            step, curve = ((rest**2).sum(axis=0) + 1e-10 for rest in (about_steps, about_curve))
            fresh = np.minimum((np.diff(about_curve, axis=0) ** 2).sum(axis=0) / (2 * curve), 1)
            worth = np.maximum(len(rows) * fresh / (2 - fresh), changes + 3)  # in independent rows
            gain = worth * np.log(step / curve) + flattered[part]
            is_near = curve < allowance * ((roots * finely[:, part]) ** 2).sum(axis=0)
            is_curved[part] |= is_near & (
                gain > LINE_WINS_BY + 2 * math.log(cells.p) + 2 * math.sqrt(changes)
            )
    return counted & is_curved
