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


def _gram(data: np.ndarray) -> np.ndarray:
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
    n, (head, tail) = len(data), _ends(_gram(data), multipliers.T)
    left = np.arange(1.0, n - 2)[:, None]
    right = n - 2 - left
    return ((n - 1) * (right * head[2:-2] + left * tail[2:-2]) - left * right * head[-1]).max(axis=0) / n**3


def multiple(data: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """A sweep over the end e, in place, on as many replicates at a time as stay in cache."""
    lower, n = _gram(data), len(data)
    spare, size = np.arange(-1.0, n).clip(0), np.arange(n + 1.0).clip(1)
    spare_down, to_end = spare[::-1].copy(), size[::-1]
    scale_to_end, width, results = to_end**-3.0, max(8, 32_000 // n), []
    for w in np.split(multipliers, range(width, len(multipliers), width)):
        head, tail = (np.ascontiguousarray(end.T) for end in _ends(lower, w.T))
        pairs, buffer, other = np.zeros((len(w), n)), np.empty(w.size), np.empty(w.size)
        forward, backward = np.zeros(len(w)), np.zeros(len(w))
        weighted_tail, ones = tail * scale_to_end, np.ones(len(w))
        for e in range(2, n + 1):
            k = e - 1
            a, b = buffer[: len(w) * k].reshape(-1, k), other[: len(w) * k].reshape(-1, k)
            column, inner, outer = pairs[:, :k], spare_down[n - e : n - 1], spare[n - e]
            np.multiply(w[:, :k], lower[k, :k], out=a)
            np.cumsum(a[:, ::-1], axis=1, out=b[:, ::-1])
            b *= 2 * w[:, k : k + 1]
            column += b
            # Forward: column a is the split of [0, e).
            np.matmul(np.column_stack([-head[:, e] / k, 0 * ones]), np.array([inner, inner]), out=a)
            a += column
            a *= spare[:k]
            a += np.multiply(head[:, :k], inner, out=b)
            np.maximum(forward, a.max(axis=1) * (k / e**3), out=forward)
            # Backward: e is the split of [a, n).
            weight = (to_end[:k] - 1) * scale_to_end[:k]
            np.matmul(np.column_stack([tail[:, e], 0 * ones]), np.array([weight * inner, inner]), out=a)
            a += np.multiply(column, weight * outer, out=b)
            a -= np.multiply(weighted_tail[:, :k], inner * outer, out=b)
            np.maximum(backward, a.max(axis=1), out=backward)
        results.append(forward + backward)
    return np.concatenate(results)


def interval_maxima(data: np.ndarray, multipliers: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Per replicate, a table of all pair sums by cumulative sums, read at every split of every interval."""
    lower, n, maxima = _gram(data), len(data), []
    s, t, e = np.hstack([np.broadcast_arrays(a, np.arange(a + 2, b - 1), b) for a, b in intervals])
    size, left, right = (e - s).astype(float), t - s - 1.0, e - t - 1.0
    weights = np.array([(size - 1) * right, (size - 1) * left, -left * right]) / size**3
    cells = np.array([(t - 1) * n + s, (e - 1) * n + t, (e - 1) * n + s])
    for w in multipliers:
        table = np.cumsum((lower * w)[:, ::-1], axis=1)[:, ::-1] * (2 * w[:, None])
        maxima.append(np.einsum("ij,ij->j", weights, np.cumsum(table, axis=0).take(cells)).max())
    return np.array(maxima)
