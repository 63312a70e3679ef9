"""Names alone decide nothing, and what a table's labels show of its other columns counts."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp

N = 60
DAYS = pd.date_range("2024-01-01", periods=N, name="date")
NOISE = np.random.default_rng(0).normal(10, 0.5, (N, 4)).round(2)
STEP = NOISE[:, 0] + 6 * (np.arange(N) >= 40)
TOTAL = np.random.default_rng(1).poisson(np.where(np.arange(N) < 40, 30, 90)).cumsum()
SETTLING = np.append(0, 120 + 300 / np.arange(1, N))


def advice(said, flag):
    return shlex.split(re.search(rf"{flag}( [^ ]+?)?(?=[.,)]+ |[.)]*$)", said)[0])


@pytest.mark.parametrize("name", ["Total Average Response Time", "cpu_time", "Time to first byte"])
def test_a_measured_time_is_data(read, name):
    table = pd.DataFrame({"rate": NOISE[:, 0], name: SETTLING}, DAYS)
    assert list(read(table.to_csv())) == list(table)
    with warnings.catch_warnings(action="ignore"):
        assert list(hetcp.detect(table, rng=0).means) == list(table)


def test_a_clock_that_starts_again_is_none(read):
    clock = np.random.default_rng(0).uniform(0.9, 1.1, (3, 20)).cumsum(axis=1).ravel()
    assert list(read(pd.DataFrame({"v": STEP, "Step Time": clock}, DAYS).to_csv())) == ["v"]


@pytest.mark.parametrize("dated", [True, False])
def test_a_clock_with_many_rows_a_second_is_no_data(read, dated):
    table = pd.DataFrame({"Date": "04-03-2024", "Time": [f"09:00:{k // 10:02}" for k in range(N)], "W": STEP})
    with warnings.catch_warnings(action="ignore"):
        frame = read(table.iloc[:, 1 - dated :].to_csv(index=False))
    assert list(frame) == ["W"] and frame.index[-1] == "04-03-2024 " * dated + "09:00:05"


@pytest.mark.parametrize("method", [hetcp.detect, hetcp.analyze])
def test_an_array_loses_no_column_in_groups(method):
    with warnings.catch_warnings(action="ignore"):
        result = method(np.column_stack([TOTAL, STEP]), by=np.arange(N) // 30, rng=0)
    assert all(getattr(part, "segmentation", part).means.shape[1] == 2 for part in result.groups.values())


@pytest.mark.parametrize("by", [None, np.arange(N) // 30], ids=["whole", "groups"])
@pytest.mark.parametrize("index", [None, DAYS], ids=["numbered", "dated"])
@pytest.mark.parametrize("columns", [["total", "v"], ["v", "total"]])
def test_a_frame_loses_a_total_with_a_warning(columns, index, by):
    with pytest.warns(hetcp.HetcpWarning, match="may be a measurement: total"):
        hetcp.detect(pd.DataFrame({"total": TOTAL, "v": NOISE[:, 1]}, index)[columns], by=by, rng=0)


def totals_across():
    names = pd.DataFrame(
        {"State": ["", "North", "South"], "Country": ["Aland", "Bland", "Bland"], "Lat": 1.5}
    )
    counts = [np.random.default_rng(k).poisson(30, N).cumsum() for k in (2, 3)] + [TOTAL]
    return names.join(pd.DataFrame(counts, columns=DAYS.strftime("%m/%d/%y"))).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (totals_across(), "Bland South"),
        (pd.DataFrame({"cases": TOTAL}, DAYS).to_csv(), "cases"),
        (pd.DataFrame({"cases": TOTAL}, DAYS)[::-1].to_csv(), "cases"),
        (pd.DataFrame({"v": NOISE[:, 1], "cases": TOTAL}, DAYS).to_csv(), "cases"),
    ],
    ids=["across", "alone", "newest first", "beside a measurement"],
)
def test_the_advice_on_totals_finds_the_step_in_their_rate(run, content, name):
    code, said = run(content)
    found = run(content, *advice(said, "--differences"), "--json")
    assert code == 0 and found["change_points"] == [40] and not found["warnings"]
    assert (found["events"][0]["column"], round(found["events"][0]["size"], -1)) == (name, 60)


def long_table(repeats=1, **keys):
    parts = (
        pd.DataFrame(
            {name: own[j] for name, own in keys.items()} | {"v": STEP if j == 1 else NOISE[:, j]}, DAYS
        )
        for j in range(len(next(iter(keys.values()))))
    )
    table = pd.concat(parts)
    return table.iloc[np.arange(len(table)).repeat(repeats)].assign(
        v=lambda own: own["v"] + np.random.default_rng(0).normal(0, 0.3, len(own)).round(2)
    )


LONG = {
    "two rows for each time": long_table(2, series=["a", "b", "c"]),
    "a number beside the name": long_table(table=[0, 1], field=["humidity", "heat"]),
    "a number alone": long_table(store=[7, 12, 30]),
    "two columns of names": long_table(host=list("aabb"), field=list("xyxy")),
    "by time, newest first": long_table(series=["a", "b", "c"]).sort_index(ascending=False),
}


@pytest.mark.parametrize("flag", ["--pivot", "--by"])
@pytest.mark.parametrize("name", LONG)
def test_the_advice_on_long_tables_finds_the_step(run, name, flag):
    _, said = run(content := LONG[name].to_csv())
    assert "1 column (v)" in said
    code, after = run(content, *advice(said, flag))
    assert code == 0 and "2024-02-10" in after.partition("Left out")[2] and "Warning" not in after


def test_a_pivot_that_lacks_a_column_names_it(run):
    code, said = run(content := LONG["two columns of names"].to_csv(), "--pivot", "host")
    assert code and run(content, *advice(said, "--pivot"), "--json")["columns"] == [
        "a x",
        "a y",
        "b x",
        "b y",
    ]


def test_small_counts_beside_repeated_dates_stay_data(read):
    table = long_table(3, series=["a"]).assign(errors=np.random.default_rng(0).poisson(2, 3 * N))
    with pytest.warns(hetcp.HetcpWarning, match="repeated measurements"):
        assert list(read(table.to_csv())) == ["v", "errors"]


@pytest.mark.parametrize("name", ["timestamp", "time", ""])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_unix_times_in_any_unit(read, unit, name):
    times = DAYS + pd.Timedelta("9h1s")
    counts = (times - pd.Timestamp(0)) // pd.Timedelta(1, unit)
    table = pd.DataFrame({"v": STEP}, counts.rename(name))
    assert list(read(table.to_csv()).index) == list(times)
    with pytest.warns(hetcp.HetcpWarning, match="not sorted"):
        frame = read(table.sample(frac=1, random_state=0).to_csv()).sort_index()
    assert list(frame.index) == list(times) and frame["v"].tolist() == STEP.tolist()


def test_large_numbers_are_no_dates(read):
    table = pd.DataFrame({"frequency": 2.0e9 + 1e6 * np.arange(N), "time": (1.2e8 * STEP).round()})
    frame = read(table.to_csv(index=False))
    assert list(frame.index) == list(table["frequency"]) and list(frame) == ["time"]


MONDAYS, SUNDAYS = (pd.date_range("2020-06-01", periods=N, freq=day) for day in ("W-MON", "W-SUN"))
EPIDEMIC = pd.date_range("2014-06-01", periods=N, freq="W-SUN")
# An epidemiological week belongs to the year of its Wednesday.
WEDNESDAYS = EPIDEMIC + pd.Timedelta(3, "D")
YEAR, WEEK = WEDNESDAYS.year, (WEDNESDAYS.day_of_year + 6) // 7
WEEKS = {
    "ISO": ({"week": MONDAYS.strftime("%G-W%V")}, MONDAYS),
    "ISO, short": ({"week": MONDAYS.strftime("%GW%V")}, MONDAYS),
    "ISO, with its day": ({"day": SUNDAYS.strftime("%G-W%V-%u")}, SUNDAYS),
    "ISO, apart": ({"year": MONDAYS.strftime("%G"), "week": MONDAYS.strftime("%V")}, MONDAYS),
    "from Sunday": ({"YEAR": YEAR, "WEEK": WEEK}, EPIDEMIC),
    "from Sunday, in one number": ({"epiweek": 100 * YEAR + WEEK}, EPIDEMIC),
    "pandas' periods": ({"week": SUNDAYS.to_period("W-SAT").astype(str)}, SUNDAYS),
}


@pytest.mark.parametrize("name", WEEKS)
def test_weeks(read, name):
    columns, starts = WEEKS[name]
    assert list(read(pd.DataFrame(columns | {"v": STEP}).to_csv(index=False)).index) == list(starts)


def test_weeks_that_end_with_the_year(read):
    days = pd.Series(pd.date_range("2021-06-06", periods=400))
    weeks = days.groupby([days.dt.year.rename("year"), days.dt.strftime("%U").rename("week")]).first()
    frame = read(pd.DataFrame({"v": STEP[: len(weeks)]}, weeks.index).to_csv())
    assert list(frame.index) == list(weeks)


def test_years_of_two_digits_keep_together(read):
    months = pd.date_range("1966-01-15", periods=N, freq=pd.DateOffset(months=1))
    assert list(read(pd.DataFrame({"v": STEP}, months.strftime("%m/%d/%y")).to_csv()).index) == list(months)


def column_of(*cells):
    return pd.DataFrame({"v": np.resize(cells, N)}, DAYS).to_csv()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("990 mbar", "1.015 bar", "985 mbar"), (990, 1015, 985)),
        (("900 mBq", "1.1 Bq"), (900, 1100)),
        (("96 Mb/s", "12 MB/s"), (96, 96)),
        (("96 Mbps", "12 MB/s", "0.1 Gbits/sec"), (96, 96, 100)),
        (("900mb", "1.1gb"), (900, 1100)),
        (("900 mW", "1.1 MW"), (900, 1.1e9)),
        (("900000 m²", "1.1 km²"), (9e5, 1.1e6)),
        (("900 ops/s", "1.1 kops/s"), (900, 1100)),
        (("-1 day, 23:59:55", "0:00:07", "-2 days, 0:00:01"), (-5, 7, -172_799)),
        (("-1 days +23:59:55", "0 days 00:00:07", "-1 days -02:00:00"), (-5, 7, -93_600)),
        (("-1m30s", "2m5s", "-4s"), (-90, 125, -4)),
        (("P1D", "PT5S", "-PT1M", "P-1DT23H59M55S", "P2W"), (86_400, 5, -60, -5, 1_209_600)),
        (("1y2w", "3w", "5d12h"), (379 * 86_400, 21 * 86_400, 132 * 3600)),
    ],
)
def test_units_go_by_case_and_durations_by_sign(read, cells, values):
    assert_allclose(read(column_of(*cells))["v"], np.resize(values, N))


@pytest.mark.parametrize(
    "cells",
    [("5 mi", "4 nmi"), ("9 in", "3 min"), ("5 mS", "4 ms"), ("5 s", "4 Ms", "1 min"), ("P1D", "P1M")],
)
def test_what_is_not_known_to_convert_is_an_error(read, cells):
    with pytest.raises(ValueError, match="column 'v' holds"):
        read(column_of(cells[0], *cells))
