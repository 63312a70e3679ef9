"""The formulas of docs/detect.md, one window at a time and with nothing from hetcp."""

from dataclasses import dataclass

import numpy as np


def windows(start, end):
    """Per level and split of the rows [start, end): its unit and its windows."""
    middle, levels = (start + end) // 2, [(1, (2, 3)), (1, (4, 6))]
    while 4 * (unit := 2 * levels[-1][0]) < 0.71 * (end - start):
        levels.append((unit, (4 * unit, 6 * unit)))
    for unit, lengths in levels:
        for split in range(start + 2, end - 1):
            group = []
            for h in lengths if (split - middle) % unit == 0 else ():
                for left, right in (h, h), (h, 3 * h), (3 * h, h):
                    s, e = max(split - left, start), min(split + right, end)
                    if h <= 4 or 1.42 * min(split - s, e - split) > h:
                        group.append((s, split, e))
            if group:
                yield unit, group


@dataclass
class Series:
    values: np.ndarray
    seen: np.ndarray
    weights: np.ndarray
    inverse_scales: np.ndarray
    dimension: np.ndarray
    flips: np.ndarray

    def contrast(self, s, t, e):
        """The columns seen on both sides; and for them each side's weights, which sum to 1, and totals."""
        w = self.weights[:, None] * self.seen
        used = (self.inverse_scales > 0) & w[s:t].any(axis=0) & w[t:e].any(axis=0)
        return used, [(side / side.sum(axis=0), side.sum(axis=0)) for side in (w[s:t, used], w[t:e, used])]

    def sides(self, cells, used, s, t, e):
        return cells[s:t, used], cells[t:e, used]

    def penalty(self, s, t, e, columns=1):
        return np.sqrt(2 * np.log(0.68 * len(self.values) * (1 / (t - s) + 1 / (e - t)) * columns))

    def freedom(self, t, used):
        return max(1, self.dimension[t] * used.sum() / np.count_nonzero(self.inverse_scales))

    def welch(self, s, t, e, prior_rows):
        used, sides = self.contrast(s, t, e)
        if not used.any():
            return -np.inf
        means, variances, freedoms = [], [], []
        for x, (a, total) in zip(
            self.sides(self.values * self.inverse_scales, used, s, t, e), sides, strict=True
        ):
            means.append((a * x).sum(axis=0))
            rows = 1 / (a**2).sum(axis=0)
            freedom = rows - 0.9999 + prior_rows
            spread = rows * (a**2 * (x - means[-1]) ** 2).sum(axis=0)
            variances.append(((spread + prior_rows / total) / freedom).sum())
            freedoms.append(freedom.mean())
        ratio, d = ((means[0] - means[1]) ** 2).sum() / sum(variances), self.freedom(t, used)
        f = d * sum(variances) ** 2 / sum(v**2 / k for v, k in zip(variances, freedoms, strict=True))
        gain = (d + f) * np.log((f + d * ratio) / (f + d)) - d * np.log(ratio) if ratio > 1 else 0
        return np.sqrt(max(gain, 0)) + np.sqrt(2 / d) / 3 - self.penalty(s, t, e)

    def scores(self, s, t, e, own_cell, own_window, signs=None):
        """The dense and the sparse score of the data, or of each row of `signs`."""
        used, ((a, left), (b, right)) = self.contrast(s, t, e)
        if not used.any():
            return np.full((2, 1 if signs is None else len(signs)), -np.inf)
        terms = np.vstack([self.flips[s:t, used] / left, -self.flips[t:e, used] / right])
        x, y = self.sides(self.values * self.inverse_scales, used, s, t, e)
        difference = (
            ((a * x).sum(axis=0) - (b * y).sum(axis=0))[None] if signs is None else signs[:, s:e] @ terms
        )
        own = (terms**2).sum(axis=0)
        variance = own_cell * own + (1 - own_cell) * (1 / left + 1 / right)
        squares, d = difference**2 / variance, self.freedom(t, used)
        ratio = np.maximum(squares.sum(axis=1) / (own_window * own / variance + 1 - own_window).sum(), 1)
        dense = np.sqrt(d * (ratio - 1 - np.log(ratio))) + np.sqrt(2 / d) / 3 - self.penalty(s, t, e)
        columns = np.count_nonzero(self.inverse_scales)
        return np.array([dense, np.sqrt(squares.max(axis=1)) - self.penalty(s, t, e, columns)])

    def maxima(self, signs, own_cell, own_window, units_from=1):
        n = len(self.values)
        best = np.zeros((2, len(signs)))
        for unit, group in windows(0, n):
            size = next(size for size in (64, 8, 1) if size == 1 or 8 * size <= unit)
            chunk = (np.arange(n) - n // 2) // size
            shared = signs[:, chunk - chunk[0]]
            for window in group if unit >= units_from else ():
                best = np.maximum(best, self.scores(*window, own_cell, own_window, shared))
        return best
