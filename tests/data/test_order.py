"""Rows that run newest first, or in no order, give the result of the sorted ones."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hetcp

N = 60
DAYS = pd.date_range("2024-01-01", periods=N, name="date")
CLICKS = np.random.default_rng(0).normal(900, 20, N).round() - 450 * (np.arange(N) >= 40)
TABLE = pd.DataFrame({"clicks": CLICKS}, DAYS)
ORDERS = {"newest first": np.arange(N)[::-1], "shuffled": np.random.default_rng(0).permutation(N)}
OPTIONS = {"rng": 0, "n_resamples": 99}


@pytest.fixture(params=ORDERS)
def rows(request):
    return ORDERS[request.param]


def told(job, *data, **options):
    with pytest.warns(hetcp.HetcpWarning, match="analysed in order of time"):
        return job(*data, **options)


LABELS = {
    "date": DAYS,
    "zoned": DAYS.tz_localize("Europe/Paris"),
    "month": pd.period_range("2020-01", periods=N, freq="M"),
    "iso": DAYS.strftime("%Y-%m-%d"),
    "us": DAYS.strftime("%m/%d/%Y"),
    "spelled": DAYS.strftime("%d %b %Y"),
    "year": pd.Index(range(1960, 2020)),
    "timestamp": pd.Index(1_700_000_000 + 60 * np.arange(N)),
    "build": pd.Index(range(500, 500 + N)),
}


@pytest.mark.parametrize("as_column", [False, True])
@pytest.mark.parametrize("name", LABELS)
def test_frames(name, as_column, rows):
    table = TABLE.set_axis(LABELS[name].rename(name))
    table = table.reset_index() if as_column else table
    found, expected = told(hetcp.detect, table.iloc[rows], **OPTIONS), hetcp.detect(table, **OPTIONS)
    assert found.verdict == expected.verdict and "falls by" in found.verdict
    assert_frame_equal(found.events, expected.events)
    assert found.fitted()["clicks"].tolist() == expected.fitted()["clicks"].iloc[rows].tolist()


@pytest.mark.parametrize("job", [hetcp.segment, hetcp.single_change_test, hetcp.analyze])
def test_the_papers_procedures(job, rows):
    found, expected = (
        each.to_dict() | {"warnings": ()}
        for each in (told(job, TABLE.iloc[rows], **OPTIONS), job(TABLE, **OPTIONS))
    )
    assert found == expected


def test_causes_follow_their_rows(rows):
    heat = np.random.default_rng(1).normal(size=N)
    table = TABLE.assign(clicks=CLICKS + 300 * heat)
    for job, more in (hetcp.detect, OPTIONS), (hetcp.effect, {"at": "2024-02-10", "rng": 0}):
        found = told(job, table.iloc[rows], covariates=heat[rows], **more)
        assert found.verdict == job(table, covariates=heat, **more).verdict


@pytest.mark.parametrize("job", [hetcp.detect, hetcp.analyze])
def test_each_group_on_its_own(job, rows):
    table = pd.concat([TABLE.assign(site="a"), TABLE.iloc[rows].assign(site="b")])
    first, second = told(job, table, by="site", **OPTIONS).groups.values()
    assert first.verdict == second.verdict and "falls" in first.verdict


def test_an_error_names_the_row_as_given(rows):
    table = TABLE.iloc[rows].copy()
    table.iloc[7] = np.inf
    for job in hetcp.detect, hetcp.segment:
        with pytest.raises(ValueError, match=r"^row 7 \(label"):
            job(table)


@pytest.mark.filterwarnings("ignore:The time index")
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(N)[::-1],
        pd.Index(np.arange(N, 0, -1.0), name="depth"),
        pd.Index((np.arange(N) + 30) % 60, name="minute"),
        pd.Index(np.arange(N) % 3, name="run"),
        DAYS[:30].append(DAYS[:30]),
    ],
    ids=["row numbers", "depths", "minutes across an hour", "replicates", "two series"],
)
def test_labels_that_show_no_order_move_no_row(index):
    assert hetcp.detect(TABLE.set_axis(index), **OPTIONS).change_points.tolist() == [40]


def test_the_hour_that_comes_twice_keeps_its_turns():
    local = pd.date_range("2024-10-26 17:00", periods=N, freq="15min", tz="Europe/Berlin").tz_localize(None)
    assert told(hetcp.detect, TABLE.set_axis(local)[::-1], **OPTIONS).change_points.tolist() == [40]


@pytest.mark.parametrize(
    "flags", [["detect"], ["analyze"], ["effect", "--at", "2024-02-10"], ["detect", "--differences"]]
)
def test_files(cli, tmp_path, rows, flags):
    found = []
    for own in TABLE, TABLE.iloc[rows]:
        own.to_csv(tmp_path / "data.csv")
        found.append(json.loads(cli(flags[0], tmp_path / "data.csv", *flags[1:], "--seed", "0", "--json")[1]))
    by_file = {"reading": (), "notes": ()}  # which name a cell by its row there
    assert found[0] | by_file == found[1] | by_file
    assert told(hetcp.read_table, tmp_path / "data.csv", verbose=False).index.equals(DAYS[rows])


def test_a_monitor(cli, tmp_path, rows):
    expected = hetcp.Monitor(TABLE[:30], rng=0).update(TABLE[30:])
    given = TABLE.iloc[rows]
    found = hetcp.Monitor(given[given.index < DAYS[30]], rng=0).update(given[given.index >= DAYS[30]])
    assert list(map(str, found)) == list(map(str, expected)) != []
    given.to_csv(tmp_path / "data.csv")
    code, out, _ = cli(
        "monitor", tmp_path / "data.csv", "--state", tmp_path / "state", "--history", "30", "--seed", "0"
    )
    assert code == 3 and str(expected[0]) in out


@pytest.mark.parametrize(
    ("calendar", "start", "step"),
    [("noleap", "2000", "D"), ("360_day", "2001", "D"), ("360_day", "0001", "MS")],
)
def test_the_calendars_of_climate_models(calendar, start, step):
    import xarray

    times = xarray.date_range(start, periods=100, freq=step, calendar=calendar, use_cftime=True)
    data = xarray.DataArray(
        np.random.default_rng(0).normal(size=100) + 9 * (np.arange(100) >= 80), {"time": times}
    )
    assert told(hetcp.detect, data[::-1], **OPTIONS).labels.tolist() == [times[80]]
    assert [alarm.change_point for alarm in hetcp.Monitor(data[:40], rng=0).update(data[40:])] == [80]


def test_a_year_of_360_days_is_a_yearly_season():
    import xarray

    times = xarray.date_range("1850", periods=3600, calendar="360_day", use_cftime=True)
    values = np.random.default_rng(0).normal(size=3600) + 5 * np.sin(2 * np.pi * np.arange(3600) / 360)
    found = hetcp.detect(xarray.DataArray(values, {"time": times}), **OPTIONS)
    assert found.periods == (360,) and "a yearly season" in found.summary()
