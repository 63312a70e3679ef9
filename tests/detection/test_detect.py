"""What `detect` must find, and what must not change its answer."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hetcp
from hetcp._utils import threads
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
panels = st.builds(
    lambda n, p, phi, seed: hetcp.simulate(
        2 * n, p, trend="A1", change_points=[n // 2, n], shift=2.5, autocorrelation=phi, rng=seed
    ),
    st.integers(20, 60),
    st.integers(1, 30),
    st.sampled_from([0, 0.5]),
    st.integers(0, 10**6),
)


def detect(data, **options):
    # At this level a false change would be a fault, not bad luck.
    return hetcp.detect(data, **{"rng": 0, "alpha": 0.002} | options)


def points(data, **options):
    return detect(data, **options).change_points.tolist()


def noise(n, p=1, **options):
    return hetcp.simulate(n, p, rng=0, **options)


def assert_same(first, second, tolerance=1e-3):
    assert first.change_points.tolist() == second.change_points.tolist()
    assert_allclose([first.threshold, *first.statistics], [second.threshold, *second.statistics], tolerance)


@given(panels, st.sampled_from([1e100, 1e-100, -3.0]))
def test_scale(data, factor):
    assert_same(detect(data), detect(data * factor))


@given(panels)
def test_shift_and_the_order_of_columns(data):
    assert_same(detect(data), detect(data[:, ::-1] + 1e6))


@pytest.mark.parametrize("p", [1, 8, 60])
def test_time_reversal_rotation_and_units(p):
    data = noise(200, p, trend="A1", change_points=[30, 37, 150], shift=6)
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(p, p)))[0]
    assert points(data @ rotation) == points(data * np.geomspace(1e-30, 1e30, p)) == [30, 37, 150]
    assert points(data[::-1]) == [50, 163, 170]


@pytest.mark.parametrize("shape", [(70, 9), (3000, 40), pytest.param((40, 3000), marks=pytest.mark.slow)])
def test_thread_count(monkeypatch, shape):
    monkeypatch.setattr(threads, "THREADS_PAY_FROM", 0)
    data = noise(*shape, change_points=[20], autocorrelation=0.4, shift=2)
    one, many = (hetcp.detect(data, n_jobs=jobs, n_resamples=299, rng=1).to_dict() for jobs in (1, 5))
    assert many == one


@pytest.mark.parametrize(
    ("shape", "changes", "shift"),
    [
        ((200, 1), range(20, 200, 20), np.full((9, 1), 10)),
        ((1000, 20), range(20, 1000, 20), 3),
        ((1000, 1), [200, 206], 14),
        ((100, 1), [97], 30),
        ((600, 50), [150, 450], [[1.5], [1000]]),
        ((200, 200), [70, 140], 8 * (np.arange(200) < 1)),
        ((20, 5000), [12], 0.5),
    ],
    ids=[
        "staircase",
        "49 obvious",
        "six rows",
        "last three rows",
        "beside huge",
        "one column of many",
        "wide",
    ],
)
def test_plain_changes(shape, changes, shift):
    assert points(noise(*shape, change_points=changes, shift=shift)) == list(changes)


def test_eight_rows():
    assert points(noise(8, 3, change_points=[4], shift=30), alpha=0.05) == [4]


@pytest.mark.parametrize("p", [1, 5, 300])
def test_noiseless_steps_and_constant_data(p):
    data = np.outer(np.repeat([0, 1, -2], [37, 5, 58]), np.linspace(0.1, 0.7, p)) + 0.3
    found = detect(data)
    assert found.confint()[["lower", "upper"]].to_numpy().tolist() == [[37, 37], [42, 42]]
    assert detect(0 * data).verdict == "No change in the mean was found."


def test_constant_columns_and_stretches():
    data = noise(200, 6, change_points=[120], shift=4)
    data[:, 0], data[:50] = 7, 0
    assert points(data[:, 1:]) == points(np.column_stack([data[:, 1:], np.full(200, 7)])) == [120]


def test_flags():
    chance = np.repeat([0.05, 0.9], [120, 80])[:, None]
    assert points(np.random.default_rng(0).random((200, 12)) < chance) == [120]


def test_a_bad_cell_is_named_and_moves_nothing():
    data = pd.DataFrame(noise(200, 20, change_points=[120], shift=2)).add_prefix("s")
    data.iloc[40, 3] = 9999
    found = detect(data)
    assert found.change_points.tolist() == [120]
    assert found.outliers.to_numpy().tolist() == [[40, 40, "s3", 9999]]
    assert "9999 in row 40, column 's3'" in found.summary()
    assert_allclose(found.means.loc[0, "s3"], data["s3"][:120].drop(40).mean())


def test_missing_cells_have_no_weight():
    data = noise(1000, 20, change_points=[900], shift=3)
    data[920:965, 1:] = data[300:340] = data[np.random.default_rng(0).random(data.shape) < 0.1] = np.nan
    found = detect(data)
    assert found.change_points.tolist() == [900]
    assert_allclose(found.means.loc[1], np.nanmean(data[900:], axis=0))
    assert found.noise_level.isna().sum() == 40 + np.isnan(data[920:965, 0]).sum()
    with pytest.raises(ValueError, match="is missing"):
        detect(data, nan_policy="raise")


def test_a_change_among_empty_rows_may_be_at_any_of_them():
    data = noise(200, 5, change_points=[95], shift=9)
    data[92:100] = np.nan
    assert detect(data).confint()[["lower", "upper"]].to_numpy().tolist() == [[92, 100]]


def test_it_reports_the_noise_level_and_the_dependence():
    found = detect(noise(2000, 20, trend="A1", change_points=[700], shift=3, autocorrelation=0.6))
    assert found.change_points.tolist() == [700]
    assert found.autocorrelation == pytest.approx(0.6, abs=0.03)
    assert found.noise_level[1100:].mean() / found.noise_level[:900].mean() == pytest.approx(3, rel=0.1)
    assert "Allowed for serial dependence" in found.summary()


def test_a_trend_is_named_and_its_step_found():
    data = pd.DataFrame(noise(300, 3, change_points=[180], shift=6), columns=list("abc"))
    data["b"] += 0.05 * np.arange(300)
    with pytest.warns(hetcp.HetcpWarning, match=r"Column 'b' drifts along a line, by 0.0[45]"):
        found = detect(data)
    assert (found.change_points.tolist(), list(found.drifting)) == ([180], ["b"])


@pytest.mark.parametrize("rows", [1, 4])
def test_a_jump_in_a_random_walk(rows):
    steps = noise(400)
    steps[250 : 250 + rows] += 60 / rows
    assert points(steps.cumsum(axis=0)) == [pytest.approx(250 + rows // 2, abs=rows // 2)]


def test_short_regular_steps_are_no_season():
    data = noise(200, 4, change_points=range(5, 200, 5), shift=6)
    assert set(range(5, 200, 5)) >= set(points(data, dependence=None)) > set()
    assert "season" not in detect(data).summary()
    assert detect(data).verdict != "No change in the mean was found."


def test_one_wandering_column_hides_no_step():
    data = noise(300, 12, change_points=[100], shift=2)
    data[:, 5] = hetcp.simulate(300, 1, rng=1).cumsum()
    found = detect(data)
    assert (found.change_points.tolist(), list(found.drifting)) == ([100], [5])


@pytest.mark.slow
@pytest.mark.parametrize("levels", [np.arange(10), np.arange(10) % 2], ids=["staircase", "square wave"])
@pytest.mark.parametrize(("phi", "least"), [(0.3, 0.95), (0.5, 0.8)])
def test_many_clear_steps_in_dependent_noise_are_no_random_walk(levels, phi, least):
    noises = (hetcp.simulate(200, 1, autocorrelation=phi, rng=seed)[:, 0] for seed in range(30))
    results = (hetcp.detect(5 * levels.repeat(20) + e / e.std(), n_resamples=199, rng=0) for e in noises)
    assert_rate([len(found.change_points) == 9 for found in results], least, 1)


def test_small_steps_that_look_like_dependence_never_give_a_bare_no():
    cautious = 0
    for seed in range(12):
        data = hetcp.simulate(140, 1, change_points=range(10, 140, 10), shift=2.5, rng=seed)
        found, count = (hetcp.detect(data, rng=0, dependence=d) for d in ("auto", None))
        assert found.verdict != "No change in the mean was found."
        if any("cautious" in text for text in found.warnings):
            cautious += 1
            assert f"dependence=None gives {len(count.change_points)} change" in found.warnings[-1]
    assert cautious


@pytest.mark.parametrize(("count", "wanted"), [(0, []), (1, [140]), (2, [60, 140])])
def test_fewer_changes_than_there_are(count, wanted):
    assert points(noise(200, 10, change_points=[60, 140], shift=[[2], [8]]), n_changes=count) == wanted


def test_more_changes_than_there_are():
    found = detect(noise(200, 10, change_points=[60], shift=2), n_changes=3)
    assert len(found.change_points) == 3
    assert found.change_points[found.pvalues <= found.alpha].tolist() == [60]
    assert points(noise(12), n_changes=5) == [2, 4, 6, 8, 10]


def test_min_size():
    found = detect(noise(300, 10, change_points=[100, 108, 200], shift=3), min_size=20)
    assert found.change_points.tolist() == [200]
    assert "min_size=20 leaves out 2 changes, at 100 and 108" in found.summary()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones(3), {}, "at least 4 rows"),
        ([1, 2, np.inf, 4], {}, "row 2, column 0 is infinite"),
        (["a", "b", "c", "d"], {}, "not a real number"),
        (np.ones(9), {"dependence": 3}, "dependence must be 'auto'"),
        (np.ones(9), {"n_changes": 4}, "n_changes=4 with min_size=2 needs at least 10 rows"),
        (np.ones(9), {"n_changes": 1.5}, "whole number"),
        (np.ones(9), {"n_resamples": 9}, "could never reject"),
        (np.broadcast_to(1.0, (10**6, 10**6)), {}, "at most 10,000,000 rows and 500,000,000 cells"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        detect(data, **options)


def test_the_result_carries_labels_and_travels(steps):
    frame = pd.DataFrame(steps, index=pd.date_range("2024-01-01", periods=90)).add_prefix("s")
    before, found = frame.copy(), hetcp.detect(frame, alpha=0.002)
    pd.testing.assert_frame_equal(frame, before)
    assert list(found.labels) == list(frame.index[[30, 60]])
    assert_allclose(found.contributions().groupby("change_point")["shift"].mean(), [2, -2], atol=0.2)
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (document["kind"], document["version"]) == ("detection", 1)
    assert pickle.loads(pickle.dumps(found)).to_dict() == document
    assert hetcp.detect(frame, **found.settings).to_dict() == document
    assert found.verdict in found.to_html()


def test_groups(steps):
    frame = pd.DataFrame(np.vstack([steps, noise(50, 12)])).assign(site=["a"] * 90 + ["b"] * 50)
    found = detect(frame, by="site")
    assert found.to_frame()[["group", "change_point"]].to_numpy().tolist() == [["a", 30], ["a", 60]]
    assert found.groups["b"].alpha == 0.001


def test_the_command(cli, steps, tmp_path):
    np.save(tmp_path / "x.npy", steps)
    outputs = {"plot": "p.png", "report": "r.html", "output": "o.csv", "contributions": "c.csv"}
    flags = [word for flag, name in outputs.items() for word in (f"--{flag}", tmp_path / name)]
    code, out, _ = cli("detect", tmp_path / "x.npy", "--json", "--dependence", "none", *flags)
    assert code == 0
    assert json.loads(out)["pvalues"] == hetcp.detect(steps, rng=0, dependence=None).pvalues.tolist()
    assert pd.read_csv(tmp_path / "o.csv")["change_point"].tolist() == [30, 60]
    assert all((tmp_path / name).stat().st_size for name in outputs.values())


def test_a_study_takes_it():
    design = {"n": 60, "p": 10, "change_points": [30], "shift": 3}
    assert hetcp.study.power(design, "detect", runs=3, rng=0, n_jobs=1)["rejection_rate"][0] == 1
