"""Rows at their places in time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hetcp._data.grid import grid_of
from hetcp._data.panel import make_robust_panel

KEPT = np.delete(np.arange(60), [3, 17, 18, 40])


def grid(index):
    return grid_of(make_robust_panel(pd.DataFrame(np.arange(len(index)) % 5.0, index=index)))


def dates(freq, n=60, start="2020-01-06", **options):
    return pd.date_range(start, periods=n, freq=freq, **options)


@pytest.mark.parametrize(
    ("index", "cycle", "length"),
    [
        (dates("D"), "weekly", 7),
        (dates("D", start="2020-03-01", tz="Europe/Berlin"), "weekly", 7),
        (dates("D").strftime("%Y-%m-%d"), "weekly", 7),
        (pd.Index(dates("D").date), "weekly", 7),
        (dates("D") + pd.to_timedelta(np.random.default_rng(0).uniform(0, 2, 60), "h"), "weekly", 7),
        (pd.MultiIndex.from_product([["a"], dates("D")]), "weekly", 7),
        (dates("B"), "weekly", 5),
        (dates("7D"), "yearly", 365.25 / 7),
        (dates("h"), "daily", 24),
        (dates("h").to_period(), "daily", 24),
        (pd.to_timedelta(np.arange(60), "min"), "daily", 1440),
        (dates("10ms"), "daily", 8_640_000),
        (dates("MS"), "yearly", 12),
        (dates("ME"), "yearly", 12),
        (dates("BME"), "yearly", 12),
        (dates("MS").strftime("%b %Y"), "yearly", 12),
        (pd.Index(np.round(1990 + np.arange(60) / 12, 2)), "yearly", 12),
        (dates("QS").to_period("Q"), "yearly", 4),
        (pd.Index([f"{1990 + k // 4} Q{k % 4 + 1}" for k in range(60)]), "yearly", 4),
        (pd.Index(1900 + np.arange(60), name="Year"), "yearly", 1),
    ],
)
def test_absent_rows_are_gaps(index, cycle, length):
    found = grid(index[KEPT])
    assert_array_equal(found.time, KEPT)
    assert_allclose(np.round(found.clocks[0] - found.clocks[0][0]), KEPT)
    assert (found.calendar[cycle], found.note) == (pytest.approx(length), "")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(KEPT),
        pd.Index(100 * KEPT, name="position"),
        pd.Index([f"probe {k}" for k in KEPT]),
        pd.Index(["2020-01-01", *(f"run {k}" for k in KEPT[1:])]),
        pd.Index(dates("5min")[KEPT].strftime("%H%M").astype(int), name="time"),
    ],
)
def test_other_labels_count_rows(index):
    assert_array_equal(grid(index).time, np.arange(len(KEPT)))


def test_a_named_count_of_time_has_gaps_but_no_calendar():
    found = grid(pd.Index(0.5 * KEPT, name="Time (s)"))
    assert (found.time.tolist(), found.calendar) == (KEPT.tolist(), {})


def test_a_market_has_no_nights():
    index = dates("30min", 48 * 28)
    found = grid(index[(index.day_of_week < 5) & (index.hour >= 9) & (index.hour < 16)])
    assert_array_equal(found.time, np.arange(14 * 20))
    assert (found.calendar["daily"], found.calendar["weekly"]) == (14, 70)
    assert found.steps_in(7 * 86400) == 70


@pytest.mark.parametrize("has_zone", [True, False])
def test_a_change_of_the_clock_keeps_the_hour(has_zone):
    index = dates("h", 72, "2020-10-24", tz="Europe/Berlin")
    found = grid(index if has_zone else index.tz_localize(None))
    assert_array_equal(found.time, np.arange(72))
    assert_allclose(np.round(found.clocks[0]) % 24, index.hour)
    assert ("clock goes back" in found.note) != has_zone


def test_irregular_times_keep_their_distances():
    seconds = np.cumsum(np.random.default_rng(0).uniform(20, 3000, 80))
    found = grid(pd.Timestamp("2020") + pd.to_timedelta(seconds, "s"))
    assert_allclose(found.time * found.seconds, seconds - seconds[0], atol=1e-3)
    assert not found.is_even


def test_newest_first():
    assert_array_equal(grid(dates("D")[KEPT[::-1]]).time, 59 - KEPT[::-1])


@pytest.mark.parametrize("stray", ["1700-01-01", "2250-01-01"])
def test_a_stray_date_lies_next_to_the_rest(stray):
    found = grid(dates("D").insert(0, pd.Timestamp(stray)).sort_values().as_unit("ns"))
    assert_array_equal(found.time, np.arange(61))
    assert "far from all others" in found.note


@pytest.mark.parametrize(
    ("index", "note"),
    [
        (dates("D").repeat(2), "times repeat"),
        (dates("h")[[*range(14), *range(13, 60)]], "times repeat"),  # not at night
        (dates("D")[[0, 5, 2, *range(6, 60)]], "not in order"),
        (dates("D").insert(9, pd.NaT), "no time"),
    ],
)
def test_disorder_counts_rows_and_says_so(index, note):
    found = grid(index)
    assert_array_equal(found.time, np.arange(len(index)))
    assert note in found.note
