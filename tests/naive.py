"""The paper's formulas, written out slowly and with nothing from hetcp."""

from itertools import permutations, product

import numpy as np


def weighted(data, w=None):
    centred = data - data.mean(axis=0)
    return centred if w is None else centred * np.asarray(w)[:, None]


def fourfold(y, t, s, e):
    left, right = permutations(range(s, t), 2), permutations(range(t, e), 2)
    return sum((y[i] - y[j]) @ (y[a] - y[b]) for (i, a), (j, b) in product(left, right)) / (e - s) ** 3


class Statistic:
    """Section 2's three terms, each a mean over the pairs of rows more than `gap` apart."""

    def __init__(self, y, gap=0):
        self.n, self.gap = len(y), gap
        rows = np.arange(self.n)
        self.kept = np.abs(rows[:, None] - rows) > gap
        self.products = (y @ y.T) * self.kept

    def at(self, t, s, e):
        left, right = slice(s, t), slice(t, e)
        blocks = [(left, left), (right, right), (left, right)]
        counts = [self.kept[block].sum() for block in blocks]
        if min(counts) == 0:
            return 0.0
        a, b, c = (self.products[block].sum() / count for block, count in zip(blocks, counts, strict=True))
        return counts[0] * counts[1] * (a + b - 2 * c) / (e - s) ** 3

    def peak(self, s, e, min_size=2):
        side = max(min_size, self.gap + 2)
        return max((self.at(t, s, e), t) for t in range(s + side, e - side + 1))

    def multiple(self):
        pairs = [(a, b) for a in range(self.n + 1) for b in range(a + 1, self.n + 1)]
        return max(self.at(a, 0, b) for a, b in pairs) + max(self.at(b, a, self.n) for a, b in pairs)


def sparse_peak(data, w, s, e, min_size=2):
    y = weighted(data, w) / data.std(axis=0)

    def at(t):
        contrast = (y[s:t].mean(axis=0) - y[t:e].mean(axis=0)) * (t - s) * (e - t) / (e - s)
        return (contrast**2).max() / max(e - s, min(len(data), 50))

    return max((at(t), t) for t in range(s + min_size, e - min_size + 1))


def wbs(peaks, threshold, s, e):
    """Algorithm 1. `peaks` maps each interval to its (statistic, split)."""
    inside = [peak for (a, b), peak in peaks.items() if s <= a and b <= e]
    if not inside or max(inside)[0] <= threshold:
        return []
    value, t = max(inside)
    return [*wbs(peaks, threshold, s, t), (t, value), *wbs(peaks, threshold, t, e)]


def self_normalised(data, t, s, e):
    statistic = Statistic(weighted(data))

    def d(t, a, b):
        return statistic.at(t, a, b) * (b - a) ** 3

    normaliser = sum(d(u, s, t) ** 2 for u in range(s, t)) + sum(d(u, t, e) ** 2 for u in range(t, e))
    return d(t, s, e) ** 2 / (normaliser / (e - s))


def schmidt_z(x):
    length, short = int(len(x) ** 0.7), int(len(x) ** 0.5)
    blocks = [x[j * length : (j + 1) * length] for j in range(len(x) // length)]
    u = np.mean([abs(np.log(a.var()) - np.log(b.var())) for a, b in permutations(blocks, 2)])
    d = np.concatenate([block - block.mean() for block in blocks])
    variance = np.mean(d**2)
    sums = [np.sum(d[j * short : (j + 1) * short] ** 2 - variance) for j in range(len(d) // short)]
    kappa = np.sqrt(np.pi / 2) * np.mean(np.abs(sums)) / np.sqrt(short) / variance
    spread = np.sqrt(4 / 3 + 8 / np.pi * (np.sqrt(3) - 2))
    return np.sqrt(len(blocks)) * (np.sqrt(length) * u / kappa - 2 / np.sqrt(np.pi)) / spread
