"""Containers, times, and rows that are refused."""

import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hetcp
from hetcp.monitoring._monitor import bytes_of
from tests.monitoring.cases import CHANGE, HISTORY, alarms_in, dated, learnt, places, stepped

FORMS = {
    "array": lambda new: [new.to_numpy()],
    "nested list": lambda new: [new.to_numpy().tolist()],
    "vectors": lambda new: list(new.to_numpy()),
    "tuples": lambda new: list(new.itertuples(index=False)),
    "series": lambda new: [row for _, row in new.iterrows()],
    "dicts": lambda new: new.reset_index().to_dict("records"),
    "records": lambda new: [new.reset_index().to_dict("records")],
    "dict of lists": lambda new: [new.to_dict("list")],
    "reordered": lambda new: [new.iloc[:, ::-1]],
    "dates in a column": lambda new: [new.reset_index()[:1], new.reset_index()[1:]],
    "dates as text": lambda new: [new.reset_index().astype({"day": str})],
    "polars": lambda new: [pl.from_pandas(new.reset_index())],
    "with empty calls": lambda new: [new[:0], [], new, np.empty((0, 3))],
}


@pytest.fixture(scope="module")
def trained():
    return learnt(dated())


@pytest.fixture
def monitor(trained):
    return copy.copy(trained)


@pytest.mark.parametrize("form", FORMS)
def test_containers(monitor, form):
    new = dated()[HISTORY:]
    (expected,) = copy.copy(monitor).update(new)
    (alarm,) = (alarm for rows in FORMS[form](new) for alarm in monitor.update(rows))
    assert (alarm.row, alarm.shifts.to_dict(), monitor.n_rows) == (
        expected.row,
        expected.shifts.to_dict(),
        320,
    )


def test_places_in_a_frame_are_no_dates(monitor):
    (alarm,) = monitor.update(dated().reset_index(drop=True)[HISTORY:])
    assert repr(alarm).startswith("Alarm at row 262: since row 260, ")


def test_one_column():
    series = dated(p=1)["a"]
    trained, new = learnt(series), series[HISTORY:]
    for calls in [new], [new.to_numpy()], [new.tolist()], new.tolist(), [new.rename(None)], [None, *new[1:]]:
        monitor = copy.copy(trained)
        assert places(alarm for rows in calls for alarm in monitor.update(rows)) == [(CHANGE, ["a"])]


def test_columns_of_labels_stay_labels():
    frame = dated().reset_index().assign(site="north")
    monitor = learnt(frame)
    found = [alarm for row in range(HISTORY, 270) for alarm in monitor.update(frame[row : row + 1])]
    assert [(alarm.change_point, alarm.label) for alarm in found] == [(CHANGE, frame["day"][CHANGE + 2])]


def test_copies_go_their_own_ways(monitor):
    twin, new = copy.copy(monitor), dated()[HISTORY:]
    before = bytes_of(twin)
    monitor.update(new)
    assert bytes_of(twin) == before
    after = bytes_of(monitor)
    twin.update(new + 1)
    assert bytes_of(monitor) == after


TIMES = {
    "business days": pd.bdate_range("2024-01-01", periods=320),
    "months": pd.date_range("1990-01-01", periods=320, freq="MS"),
    "periods": pd.period_range("1990-01", periods=320, freq="M"),
    "hours with a zone": pd.date_range("2024-10-17", periods=320, freq="h", tz="Europe/Berlin"),
    "local hours": pd.date_range("2024-10-17", periods=320, freq="h", tz="Europe/Berlin").tz_localize(None),
    "uneven": pd.Timestamp("2024")
    + pd.to_timedelta(np.random.default_rng(0).exponential(60, 320).cumsum(), "s"),
    "spans": pd.timedelta_range(0, periods=320, freq="10ms"),
    "years": pd.Index(np.arange(1700, 2020), name="year"),
    "names": pd.Index([f"{k * 2654435761 % 2**28:07x}" for k in range(320)]),
}


@pytest.mark.parametrize("name", TIMES)
def test_times_row_by_row_and_after_a_save(name, tmp_path):
    frame = dated(TIMES[name])
    whole = learnt(frame)
    whole.save(tmp_path / "state")
    single, (alarm,) = hetcp.Monitor.load(tmp_path / "state"), whole.update(frame[HISTORY:270])
    assert [a for row in range(HISTORY, 270) for a in single.update(frame[row : row + 1])] == [alarm]
    assert (alarm.change_point, alarm.label) == (CHANGE, frame.index[alarm.row])
    assert bytes_of(single) == bytes_of(whole)


def test_absent_dates_are_gaps_in_the_trend_and_the_season():
    frame = dated(size=0, n=400)
    frame += (np.arange(400) / 5 + 10 * (frame.index.day_of_week > 4))[:, None]
    new = frame[HISTORY:].drop(frame.index[240:270])
    assert learnt(frame).update(new) == []
    assert learnt(frame).update(new.to_numpy())


def test_missing_cells_are_gaps():
    data = stepped()
    data[210:250], data[CHANGE + 1, -1], data[255:, 0] = np.nan, np.nan, np.nan
    (alarm,) = alarms_in(data)
    assert (alarm.change_point, alarm.columns.tolist()) == (CHANGE, [2])
    assert np.isnan(alarm.shifts[0])


SPOILT = {
    "goes back from 2024-11-15": lambda new: pd.concat([new, new[:1]]),
    "goes back from 2024-07-18": lambda new: dated()[150:],
    "repeats the time": lambda new: pd.concat([new, new[-1:]]),
    "have a zone": lambda new: new.tz_localize("UTC"),
    "none of the history's columns": lambda new: new.add_prefix("x"),
    "cannot be told apart": lambda new: new.set_axis(list("aab"), axis=1),
    "have 2 columns, and the history has 3": lambda new: [1, 2],
    "is infinite": lambda new: new.mask(new == new.iloc[-1, 0], np.inf),
    "column 'b'": lambda new: new.assign(b="oops"),
}


@pytest.mark.parametrize("message", SPOILT)
def test_bad_rows_leave_the_monitor_as_it_was(monitor, message):
    before = bytes_of(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.update(SPOILT[message](dated()[HISTORY:]))
    assert bytes_of(monitor) == before


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        (stepped()[:29], {}, "29 rows with values.*at least 30"),
        ([1, 2], {}, "at least 30"),
        (dated().iloc[[*range(100, 150), *range(40, 90)]], {}, "goes back"),
        (stepped(), {"patience": 0}, "patience"),
        (stepped(), {"direction": "left"}, "direction"),
        (dated(), {"min_shift": {"z": 1}}, "min_shift"),
        (stepped(), {"trend": "linear"}, "trend"),
    ],
)
def test_bad_histories_and_options(history, options, message):
    with pytest.raises(ValueError, match=message):
        hetcp.Monitor(history, **options)
