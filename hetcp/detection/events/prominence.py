"""Which changes matter: the share of the data's variance that each explains.

The weakest change is dropped again and again, and its prominence is what it explained when it went: with
a and b rows on its sides, a b / (a + b) / n times its mean squared height. In each column, the height is
the fitted jump, as far as the means of the two sides bear it out. So a trend adds nothing to it, and
neither does a jump that the level soon takes back.
"""

import heapq
from collections.abc import Sequence

import numpy as np

MAJOR = 0.05  # of the largest prominence. From 0.03 to 0.07, real series are told about equally well
# Among dozens of like changes, most explain little. So one is major too if it is about as tall as the most
# prominent, and has some rows on each side.
AS_TALL, FEWEST_ROWS = 0.8, 5


def ranked(edges: Sequence[int], means: np.ndarray, jumps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The prominence of each inner edge, and whether it is major.

    The segments' `means` and the `jumps` are by column, and in SDs of the column.
    """
    rows = np.diff(edges)
    found = _prominences(rows.astype(float), means.copy(), jumps)
    is_major = found >= MAJOR * found.max()
    heights = np.sqrt(_squared_heights(np.diff(means, axis=0), jumps))
    is_tall = heights >= AS_TALL * heights[found == found.max()].min()
    return found, is_major | (is_tall & (np.minimum(rows[1:], rows[:-1]) >= FEWEST_ROWS))


def _squared_heights(differences: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    return (np.clip(differences * np.sign(jumps), 0, np.abs(jumps)) ** 2).mean(axis=-1)


def _prominences(rows: np.ndarray, means: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Change k opens segment k + 1, which joins the one before when it goes. Overwrites the segments."""
    count, n = len(jumps), rows.sum()
    before, after = list(range(count)), list(range(1, count + 1))  # its first segment; the next change

    def gain(k: int) -> float:
        a, b = before[k], k + 1
        return float(
            rows[a] * rows[b] / (rows[a] + rows[b]) / n * _squared_heights(means[b] - means[a], jumps[k])
        )

    gains = [gain(k) for k in range(count)]
    queue, found, highest = sorted(zip(gains, range(count), strict=True)), np.full(count, np.nan), 0.0
    while queue:
        own, k = heapq.heappop(queue)
        if own != gains[k] or not np.isnan(found[k]):
            continue
        # The second edge of an excursion explains nothing once the first has gone, but is as prominent.
        found[k] = highest = max(highest, own)
        a, b, following = before[k], k + 1, after[k]
        means[a] += (means[b] - means[a]) * rows[b] / (rows[a] + rows[b])
        rows[a] += rows[b]
        if a:
            after[a - 1] = following
        if following < count:
            before[following] = a
        for neighbour in (each for each in (a - 1, following) if 0 <= each < count):
            gains[neighbour] = gain(neighbour)
            heapq.heappush(queue, (gains[neighbour], neighbour))
    return found


def of_excursion(heights: np.ndarray, rows: int, n: int) -> float:
    return float((heights**2).mean() * rows * (n - rows) / n**2)


def of_bends(time: np.ndarray, drift: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """What two lines explain beyond one. The `drift` is given at each bend's `time`, and at both ends."""
    sides = np.diff(time).clip(1e-9)
    squares = _squared_heights(np.diff(np.diff(drift, axis=0) / sides[:, None], axis=0), bends)
    return squares * (sides[1:] * sides[:-1] / (sides[1:] + sides[:-1])) ** 3 / 3 / sides.sum()
