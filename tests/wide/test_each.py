"""Every column's own changes, groups with several keys, and the timeline."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import hetcp
from tests.rates import assert_rate
from tests.wide.designs import shared, stepped

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
COMMITS = pd.Index([f"c{k:03d}x" for k in range(200)], name="commit")


@pytest.fixture(scope="module")
def benchmarks():
    """The machine's speed moves them by 10%. One commit slows five by 20%, and a later one speeds one up."""
    logs = stepped(stepped(0.05 * shared(0, p=20), np.log(1.2), slice(5), 80), np.log(0.7), [7], 150)
    return pd.DataFrame(np.exp(logs) * np.logspace(0, 4, 20), COMMITS, [f"b{j}" for j in range(20)])


@pytest.fixture(scope="module")
def each(benchmarks):
    return hetcp.detect(benchmarks, each=True, rng=0, n_jobs=1, alpha=0.01)


def test_one_commit_is_one_row_and_leads_the_verdict(each):
    table = each.timeline()
    assert table["label"].tolist() == ["c080x", "c150x"]
    assert table[["count", "rises", "falls"]].to_numpy().tolist() == [[5, 5, 0], [1, 0, 1]]
    assert set(table["groups"][0]) == {"b0", "b1", "b2", "b3", "b4"}
    np.testing.assert_allclose([*table["percents"][0], *table["percents"][1]], [20] * 5 + [-30], atol=3)
    assert each.verdict.startswith("At c080x the mean rises in 5 of 20 columns: b")
    assert each.summary().index("c150x") < each.summary().index("after row")


def test_the_shared_noise_is_out_of_the_levels(each):
    segments = each.segment_table().query("group == 'b19'")
    assert len(segments) == 1 and segments["level"].item() == pytest.approx(1e4, rel=0.03)
    assert any("was taken out" in note for note in each.notes)


def test_threads_pickling_and_json_keep_it(benchmarks, each):
    again = pickle.loads(pickle.dumps(hetcp.detect(benchmarks, each=True, rng=0, n_jobs=2, alpha=0.01)))
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(each.to_dict(), allow_nan=False)
    assert each.to_dict()["timeline"][1]["groups"] == ["b7"]


def test_the_report_leads_with_the_timeline_and_names_stay_text(benchmarks, tmp_path):
    found = hetcp.detect(benchmarks.rename(columns={"b7": "<b>7"}).iloc[:, 4:9], each=True, rng=0)
    found.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert (
        page.index('id="timeline"') < page.index("<figure>") and "<b>7" not in page and "&lt;b&gt;7" in page
    )


def test_a_long_table_gives_the_same_commit_and_keeps_its_labels(benchmarks):
    long = benchmarks.iloc[:, :3].stack().rename_axis(["commit", "name"]).rename("time").reset_index()
    long = long.assign(time=long["time"] * np.where(long["commit"] >= "c080x", 3, 1))
    found = hetcp.detect(pd.concat([long.assign(os="a"), long[30:].assign(os="b")]), by=["os", "name"], rng=0)
    assert list(found.groups)[:2] == [("a", "b0"), ("a", "b1")]
    assert found.timeline().sort_values("count")[["label", "count"]].iloc[-1].tolist() == ["c080x", 6]


def test_a_step_in_all_columns_stays():
    found = hetcp.detect(stepped(shared(0, p=10), 6, slice(None)), each=True, rng=0)
    assert found.timeline().set_index("label").loc[100, "count"] == 10


def test_columns_that_are_empty_twins_or_few():
    data = pd.DataFrame(stepped(shared(0, p=4, factors=0), 9, [1]), columns=["a", "a", "x", "y"])
    found = hetcp.detect(data.assign(x=np.nan, y=np.nan), each=True, rng=0, alpha=0.01)
    assert list(found.groups) == ["a", "a (2)"] and found.timeline()["groups"].tolist() == [("a (2)",)]
    assert sum("Left out: columns x and y" in note for note in found.notes) == 1


def test_no_change_gives_an_empty_timeline():
    found = hetcp.detect(shared(0, p=3, factors=0), each=True, rng=0, alpha=0.001)
    assert found.timeline().empty and "label" in found.timeline() and found.verdict.startswith("No change")


def test_min_shift_by_name_and_causes_go_to_each_column():
    heat = np.random.default_rng(5).normal(size=200)
    data = pd.DataFrame(stepped(shared(0, p=3, factors=0), 4) + 9 * heat[:, None], columns=list("abc"))
    found = hetcp.detect(data, each=True, covariates=heat, min_shift={"a": 10}, rng=0, alpha=0.01)
    assert found.to_frame()[["group", "change_point"]].to_numpy().tolist() == [["b", 100], ["c", 100]]


def test_analyze_takes_several_keys():
    data = pd.DataFrame(stepped(shared(0, p=5, factors=0), 3, slice(None), 175))
    found = hetcp.analyze(
        data.assign(u=np.repeat([0, 1], 100), v=np.tile(np.repeat([0, 1], 50), 2)), by=["u", "v"], rng=0
    )
    assert ((1, 1),) in found.timeline()["groups"].tolist()


def test_the_command_line(benchmarks, cli, tmp_path):
    benchmarks.to_csv(source := tmp_path / "b.csv")
    files = "--timeline", tmp_path / "t.csv", "--segments", tmp_path / "s.csv"
    code, printed, _ = cli("detect", source, "--each", "--alpha", 0.01, *files)
    assert code == 0 and "At c080x the mean rises in 5 of 20" in printed
    assert pd.read_csv(tmp_path / "t.csv")["count"].tolist() == [5, 1]
    own = pd.read_csv(tmp_path / "s.csv").query("column == 'b7'")
    assert own[["first_label", "last_label", "rows"]].to_numpy().tolist() == [
        ["c000x", "c149x", 150],
        ["c150x", "c199x", 50],
    ]
    assert cli("detect", source, *files)[0] == 2


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 2])
def test_alpha_bounds_a_false_change_in_any_column_also_beside_true_ones(size):
    tables = [
        hetcp.detect(stepped(shared(s, p=20), size), each=True, rng=s, n_jobs=1).to_frame() for s in range(80)
    ]
    assert_rate([(table["group"] >= 3).any() for table in tables], 0, 0.06)
    assert_rate([set(table["group"]) >= {0, 1, 2} for table in tables], *((0.97, 1) if size else (0, 0.01)))
