"""What a detection says and shows of its events."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from tests.detection.trend.cases import detect, noise, rows

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
T = rows(400)
WEEK = 4.0 * (T % 7 >= 5) - 8 / 7


def dated(values):
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=len(values))).add_prefix("s")


def stairs(p=1):
    return 100 + noise(400, p) / 10 + 1 * (T >= 100) - 10 * (T >= 200) + 3 * (T >= 300)


@pytest.fixture(scope="module")
def eventful():
    data = noise(400, 8) * np.where(T < 340, 1, 4) + 6 * (T >= 50) + 9 * ((T - 119) / 30).clip(0, 1)
    data += (T - 239).clip(0) / 8 + 30 * np.isin(T // 3, [5, 28, 60, 71, 90])
    return detect(dated(data))


@pytest.mark.parametrize(
    ("data", "pattern"),
    [
        (
            50 + T / 10 - 8 * (T >= 100) + noise(400) / 99,
            r"The mean falls by 8.* \(13%\) after row 100, from .*, on a rising trend \(95% .*\)\.",
        ),
        (
            noise(400) + 5 * (T >= 100),
            r"The mean rises by [\d.]+ after row 100, from [-\d.]+ to [\d.]+ \(95% .*\)\.",
        ),
        (stairs(), r"The mean falls by 10.* Besides, .* row 300 \(95% .*\)\. There is also 1 minor change\."),
        (dated(noise(400) + WEEK), r"No change in the mean was found, allowing for a weekly season\."),
        (
            dated(noise(400) + (T - 200).clip(0) / 5),
            r"The slope rises by 0\.\d+ a day on 2024-07-\d\d \(95% .*\)\. No step in the mean was found\.",
        ),
        (
            dated(noise(400, 3) + [0, 9, 0] * ((T - 200) / 31).clip(0, 1)),
            r"The mean of column 's1' rises gradually by [\d.]+ "
            r"between 2024-07-\d+ and 2024-08-\d+ \(95% .*\)\.",
        ),
        (
            noise(400) * np.where(T < 200, 1, 5),
            r"No change in the mean was found\. The SD of the noise rises from .* after row \d+\.",
        ),
    ],
)
def test_verdict(data, pattern):
    assert re.fullmatch(pattern, detect(data).verdict)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("after", "percent"), [(25, -50), (0, -100), (-100, np.nan), (200, 300)])
def test_a_level_that_crosses_zero_has_no_percentage(sign, after, percent):
    found = detect(sign * np.where(T < 200, 50, after) + noise(400))
    assert_allclose(found.events["percent"], [sign * percent], atol=2)
    assert ("%" in found.verdict) == np.isfinite(percent)


@pytest.mark.parametrize(
    ("least", "kept"),
    [(0, [100, 200, 300]), (2, [200, 300]), ("5%", [200]), ({0: "2%"}, [200, 300]), ({"0": 20}, [])],
)
def test_min_shift_leaves_out_small_changes_and_keeps_them_in_the_fit(least, kept):
    whole, found = detect(stairs()), detect(stairs(), min_shift=least)
    assert found.change_points.tolist() == found.events["row"].tolist() == kept
    assert_allclose(found.fitted(), whole.fitted())
    assert_allclose(
        found.contributions()["shift"], whole.contributions().query("change_point in @kept")["shift"]
    )
    assert_allclose(found.means[0], [part.mean() for part in np.split(stairs(), kept)])
    assert len(kept) == 3 or any(
        f"min_shift leaves out {3 - len(kept)} change" in note for note in found.notes
    )
    assert kept or found.verdict == "No change in the mean reaches min_shift."
    assert detect(stairs(), **found.settings).to_dict() == found.to_dict()


def test_min_shift_counts_only_the_columns_that_move():
    data = dated(np.hstack([stairs(), 1e4 * noise(400, seed=1)]))
    assert detect(data, min_shift=2).change_points.tolist() == [200, 300]
    assert detect(data, min_shift={"s0": 5}).change_points.tolist() == [200]


def test_min_shift_takes_a_bend_by_what_it_adds_up_to():
    data = noise(400) + (T - 300).clip(0) / 5
    assert [len(detect(data, min_shift=least).events) for least in (15, 25)] == [1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"min_shift": bad}, "at least 0") for bad in (-1, "a", "%", np.nan, [1], True, {0: None})),
        ({"min_shift": {"b": 1}}, "names the column 'b'"),
        ({"min_shift": 1, "n_changes": 1}, "exact number"),
    ],
)
def test_bad_min_shift(options, message):
    with pytest.raises(ValueError, match=message):
        detect(stairs(), **options)


@pytest.mark.parametrize("growth", [1, 20])
def test_fitted_and_components_are_like_the_data_also_in_empty_rows(growth):
    level = (100 - 30 * (T >= 250)) * growth ** (T / 400)
    season = level * WEEK / 40 if growth > 1 else WEEK
    data = dated(level + season + noise(400, 2) * level / 400)
    data.iloc[[0, 103, *range(180, 200), 399]] = np.nan
    found = detect(data)
    fitted, parts = found.fitted(), found.components()
    assert fitted.index.equals(data.index) and fitted.columns.equals(data.columns)
    assert_allclose(fitted, np.tile(level + season, 2), rtol=0.02)
    assert_allclose(parts["level"], np.tile(level, 2), rtol=0.02)
    pd.testing.assert_frame_equal(parts["level"] + parts["season"], fitted)


@pytest.mark.parametrize("make", [np.array, list, pd.Series])
def test_one_dimensional_data_get_a_series(make):
    found = detect(make(stairs()[:, 0]))
    assert found.fitted().shape == (400,) and list(found.components()) == ["level", "season"]


def test_every_output_has_the_same_events(eventful):
    events = eventful.events
    assert set(events["kind"]) == {"step", "ramp", "bend", "burst", "noise"}
    assert events["row"].is_monotonic_increasing
    assert (events["label"] == eventful.noise_level.index[events["row"]]).all()
    stored = json.loads(json.dumps(eventful.to_dict(), allow_nan=False))["events"]
    assert [(each["kind"], each["row"]) for each in stored] == list(
        zip(events["kind"], events["row"], strict=True)
    )
    table = eventful.to_html().partition('id="events"')[2].partition("</table>")[0]
    assert re.findall(r"<tr><td>(\w+)</td><td>(\d+)", table) == [
        (each["kind"], str(each["row"])) for each in stored
    ]
    marks = eventful.plot().get_legend_handles_labels()[1]
    assert {"step", "ramp", "bend", "burst", "change of noise"} <= set(marks)
    plt.close("all")


def test_no_events_keep_their_columns(eventful):
    empty = detect(dated(noise(100))).events
    assert empty.empty and empty.dtypes.equals(eventful.events.dtypes)


def test_groups():
    data = np.vstack([stairs(), noise(400) * np.where(T < 200, 1, 5)])
    found = hetcp.detect(data, by=np.repeat(["a", "b"], 400), min_shift=2, rng=0)
    assert found.events[["group", "kind"]].to_numpy().tolist() == [
        ["a", "step"],
        ["a", "step"],
        ["b", "noise"],
    ]
    assert len(found.to_dict()["events"]) == 3 and "noise" in found.summary()


def test_a_heat_map_shows_the_step_and_not_the_trend_or_the_season():
    found = detect(noise(400, 8) + 5 * WEEK + T / 2 + 3 * (T >= 200))
    (image,) = found.plot().images
    assert np.corrcoef(image.get_array().mean(axis=0), T[:, 0] >= 200)[0, 1] > 0.9
    ax = found.plot(components=True)
    assert [each.get_ylabel() for each in ax.figure.axes] == ["level", "season", "remainder", "noise\nlevel"]
    plt.close("all")


def test_the_shell_writes_events_with_names_as_text(cli, tmp_path):
    name = "=<b>a=1"
    dated(stairs(2)).set_axis([name, "b"], axis=1).assign(b=noise(400)).to_csv(tmp_path / "x.csv")
    files = {flag: tmp_path / file for flag, file in [("--events", "e.csv"), ("--report", "r.html")]}
    code, *_ = cli("detect", tmp_path / "x.csv", "--min-shift", f"{name}=2%,b=1", *sum(files.items(), ()))
    events = pd.read_csv(files["--events"])
    assert (code, events["row"].tolist(), set(events["column"])) == (0, [200, 300], {f"'{name}"})
    assert "<b>" not in files["--report"].read_text()
    assert (
        "one or the other" in cli("detect", tmp_path / "x.csv", "--min-shift", "1", "--min-shift", "b=2")[2]
    )


def test_a_wandering_column_shows_no_step_that_it_lacks():
    data = noise(400, 8) + 5 * (T >= 200) * (np.arange(8) == 7)
    data[:, :4] = noise(400, 4, seed=1).cumsum(axis=0)
    (image,) = detect(data).plot().images
    before, after = (half.mean(axis=1) for half in np.split(image.get_array(), 2, axis=1))
    assert_allclose((after - before)[[0, 1, 2, 3, 7]], [0, 0, 0, 0, 5], rtol=0.2, atol=0.1)
    plt.close("all")


def test_a_step_without_noise_leads():
    data = np.hstack([noise(400) + 9 * (T >= 100), T >= 300])
    assert detect(data).verdict.startswith("The mean of column 1 rises by 1 after row 300")
