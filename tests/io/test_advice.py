"""A doubtful role is named in a warning, and its advice, followed to the letter, finds the step."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hetcp

RNG = np.random.default_rng(0)
NOISE = RNG.normal(10, 1, 80).round(2)
STEP = (RNG.normal(10, 0.5, 80) + 6 * (np.arange(80) >= 50)).round(2)
DAYS = pd.date_range("2024-01-01", periods=80, name="date")
PENDING = np.where(np.arange(80) % 5 < 2, STEP.astype(str), "pending")
PENDING[49] = "9.9"


def dated(**columns):
    return pd.DataFrame(columns, DAYS)


CASES = {
    "named like a position": (dated(a=NOISE, start=(100 * STEP).round().astype(int)), "start", "--columns"),
    "named like a group": (dated(a=NOISE, sample=STEP.round().astype(int)), "sample", "--columns"),
    "mostly words": (dated(a=NOISE, result=PENDING), "result", "--na-values"),
    "a counter that starts again": (dated(a=STEP, k=np.arange(80) // 4 % 10), "k", "--exclude"),
    "a comma in its name": (dated(a=STEP, **{"k, i": np.arange(80) // 4 % 10}), "k", "--exclude"),
    "a long table": (dated(a=NOISE, b=STEP).melt(var_name="site", ignore_index=False), "site", "--pivot"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_advice_leads_to_the_step(cli, tmp_path, name):
    table, column, flag = CASES[name]
    table.to_csv(path := tmp_path / "data.csv")
    code, out, _ = cli("detect", path)
    warnings = " ".join(out[out.index("Warning") :].split())
    assert code == 0 and re.search(rf"\b{column}\b", warnings)
    advice = re.search(rf"{flag} \S+?(?=[.,] )", warnings)[0]
    assert json.loads(cli("detect", path, *shlex.split(advice), "--json")[1])["change_points"] == [50]
    assert flag not in cli("detect", path, *shlex.split(advice))[1].partition("Warning")[2]


@pytest.mark.parametrize("cells", [STEP.cumsum(), [f"{x} ± 0.2" for x in STEP]], ids=["total", "with errors"])
def test_no_change_never_rests_on_a_silent_drop(cli, tmp_path, cells):
    dated(a=NOISE, energy=cells).to_csv(tmp_path / "data.csv")
    assert re.search(r"Warning: Not analysed, though .*: energy", cli("detect", tmp_path / "data.csv")[1])


def test_groups_without_labels_name_their_rows_in_one_way(cli, tmp_path):
    table = pd.DataFrame({"site": np.repeat(["a", "b"], 80), "v": np.append(NOISE, STEP)})
    table.to_csv(tmp_path / "data.csv", index=False)
    for method in "detect", "analyze":
        in_python = str(getattr(hetcp, method)(table, by="site", rng=0))
        for text in in_python, cli(method, tmp_path / "data.csv", "--by", "site")[1]:
            assert re.search(r"b +50 +51 \(data row 131\)", text)
