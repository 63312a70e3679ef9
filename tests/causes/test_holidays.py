import datetime
import sys

import numpy as np
import pandas as pd
import pytest

from hetcp._data.causes.holidays import days_covered, marks_of
from tests.causes.conftest import detect

DAYS = pd.date_range("2021-01-01", "2023-06-30")
WEEKS = [
    day for first in ("2021-02-11", "2022-01-31", "2023-01-21") for day in pd.date_range(first, periods=7)
]


def sales(closed, step=0.0):
    own = 100 + np.random.default_rng(0).normal(size=len(DAYS)) + step * (DAYS >= "2022-08-01")
    return pd.Series(own - 10 * (DAYS.day_of_week > 4) - 40 * DAYS.isin(pd.DatetimeIndex(closed)), DAYS)


@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
def test_a_moving_week_is_no_change_and_a_step_beside_it_is():
    blind = detect(sales(WEEKS))
    assert len(blind.events) >= 3
    found = detect(sales(WEEKS, step=2), holidays=WEEKS)
    assert abs(found.labels[0] - pd.Timestamp("2022-08-01")).days <= 3 and len(found.events) == 1
    assert found.coefficients["estimate"].tolist() == pytest.approx([-40], abs=1)
    assert (sales(WEEKS, step=2) - found.fitted()).abs().max() < 5


def test_a_holiday_seen_once_is_a_gap_and_each_other_has_its_own_effect():
    strike, fair = pd.date_range("2022-05-02", periods=12), ["2021-09-01", "2022-09-07"]
    data = sales([*WEEKS, *strike]) + 20 * DAYS.isin(pd.DatetimeIndex(fair))
    found = detect(data, holidays={"new year": WEEKS, "strike": strike, "fair": fair})
    assert found.events.empty and found.outliers.empty
    assert found.coefficients.set_index("covariate")["estimate"].to_dict() == pytest.approx(
        {"new year": -40, "fair": 20}, abs=2
    )
    assert "Left out 12 rows for strike, seen only once." in found.notes


def test_a_country_and_a_region_give_their_own_days():
    holidays = pytest.importorskip("holidays")
    epiphany = ["2021-01-06", "2022-01-06", "2023-01-06"]
    for given in "DE-BY", "de-by", holidays.country_holidays("DE", subdiv="BY", language="en_US"):
        table = detect(sales(epiphany), holidays=given).coefficients.set_index("covariate")
        assert table["estimate"]["Epiphany"] == pytest.approx(-40, abs=3)
    assert "Epiphany" not in detect(sales(epiphany), holidays="DE").coefficients["covariate"].tolist()
    for code in "XX", "DE-QQ":
        with pytest.raises(ValueError, match=f"no country or region has the code '{code}'"):
            detect(sales([]), holidays=code)


def test_without_the_package_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(ImportError, match="pip install holidays"):
        detect(sales([]), holidays="US")


@pytest.mark.parametrize(
    "given",
    [
        [day.date() for day in WEEKS],
        [str(day.date()) for day in WEEKS],
        pd.DatetimeIndex(WEEKS).tz_localize("Asia/Shanghai"),
        np.array(WEEKS, "M8[D]"),
        pd.Series(WEEKS),
        pd.DataFrame({"holiday": "spring", "ds": WEEKS}),
        dict.fromkeys((day.date() for day in WEEKS), "spring"),
    ],
)
def test_dates_in_any_container(given):
    assert detect(sales(WEEKS), holidays=given).coefficients["estimate"].tolist() == pytest.approx(
        [-40], abs=1
    )


@pytest.mark.parametrize(
    ("index", "marked"),
    [
        (pd.date_range("2024-03-30 18:00", periods=8, freq="6h", tz="America/Denver"), [1, 2, 3, 4]),
        (pd.bdate_range("2024-03-25", periods=10), []),
        (pd.date_range("2024-03-18", periods=4, freq="7D"), [1]),
        (pd.period_range("2024-03-18", periods=4, freq="W"), [1]),
        (pd.date_range("2024-01-01", periods=6, freq="MS"), [2]),
        (pd.date_range("2023-12-31", periods=6, freq="QE"), [1]),
        (pd.Index(["Feb 2024", "Mar 2024", "Apr 2024"]), [1]),
    ],
)
def test_a_row_holds_the_days_that_it_stands_for(index, marked):
    easter = np.array(["2024-03-31"], "M8[D]")
    assert np.flatnonzero(marks_of(easter, *days_covered(index))).tolist() == marked


def test_bad_holidays_are_refused_and_idle_ones_are_told():
    with pytest.raises(ValueError, match="needs dates on the rows"):
        detect(sales([]).to_numpy(), holidays=WEEKS)
    for given in ["01/02/2022"], [20220101], "Germany", [None]:
        with pytest.raises(ValueError, match="takes dates such as '2024-12-25'"):
            detect(sales([]), holidays=given)
    assert (
        "No row falls on one of the holidays." in detect(sales([]), holidays=datetime.date(1999, 1, 1)).notes
    )
