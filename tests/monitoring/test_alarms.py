"""What rings, what does not, and what an alarm says."""

import copy
import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gumbel_r, nbinom

import hetcp
from hetcp.detection.inference.threshold import passed_once_in
from hetcp.monitoring._backgrounds import of_history
from hetcp.monitoring._monitor import bytes_of, watch_of
from hetcp.monitoring._state import P00
from hetcp.monitoring._threshold import MARGIN
from tests.monitoring.cases import (
    CHANGE,
    HISTORY,
    PATIENCE,
    alarms_in,
    dated,
    eventful,
    learnt,
    places,
    stepped,
)
from tests.rates import TAIL, assert_rate

ROWS = np.arange(900)[:, None]
BACKGROUNDS = {
    "tripling noise": lambda noise, rng: noise * np.where(ROWS > 400, 3, 1),
    "noisy spells": lambda noise, rng: noise * np.where(ROWS % 200 > 150, 4, 1),
    "skew": lambda noise, rng: np.exp(noise) / 2,
    "line": lambda noise, rng: noise + ROWS / 50,
    "walk": lambda noise, rng: noise + rng.normal(0, 0.15, noise.shape).cumsum(axis=0),
    "week": lambda noise, rng: noise + 4 * (ROWS % 7 > 4),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BACKGROUNDS)
def test_false_alarms_are_as_rare_as_promised_and_a_step_is_heard(name):
    runs, patience, false, heard = 12, 600, 0, []
    for rng in np.random.default_rng(0).spawn(runs):
        data = BACKGROUNDS[name](rng.normal(size=(900, 4)), rng)
        monitor = hetcp.Monitor(data[:300], patience=patience, rng=rng, n_jobs=1)
        twin = copy.copy(monitor).update(data[300:530] + 4 * (ROWS[300:530] >= 510))
        heard.append(any(alarm.row >= 510 and abs(alarm.change_point - 510) <= 3 for alarm in twin))
        false += len(monitor.update(data[300:]))
    # A history's errors last, so the counts vary twice as much as Poisson's.
    assert false <= nbinom.isf(TAIL, runs, 0.5)
    assert_rate(heard, 0.97, 1)


def test_an_alarm_says_when_where_and_how_much():
    frame = dated()
    (alarm,) = alarms_in(frame)
    assert (alarm.row, alarm.change_point, alarm.label) == (CHANGE + 2, CHANGE, frame.index[CHANGE + 2])
    assert alarm.columns.tolist() == ["c"]
    assert_allclose(alarm.shifts[["a", "b", "c"]], [0, 0, 8], atol=3.5 / np.sqrt(3))
    assert repr(alarm).startswith("Alarm at 2024-09-19: since 2024-09-17, column 'c' is up by ")
    assert json.loads(json.dumps(alarm.to_dict(), allow_nan=False))["label"] == "2024-09-19"


@pytest.mark.parametrize(("size", "has_percentage"), [(-25, True), (-50, True), (-150, False)])
def test_a_level_that_crosses_zero_has_no_percentage(size, has_percentage):
    (alarm,) = alarms_in(stepped(size))
    assert ("%" in repr(alarm)) == has_percentage


def test_a_few_maxima_are_extended_to_the_patience():
    """On Gaussian noise, half the square of a block's top score has a Gumbel scale near 1.5."""
    law, blocks = gumbel_r(6, 1.5), 50
    maxima = np.sqrt(2 * law.rvs((2000, 32), random_state=0))
    rates = [blocks * law.sf(passed_once_in(MARGIN * blocks, each) ** 2 / 2) for each in maxima]
    assert 0.8 < np.mean(rates) < 1.2  # a design margin; the standard error is 0.01


@pytest.mark.parametrize(("name", "word"), [(None, "row"), ("build", "build")])
def test_numbers_are_named(name, word):
    (alarm,) = alarms_in(dated(pd.RangeIndex(320, name=name)))
    assert repr(alarm).startswith(f"Alarm at {word} 262: since {word} 260, ")


def test_each_change_rings_once_on_a_moving_background():
    frame = eventful()
    began = [frame.index[alarm.change_point] for alarm in alarms_in(frame)]
    assert [(day - frame.index[0]).days for day in began] == pytest.approx([300, 600, 800], abs=1)


@pytest.mark.parametrize("size", [10, 1e3, 1e9, -1e200])
@pytest.mark.parametrize("p", [1, 10])
def test_a_huge_step_rings_at_once_and_one_wild_row_never(size, p):
    monitor, wild = learnt(stepped(0, p)), stepped(0, p)
    (alarm,) = copy.copy(monitor).update(stepped(size, p)[HISTORY:])
    assert alarm.change_point == CHANGE
    assert alarm.row < CHANGE + 4
    wild[CHANGE] += size
    wild[CHANGE + 30, 0] -= size
    assert monitor.update(wild[HISTORY:]) == []


@pytest.mark.parametrize("rows", [15, 60])
def test_a_ramp_rings_once_and_a_return_again(rows):
    ramp = np.clip((ROWS - CHANGE) / rows, 0, 1) * (ROWS < 400)
    found = alarms_in(stepped(0, n=900) + 10 * ramp + 2 * (ROWS >= 500))
    assert [np.sign(alarm.shifts.mean()) for alarm in found] == [1, -1, 1]


def test_a_trend_that_begins_rings_once_and_is_learnt():
    found = alarms_in(stepped(0, n=900) + np.maximum(ROWS - CHANGE, 0) / 8 + 4 * (ROWS >= 800))
    assert [alarm.change_point for alarm in found] == [pytest.approx(CHANGE + 5, abs=10), 800]
    assert_allclose(found[1].shifts, 4, atol=2)


def test_a_step_after_a_bend_in_the_history():
    data = stepped(6) + np.maximum(ROWS[:320] - 100, 0) / 5
    (alarm,) = alarms_in(data)
    assert alarm.change_point == CHANGE
    assert_allclose(alarm.shifts, [0, 0, 6], atol=2)


def test_a_second_step_the_same_way_rings_too():
    assert [alarm.change_point for alarm in alarms_in(stepped() + 8 * (ROWS[:320] >= 275))] == [CHANGE, 275]


def test_the_level_is_that_since_the_last_change_of_the_history():
    data = stepped(n=500)
    monitor = hetcp.Monitor(data[:300], patience=PATIENCE, rng=0)
    assert "The history has 1 change; the level is that of its last 40 rows" in repr(monitor).replace(
        "\n", " "
    )
    assert monitor.update(data[300:450]) == []
    assert places(monitor.update(data[450:] - [0, 0, 8])) == [(450, [2])]


def test_a_step_that_the_model_of_the_history_lacks_rings_only_if_it_is_fresh(monkeypatch):
    def without_steps(*given):
        found = of_history(*given)
        return found._replace(fit=dataclasses.replace(found.fit, interventions=()))

    data = stepped(3, n=400)
    monkeypatch.setattr("hetcp.monitoring._backgrounds.of_history", without_steps)
    state = watch_of(hetcp.Monitor(data[: CHANGE + 40], trend=None, patience=PATIENCE, rng=0)).state
    assert (state.columns[P00] < state.noise() / 4)[:3].all()  # the level is still known
    for rows, count in (CHANGE + 2, 1), (CHANGE + 40, 0):
        assert (
            len(hetcp.Monitor(data[:rows], trend=None, patience=PATIENCE, rng=0).update(data[rows:])) == count
        )


@pytest.mark.parametrize(
    ("options", "heard"),
    [
        ({"direction": "up"}, [260]),
        ({"direction": "down"}, [400]),
        ({"min_shift": 5}, [260]),
        ({"min_shift": "2%"}, [260, 400]),
        ({"min_shift": "30%"}, []),
        ({"min_shift": {"c": 12}}, []),
        ({"min_shift": {"a": 12}}, [260, 400]),
    ],
    ids=str,
)
def test_options(options, heard):
    frame = dated(n=500)
    frame.iloc[400:, -1] -= 3
    assert [alarm.change_point for alarm in alarms_in(frame, **options)] == pytest.approx(heard, abs=1)


def test_a_declared_flat_level_rings_for_a_trend():
    data = stepped(0, n=500) + ROWS[:500] / 100
    assert alarms_in(data) == []
    assert alarms_in(data, trend=None)


def test_constant_columns_counts_and_stuck_sensors():
    rng, data = np.random.default_rng(0), stepped(0, p=4, n=600)
    data[:, 0], data[:, 1], data[300:450, 2] = 7, rng.poisson(0.2, 600), data[300, 2]
    data[500:, 0] = 8
    assert places(alarms_in(data)) == [(500, [0])]


def test_more_columns_than_rows():
    data = hetcp.simulate(140, 600, change_points=[120], shift=0.3, rng=0)
    monitor = hetcp.Monitor(data[:40], patience=PATIENCE, rng=0)
    assert [alarm.change_point for alarm in monitor.update(data[40:])] == [pytest.approx(120, abs=1)]


def test_a_column_without_a_history_is_named():
    frame = dated()
    frame.iloc[:HISTORY, 0] = np.nan
    with pytest.warns(hetcp.HetcpWarning, match="Not watched.*column 'a'"):
        assert places(alarms_in(frame)) == [(CHANGE, ["c"])]


def test_cuts_and_threads_change_nothing():
    frame, rng = eventful(), np.random.default_rng(0)
    whole = learnt(frame, min_shift=2.5)
    alarms = whole.update(frame[HISTORY:])
    for count, n_jobs in (10, 2), (300, 1):
        cut = learnt(frame, min_shift=2.5, n_jobs=n_jobs)
        edges = [HISTORY, *np.sort(rng.integers(HISTORY, len(frame), count)), len(frame)]
        assert [a for k in range(count + 1) for a in cut.update(frame[edges[k] : edges[k + 1]])] == alarms
        assert bytes_of(cut) == bytes_of(whole)
    assert alarms


def test_units_signs_and_the_order_of_columns_change_nothing():
    data, factors = stepped(1.5, n=400), np.array([1e-9, -3, 1e12])
    (alarm,), (other,) = alarms_in(data), alarms_in(((data + 1e3) * factors)[:, ::-1])
    assert (other.row, other.change_point) == (alarm.row, alarm.change_point)
    assert_allclose(other.shifts.to_numpy()[::-1] / factors, alarm.shifts, atol=0.01)


def test_what_it_holds_does_not_grow():
    data = stepped(0, p=2, n=90_000) + 9 * (np.arange(90_000)[:, None] // 300 % 2)
    monitor = learnt(data, patience=10**8, trend=None)
    monitor.update(data[HISTORY:31_000])
    early = len(bytes_of(monitor))
    assert len(monitor.update(data[31_000:40_000])) == 30
    assert len(bytes_of(monitor)) == pytest.approx(early, rel=0.01)


def test_the_plot_shows_the_stream_the_score_and_the_alarms():
    frame = dated().set_axis(["a", r"$\nonsense$", "c"], axis=1)
    monitor = learnt(frame)
    (alarm,) = monitor.update(frame[HISTORY:])
    figure = monitor.plot()
    figure.canvas.draw()
    lines = {line.get_label(): line for line in figure.axes[-1].lines}
    scores = pd.Series(figure.axes[-1].lines[0].get_ydata())
    assert scores.index[scores > lines["threshold"].get_ydata()[0]].tolist() == [alarm.row]
    assert lines["alarm"].get_xdata()[0] == alarm.row
    assert_allclose(figure.axes[2].lines[0].get_ydata(), frame["c"])
