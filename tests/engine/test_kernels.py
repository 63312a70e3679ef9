"""Every kernel path against the naive formulas. No size here is a multiple of a lane or tile width."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp import _core
from hetcp._engine import scan as scans
from hetcp._engine.gram import Rows, gram_matrix
from hetcp._problem import prepare
from tests import naive

CLOSE = {"rtol": 1e-9, "atol": 1e-11}
SHAPES = [(4, 1), (7, 3), (23, 41), (37, 5)]


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def simd(request, monkeypatch):
    if request.param not in _core.instruction_sets():
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("HETCP_SIMD", request.param)


@pytest.fixture(params=["sums", "gram", "panels"])
def kernel(request, monkeypatch, simd):
    method = "gram" if request.param == "gram" else "sums"
    monkeypatch.setattr(scans, "_cheaper_method", lambda *_: (method, 1.0))
    monkeypatch.setattr(scans, "gram_fits", lambda *_: request.param != "panels")


def case(n, p, replicates=37):
    rng = np.random.default_rng([n, p])
    data = rng.normal(size=(n, p)) * np.linspace(0.3, 1.5, n)[:, None] + 5
    data[n // 3 : 2 * n // 3] += 3
    return data, rng.normal(size=(replicates, n))


@functools.cache
def expected(n, p, gap, procedure):
    data, multipliers = case(n, p)
    statistics = [naive.Statistic(naive.weighted(data, w), gap) for w in [None, *multipliers]]
    return [s.multiple() if procedure == "multiple" else s.peak(0, n)[0] for s in statistics]


def test_the_three_terms_equal_the_fourfold_sum():
    y = naive.weighted(*(part if i == 0 else part[0] for i, part in enumerate(case(11, 3))))
    for t, s, e in [(2, 0, 11), (5, 0, 11), (6, 3, 10)]:
        assert naive.Statistic(y).at(t, s, e) == pytest.approx(naive.fourfold(y, t, s, e), rel=1e-12)


@pytest.mark.parametrize(("n", "p", "gap"), [(*shape, 0) for shape in SHAPES] + [(37, 5, 3), (23, 41, 1)])
def test_both_tests(kernel, n, p, gap):
    data, multipliers = case(n, p)
    single = hetcp.single_change_test(data, multipliers=multipliers, dependence=gap)
    assert_allclose([single.statistic, *single.null_distribution], expected(n, p, gap, "single"), **CLOSE)
    observed = naive.Statistic(naive.weighted(data), gap)
    assert single.location == observed.peak(0, n)[1]
    assert list(single.process.index) == list(range(gap + 2, n - gap - 1))
    assert_allclose(single.process, [observed.at(t, 0, n) for t in single.process.index], **CLOSE)

    multiple = hetcp.multiple_change_test(data, multipliers=multipliers, dependence=gap)
    assert_allclose(
        [multiple.statistic, *multiple.null_distribution], expected(n, p, gap, "multiple"), **CLOSE
    )


@functools.cache
def long_case(gap):
    """The multiple-change statistic of every split at once, by two-dimensional running sums."""
    data, multipliers = case(411, 3, replicates=67)
    data[137:274] -= 2.8
    n, results = len(data), []
    kept = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) > gap
    a, b = np.triu_indices(n + 1, 1)

    def box_sums(matrix):
        c = np.pad(matrix.cumsum(axis=0).cumsum(axis=1), (1, 0))
        return lambda r0, r1, c0, c1: c[r1, c1] - c[r0, c1] - c[r1, c0] + c[r0, c0]

    def largest(total, count, s, t, e):
        boxes = [(s, t, s, t), (t, e, t, e), (s, t, t, e)]
        left, right, across = (total(*box) / np.maximum(count(*box), 1) for box in boxes)
        return (count(*boxes[0]) * count(*boxes[1]) * (left + right - 2 * across) / (e - s) ** 3).max()

    for w in [None, *multipliers]:
        y = naive.weighted(data, w)
        total, count = box_sums(y @ y.T * kept), box_sums(kept)
        results.append(largest(total, count, 0, a, b) + largest(total, count, a, b, n))
    return data, multipliers, results


@pytest.mark.parametrize("gap", [0, 5])
def test_skipped_tiles_lose_no_maximum(kernel, gap):
    data, multipliers, results = long_case(gap)
    result = hetcp.multiple_change_test(data, multipliers=multipliers, dependence=gap)
    assert_allclose([result.statistic, *result.null_distribution], results, **CLOSE)


INTERVALS = [(0, 45), (1, 30), (3, 27), (3, 44), (14, 45), (17, 43), (18, 29), (33, 45), (5, 16), (1, 30)]


def check_segmentation(result, peaks, maxima):
    threshold = np.sort(maxima)[int(np.ceil(0.8 * 38)) - 1]
    changes = naive.wbs(peaks, threshold, 0, 45)
    assert len(changes) == 2
    assert result.change_points.tolist() == [t for t, _ in changes]
    assert_allclose([result.threshold, *result.statistics], [threshold, *(v for _, v in changes)], **CLOSE)
    assert_allclose(result.pvalues, [(1 + np.sum(np.array(maxima) >= v)) / 38 for _, v in changes])


@pytest.mark.parametrize(("gap", "min_size"), [(0, 2), (0, 5), (2, 2)])
def test_segmentation(kernel, gap, min_size):
    data, multipliers = case(45, 7)
    statistics = [naive.Statistic(naive.weighted(data, w), gap) for w in [None, *multipliers]]
    peaks = [{interval: s.peak(*interval, min_size) for interval in INTERVALS} for s in statistics]
    result = hetcp.segment(
        data, intervals=INTERVALS, multipliers=multipliers, alpha=0.2, dependence=gap, min_size=min_size
    )
    check_segmentation(result, peaks[0], [max(replicate.values())[0] for replicate in peaks[1:]])


def test_sparse_statistic(simd):
    data, multipliers = case(45, 7)
    peaks = [{i: naive.sparse_peak(data, w, *i) for i in INTERVALS} for w in [None, *multipliers]]
    single = hetcp.single_change_test(data, multipliers=multipliers, alternative="sparse")
    assert_allclose([single.statistic, *single.null_distribution], [p[0, 45][0] for p in peaks], **CLOSE)
    result = hetcp.segment(
        data, intervals=INTERVALS, multipliers=multipliers, alpha=0.2, alternative="sparse"
    )
    check_segmentation(result, peaks[0], [max(replicate.values())[0] for replicate in peaks[1:]])


def test_shortfall_of_a_planted_step(kernel):
    noise, multipliers = case(29, 3, replicates=32)
    noise, jump, split = naive.weighted(noise), np.array([0.9, -0.4, 0.2]), 11
    settings = prepare(noise, {}).settings
    scan, _ = scans.dense_scan(Rows(noise, settings), scans.whole_range(29), 2)
    w = np.ascontiguousarray(multipliers.T)[None]
    step, wanted = (np.arange(29) >= split).astype(float), []
    for lane in multipliers:
        y = noise * lane[:, None]
        path = {}
        for t in range(2, 28):
            signal = jump * (step[t:].mean() - step[:t].mean())
            linear = signal @ signal + 2 * signal @ (y[t:].mean(axis=0) - y[:t].mean(axis=0))
            path[t] = naive.Statistic(y).at(t, 0, 29) + linear * t * (t - 1) * (29 - t) * (28 - t) / 29**3
        wanted.append(max(path.values()) - path[split])
    assert_allclose(scan.shortfalls(w, _core.Stop(), noise @ jump, split, jump @ jump)[0], wanted, **CLOSE)


@pytest.mark.parametrize("shape", [(515, 7), (9, 8195), (513, 8193)])
def test_gram_matrix_in_pieces(shape):
    data = np.random.default_rng(0).normal(size=shape)
    wanted = data @ data.T
    np.fill_diagonal(wanted, 0)
    assert_allclose(gram_matrix(data, prepare(data[:9, :1], {}).settings), wanted, atol=1e-9)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("HETCP_SIMD", "sse9")
    with pytest.raises(ValueError, match="HETCP_SIMD=sse9.*baseline"):
        hetcp.single_change_test(np.arange(8.0))


def test_replicates_that_equal_the_data_are_ties(kernel):
    data, ones = case(37, 5)[0], np.ones((99, 37))
    assert hetcp.single_change_test(data, multipliers=-ones).pvalue == 1
    assert hetcp.multiple_change_test(data, multipliers=ones).pvalue == 1
    assert hetcp.segment(data, multipliers=ones).change_points.size == 0
