import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from tests.causes.conftest import AFTER, DAYS, ROWS, effect, noise
from tests.rates import assert_rate

CAUSES = ["temperature", "sky"]
QUIET = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def test_a_launch_is_measured_beside_the_weather(shop):
    found = effect(shop, "2023-03-31", covariates=CAUSES)
    own, expected = found.to_frame().iloc[0], found.counterfactual()["sales"].to_numpy()
    assert own["low"] < 4 < own["high"] < own["low"] + 1 and found.pvalue == own["pvalue"] < 1e-4
    assert own["cumulative"] == pytest.approx(90 * own["size"])
    assert own["percent"] == pytest.approx(100 * own["size"] / expected[150:].mean(), rel=0.02)
    assert (shop["sales"] - expected)[150:].mean() == pytest.approx(own["size"], abs=0.05)
    assert (shop["sales"] - expected)[:150].mean() == pytest.approx(0, abs=0.05)
    assert found.verdict.startswith("From 2023-03-31 on, the mean is") and not found.warnings
    assert found.coefficients["covariate"].tolist() == ["temperature", "sky=sun"]


def test_the_result_can_be_stored_and_shown(shop):
    frame = shop.rename(columns={"sales": "<b>$sales$"})
    found = effect(frame, covariates=CAUSES)
    stored = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (stored["version"], stored["kind"], stored["at"], stored["label"]) == (
        1,
        "effect",
        150,
        "2023-03-31",
    )
    assert hetcp.effect(frame, **found.settings, n_jobs=2).to_dict() == stored
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()
    assert "&lt;b&gt;$sales$" in (page := found.to_html()) and "<b>" not in page
    assert found.plot().get_legend_handles_labels()[1] == [
        "data",
        "expected without the effect",
        "its 95% band",
    ]
    with pytest.raises(ValueError, match="there is no column 'x'"):
        found.plot(column="x")


@pytest.mark.parametrize(
    ("index", "at"),
    [
        (DAYS, datetime.date(2023, 3, 31)),
        (DAYS, "2023-03-30 12:00"),
        (DAYS.tz_localize("Asia/Tokyo"), pd.Timestamp("2023-03-30 15:00", tz="UTC")),
        (DAYS.tz_localize("Asia/Tokyo"), "2023-03-31"),
        (DAYS.strftime("%Y-%m-%d"), np.datetime64("2023-03-31")),
        (DAYS, 150),
        (pd.period_range("2000-01", periods=240, freq="M"), "2012-07"),
        (pd.date_range("2000-01-31", periods=240, freq="ME"), "Jul 2012"),
        (pd.Index(2000 + ROWS / 12, name="time"), "2012-07-01"),
        (pd.Index(2000 + ROWS / 12, name="time"), 2012.5),
        (pd.Index(1700 + ROWS, name="year"), 1850),
        (pd.Index(1700 + ROWS, name="year"), "150"),
        (pd.Index([f"v{k}" for k in ROWS]), "v150"),
    ],
)
def test_a_place_in_any_spelling(index, at):
    assert effect(pd.Series(noise(0) + 3 * AFTER, index), at).at == 150


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": "2021-01-01"}, "leaves 0 rows before it.*run from 2022-11-01 to 2023-06-28"),
        ({"at": "2030-01-01"}, "holds no data; the rows run from"),
        ({"at": "soon"}, "'soon' is none of those"),
        ({"at": "01/02/2023"}, "is none of those"),
        ({"at": 900}, "no count of rows from 0 to 240"),
        ({"at": None}, "None is none of those"),
        ({"until": 100}, "until must lie after at"),
        ({"confidence": 95}, "strictly between 0 and 1"),
        ({"covariates": 1 - AFTER}, "cannot be told from the covariate"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        effect(pd.Series(noise(0), DAYS), **options)


def test_rows_that_run_newest_first_give_the_effect_of_the_sorted_ones():
    series = pd.Series(noise(0) + 2 * AFTER, DAYS)
    with pytest.warns(hetcp.HetcpWarning, match="newest first"):
        found = effect(series[::-1], "2023-03-31")
    pd.testing.assert_frame_equal(found.to_frame(), effect(series, "2023-03-31").to_frame())


def test_another_change_is_told_and_until_leaves_it_out():
    data = noise(0) + 2 * AFTER - 9.0 * (ROWS >= 200)
    with pytest.warns(hetcp.HetcpWarning, match="within the period, after row 200.*until"):
        whole = effect(data)
    assert "also change after row 200" in whole.verdict
    assert whole.to_frame()["size"][0] == pytest.approx(2 - 9 * 40 / 90, abs=0.5)
    assert effect(data, until=200).to_frame()["size"][0] == pytest.approx(2, abs=0.5)
    with pytest.warns(hetcp.HetcpWarning, match="before the period, after row 100.*50 rows since"):
        assert effect(noise(0) + 2 * AFTER + 9.0 * (ROWS >= 100)).to_frame()["size"][0] == pytest.approx(
            2, abs=0.5
        )


@QUIET
@pytest.mark.parametrize(
    "shape", [np.clip(ROWS - 150, 0, None) / 15, 8 * AFTER * np.exp(-np.clip(ROWS - 150, 0, None) / 20)]
)
def test_an_effect_that_grows_or_fades_has_its_mean(shape):
    tables = [effect(noise(seed) + shape).to_frame().iloc[0] for seed in range(15)]
    assert_rate([0 < own["low"] < shape[150:].mean() < own["high"] for own in tables], 0.9, 1)


@QUIET
def test_a_control_series_narrows_the_interval():
    market = noise(1).cumsum()
    data = market + 0.3 * noise(2) + AFTER
    alone, controlled = (effect(data, **more).to_frame().iloc[0] for more in ({}, {"covariates": market}))
    assert 0.7 < controlled["low"] < controlled["high"] < 1.3 and alone["high"] - alone["low"] > 3


@QUIET
def test_on_a_growing_series_the_effect_is_a_share():
    level = np.exp(ROWS / 60 + 0.2 * np.sin(ROWS * np.pi / 6))
    found = effect(level * np.exp(0.03 * noise(0)) * (1 + 0.25 * AFTER))
    assert found.to_frame()["percent"][0] == pytest.approx(25, abs=3)
    assert_allclose(found.counterfactual(), level, rtol=0.06)


@QUIET
def test_the_band_holds_the_level_and_widens_in_a_forecast():
    inside = []
    for seed in range(20):
        level = 0.3 * noise(seed + 100).cumsum()
        paths = effect(level + noise(seed) + 30.0 * (ROWS >= 200)).counterfactual(band=True)
        widths = paths["high"] - paths["low"]
        assert widths[:150].isna().all() and widths.iloc[-1] > widths[150]
        inside.append(paths["low"][220] < level[220] < paths["high"][220])
    assert_rate(inside, 0.9, 1)


@QUIET
@pytest.mark.slow
@pytest.mark.parametrize("shared", [0, 0.9])
def test_one_pvalue_for_all_columns_under_moving_variance(shared):
    def draw(seed):
        own = (1 - shared**2) ** 0.5 * noise(seed, 30) + shared * noise(seed + 1000, 1)
        return own * np.where(ROWS < 170, 0.5, 2)[:, None]

    assert_rate([effect(draw(seed)).pvalue < 0.05 for seed in range(100)], 0, 0.05)
    one = 2 * np.outer(AFTER, np.arange(30) == 7)
    assert_rate([effect(draw(seed) + one).pvalue < 0.05 for seed in range(20)], 0.9, 1)
    if not shared:  # too faint for any one column
        assert_rate([effect(draw(seed) + 0.16 * AFTER[:, None]).pvalue < 0.05 for seed in range(20)], 0.8, 1)


def test_constant_and_one_sided_columns():
    data = np.column_stack([noise(0) + 3 * AFTER, np.full(len(ROWS), 5), np.where(AFTER, noise(1), np.nan)])
    with pytest.warns(hetcp.HetcpWarning, match="Too few cells on one side for an effect in column 2"):
        table = effect(data).to_frame()
    assert_allclose(table.loc[1:, ["size", "low", "pvalue"]], [[0, 0, 1], [np.nan] * 3])
    assert effect(np.ones(len(ROWS))).verdict == "No effect was found after row 150 (p = 1)."
