"""Which changes matter; and that the verdict, the events and the fit tell one story."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp.detection.events.prominence import MAJOR, ranked
from tests.detection.trend.cases import detect, noise, rows
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
T = rows(400)


def incident():
    return 100 + noise(400) / 10 + np.repeat([0, 0.5, 0, 30, 30.5], 80)[:, None]


def naive_prominences(edges, level, jumps):
    kept, found, highest = list(edges), {}, 0
    while len(kept) > 2:
        gains = []
        for a, k, b in zip(kept, kept[1:], kept[2:], strict=False):
            moves, own = level[k:b].mean(axis=0) - level[a:k].mean(axis=0), jumps[edges.index(k) - 1]
            heights = np.where(moves * own > 0, np.minimum(abs(moves), abs(own)), 0)
            gains.append((k - a) * (b - k) / (b - a) / len(level) * np.mean(heights**2))
        highest = found[kept.pop(np.argmin(gains) + 1)] = max(highest, min(gains))
    return [found[k] for k in edges[1:-1]]


@pytest.mark.parametrize("count", [1, 2, 25])
def test_against_a_naive_ranking(count):
    rng = np.random.default_rng(count)
    edges = [0, *rng.integers(2, 40, count + 1).cumsum().tolist()]
    means = rng.normal(size=(count + 1, 3))
    jumps = np.diff(means, axis=0) + rng.normal(size=(count, 3)) / 2
    level = means.repeat(np.diff(edges), axis=0)
    assert_allclose(ranked(edges, means, jumps)[0], naive_prominences(edges, level, jumps))


def test_every_output_tells_major_from_minor():
    found = detect(incident())
    assert (found.change_points.tolist(), found.major_changes.tolist()) == ([80, 160, 240, 320], [240])
    assert found.events["major"].tolist() == found.to_frame()["major"].tolist() == [False, False, True, False]
    assert found.events["prominence"][2] == pytest.approx(1, abs=0.02)
    assert re.fullmatch(
        r"The mean rises by 30.* after row 240, [^;]*\. There are also 3 minor changes\.", found.verdict
    )
    assert found.to_dict()["major_changes"] == [240]
    printed = re.findall(r"^ +(\d+) .* (major|minor)$", found.summary(), re.MULTILINE)
    assert printed == [("240", "major"), ("80", "minor"), ("160", "minor"), ("320", "minor")]
    table = found.to_html().partition('id="changes"')[2].partition("</table>")[0]
    assert re.findall(r'<tr( class="minor")?><td>(\d+)', table)[:2] == [("", "240"), (' class="minor"', "80")]
    ax = found.plot()
    marks = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert marks["minor"].get_alpha() < marks["step"].get_alpha() and "1 major change" in ax.get_title("left")
    plt.close("all")


def test_groups_list_the_major_changes_of_all_first():
    found = hetcp.detect(np.vstack([incident(), incident()[::-1]]), by=np.repeat(["a", "b"], 400), rng=0)
    assert re.findall(r"(major|minor)$", found.summary(), re.MULTILINE) == ["major"] * 2 + ["minor"] * 6
    assert found.to_frame().query("major")["change_point"].tolist() == [240, 160]


def test_no_change_has_no_major_one():
    assert detect(noise(100)).major_changes.tolist() == []


def test_a_trend_adds_nothing_to_prominence():
    assert detect(noise(400) / 9 + T / 4 + 1.5 * (T >= 200) - 20 * (T >= 350)).major_changes.tolist() == [350]


def test_a_bend_is_as_prominent_as_the_variance_that_it_explains():
    data = (T - 250).clip(0) / 4 + noise(400) / 9
    explained = np.var(data - np.polyval(np.polyfit(T[:, 0], data, 1), T)) / data.var()
    (bend,) = detect(data).events.itertuples()
    assert (bend.kind, bend.major, bend.prominence) == ("bend", True, pytest.approx(explained, rel=0.05))


def test_like_steps_rank_alike():
    edges, means = list(range(0, 3001, 15)), np.arange(200.0)[:, None]
    shares, is_major = ranked(edges, means, np.ones((199, 1)))
    assert is_major.all() and shares.min() < MAJOR * shares.max()


def test_gross_cells_and_units_leave_the_ranks():
    data = np.hstack([incident(), noise(400, seed=1) + 9 * (T >= 120)])
    wild = data * [1e-6, 1e6]
    wild[30, 0] = 1e6
    assert detect(data).major_changes.tolist() == detect(wild).major_changes.tolist() == [120, 240]


def busy(seed):
    """Steps of any size and ramps on any background, with a burst or two."""
    rng = np.random.default_rng(seed)
    data = noise(400, rng.choice([1, 3]), seed) * np.where(T < 300, 1, rng.choice([1, 4]))
    data += [0, T / 30, 0.2 * rng.normal(size=data.shape).cumsum(axis=0), 3 * np.sin(T / 50)][seed % 4]
    for row in rng.choice(range(30, 380, 50), 4, replace=False):
        data += rng.choice([-12, -2, 1.5, 3, 20]) * ((T - row + 1) / rng.choice([1, 1, 10])).clip(0, 1)
    return data


@pytest.mark.parametrize("seed", range(16))
def test_the_fit_makes_the_listed_jumps_and_no_others(seed):
    found = detect(busy(seed), alpha=0.05, periods=None)
    moves, is_listed = np.diff(found.fitted(), axis=0), np.zeros(399, bool)
    for event in found.events.query("kind in ['step', 'ramp']").itertuples():
        is_listed[own := slice(event.start - 1, event.end)] = True
        assert moves[own, event.column].sum() == pytest.approx(event.size, rel=0.25)
    assert np.abs(moves[~is_listed]).max() < 0.5
    assert len(re.findall(r"\.( [A-Z]|$)", found.verdict)) <= 3


def test_a_first_step_that_the_criterion_did_not_pay_for_is_in_the_fit():
    draws = (noise(200, 1, seed) - rows(200) / 30 + 1.3 * (rows(200) >= 90) for seed in range(30))
    found = [
        each for each in (detect(x, alpha=0.2) for x in draws) if len(each.drifting) and len(each.pvalues)
    ]
    assert len(found) > 10
    for each in found:
        steps = each.events.query("kind == 'step'")
        assert_allclose(np.diff(each.fitted()[0])[steps["row"] - 1], steps["size"], atol=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_positive_data_keep_a_positive_level(seed):
    week = np.where(T % 7 < 5, 1, 0.3)
    data = np.random.default_rng(seed).poisson(np.where(T < 300, 400 - T, 0.2) * week)
    data[70:74] = 0
    found = detect(data)
    assert found.change_points[-1] == pytest.approx(300, abs=2)
    assert found.components()["level"].min().item() >= 0
    assert not (found.events["percent"] < -100).any()


def uneven_stairs(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(5, 16, 15)
    return np.repeat(np.arange(15) / 0.3, sizes) + rng.normal(size=sizes.sum())


def test_a_close_call_gives_both_readings_and_the_advice_holds():
    told = set()
    for data in map(uneven_stairs, range(20)):
        verdict = detect(data).verdict
        if match := re.search(r"staircase of (\d+) steps fits about as well.* trend=None( and)?", verdict):
            options = {"trend": None} | ({"dependence": None} if match[2] else {})
            assert len(detect(data, **options).change_points) == int(match[1])
            told.add("drift")
        elif "drift fits about as well as these steps" in verdict:
            assert "as well" not in detect(data, trend=None).verdict
            told.add("steps")
    assert told == {"drift", "steps"}


def test_a_clear_line_and_a_clear_staircase_have_one_reading():
    draws = [noise(400, 1, seed) + shape for seed in range(8) for shape in (T / 10, 6 * (T // 70))]
    assert_rate(["as well" in detect(x).verdict for x in draws], 0, 0.01)


def test_the_shell_writes_the_ranks(cli, tmp_path):
    pd.DataFrame(incident(), columns=["ms"]).to_csv(tmp_path / "x.csv", index=False)
    code, out, _ = cli("detect", tmp_path / "x.csv", "--output", tmp_path / "c.csv", "--alpha", "0.01")
    assert code == 0 and "3 minor changes" in " ".join(out.split())
    assert pd.read_csv(tmp_path / "c.csv").query("major")["change_point"].tolist() == [240]
