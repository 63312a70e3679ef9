"""What must not change a result, and what every result must satisfy."""

import dataclasses
import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hetcp
from hetcp._engine.decision import critical_value, pvalues
from hetcp._utils import threads

TESTS = [hetcp.single_change_test, hetcp.multiple_change_test]
pytestmark = pytest.mark.filterwarnings("ignore:Column .* dominates")
panels = st.builds(
    lambda n, p, seed: hetcp.simulate(n, p, trend="A1", change_points=[n // 2], shift=0.5, rng=seed),
    st.integers(6, 60),
    st.integers(1, 30),
    st.integers(0, 10**6),
)


def numbers(data, **options):
    """Statistics that scale with the data's square, and decisions that must not move at all."""
    options = {"rng": 1, "n_resamples": 99} | options
    single, multiple = (test(data, **options) for test in TESTS)
    found = hetcp.segment(data, **options)
    sizes = [single.statistic, multiple.statistic, found.threshold, *single.null_distribution]
    return np.array(sizes), (single.pvalue, single.location, multiple.pvalue, found.change_points.tolist())


@given(panels, st.sampled_from([1e100, 1e-100, -3.0]))
def test_scale(data, factor):
    (sizes, decisions), (scaled, same) = numbers(data), numbers(data * factor)
    assert same == decisions
    assert_allclose(scaled / factor**2, sizes, rtol=1e-9, atol=1e-12)


@given(panels)
def test_shift(data):
    (sizes, decisions), (shifted, same) = numbers(data), numbers(data + 1e9)
    assert same == decisions
    assert_allclose(shifted, sizes, atol=1e-5)  # the sum itself rounds each cell by 1e-7


@given(panels)
def test_rotation(data):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(data.shape[1],) * 2))[0]
    (sizes, decisions), (rotated, same) = numbers(data), numbers(data @ rotation)
    assert same == decisions
    assert_allclose(rotated, sizes, atol=1e-10)


@given(panels, st.sampled_from(TESTS), st.integers(0, 1))
def test_time_reversal(data, test, gap):
    w = np.random.default_rng(0).normal(size=(19, len(data)))
    forward, backward = (test(data[::d], multipliers=w[:, ::d], dependence=gap) for d in (1, -1))
    assert_allclose(backward.null_distribution, forward.null_distribution, atol=1e-10)
    assert backward.statistic == pytest.approx(forward.statistic, abs=1e-10)
    assert forward.location is None or backward.location == len(data) - forward.location


@pytest.mark.parametrize("shape", [(70, 9), (600, 40), (30, 20_000)])
@pytest.mark.parametrize("options", [{}, {"multipliers": "rademacher", "dependence": 2}])
def test_thread_count(monkeypatch, shape, options):
    monkeypatch.setattr(threads, "THREADS_PAY_FROM", 0)
    data = hetcp.simulate(*shape, change_points=[20], rng=0)
    one, *others = (numbers(data, n_jobs=jobs, n_resamples=299, **options) for jobs in (1, 2, 5))
    for sizes, decisions in others:
        assert_array_equal(sizes, one[0])
        assert decisions == one[1]


@given(st.lists(st.integers(0, 9), min_size=100, max_size=300), st.floats(0.01, 0.99), st.integers(-1, 10))
def test_pvalue_and_critical_value_agree_also_under_ties(null, alpha, statistic):
    null = np.array(null, dtype=float)
    assert (pvalues(statistic, null) <= alpha) == (statistic > critical_value(null, alpha))


def test_the_critical_value_at_999_replicates_is_the_950th():
    assert critical_value(np.arange(1.0, 1000), 0.05) == 950


def test_seeds_repeat_a_run(steps):
    fresh = hetcp.segment(steps)
    assert hetcp.segment(steps, rng=fresh.seed).threshold == fresh.threshold
    generator = np.random.default_rng(5)
    first, second = (hetcp.segment(steps, rng=generator).threshold for _ in range(2))
    assert first == hetcp.segment(steps, rng=np.random.default_rng(5)).threshold != second
    assert hetcp.analyze(steps, rng=3).segmentation.threshold == hetcp.segment(steps, rng=3).threshold


@pytest.mark.parametrize("p", [1, 5, 300])
@pytest.mark.parametrize(
    "options",
    [{}, {"recenter": True}, {"intervals": "seeded"}, {"alternative": "any"}, {"standardize": True}],
)
def test_a_noiseless_step(p, options):
    data = np.outer(np.arange(100) >= 37, np.linspace(0.1, 0.7, p)) + 0.3
    found = hetcp.segment(data, rng=0, **options)
    assert found.change_points.tolist() == [37]
    assert found.confint()[["lower", "upper"]].to_numpy().tolist() == [[37, 37]]


@pytest.mark.parametrize("alternative", ["dense", "sparse", "any"])
def test_constant_data(alternative):
    result = hetcp.analyze(np.full((40, 3), 0.1), alternative=alternative, rng=0)
    assert (result.single.statistic, result.single.pvalue, result.single.location) == (0, 1, None)
    assert result.multiple.pvalue == result.variance.pvalue == 1
    assert result.segmentation.segments == [(0, 40)]


def test_every_combination_of_options_finds_the_changes(steps):
    steps[5, 3] = steps[10] = np.nan
    names = ("dependence", "alternative", "recenter", "standardize", "intervals", "multipliers")
    values = [
        (None, "auto", 2),
        ("dense", "sparse", "any"),
        (False, True),
        (False, True),
        (200, "seeded"),
        ("gaussian", "rademacher"),
    ]
    for combination in itertools.product(*values):
        options = dict(zip(names, combination, strict=True))
        found = hetcp.segment(steps, nan_policy="omit", n_resamples=99, rng=0, **options)
        assert len(found.change_points) == 2, options
        assert np.abs(found.change_points - [30, 60]).max() <= 2, options
        limits = found.confint()
        assert limits["change_point"].between(limits["lower"], limits["upper"]).all(), options
        assert_allclose(found.contributions().groupby("change_point")["share"].sum(), 1)


def test_results_carry_labels_and_travel(steps):
    frame = pd.DataFrame(steps, index=pd.date_range("2024-01-01", periods=90), columns=list("abcdefghijkl"))
    analysis = hetcp.analyze(frame, rng=0)
    found = analysis.segmentation
    assert list(found.labels) == list(frame.index[[30, 60]])
    assert analysis.single.label == frame.index[analysis.single.location]
    assert found.segments == [(0, 30), (30, 60), (60, 90)]
    assert_allclose(found.means.loc[1], frame[30:60].mean())
    assert list(found.means.columns) == list(analysis.variance.columns.index) == list(frame.columns)
    assert found.to_dict()["labels"] == ["2024-01-31", "2024-03-01"]
    for result in (analysis, found, analysis.single, analysis.multiple, analysis.variance):
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["version"] == 1
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
        assert "<table" in result._repr_html_()
        assert len(repr(result).splitlines()) < 25
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.seed = 1


def test_a_result_does_not_follow_later_edits_of_the_data(steps):
    found = hetcp.segment(steps, rng=0)
    before = found.contributions()
    steps[:] = 0
    pd.testing.assert_frame_equal(found.contributions(), before)
