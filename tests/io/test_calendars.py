"""A calendar spread over columns becomes the index, never data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from tests.io.test_layouts import notes

VALUES = np.random.default_rng(0).normal(10, 1, (80, 2)).round(2)
HOURS = pd.date_range("2023-12-30", periods=80, freq="h")
DAYS = pd.date_range("2023-12-01", periods=80)
MONTHS = pd.date_range("2015-01", periods=80, freq="MS")
MINUTES = pd.date_range("2024-02-29 20:00", periods=80, freq="10min")


def table(times, codes, names=None, **options):
    parts = pd.DataFrame({k: times.strftime(code) for k, code in enumerate(codes.split())})
    header = False if names is None else [*names.split(","), "a", "b"]
    return pd.concat([parts, pd.DataFrame(VALUES)], axis=1).to_csv(index=False, header=header, **options)


@pytest.mark.parametrize(
    ("times", "codes", "names"),
    [
        (DAYS, "%Y %m %d", "YEAR,MO,DY"),
        (DAYS, "%d %m %Y", "Tag,Monat,Jahr"),
        (DAYS, "%Y %m %d", "Année,Mois,Jour"),
        (DAYS, "%Y %m %d", "año,mes,día"),
        (DAYS, "%Y %m %d", "年,月,日"),
        (DAYS, "%Y %b %d", "yr,mon,day"),
        (DAYS, "%y %m %d", "yy,mm,dd"),
        (DAYS, "%Y %j", "YEAR,DOY"),
        (DAYS, "%Y %m %d %j", "year,month,day,doy"),
        (DAYS, "%Y %m %d %w", "year,month,day,weekday"),
        (DAYS, "%Y %m %d", None),
        (DAYS, "%Y %j", None),
        (DAYS[::-1], "%Y %m %d", "YEAR,MO,DY"),
        (MONTHS, "%Y %m", None),
        (MONTHS, "%Y %m", "anno,mese"),
        (HOURS, "%Y %m %d %H", "year,month,day,hour"),
        (HOURS, "%Y %m %d %H %M", "YY,MM,DD,hh,mm"),
        (HOURS, "%Y %j %H", "YEAR,DOY,HR"),
        (HOURS, "%Y %m %d %H", None),
        (HOURS, "%F %H", "date,hour"),
        (HOURS, "%F %I:%M%p", "date,time"),
        (HOURS, "%Y%m%d %H", "YYYYMMDD,HH"),
        (HOURS, "%Y%m%d%H", "measured"),
        (MINUTES, "%Y%m%d%H%M", None),
        (HOURS, "%Y %m %d %H:%M", "year,month,day,time"),
        (MINUTES, "%Y %m %d %H %M", "YY,MM,DD,hh,mm"),
        (MINUTES, "%Y %j %H%M", "year,doy,hhmm"),
        (pd.date_range("2023-01-02", periods=80, freq="7D"), "%G %V", "year,week"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*newest first")
def test_parts_make_one_index(read, times, codes, names):
    frame = read(table(times, codes, names))
    assert_allclose(frame, VALUES)
    assert list(frame.index) == list(times)


@pytest.mark.parametrize("header", [True, False])
def test_a_decimal_year_beside_its_parts(read, header):
    decimal = (MONTHS.year + (MONTHS.month - 0.5) / 12).to_numpy().round(4)
    parts = pd.DataFrame(
        {"year": MONTHS.year, "month": MONTHS.month, "decimal": decimal, "co2": VALUES[:, 0]}
    )
    frame = read(parts.to_csv(index=False, header=header, sep=" "))
    assert_allclose(frame, VALUES[:, :1])
    assert list(frame.index) == list(MONTHS)


def test_short_names_may_be_measurements(read):
    rng = np.random.default_rng(1)
    measured = pd.DataFrame({"mm": rng.integers(1, 13, 80), "hr": rng.integers(0, 24, 80), "d": VALUES[:, 0]})
    for labels in {"year": range(1940, 2020)}, {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}:
        assert_allclose(read(pd.DataFrame(labels).join(measured).to_csv(index=False)), measured)


@pytest.mark.parametrize("step", ["h", "15min"])
def test_one_repeated_hour_is_a_clock_change(read, step):
    local = pd.date_range("2024-10-26 12:00", periods=80, freq=step, tz="Europe/Berlin").tz_localize(None)
    wide = pd.DataFrame(VALUES, local.rename("time"), ["a", "b"])
    assert "the clock may have gone back" in notes(read(wide.to_csv()))
    long = wide.melt(var_name="series", ignore_index=False).to_csv()
    with pytest.warns(hetcp.HetcpWarning) as caught:
        read(long)
    assert "pivot='series'" in str(caught[0].message)
    assert_allclose(read(long, pivot="series"), VALUES)


def test_a_repeat_at_noon_is_no_clock_change(read):
    with pytest.warns(hetcp.HetcpWarning, match="Dates repeat"):
        read(pd.DataFrame(VALUES, HOURS.insert(12, HOURS[12])[:80], ["a", "b"]).to_csv())


def test_hours_are_never_advised_as_series(read):
    assert_allclose(read(table(HOURS, "%m %d %H", "month,day,hour")), VALUES)


def test_numbers_that_could_be_dates(read):
    amounts = 20_240_301 + np.random.default_rng(0).integers(0, 28, 80)
    assert read(pd.DataFrame({"bytes": amounts}).to_csv(index=False))["bytes"].tolist() == list(amounts)


def test_of_two_rising_columns_the_years_are_the_index(read):
    rising = pd.DataFrame({"people": VALUES[:, 0].cumsum(), "year": range(1940, 2020), "a": VALUES[:, 1]})
    with pytest.warns(hetcp.HetcpWarning, match="may be a measurement: people"):
        assert read(rising.to_csv(index=False)).index.name == "year"


@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
def test_compact_dates_whose_first_is_missing(read):
    frame = read(table(DAYS, "%Y%m%d", "date").replace("20231201", ""))
    assert list(frame.columns) == ["a", "b"] and list(frame.index[1:]) == list(DAYS[1:])
