"""Each kind of season is found, is no change, and hides none."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._noise.cells import cells_of
from hetcp.detection.design.spectrum import spectrum_of
from hetcp.segmentation._result import fit_of
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def detect(data, **options):
    return hetcp.detect(data, **{"rng": 0, "alpha": 0.005, "n_resamples": 199} | options)


def noise(n, p=1):
    return np.random.default_rng(0).normal(size=(n, p))


def rows(n):
    return np.arange(n)[:, None]


def wave(n, period):
    return np.sin(2 * np.pi * rows(n) / period + 1)


def pattern(n, period, p=1):
    return np.random.default_rng(1).normal(size=(period, p))[np.arange(n) % period]


def dated(data, freq, start="2018-01-01", **options):
    return pd.DataFrame(data, index=pd.date_range(start, periods=len(data), freq=freq, **options))


def with_absent_rows(frame):
    return frame[np.random.default_rng(2).random(len(frame)) > 0.08]


def office_hours(zone):
    frame = dated(noise(600), "h", "2020-10-12", tz="Europe/Berlin")
    return frame + 9.0 * np.isin(frame.index.tz_convert(zone).hour, range(8, 18))[:, None]


def irregular():
    days = np.sort(np.random.default_rng(3).uniform(0, 100, 300))
    values = noise(300)[:, 0] + 5 * np.sin(2 * np.pi * days / 7) + 2 * days
    return pd.DataFrame(values, index=pd.Timestamp("2020") + pd.to_timedelta(days, "D"))


CASES = {  # the data, the periods and the size of the step
    "three years of months": (dated(noise(36) + 8 * pattern(36, 12), "MS"), [12], 12),
    "weeks of a year": (noise(400) + 9 * wave(400, 52.18), [52.18], 5),
    "a week within a year": (
        with_absent_rows(dated(noise(1100) + 4 * wave(1100, 365.25) + 5 * (rows(1100) % 7 > 4), "D")),
        [7, 365.25],
        4,
    ),
    "a day within a week": (noise(840) + 5 * wave(840, 24) - 4 * (rows(840) % 168 >= 120), [24, 168], 4),
    "weekends of hours": (dated(noise(840) + 5 * (rows(840) % 168 >= 120), "h"), [168], 4),
    "a long sharp pattern": (noise(600) + 2 * pattern(600, 100), [100], 4),
    "a peak each December": (noise(96) + 30 * (rows(96) % 12 == 11), [12], 6),
    "an amplitude that drifts": (noise(600) + 12 * wave(600, 24) * (1 + 0.7 * wave(600, 500)), [24], 4),
    "in one column": (noise(200, 30) + 6 * wave(200, 23.5) * (np.arange(30) == 7), [23.5], 1.5),
    "weak in many columns": (dated(noise(72, 100) + 0.4 * wave(72, 12), "MS"), [12], 1),
    "local hours": (office_hours("Europe/Berlin"), [24], 4),
    "solar hours": (office_hours("UTC"), [24], 4),
    "irregular times": (irregular(), [21], 6),
    "no noise": (5 * pattern(140, 7), [7], 1),
    "beside a huge step": (noise(400) + 3 * wave(400, 50), [50], 500),
}


@pytest.mark.parametrize("name", CASES)
def test_a_season_is_no_change_and_hides_none(name):
    data, periods, size = CASES[name]
    row = len(data) * 4 // 7
    found = detect(data + size * (rows(len(data)) >= row))
    assert found.periods == pytest.approx(periods, rel=0.02)
    assert found.change_points.tolist() == [pytest.approx(row, abs=1)]
    before, after = fit_of(found).sides()
    assert np.mean(after - before) == pytest.approx(size, rel=0.2)


@pytest.mark.parametrize("name", ["three years of months", "weekends of hours", "a peak each December"])
def test_a_season_alone(name):
    found = detect(CASES[name][0])
    assert (len(found.change_points), len(found.outliers), len(found.drifting)) == (0, 0, 0)


def test_a_season_grows_with_the_level():
    found = detect((100 + 60 * (rows(180) >= 101)) * (1 + 0.3 * wave(180, 12)) + noise(180))
    assert (found.change_points.tolist(), len(found.outliers)) == ([101], 0)


def test_a_step_is_not_smeared_into_the_season():
    truth = 3 * pattern(300, 60)
    fit = fit_of(detect(truth + noise(300) + 5 * (rows(300) >= 150) + 5 * (rows(300) >= 210)))
    error = fit.model.season.values() * fit.panel.unit - truth
    # Smeared, the two would leave a saw of 2 from end to end; 5 cycles leave noise of 0.45 in each phase.
    assert abs(error[30:50].mean() - error[10:30].mean()) < 3 * 0.45 * np.sqrt(2 / 20)


def test_the_leverage_restores_the_size_of_the_noise():
    """Three cycles leave 2/3 of the variance, against which long windows would look significant."""
    fit = fit_of(detect(dated(noise(36, 40) + 8 * pattern(36, 12, 40), "MS")))
    cells, error = fit.model.cells, 4 * np.sqrt(2 / 24 / 40)
    variances = cells.values.var(axis=0, ddof=1) * fit.panel.unit**2
    assert variances.mean() == pytest.approx(2 / 3, abs=error)
    assert (variances * cells.restoring**2).mean() == pytest.approx(1, abs=error)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "slope"), [(1, 0), (8, 0), (4, 0.2)])
def test_few_cycles_keep_the_level_of_the_test(p, slope):
    def found(seed, step):
        rng = np.random.default_rng(seed)
        season = np.tile(rng.normal(0, 4, (24, p)), (4, 1))
        data = rng.normal(size=(96, p)) + season + slope * rows(96) + step * (rows(96) >= 40)
        return detect(data, periods=24, alpha=0.05).change_points.tolist()

    assert_rate([bool(found(seed, 0)) for seed in range(60)], 0, 0.06)
    assert_rate([40 in found(seed, 7) for seed in range(15)], 0.95, 1)


@pytest.mark.parametrize("slope", [0, 0.03])
def test_the_order_of_the_columns_changes_nothing(slope):
    answers = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        data = rng.normal(size=(120, 6)) + np.tile(rng.normal(size=(12, 6)), (10, 1)) + slope * rows(120)
        data, order = (data + 0.5 * (rows(120) >= 70)) * rng.uniform(1, 9, 6), rng.permutation(6)
        one, other = (detect(pd.DataFrame(data).iloc[:, own], alpha=0.05) for own in (range(6), order))
        pd.testing.assert_frame_equal(one.events, other.events, check_dtype=False, rtol=1e-3)
        np.testing.assert_allclose(one.fitted(), other.fitted()[list(range(6))], atol=1e-3)
        assert (
            one.threshold == pytest.approx(other.threshold, rel=1e-3) and one.periods == other.periods != ()
        )
        answers.append(len(one.change_points))
    assert slope or any(answers)


@pytest.mark.parametrize(("means", "p"), [([0, 4] * 6, 1), ([0, 1] * 6, 20), (5 * np.arange(12), 1)])
def test_regular_steps_are_no_season(means, p):
    found = detect(noise(300, p) + np.repeat(means, 25)[:, None])
    assert found.periods == ()
    assert found.change_points.tolist() == pytest.approx(list(range(25, 300, 25)), abs=2)


def test_a_gap_in_a_line_is_no_step():
    line = dated(noise(400) + rows(400) / 5, "2D").drop(
        index=pd.date_range("2019", periods=200), errors="ignore"
    )
    found = detect(line)
    assert not len(found.change_points)
    assert re.search(r"by 0\.(1|099\d) a day", found.summary())
    assert detect(line + 6 * (rows(len(line)) >= 250)).change_points.tolist() == [250]


def test_a_gap_of_centuries_costs_no_memory():
    frame = dated(noise(400) + 5 * wave(400, 20), "s")
    frame.index = frame.index[:200].append(frame.index[200:] + pd.Timedelta(days=70_000, seconds=0))
    found = detect(frame)
    assert found.periods == pytest.approx((20,), abs=0.05)
    assert len(found.change_points) == 0


def test_notes_speak_in_time():
    assert "Allowed for a weekly and a yearly season." in detect(CASES["a week within a year"][0]).notes
    frame = dated(noise(200, 2) + [6, 0] * wave(200, 20), "15min").set_axis(["a", "b"], axis=1)
    assert "Allowed for a season that repeats every 5 hours in column 'a'." in detect(frame).notes


@pytest.mark.parametrize("periods", [7, [7.0], "7D", "week", datetime.timedelta(weeks=1), np.array([7])])
def test_given_periods_need_only_two_cycles(periods):
    found = detect(dated(noise(18) + 20 * pattern(18, 7), "D"), periods=periods)
    assert found.periods == (7,)
    assert detect(dated(noise(18), "D"), **json.loads(json.dumps(found.settings))).periods == (7,)


def test_a_given_period_makes_regular_steps_a_season():
    data = noise(200) + 5 * (rows(200) % 40 >= 20)
    assert not len(detect(data, periods=40).change_points)
    assert detect(dated(noise(60), "MS"), periods="365D").periods == (12,)


def test_no_periods_declares_none():
    assert detect(CASES["weeks of a year"][0], periods=None).periods == ()


@pytest.mark.parametrize(
    ("data", "periods", "message"),
    [
        (noise(50), 30, "must fit into the data twice, and fits 1.67 times"),
        (dated(noise(50), "MS"), "3Y", "fit into the data twice"),
        (noise(50), "7D", "no dates in order. Make the dates the index"),
        (dated(noise(50), "D").iloc[[*range(20), *range(19, 50)]], "7D", "The times repeat"),
        (dated(noise(50), "D"), "6h", "shorter than two rows"),
        *((noise(50), bad, "periods takes") for bad in (1, -7, np.nan, True, "soon", "", [[7]], {"a": 7})),
    ],
)
def test_impossible_periods(data, periods, message):
    with pytest.raises(ValueError, match=message):
        detect(data, periods=periods)


def test_the_command_line_takes_periods(cli, tmp_path):
    dated(noise(90) + 5 * pattern(90, 7), "D").rename_axis("date").to_csv(path := tmp_path / "days.csv")
    for text, periods in ("auto", [7]), ("none", []), ("7D,30.5", [7, 30.5]):
        assert json.loads(cli("detect", path, "--periods", text, "--json")[1])["periods"] == periods
    code, _, error = cli("detect", path, "--periods", "year")
    assert (code, "leave it out of --periods" in " ".join(error.split())) == (2, True)


def test_scale_shift_and_threads_change_nothing():
    data = noise(200, 3) + 4 * wave(200, 17.3) + 3 * (rows(200) >= 120)
    one, other = detect(data, n_jobs=1), detect(data * [1e-6, -3, 1e5] - [1, 50, 1e7], n_jobs=2)
    assert one.change_points.tolist() == other.change_points.tolist() == [120]
    assert one.periods == pytest.approx(other.periods, rel=1e-4)


def test_the_papers_procedure_gets_the_same_season():
    data = with_absent_rows(dated(noise(220) + 5 * (rows(220) % 7 > 4), "D")).iloc[:200]
    found = hetcp.analyze(data + 3 * (rows(200) >= 120), dependence="auto", rng=0)
    assert "Allowed for a weekly season." in found.notes
    assert found.change_points.tolist() == [pytest.approx(120, abs=2)]


def test_an_undated_year_can_be_named():
    days = np.arange(1500)[:, None]
    data = noise(1500) + 4 * (days % 7 >= 5) - 5 * (days % 365.25 < 10)
    assert not len(detect(data, periods=[7, 365.25]).change_points)


@pytest.mark.slow
def test_nearly_regular_steps_in_several_columns_are_no_season():
    def count(seed):
        rng = np.random.default_rng(seed)
        edges = rng.integers(15, 40, 30).cumsum()
        is_on = np.searchsorted(edges, rows(edges[-1] + 20), "right") % 2
        return len(detect(rng.normal(size=(len(is_on), 8)) + 2 * is_on).change_points)

    assert_rate([count(seed) >= 30 for seed in range(16)], 0.97, 1)


def test_a_clear_wave_is_proposed_however_many_cycles_there_are():
    rows = np.arange(200_000.0)
    data = np.random.default_rng(0).normal(size=len(rows)) + 3 * np.sin(2 * np.pi * rows / 9.3)
    spectrum = spectrum_of(cells_of(make_robust_panel(data)), rows)
    assert spectrum.peak(4, np.zeros(len(spectrum.surprises), bool)) == pytest.approx(9.3, abs=1e-3)
