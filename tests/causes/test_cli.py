import json

import numpy as np
import pandas as pd
import pytest

from tests.causes.conftest import AFTER, DAYS, ROWS, effect


@pytest.fixture
def file(shop, tmp_path):
    shop.replace("rain", "none").to_csv(tmp_path / "shop.csv", index=False)
    return tmp_path / "shop.csv"


def test_effect_gives_what_python_does_and_writes_its_files(cli, shop, file, tmp_path):
    names = {
        flag: tmp_path / name
        for flag, name in [("--plot", "e.png"), ("--report", "e.html"), ("--output", "e.csv")]
    }
    words = "effect", file, "--at", "2023-03-31", "--covariates", "temperature,sky", "--json"
    code, out, err = cli(*words, *(word for pair in names.items() for word in pair))
    wanted = effect(shop, covariates=["temperature", "sky"]).to_frame()["size"][0]
    assert code == 0 and "Covariates: temperature, sky." in err
    assert json.loads(out)["effects"][0]["size"] == pytest.approx(wanted)
    assert pd.read_csv(names["--output"])["size"][0] == pytest.approx(wanted)
    assert "hetcp effect" in names["--report"].read_text() and names["--plot"].stat().st_size


def test_detect_takes_causes_by_number_and_keeps_none_as_a_category(cli, file):
    found = json.loads(cli("detect", file, "--covariates", "3:4", "--rows", "10:", "--json")[1])
    assert found["change_points"] == [140] and not any("missing" in note for note in found["notes"])
    assert [each["covariate"] for each in found["coefficients"]] == ["temperature", "sky=sun"]


def test_an_exposure_that_only_rises_is_no_label(cli, tmp_path):
    tests = 100 + 10 * ROWS
    positive = np.random.default_rng(0).binomial(tests, 0.1 + 0.05 * AFTER)
    pd.DataFrame({"tests": tests, "positive": positive}).to_csv(tmp_path / "x.csv", index=False)
    assert "The rate rises by 0.05" in cli("detect", tmp_path / "x.csv", "--exposure", "tests")[1].replace(
        "0.049", "0.05"
    )


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("2022-12-01\n2023-02-01\n", "holiday"),
        ('name;date\nfair;2022-12-01\r\n"fair";2023-02-01\n\nend;2030-12-30\n', "fair"),
        ("", "holiday"),
    ],
)
def test_holidays_come_as_dates_or_in_a_file(cli, tmp_path, content, name):
    days = ["2022-12-01", "2023-02-01"]
    values = np.random.default_rng(0).normal(size=len(DAYS)) + 20 * DAYS.isin(pd.DatetimeIndex(days))
    pd.Series(values, DAYS, name="y").to_csv(tmp_path / "x.csv")
    (tmp_path / "days.csv").write_text(content)
    out = cli(
        "detect",
        tmp_path / "x.csv",
        "--json",
        "--holidays",
        tmp_path / "days.csv" if content else ",".join(days),
    )[1]
    (found,) = json.loads(out)["coefficients"]
    assert (found["covariate"], found["estimate"]) == (name, pytest.approx(20, abs=3))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["effect"], "--at"),
        (["effect", "--at", "2019-01-01"], "--at leaves 0 rows"),
        (["detect", "--covariates", "wind"], "--covariates: there is no column 'wind'"),
        (["detect", "--weights", "sky"], "--weights: "),
        (["detect", "--covariates", "sky", "--differences"], "cannot be used with --differences"),
        (["detect", "--covariates", "temperature", "--pivot", "sky"], "use --by"),
        (["detect", "--holidays", "days.csv"], "--holidays takes dates"),
    ],
)
def test_bad_flags_get_one_line(cli, file, words, message):
    code, out, err = cli(words[0], file, *words[1:])
    assert (code, out) == (2, "") and message in err and err.count("\n") == 1


def test_a_holiday_file_with_an_ambiguous_date_is_refused(cli, file, tmp_path):
    (tmp_path / "days.csv").write_text("2022-12-01\n01/02/2023\n")
    assert "line 2 of" in cli("detect", file, "--holidays", tmp_path / "days.csv")[2]
