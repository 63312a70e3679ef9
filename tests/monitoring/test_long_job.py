"""Columns that come and go, known causes, shared noise, repeated measurements and long tables."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp.monitoring._monitor import bytes_of, watch_of
from tests.monitoring.cases import CHANGE, HISTORY, PATIENCE, alarms_in, dated, learnt, places
from tests.rates import assert_rate
from tests.wide.designs import shared, stepped, with_gaps

quiet = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def fed(monitor, pieces):
    """With a save before each. Gives the monitor, its alarms and its warnings."""
    alarms = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for rows in pieces:
            monitor = pickle.loads(pickle.dumps(monitor))
            alarms += monitor.update(rows)
    return monitor, alarms, [str(each.message) for each in caught]


def in_pieces(frame, size):
    return [frame[start : start + size] for start in range(0, len(frame), size)]


@pytest.mark.parametrize("week", [0, 8])
def test_a_new_column_is_learnt_and_then_watched(week):
    frame = dated(size=0, p=4, n=400)
    frame += week * (frame.index.day_of_week > 4)[:, None]
    frame["d"] = (frame["d"] + 6 * (np.arange(400) >= 330)) * 1e6
    trained = learnt(frame[["a", "b", "c"]])
    pieces = [frame[HISTORY:240][["a", "b", "c"]], *in_pieces(frame[240:], 13)]
    monitor, alarms, found = fed(trained, pieces)
    assert places(alarms) == [(330, ["d"])] and alarms[0].shifts["d"] == pytest.approx(6e6, rel=0.4)
    assert len(found) == 1 and found[0].startswith("New: column 'd'")
    assert fed(trained, [pieces[0], frame[240:]])[1] == alarms
    assert monitor.plot().axes


@quiet
def test_a_column_that_the_history_barely_has_is_watched_later():
    frame = dated(n=400, size=0)
    frame.iloc[:197, 0] = np.nan
    frame.iloc[300:, 0] += 8
    assert places(alarms_in(frame)) == [(300, ["a"])]


@pytest.mark.parametrize("is_dropped", [True, False])
def test_a_column_that_ends_is_named_once_and_the_others_go_on(is_dropped):
    frame = dated(n=2600)
    new = frame[HISTORY:].drop(columns="a") if is_dropped else frame[HISTORY:].assign(a=np.nan)
    monitor, alarms, found = fed(learnt(frame, min_shift={"a": 1}), in_pieces(new, 300))
    assert places(alarms) == [(CHANGE, ["c"])] and monitor.alarms == alarms and monitor.plot().axes
    assert len(found) == 1 and "No values come any more for column 'a'" in found[0]
    assert watch_of(monitor).layout.names == ["a", "b", "c"][is_dropped:]


def test_a_column_that_returns_is_watched_at_once():
    frame = dated()
    assert places(fed(learnt(frame), [frame[HISTORY:250].drop(columns="c"), frame[250:]])[1]) == [
        (CHANGE, ["c"])
    ]


def demand(seed, size):
    """The weather has a year, of which the history shows the cold half."""
    rng, days = np.random.default_rng(seed), pd.date_range("2023-10-01", periods=600, name="day")
    heat = 10 - 10 * np.sin(np.arange(600) * np.pi / 182.6) + rng.normal(0, 3, 600)
    offer = rng.choice(["none", "mail", "tv"], 600, p=[0.8, 0.1, 0.1])
    own = 100 - 2 * heat + 9 * (offer == "tv") + rng.normal(size=600) + size * (np.arange(600) >= 550)
    return pd.DataFrame({"demand": own, "heat": heat, "offer": offer}, days)


@quiet
def test_covariates_neither_ring_nor_hide_a_step():
    found = [places(alarms_in(demand(seed, 3), covariates=["heat", "offer"])) for seed in range(10)]
    assert_rate([len(each) == 1 and abs(each[0][0] - 550) < 5 for each in found], 0.9, 1)
    assert not any(abs(row - 550) < 5 for row, _ in places(alarms_in(demand(0, 3)[["demand"]])))


@quiet
def test_new_rows_need_their_covariates_and_say_where_they_are_unknown():
    frame = demand(0, 9)
    trained, new = learnt(frame, covariates=["heat", "offer"]), frame[HISTORY:]
    for rows in new.drop(columns="heat"), new["demand"].to_numpy():
        with pytest.raises(ValueError, match="lack heat"):
            trained.update(rows)
    with pytest.raises(ValueError, match="name columns of the history"):
        learnt(frame[["demand"]], covariates=frame["heat"][:HISTORY].to_numpy())
    assert "category that the history lacks" in fed(trained, [new[:5].assign(offer="radio")])[2][0]
    records = new.reset_index().to_dict("records")
    assert fed(trained, [records[:340], *records[340:360]])[1] == trained.update(new[:360]) != []


@pytest.mark.parametrize("is_told", [True, False])
def test_a_holiday_week_rings_only_unless_it_is_named(is_told):
    frame = dated(p=1)
    frame.iloc[220:227] -= 20
    monitor = learnt(frame, **{"holidays": {"fair": frame.index[220:227]}} if is_told else {})
    assert [alarm.change_point for alarm in fed(monitor, [frame[HISTORY:]])[1]] == [220, 227, CHANGE][
        2 * is_told :
    ]


def positives(seed, factor):
    """Few tests on some days, and ten times as many in the end."""
    rng = np.random.default_rng(seed)
    tests = np.round(np.geomspace(300, 3000, 500) * rng.choice([0.05, 1], 500))
    return pd.DataFrame(
        {"positive": rng.poisson(tests * 0.1 * np.where(np.arange(500) < 450, 1, factor)), "tests": tests}
    )


@quiet
def test_with_an_exposure_the_rate_is_watched():
    found = [alarms_in(positives(seed, 1.2), exposure="tests") for seed in range(10)]
    assert_rate([len(each) == 1 and 450 <= each[0].row < 480 for each in found], 0.9, 1)
    assert np.median([each[-1].shifts["positive"] for each in found if each]) == pytest.approx(0.02, rel=0.4)
    monitor = learnt(positives(0, 1), exposure="tests")
    assert monitor.update({"positive": 0, "tests": 0}) == []
    with pytest.raises(ValueError, match="its exposure is 0"):
        monitor.update({"positive": 3, "tests": 0})


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_through_shared_noise_one_column_is_named_with_its_own_size(gaps):
    def timings(seed):
        logs = stepped(0.05 * shared(seed, 320, 20), np.log(1.2), [3], CHANGE)
        return with_gaps(np.exp(logs) * np.logspace(0, 4, 20), seed, gaps)

    found = [alarms_in(timings(seed), min_shift="5%") for seed in range(8)]
    assert_rate(
        [len(each) == 1 and each[0].row < CHANGE + 15 and each[0].columns.tolist() == [3] for each in found],
        0.9,
        1,
    )
    assert np.median([each[0].shifts[3] for each in found if each]) == pytest.approx(
        0.2 * 10 ** (12 / 19), rel=0.3
    )


def test_a_shift_along_the_factor_rings_with_its_full_size():
    data = stepped(shared(0, 320, 20), 20, slice(None), CHANGE)
    (alarm,) = alarms_in(data)
    assert "columns share" in repr(learnt(data)) and len(alarm.columns) > 15
    assert alarm.change_point == CHANGE and alarm.shifts.mean() == pytest.approx(20, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["up", "down"])
def test_half_of_the_columns_do_not_pass_for_the_other_half_moving_back(direction):
    def heard(seed):
        data = 100 + stepped(shared(seed, 320, 20), 8 if direction == "up" else -8, slice(10), CHANGE)
        alarms = alarms_in(data, direction=direction, min_shift=2)
        return bool(alarms) and alarms[0].row < CHANGE + 15 and max(alarms[0].columns) < 10

    assert_rate(list(map(heard, range(10))), 0.9, 1)


def commits(seed=0, size=8):
    """Five timings of each of 120 commits, which have speeds of their own."""
    rng = np.random.default_rng(seed)
    speeds = 100 + rng.normal(size=120) + size * (np.arange(120) >= 90)
    names = np.repeat([f"c{k:03}x" for k in range(120)], 5)
    return pd.DataFrame({"commit": names, "seconds": speeds.repeat(5) + rng.normal(0, 0.1, 600)})


def test_repeated_measurements_are_one_time_however_they_are_cut():
    frame = commits()
    trained = hetcp.Monitor(frame[:300], rng=0, patience=PATIENCE)
    whole, (alarm,), _ = fed(trained, [frame[300:]])
    assert (alarm.change_point, alarm.row % 5, whole.n_rows) == (450, 4, 600)
    assert alarm.label == frame["commit"][alarm.row] <= "c095x"
    parts, (early,), _ = fed(trained, in_pieces(frame[300:], 7))
    assert (early.change_point, early.label, parts.n_rows) == (450, alarm.label, 600)
    np.testing.assert_allclose(
        watch_of(parts).recent.values[-20:, 0], frame.groupby("commit")["seconds"].mean()[-20:]
    )
    assert fed(trained, [commits(size=0)[300:]])[1] == []


@pytest.mark.parametrize("order", ["commit", "name"])
def test_a_long_table_names_the_commit_and_the_benchmark(order):
    wide = dated(pd.Index([f"c{k:03}x" for k in range(320)], name="commit")).rename_axis(columns="name")
    long = wide.stack().rename("seconds").reset_index()
    trained = hetcp.Monitor(long[: 3 * HISTORY].sort_values(order, kind="stable"), rng=0, patience=PATIENCE)
    monitor, (alarm,), _ = fed(trained, in_pieces(long[3 * HISTORY :], 30))
    assert repr(alarm).startswith(
        "Alarm at c262x: since c260x, column 'c' is up by"
    ) and monitor.n_rows == len(long)
    assert bytes_of(monitor) == bytes_of(fed(trained, [long[3 * HISTORY :]])[0])
    assert fed(monitor, [{"commit": "d", "name": "new", "seconds": 1.0}])[2][0].startswith(
        "New: column 'new'"
    )
