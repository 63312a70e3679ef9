"""The three procedures in NumPy alone, as yardsticks: one statistic per row of multipliers."""

import numpy as np


def single_by_cumsum(data: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """The plain version: one cumulative sum per replicate."""
    x, n = data - data.mean(axis=0), len(data)
    left, right = np.arange(1.0, n + 1), np.arange(n - 1.0, -1, -1)
    norms, statistics = np.einsum("ij,ij->i", x, x), []
    for w in multipliers:
        sums, own = np.cumsum(x * w[:, None], axis=0), np.cumsum(norms * w**2)
        rest = sums[-1] - sums
        head = np.einsum("ij,ij->i", sums, sums) - own
        tail = np.einsum("ij,ij->i", rest, rest) - (own[-1] - own)
        contrast = (n - 1) * ((right - 1) * head + (left - 1) * tail) - (left - 1) * (right - 1) * head[-1]
        statistics.append(contrast[1:-2].max() / n**3)
    return np.array(statistics)


def gram(data: np.ndarray) -> np.ndarray:
    x = data - data.mean(axis=0)
    return np.tril(x @ x.T, -1)


def _ends(lower: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P[0, t] and P[t, n] for t = 0..n, with replicates in the columns of w."""
    zero = np.zeros((1, w.shape[1]))
    head = np.vstack([zero, np.cumsum(2 * w * (lower @ w), axis=0)])
    tail = np.vstack([np.cumsum((2 * w * (lower.T @ w))[::-1], axis=0)[::-1], zero])
    return head, tail


def single_by_gram(data: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """The best for short series: all replicates in two matrix products."""
    n, (head, tail) = len(data), _ends(gram(data), multipliers.T)
    left = np.arange(1.0, n - 2)[:, None]
    right = n - 2 - left
    return ((n - 1) * (right * head[2:-2] + left * tail[2:-2]) - left * right * head[-1]).max(axis=0) / n**3


def multiple(data: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Each scan's table over pairs (a, b) has rank p + 4, so it is one matrix product, formed in strips."""
    x, n = data - data.mean(axis=0), len(data)
    k, one = np.arange(n + 1.0), np.ones(n + 1)
    width = 64
    is_pair = np.triu(np.ones((width, width)))

    def forward(sums: np.ndarray, own: np.ndarray) -> float:
        # G = (a - 1)(b - 1) / b^3 * (P[a, b] + (b - a - 1)(f[a] - f[b])), with f[t] = P[0, t] / (t - 1).
        norms = np.einsum("ij,ij->i", sums, sums)
        f = (norms - own) / (k - 1).clip(1)
        rows = np.column_stack([-2 * sums, norms + own - (k + 1) * f, one, f, k + 1]) * (k - 1)[:, None]
        columns = np.column_stack([sums, one, norms - own - k * f, k, f])
        columns *= ((k - 1) / k.clip(1) ** 3)[:, None]
        best = 0.0
        for a in range(2, n - 1, width):
            strip = rows[a : min(a + width, n - 1)] @ columns[a + 2 :].T
            strip[:, : len(strip)] *= is_pair[: len(strip), : len(strip)]
            best = max(best, strip.max())
        return best

    statistics, norms = [], np.einsum("ij,ij->i", x, x)
    for w in multipliers:
        sums = np.vstack([0 * x[0], np.cumsum(x * w[:, None], axis=0)])
        own = np.append(0, np.cumsum(norms * w**2))
        statistics.append(forward(sums, own) + forward(sums[-1] - sums[::-1], own[-1] - own[::-1]))
    return np.array(statistics)


def multiple_by_sweep(data: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """The best for short series: a sweep over the end, with the replicates along the fast axis."""
    lower, n, statistics = gram(data), len(data), []
    spare, size = np.arange(-1.0, n).clip(0)[:, None], np.arange(n, 0.0, -1)[:, None]
    for w in np.array_split(multipliers.T, -(-len(multipliers) // 256), axis=1):
        w = np.ascontiguousarray(w)
        (head, tail), pairs = _ends(lower, w), np.zeros(w.shape)
        forward, backward = np.zeros((2, w.shape[1]))
        for e in range(2, n + 1):
            k, inner, outer = e - 1, spare[e:1:-1], spare[n - e]
            column = pairs[:k]
            column += (np.triu(np.broadcast_to(2 * lower[k, :k], (k, k))) @ w[:k]) * w[k]
            ahead = (column - inner * (head[e] / k)) * spare[:k] + head[:k] * inner
            np.maximum(forward, ahead.max(axis=0) * (k / e**3), out=forward)
            scale = (size[:k] - 1) / size[:k] ** 3
            behind = (tail[e] - tail[:k] * (outer / (size[:k] - 1))) * (inner * scale) + column * (
                outer * scale
            )
            np.maximum(backward, behind.max(axis=0), out=backward)
        statistics.append(forward + backward)
    return np.concatenate(statistics)


def interval_maxima(data: np.ndarray, multipliers: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Per replicate, a table of all pair sums by cumulative sums, read at every split of every interval."""
    lower, n, maxima = gram(data), len(data), []
    s, t, e = np.hstack([np.broadcast_arrays(a, np.arange(a + 2, b - 1), b) for a, b in intervals])
    size, left, right = (e - s).astype(float), t - s - 1.0, e - t - 1.0
    weights = np.array([(size - 1) * right, (size - 1) * left, -left * right]) / size**3
    cells = np.array([(t - 1) * n + s, (e - 1) * n + t, (e - 1) * n + s])
    for w in multipliers:
        table = np.cumsum((lower * w)[:, ::-1], axis=1)[:, ::-1] * (2 * w[:, None])
        maxima.append(np.einsum("ij,ij->j", weights, np.cumsum(table, axis=0).take(cells)).max())
    return np.array(maxima)
