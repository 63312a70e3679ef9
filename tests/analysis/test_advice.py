"""The paper's procedures give no wrong answer without a warning, and their advice helps."""

import numpy as np
import pandas as pd
import pytest

import hetcp
from benchmarks.designs import DEPENDENT, STEPS
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
QUICK = {"n_resamples": 199, "rng": 0}


def auto(design, run):
    data = design.draw(np.random.default_rng(run))
    return hetcp.segment(
        data, dependence="auto", intervals=300, n_resamples=99, rng=run
    ).change_points.tolist()


def said(result):
    return " ".join(result.summary().split())


def test_auto_keeps_plain_changes():
    assert_rate([169 in auto(STEPS["AR, huge late step"], run) for run in range(20)], 0.95, 1)
    assert len(auto(STEPS["AR, 19 clear"], 0)) >= 15


@pytest.mark.parametrize(
    ("name", "runs"),
    [("300 x 1, ARMA 0.3 0", 100), ("300 x 1, ARMA 0.9 0", 100), ("300 x 20, ARMA 0.9 -0.6", 40)],
)
@pytest.mark.slow
def test_auto_keeps_its_level(name, runs):
    assert_rate([bool(auto(DEPENDENT[name], run)) for run in range(runs)], 0, 0.05)


def test_auto_on_acgh(acgh):
    with pytest.warns(hetcp.HetcpWarning, match="misses .* plain changes.*hetcp.detect"):
        assert len(hetcp.segment(acgh, dependence="auto", rng=0).change_points) >= 8


def test_auto_is_the_default_procedure_for_independent_rows(steps):
    assert (
        hetcp.segment(steps, dependence="auto", **QUICK).to_dict() == hetcp.segment(steps, **QUICK).to_dict()
    )


def test_missed_changes_are_in_the_verdict():
    stairs = hetcp.simulate(200, 1, change_points=range(20, 200, 20), shift=np.full((9, 1), 8), rng=0)
    result = hetcp.analyze(stairs, **QUICK)
    assert (
        f"leaves out {9 - len(result.change_points)} plain changes, which hetcp.detect finds"
        in result.verdict
    )


def test_a_gross_outlier_is_named():
    data = hetcp.simulate(200, 20, change_points=[120], rng=0)
    data[40, 3] = 9999
    result = hetcp.analyze(data, **QUICK)
    assert "outlier is 9999 in row 40, column 3" in said(result)
    assert "No change" not in result.verdict


@pytest.mark.parametrize("method", [hetcp.analyze, hetcp.detect])
def test_a_code_for_missing_is_named_but_a_floor_is_not(method):
    data = hetcp.simulate(200, 2, mean=20, rng=0)
    assert "The value" not in said(method(data.clip(19.5), **QUICK))
    data[90:110] = -200
    assert "The value -200 occurs 40 times in columns 0 and 1" in said(method(data, **QUICK))


def test_drift_is_named_and_gets_one_piece_of_advice():
    text = said(hetcp.analyze(hetcp.simulate(300, 1, rng=0).cumsum(axis=0), **QUICK))
    assert "the data drift" in text and "differences" in text
    assert "dependence=" not in text and "recenter" not in text


def test_recentring_is_not_advised_for_dependent_rows():
    data = hetcp.simulate(400, 20, change_points=[200], shift=3, autocorrelation=0.6, rng=0)
    assert len(hetcp.segment(data, recenter=True, **QUICK).change_points) > 2
    text = said(hetcp.analyze(data, **QUICK))
    assert "dependence='auto'" in text and "recenter" not in text
    assert hetcp.analyze(data, dependence="auto", **QUICK).change_points.tolist() == [200]


def test_the_headline_agrees_with_the_tests():
    kinds = set()
    for run in range(40):
        data = hetcp.simulate(60, 5, change_points=[25, 35], shift=0.8, rng=run)
        result = hetcp.analyze(data, intervals=100, multipliers="rademacher", n_resamples=99, rng=run)
        kind = bool(len(result.change_points)), result.single.reject or result.multiple.reject
        kinds.add(kind)
        if kind == (True, False):
            assert "borderline" in result.verdict or "plain change" in result.verdict
        if kind == (False, True):
            assert "No change in the mean was found" not in result.verdict
            assert "but no change is clear enough to be located" in said(result)
    assert {(True, False), (False, True)} <= kinds


def test_a_check_that_could_not_run_says_so():
    flat = hetcp.analyze(np.ones((40, 3)), **QUICK)
    assert said(flat).count("could not be tested") == 3 and "p = 1" not in said(flat) + said(flat.variance)
    assert "too few rows to judge" in said(
        hetcp.analyze(hetcp.simulate(9, 3, rng=0), dependence="auto", **QUICK)
    )


def test_the_edges_of_a_gap_are_no_changes():
    data = hetcp.simulate(1000, 20, change_points=[900], shift=3, rng=0)
    data[920:965, 1:] = np.nan
    result = hetcp.analyze(data, nan_policy="omit", **QUICK)
    assert result.change_points.tolist() == [900]
    assert "correlated" not in said(result)


def test_a_change_among_empty_rows_may_be_at_any_of_them():
    data = hetcp.simulate(200, 20, change_points=[95], shift=3, rng=0)
    data[92:100] = np.nan
    limits = hetcp.segment(data, nan_policy="omit", **QUICK).confint()
    assert limits[["lower", "upper"]].to_numpy().tolist() == [[92, 100]]


def test_min_size_makes_no_change_and_moves_none_in_silence():
    data = hetcp.simulate(300, 20, change_points=[100, 108], shift=[[3], [3]], rng=0)
    with pytest.warns(hetcp.HetcpWarning, match="min_size=20 leaves out a change at 10[08]"):
        assert hetcp.segment(data, recenter=True, min_size=20, **QUICK).change_points.tolist() in (
            [100],
            [108],
        )
    with pytest.warns(hetcp.HetcpWarning, match="change at 180 probably lies at 192"):
        hetcp.segment(hetcp.simulate(200, 20, change_points=[192], shift=3, rng=0), min_size=20, **QUICK)


def test_groups_follow_the_index_of_a_series(steps):
    frame, sites = pd.DataFrame(steps), pd.Series(["a"] * 45 + ["b"] * 45)
    found = hetcp.analyze(frame, by=sites.iloc[::-1], **QUICK).to_frame()
    assert found[["group", "change_point"]].to_numpy().tolist() == [["a", 30], ["b", 15]]
    with pytest.raises(ValueError, match="index does not match"):
        hetcp.analyze(frame, by=sites.set_axis(range(1, 91)))


def test_a_group_that_drops_out_counts_nowhere(steps):
    result = hetcp.analyze(steps, by=["a"] * 45 + ["b"] * 39 + ["c"] * 6, min_size=5, rng=0)
    assert [part.segmentation.alpha for part in result.groups.values()] == [0.025, 0.025]
    assert (result.to_frame()["adjusted_pvalue"] == 2 * result.to_frame()["pvalue"]).all()


@pytest.mark.parametrize(
    "options",
    [{"by": np.arange(90) // 45}, {"intervals": [(0, 60), (30, 90)], "multipliers": np.eye(90)[:39] + 0.1}],
)
def test_the_settings_repeat_a_run(steps, options):
    result = hetcp.analyze(steps, **options)
    assert hetcp.analyze(steps, **result.settings).to_dict() == result.to_dict()


def test_one_column_speaks_in_its_labels_and_units():
    flow = pd.Series(np.repeat([1100, 850], [28, 72]) + 10 * (-1) ** np.arange(100), range(1871, 1971))
    flow += hetcp.simulate(100, 1, trend=0.01, rng=0)[:, 0]
    assert hetcp.analyze(flow, **QUICK).verdict.startswith("The mean falls from 1100 to 850 in 1899")
    assert hetcp.detect(flow, **QUICK).verdict.startswith(
        "The mean falls by 250 (23%) in 1899, from 1100 to 850"
    )
    monthly = flow.set_axis(pd.date_range("2018-08", periods=100, freq="MS"))
    assert "in Dec 2020" in hetcp.detect(monthly, **QUICK).verdict


def test_groups_give_their_level_and_each_note_once():
    data = hetcp.simulate(
        240, 3, trend=np.tile(np.linspace(0.2, 2, 60), 4), change_points=[30], shift=9, rng=0
    )
    result = hetcp.detect(data, by=np.arange(240) // 60, rng=0)
    assert said(result).count("Allowed for a noise level") == 1
    assert "p-value (level 0.013)" in said(result)
    assert (
        "level 0.013)" in hetcp.analyze(data, by=np.arange(240) // 60, rng=0).to_html().partition("checks")[2]
    )
