"""Pick the cheapest kernel for a shape, and bootstrap a set of intervals with it."""

import dataclasses
import math
import os
from dataclasses import dataclass

import numpy as np

from hetcp import _core
from hetcp._engine.decision import critical_value
from hetcp._engine.gram import Rows, gram_fits
from hetcp._engine.replicates import replicate
from hetcp._utils.threads import serial_blas

GRAM_INTERVALS = 50_000


def instruction_set() -> str:
    available = _core.instruction_sets()
    chosen = os.environ.get("HETCP_SIMD") or available[-1]
    if chosen not in available:
        raise ValueError(f"HETCP_SIMD={chosen} is not available here; use one of {', '.join(available)}")
    return chosen


def _cheaper_method(n: int, p: int, intervals: np.ndarray, replicates: int) -> tuple[str, float]:
    """The method, and its rough cost in multiply-adds per replicate."""
    length = float((intervals[:, 1] - intervals[:, 0]).sum())
    by_sums = length * (4 * p + 30)
    by_gram = n * n * (2 + p / replicates) + 30 * length
    if by_gram < by_sums and gram_fits(n, p) and len(intervals) <= GRAM_INTERVALS:
        return "gram", by_gram
    return "sums", by_sums


def dense_scan(rows: Rows, intervals: np.ndarray, min_size: int) -> tuple[_core.IntervalScan, float]:
    values, settings = rows.values, rows.settings
    n, p = values.shape
    method, cost = _cheaper_method(n, p, intervals, settings.n_resamples)
    if method == "gram":
        matrix, band = rows.gram(), None
    else:
        matrix, band = values, np.zeros((n, settings.gap + 1))
        for lag in range(settings.gap + 1):
            band[lag:, lag] = np.einsum("ij,ij->i", values[lag:], values[: n - lag])
    return _core.IntervalScan(
        method, matrix, band, intervals, settings.gap, min_size, instruction_set()
    ), cost


def _sparse_scan(
    values: np.ndarray, intervals: np.ndarray, min_size: int
) -> tuple[_core.IntervalScan, float]:
    scan = _core.IntervalScan("sparse", _studentized(values), None, intervals, 0, min_size, instruction_set())
    return scan, 5.0 * values.shape[1] * (intervals[:, 1] - intervals[:, 0]).sum()


def _studentized(values: np.ndarray) -> np.ndarray:
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    return values / np.where(spread > 0, spread, 1)


def whole_range(n: int) -> np.ndarray:
    return np.array([[0, n]], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Scanned:
    """Per interval, the observed peak and its split; per replicate, the maximum over all intervals."""

    peak: np.ndarray
    split: np.ndarray
    path: np.ndarray  # by split, if there is one interval
    null: np.ndarray
    strength: np.ndarray  # ranks intervals where peaks tie
    by_sparse: np.ndarray  # whether the peak is the sparse statistic's


def scan_intervals(rows: Rows, squared_scale: float, intervals: np.ndarray, min_size: int) -> Scanned:
    n, settings = len(rows.values), rows.settings

    def scans_of(rows: Rows) -> list[tuple[_core.IntervalScan, float]]:
        dense = [] if settings.alternative == "sparse" else [dense_scan(rows, intervals, min_size)]
        return dense + (
            [] if settings.alternative == "dense" else [_sparse_scan(rows.values, intervals, min_size)]
        )

    scans = scans_of(rows.noise or rows)
    traces = [_core.Trace(len(intervals), n) for _ in scans]

    def evaluate(w: np.ndarray, stop: _core.Stop, is_first: bool) -> np.ndarray:
        pairs, is_data = zip(scans, traces, strict=True), is_first and not rows.noise
        return np.array([scan.maxima(w, stop, trace if is_data else None) for (scan, _), trace in pairs])

    maxima = replicate(
        evaluate,
        n,
        settings,
        cost=sum(cost for _, cost in scans),
        scratch_rows=max(scan.work_rows for scan, _ in scans),
    )
    if rows.noise:
        for kind, ((scan, _), trace) in enumerate(zip(scans_of(rows), traces, strict=True)):
            maxima[kind, 0] = scan.maxima(np.ones((1, n, _core.LANES)), _core.Stop(), trace)[0, 0]
    if settings.alternative == "any":
        return _smaller_pvalue(traces, maxima, settings.alpha)
    sparse = settings.alternative == "sparse"
    unit, trace = 1.0 if sparse else squared_scale, traces[0]
    by_sparse = np.full(len(intervals), sparse)
    return Scanned(
        trace.peak * unit, trace.split, trace.path * unit, maxima[0, 1:] * unit, trace.peak, by_sparse
    )


def _smaller_pvalue(traces: list[_core.Trace], maxima: np.ndarray, alpha: float) -> Scanned:
    """Combine the dense and the sparse scan as -log10 of the smaller of their p-values.

    The data and the replicates are ranked together, so the combination treats them all alike.
    """

    def score(statistics: np.ndarray, pooled: np.ndarray) -> np.ndarray:
        knots, counts = np.unique(pooled, return_counts=True)
        at_least = np.cumsum(counts[::-1])[::-1]
        scores = np.interp(statistics, knots, np.log10(len(pooled) / at_least))
        return np.where(np.isnan(statistics), np.nan, scores)

    (dense, sparse), kinds = traces, list(zip(traces, maxima, strict=True))
    peaks = [score(trace.peak, pooled) for trace, pooled in kinds]
    ratios = [trace.peak / (critical_value(pooled[1:], alpha) or 1) for trace, pooled in kinds]
    by_sparse = (peaks[1] > peaks[0]) | ((peaks[1] == peaks[0]) & (ratios[1] > ratios[0]))
    return Scanned(
        peak=np.maximum(*peaks),
        split=np.where(by_sparse, sparse.split, dense.split),
        path=np.maximum(*(score(trace.path, pooled) for trace, pooled in kinds)),
        null=np.maximum(*(score(pooled[1:], pooled) for pooled in maxima)),
        strength=np.where(by_sparse, ratios[1], ratios[0]),
        by_sparse=by_sparse,
    )


def scan_both_ways(rows: Rows) -> np.ndarray:
    """The multiple-change statistic of the data, then of each replicate."""
    if rows.noise:
        data = Rows(rows.values, dataclasses.replace(rows.settings, n_resamples=1, multipliers="gaussian"))
        return np.concatenate([scan_both_ways(data)[:1], scan_both_ways(rows.noise)[1:]])
    (n, p), settings = rows.values.shape, rows.settings
    scan, cost = dense_scan(rows, whole_range(n), settings.min_size)
    gram = rows.gram() if gram_fits(n, p) else None
    with serial_blas():
        return replicate(
            lambda w, stop, _: scan.multiple_maxima(w, stop, gram),
            n,
            settings,
            cost=cost + n * n * (4 if gram is not None else 4 + math.ceil(p / _core.LANES)),
            scratch_rows=scan.work_rows + 5 * n,
        )
