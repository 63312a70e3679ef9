import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._noise.cells import cells_of
from hetcp.detection.design.covariates import covariance_roots
from hetcp.detection.trend.criterion import fit_trend
from hetcp.detection.trend.hypergrid import coarse_hypergrid
from hetcp.detection.trend.series import series_of
from hetcp.detection.trend.state_space import MEMORY, PHI, WALK, WHITE
from tests.causes.conftest import AFTER, DAYS, ROWS, detect, finds_the_step, noise
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
CAUSES = ["temperature", "sky"]


def test_the_coefficients_are_those_of_least_squares_with_the_step(shop):
    found = detect(shop, covariates=CAUSES)
    design = np.column_stack([shop["temperature"], shop["sky"] == "sun", AFTER, 1 + 0 * ROWS]).astype(float)
    wanted, (squares,), *_ = np.linalg.lstsq(design, shop["sales"], rcond=None)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (len(ROWS) - 4))
    table = found.coefficients
    assert found.change_points.tolist() == [150] and table["covariate"].tolist() == ["temperature", "sky=sun"]
    assert (np.abs(table["estimate"] - wanted[:2]) < errors[:2] / 2).all()
    assert_allclose(table["std_error"], errors[:2], rtol=0.15)
    assert abs(found.events["size"][0] - wanted[2]) < errors[2] / 2
    assert found.verdict.endswith("allowing for temperature and sky.")


def test_the_covariance_is_that_of_generalised_least_squares():
    n, basis = len(ROWS), np.array([noise(0).cumsum(), noise(1)])
    series = series_of(cells_of(make_robust_panel(noise(2))), 1.0 * ROWS)[0]
    best = fit_trend(series, coarse_hypergrid(n), (), 1).best
    model = np.zeros((1, 8))
    model[0, [WHITE, PHI, MEMORY, WALK]] = 0.5, 0.6, 0.4, 0.01
    series = dataclasses.replace(
        series, level=np.ones((1, n), np.float32), excess=np.zeros((1, n), np.float32)
    )
    (root,) = covariance_roots(basis, series, best._replace(models=model, variances=np.array([2.0])), ())
    covariance = (
        0.5 * np.eye(n) + 0.4 * 0.6 ** np.abs(ROWS[:, None] - ROWS) + 0.01 * np.minimum.outer(ROWS, ROWS)
    )
    design = np.column_stack([*basis, np.ones(n)])
    wanted = np.linalg.inv(design.T @ np.linalg.solve(2 * covariance, design))[:2, :2]
    assert_allclose(root @ root.T, wanted, rtol=1e-3)


def test_the_parts_sum_to_the_fit_and_the_plots_show_them(shop):
    found = detect(shop, covariates=CAUSES)
    parts = found.components()
    assert_allclose(parts["level"] + parts["season"] + parts["covariates"], found.fitted())
    assert (shop["sales"].to_numpy() - found.fitted()["sales"]).std() < 1.1
    assert "with covariates" in found.plot().get_legend_handles_labels()[1]
    assert "covariates" in [ax.get_ylabel() for ax in found.plot(components=True).figure.axes]
    assert "<td>sky=sun</td>" in found.to_html()
    assert json.loads(json.dumps(found.to_dict()))["coefficients"][0]["covariate"] == "temperature"
    assert detect(shop[["sales"]]).coefficients.empty


def test_names_values_and_labels_say_the_same(shop):
    wanted, dated = detect(shop, covariates=CAUSES).coefficients["estimate"], shop.set_index("day")
    longer = pd.concat([dated, dated[:5].shift(-5, "D")])[CAUSES].sample(frac=1, random_state=0)
    for data, covariates in [
        (shop[["day", "sales"]], shop[CAUSES]),
        (shop[["day", "sales"]], longer),
        (dated["sales"], longer.reset_index()),
        (dated["sales"], {name: shop[name].tolist() for name in CAUSES}),
        (dated["sales"], np.column_stack([shop["temperature"], shop["sky"] == "sun"])),
    ]:
        assert_allclose(detect(data, covariates=covariates).coefficients["estimate"], wanted, rtol=1e-6)


def test_the_settings_repeat_the_run_and_groups_have_their_own_coefficients(shop):
    both = pd.concat(
        [shop.assign(site="a"), shop.assign(site="b", sales=shop["sales"] - 3 * shop["temperature"])]
    )
    found = detect(both, by="site", covariates=CAUSES, n_resamples=999)
    assert_allclose([part.coefficients["estimate"][0] for part in found.groups.values()], [2, -1], atol=0.05)
    assert hetcp.detect(both, **found.settings).to_dict() == found.to_dict()


@pytest.mark.parametrize("seed", range(4))
def test_units_mixing_and_threads_change_nothing(seed):
    causes = np.column_stack([noise(seed).cumsum(), noise(seed + 10)])
    data = noise(seed + 20, 3) + 2 * AFTER[:, None] + causes @ [[1, 0, 2], [3, 1, 0]]
    found = detect(data, covariates=causes)
    other = detect(1e3 * data - 7, covariates=causes @ [[1e-4, 2], [1e-4, -5]] + 100, n_jobs=2)
    assert found.change_points.tolist() == other.change_points.tolist() and len(found.change_points)
    assert_allclose(other.fitted(), 1e3 * found.fitted() - 7, atol=1)


def test_a_change_that_a_cause_explains_is_none_and_one_that_it_does_not_stays():
    price = 5 * (ROWS >= 80) + noise(0)
    assert len(detect(noise(1) + 4 * price).change_points)
    assert not len(detect(noise(1) + 4 * price, covariates=price).change_points)
    for seed in range(5):
        assert (
            150
            in detect(noise(seed) + 20 * AFTER, covariates=noise(seed + 9, 5).cumsum(axis=0)).change_points
        )


@pytest.mark.slow
def test_drifting_covariates_neither_make_steps_nor_hide_them():
    runs = [(noise(seed), noise(1000 + seed, 5).cumsum(axis=0)) for seed in range(200)]
    assert_rate([len(detect(y, covariates=x).change_points) > 0 for y, x in runs], 0, 0.05)
    assert_rate([finds_the_step(detect(y + 2.5 * AFTER, covariates=x)) for y, x in runs[:60]], 0.88, 1)
    tables = [detect(y + x.sum(axis=1), covariates=x).coefficients for y, x in runs[:100]]
    assert_rate([own["low"][0] < 1 < own["high"][0] for own in tables], 0.92, 0.98)


@pytest.mark.slow
def test_drifting_covariates_keep_a_fine_level():
    runs = ((noise(seed), noise(1000 + seed, 5).cumsum(axis=0)) for seed in range(600))
    alarms = [len(detect(y, covariates=x, alpha=0.002, n_resamples=999).change_points) > 0 for y, x in runs]
    assert_rate(alarms, 0, 0.002)


def test_a_flag_on_a_growing_series_is_a_share_of_the_level():
    is_on = ROWS % 17 == 0
    level = np.exp(ROWS / 60)
    found = detect(level * np.exp(0.03 * noise(0)) * (1 + 0.5 * is_on), covariates=is_on)
    assert not len(found.change_points) and not len(found.outliers)
    assert found.coefficients["estimate"][0] == pytest.approx(0.5 * level.mean(), rel=0.1)
    assert any("shares of the level" in note for note in found.notes)


def test_idle_and_missing_covariates_are_told(shop):
    frame = shop.assign(fahrenheit=1.8 * shop["temperature"] + 32, open=1.0)
    frame.loc[20:29, "temperature"] = np.nan
    found = detect(frame, covariates=[*CAUSES, "fahrenheit", "open"])
    notes = " ".join(found.notes)
    assert found.change_points.tolist() == [150] and len(found.coefficients) == 2
    assert "constant: open" in notes and "covariates before: fahrenheit" in notes
    assert "10 rows in which a covariate is missing, most often 'temperature'" in notes


@pytest.mark.parametrize("blur", [0, 0.02])
def test_a_covariate_that_is_a_step_is_named(blur):
    frame = pd.DataFrame({"y": noise(0) + 5 * AFTER, "law": AFTER + blur * noise(1)}, DAYS)
    with pytest.warns(hetcp.HetcpWarning, match="'law' is itself a step on 2023-03-31"):
        found = detect(frame, covariates="law")
    assert len(found.change_points) or "'law' is itself a step" in found.verdict
    assert not any("itself" in text for text in detect(frame["y"], covariates=ROWS).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "wind"}, "names the column 'wind', which the data lacks"),
        ({"covariates": noise(0)[:-1]}, "has 239 rows, and the data has 240"),
        ({"covariates": noise(0, 3).T}, "time must run down the rows"),
        ({"covariates": pd.Series(noise(0), DAYS.shift(200))}, "only 40 of the data's 240 labels"),
        ({"covariates": noise(0, 100)}, "100 covariates are too many for 240 usable rows"),
        ({"covariates": [f"id{k}" for k in ROWS]}, "240 categories"),
        ({"covariates": np.where(ROWS == 7, np.inf, ROWS)}, "infinite in row 7"),
        ({"covariates": np.where(ROWS > 50, np.nan, ROWS)}, "missing in 189 of 240 rows"),
        ({"covariates": np.where(ROWS == 5, np.nan, ROWS), "nan_policy": "raise"}, "missing in row 5"),
        ({"covariates": [*ROWS[1:], "n/a"]}, "holds the text 'n/a'"),
        ({"covariates": DAYS}, "holds times"),
        ({"covariates": 2.5}, "must name columns"),
    ],
)
def test_bad_covariates_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        detect(pd.DataFrame({"y": noise(9)}, DAYS), **options)
