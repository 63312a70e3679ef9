"""On a level that moves, `detect` keeps all that it trials on a flat one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hetcp
from benchmarks.backgrounds import SHAPES, Moving
from hetcp._utils import threads
from tests.detection.trend.cases import detect, line_with_steps, noise, points, rows
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def answers(shape, step):
    designs = [Moving(shape, 400, p, step) for p in (1, 4)]
    return [(each, points(each.draw(np.random.default_rng(0)))) for each in designs]


@pytest.mark.slow
def test_few_false_steps_and_every_plain_one():
    assert_rate([bool(found) for shape in SHAPES for _, found in answers(shape, 0)], 0, 0.05)
    stepped = [answer for shape in SHAPES for answer in answers(shape, 8)]
    assert all(any(abs(point - design.changes[0]) <= 3 for point in found) for design, found in stepped)
    assert_rate([design.is_right(found) for design, found in stepped], 0.93, 1)


@given(
    st.sampled_from([shape for shape in SHAPES if shape != "growth"]),
    st.integers(1, 4),
    st.floats(0, 3),
    st.sampled_from([(1e-90, 0), (3.7, 0), (-1e90, 0), (1, -1e5), (0.3, 1e4)]),
    st.integers(0, 10**6),
)
def test_scale_and_shift_move_no_change(shape, p, step, moved, seed):
    data = Moving(shape, 150, p, step).draw(np.random.default_rng(seed)) - 100
    first, second = (detect(x, alpha=0.2) for x in (data, moved[0] * data + moved[1]))
    assert first.change_points.tolist() == second.change_points.tolist()
    assert list(first.drifting) == list(second.drifting)


def test_time_reversal_and_the_order_of_columns():
    data = line_with_steps(3, [(70, 5), (200, -6)]) * [1, 1e3, 1e-3]
    assert points(data) == points(data[:, ::-1]) == [70, 200]
    assert points(data[::-1]) == [100, 230]


def test_thread_count(monkeypatch):
    monkeypatch.setattr(threads, "THREADS_PAY_FROM", 0)
    data = Moving("shared walk", 1500, 12, 2).draw(np.random.default_rng(0))
    one, other = (detect(data, n_jobs=jobs, n_resamples=599) for jobs in (1, 3))
    assert len(one.drifting)
    assert one.to_dict() == other.to_dict()


def test_the_size_is_that_of_the_jump():
    found = detect(line_with_steps())
    assert found.means.iloc[1, 0] > found.means.iloc[0, 0]
    assert found.verdict.startswith("The mean falls by")
    assert found.contributions()["shift"].item() == pytest.approx(-8, abs=0.7)
    assert found.confint()[["lower", "upper"]].to_numpy().tolist() == [[100, 100]]


def test_contributions_name_the_column_that_jumps():
    data = pd.DataFrame(Moving("shared walk", 400, 5).draw(np.random.default_rng(0))).add_prefix("s")
    data.loc[250:, "s3"] -= 5
    table = detect(data).contributions().set_index("column")
    assert table["change_point"].unique().tolist() == [250]
    assert_allclose(table["shift"][data.columns], [0, 0, 0, -5, 0], atol=1.5)
    assert (table["shift"].drop("s3") - table["shift"]["s3"]).mean() == pytest.approx(5, abs=0.5)


def test_intervals_cover():
    design = Moving("line", 300, 1, 1.8)
    limits = pd.concat(detect(design.draw(np.random.default_rng(k))).confint() for k in range(40))
    assert len(limits) > 30
    assert (limits["upper"] - limits["lower"]).median() < 12
    assert_rate((limits["lower"] <= design.changes[0]) & (design.changes[0] <= limits["upper"]), 0.93, 1)


@pytest.mark.slow
def test_p_values_keep_their_level_under_a_moving_noise_level():
    design = Moving("line, noise triples", 200)
    draws = (design.draw(np.random.default_rng(k)) for k in range(100))
    assert_rate([bool(points(x, alpha=0.3, n_resamples=39, rng=k)) for k, x in enumerate(draws)], 0.2, 0.3)


def test_n_changes():
    data = line_with_steps(2, [(100, -8), (200, 4)])
    assert [points(data, n_changes=count) for count in (0, 1, 2)] == [[], [100], [100, 200]]
    more = detect(data, n_changes=4)
    assert len(more.change_points) == 4
    assert more.change_points[more.pvalues <= more.alpha].tolist() == [100, 200]
    assert points(data[:40] + rows(40), n_changes=3, min_size=10) == [10, 20, 30]


def test_min_size():
    data = line_with_steps(2, [(100, 8), (108, -8), (200, 6)])
    assert points(data) == [100, 108, 200]
    found = detect(data, min_size=20)
    assert found.change_points.tolist() == [200]
    assert "min_size=20 leaves out 2 changes" in found.summary()


def test_a_line_goes_on_through_empty_rows():
    data = line_with_steps(2, [(220, 5)])
    data[60:140] = np.nan
    assert points(data) == [220]


def test_trend_none_makes_steps_of_a_line(cli, tmp_path):
    data = line_with_steps()
    found = detect(data, trend=None, dependence=None)
    assert len(found.change_points) > 4
    assert not len(found.drifting)
    np.save(tmp_path / "x.npy", data)
    assert [
        "drift" in cli("detect", tmp_path / "x.npy", "--trend", word)[1] for word in ("auto", "none")
    ] == [1, 0]
    with pytest.raises(ValueError, match="trend must be 'auto', or None"):
        detect(data, trend="A2")


def test_growth_is_judged_on_the_log_scale():
    level = 1.02 ** rows(400) * np.where(rows(400) >= 100, 0.7, 1)
    found = detect(level * (1 + 0.03 * noise(400)))
    assert found.change_points.tolist() == [100]
    assert found.contributions()["shift"].item() == pytest.approx(-0.3 * 1.02**100, rel=0.1)
    assert "judged on the log scale" in found.summary()
    assert "log scale" not in detect(line_with_steps() + 10).summary()


def test_counts_on_a_trend():
    rates = 2 + rows(400) / 20
    counts = [np.random.default_rng(0).poisson(rates + step * (rows(400) >= 250)) for step in (0, 25)]
    assert list(map(points, counts)) == [[], [250]]


def test_a_noiseless_line():
    assert points(0.37 * rows(100)) == []
    assert points(0.37 * rows(100) + 5 * (rows(100) >= 60)) == [60]


def test_the_rounding_that_a_noiseless_line_leaves_is_no_noise():
    found = detect(np.hstack([0.37 * rows(300) + 5 * (rows(300) >= 60), line_with_steps(1, [])]))
    assert found.change_points.tolist() == [60]
    assert_allclose(found.noise_level, 1, atol=0.2)


@pytest.mark.parametrize("n", [4, 7, 8, 9, 12, 20])
def test_few_rows(n):
    found = detect(rows(n) * [1, 0, -2] + noise(n, 3) / 100, alpha=0.05)
    assert np.isfinite(found.contributions()["shift"]).all()
    assert n < 12 or (found.change_points.tolist(), list(found.drifting)) == ([], [0, 2])


def test_the_paper_s_procedures_read_the_same_model():
    assert any("drift" in text for text in hetcp.analyze(line_with_steps(), n_resamples=99, rng=0).warnings)


def test_a_wrong_claim_of_independence_is_pointed_out():
    data = Moving("line, AR 0.6", 400, 3, 6).draw(np.random.default_rng(0))
    found = detect(data, dependence=None)
    assert len(found.drifting)
    assert "Neighbouring rows are correlated" in found.warnings[-1]
