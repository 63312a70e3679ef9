"""Clocks that leap, start again, or go back."""

import numpy as np
import pandas as pd
import pytest

import hetcp
from tests.monitoring.cases import CHANGE, HISTORY, dated, learnt, places
from tests.monitoring.test_long_job import fed, in_pieces


def misdated(rows, offset):
    """On a steep line, which a wrong gap would carry far off."""
    frame = dated() + np.arange(320)[:, None]
    times = frame.index.to_series()
    times.iloc[rows] += offset
    return frame.set_axis(pd.DatetimeIndex(times))


CLOCKS = {
    "one row years ahead": (slice(220, 221), pd.Timedelta(days=6574), "far beyond"),
    "a reset": (slice(220, None), pd.Timedelta(days=-19900), "had been reset"),
    "a reset that is mended": (slice(220, 240), pd.Timedelta(days=-19900), "had been reset"),
}


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("size", [1, 200])
def test_a_wrong_time_is_named_once_and_changes_no_alarm(name, size):
    rows, offset, message = CLOCKS[name]
    frame = misdated(rows, offset)
    _, alarms, found = fed(learnt(frame), in_pieces(frame[HISTORY:270], size))
    assert places(alarms) == [(CHANGE, ["c"])] and len(found) == 1 and message in found[0]


@pytest.mark.parametrize(("rows", "days"), [(slice(220, 221), 30), (slice(220, 230), 6574)])
def test_the_monitor_recovers_from_times_that_it_had_believed(rows, days):
    frame = dated(misdated(rows, pd.Timedelta(days=days)).index)
    _, alarms, found = fed(learnt(frame), in_pieces(frame[HISTORY:], 7))
    assert places(alarms) == [(CHANGE, ["c"])] and "seems to have been wrong" in found[-1]


def test_a_real_pause_is_believed_from_its_second_row():
    frame = dated(n=900, size=0) + np.arange(900)[:, None] / 5
    frame.iloc[850:, 0] += 9
    _, alarms, found = fed(learnt(frame), [frame[HISTORY:230], frame[600:]])
    assert places(alarms) == [(480, ["a"])] and len(found) == 1


@pytest.mark.parametrize(
    ("zone", "day"), [("Africa/Cairo", "2023-10-26"), ("Africa/Casablanca", "2021-04-11")]
)
def test_clocks_go_back_on_the_days_of_the_zone_database(zone, day):
    hours = pd.date_range(
        pd.Timestamp(day) - pd.Timedelta(days=9), periods=320, freq="h", tz=zone
    ).tz_localize(None)
    assert hours[HISTORY:].has_duplicates
    assert places(fed(learnt(dated(hours)), [dated(hours)[HISTORY:]])[1]) == [(CHANGE, ["c"])]


def test_on_other_days_a_repeated_hour_is_an_error():
    hours = pd.date_range("2024-06-01", periods=320, freq="h")
    with pytest.raises(ValueError, match="repeats the time"):
        learnt(dated(hours)).update(dated(hours).iloc[[HISTORY, HISTORY]])


def office(zone, start):
    """Busy from 9 to 17 by the local clock, for six weeks. The times are text with offsets."""
    times = pd.date_range(start, periods=42 * 24, freq="h", tz=zone)
    load = np.random.default_rng(0).normal(size=len(times)) + 20 * ((times.hour >= 9) & (times.hour < 17))
    load[-30:] += 5
    return pd.DataFrame({"time": [each.isoformat() for each in times], "load": load})


@pytest.mark.parametrize(
    ("zone", "start"), [("America/New_York", "2025-10-03"), ("Europe/London", "2025-02-28")]
)
@pytest.mark.parametrize("history", [28 * 24, 33 * 24])
def test_a_log_with_offsets_keeps_its_local_season(zone, start, history, cli, tmp_path):
    frame = office(zone, start)
    monitor = hetcp.Monitor(frame[:history], rng=0)
    assert places(monitor.update(frame[history:])) == [(len(frame) - 30, ["load"])]
    words = "monitor", tmp_path / "log.csv", "--state", tmp_path / "state"
    for end, code in (history, 0), (-40, 0), (None, 3):
        frame[:end].to_csv(tmp_path / "log.csv", index=False)
        assert cli(*words)[::2] == (code, "")
    assert hetcp.read_table(tmp_path / "log.csv").index[-1].isoformat() == frame["time"].iloc[-1]
