import csv
import json
import os
import shlex
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp._utils.wording import shell_word
from tests.conftest import unavailable

HOSTILE = ["<script>document.title='x'</script>", "=1+2", r"$\frac$ & co", "@SUM(A1)"]


@pytest.fixture
def file(tmp_path, steps):
    pd.DataFrame(steps, index=pd.date_range("2024-01-01", periods=90, name="date")).add_prefix("s").to_csv(
        tmp_path / "x.csv"
    )
    return tmp_path / "x.csv"


def test_summary(cli, file):
    code, out, err = cli("analyze", file)
    assert (code, err) == (0, "")
    for part in (
        "Data: 90 rows of 12 columns",
        "Index: date",
        "Left out: nothing",
        "after rows 30 and 60",
        "2024-01-31",
        "Seed 0",
    ):
        assert part in out


def test_json_equals_the_api(cli, file, steps):
    flags = "--rows 10:80 --seed 4 --alpha 0.1 --n-resamples 199 --intervals 50"
    flags += " --dependence 1 --alternative any --recenter"
    result = json.loads(cli("analyze", file, "--json", *flags.split())[1])
    wanted = hetcp.segment(
        steps[10:80],
        rng=4,
        alpha=0.1,
        n_resamples=199,
        intervals=50,
        dependence=1,
        alternative="any",
        recenter=True,
    )
    assert (result["version"], result["change_points"], result["labels"]) == (
        1,
        [20, 50],
        ["2024-01-31", "2024-03-01"],
    )
    assert result["segmentation"]["threshold"] == pytest.approx(wanted.threshold)


def test_simulate_pipes_into_analyze():
    module = f"{shell_word(sys.executable)} -m"
    pipe = f"{module} hetcp simulate -n 60 --change-points 25 | {module} gzip | {module} hetcp analyze -"
    out = subprocess.check_output(pipe, shell=True, text=True)
    assert "after row 25 of 60" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("analyze absent.csv", "absent.csv: No such file"),
        ("analyze .", "is a folder"),
        ("analyze x.csv --alpha 0.0001", "use --n-resamples 9999"),
        ("analyze x.csv --alpha high", "--alpha"),
        ("analyze x.csv --rows 200", "START:STOP"),
        ("analyze x.csv --rows 100:", "none of the 90"),
        ("analyze x.csv --rows :3", "at least 4 rows"),
        ("analyze x.csv --seed -1", "--seed must be at least 0"),
        ("analyze x.csv --columns nope", "no column 'nope'"),
        ("analyze x.csv --encoding nope", "set --encoding"),
        ("analyze x.csv --plot out.txt", "ends in .png"),
        ("analyze x.csv --plot no/out.png", "folder does not exist"),
        ("analyze x.csv --output x.csv", "would overwrite the input"),
        ("analyze x.csv --report link.csv", "would overwrite the input"),
        ("analyze x.csv --report a --output ./a", "would overwrite the --report file"),
        (
            "analyze hole.csv --output out.csv",
            "data row 3, column 'b' is missing (missing cells in all: 1); "
            "fill them in, or leave them out with --nan-policy omit",
        ),
        ("simulate --trend A9", "trend must be one of"),
        ("replicate table1 --plot a.png", "figure1 only"),
    ],
)
def test_errors_are_one_line_and_write_nothing(cli, file, monkeypatch, words, message):
    monkeypatch.chdir(file.parent)
    os.link("x.csv", "link.csv")
    (file.parent / "hole.csv").write_text("a,b\n1,5\n3,2\n2,\n0,1\n7,7\n")
    before = {path: path.read_bytes() for path in file.parent.iterdir()}
    code, out, err = cli(*words.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path: path.read_bytes() for path in file.parent.iterdir()} == before


def test_a_failed_write_keeps_the_old_file(cli, file, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (output := file.with_name("out.csv")).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert cli("analyze", file, "--output", output)[0] == 2
    assert output.read_text() == "old" and len(list(file.parent.iterdir())) == 2


def test_groups(cli, tmp_path, steps):
    chromosomes = ["1"] * 45 + ["X"] * 43 + ["Y"] * 2
    frame = pd.DataFrame(steps).add_prefix("s").assign(chrom=chromosomes, pos=[*range(45), *range(43), 5, 6])
    frame.to_csv(tmp_path / "g.csv", index=False)
    outputs = [
        word for flag in ("output", "contributions", "report") for word in (f"--{flag}", tmp_path / flag)
    ]
    out = " ".join(cli("analyze", tmp_path / "g.csv", "--by", "chrom", *outputs)[1].split())
    assert "level 0.025 (Bonferroni)" in out and "Left out: group Y" in out and "Warning" not in out
    table = pd.read_csv(tmp_path / "output")
    assert table[["group", "change_point"]].to_numpy().tolist() == [["1", 30], ["X", 15]]
    assert len(pd.read_csv(tmp_path / "contributions")) == 24
    grouped = hetcp.analyze(steps, by=chromosomes, rng=0)
    assert grouped.groups["X"].segmentation.alpha == 0.025
    assert grouped.to_frame()["adjusted_pvalue"].tolist() == (2 * table["pvalue"]).tolist()
    assert json.loads(json.dumps(grouped.to_dict()))["groups"][1]["analysis"]["change_points"] == [15]


@pytest.fixture
def hostile(tmp_path, steps):
    labels = pd.Index([f"={i}<b>$_$" for i in range(90)], name="$x^$")
    path = tmp_path / ("&lt;i.csv" if sys.platform == "win32" else "<i>.csv")  # Windows allows no such name
    pd.DataFrame(steps[:, :4], index=labels, columns=HOSTILE).to_csv(path)
    return path


def test_names_stay_text_in_csv_plots_and_notebooks(cli, hostile, tmp_path):
    assert (
        cli("analyze", hostile, "--contributions", tmp_path / "c.csv", "--plot", tmp_path / "p.svg")[0] == 0
    )
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert {row["column"] for row in rows} == {HOSTILE[0], "'=1+2", HOSTILE[2], "'@SUM(A1)"}
    assert rows[0]["label"] == "'=30<b>$_$" and min(float(row["shift"]) for row in rows) < 0
    assert r"$\frac$" in (tmp_path / "p.svg").read_text()
    analysis = hetcp.analyze(hetcp.read_table(hostile), rng=0)
    for result in (analysis, analysis.segmentation, analysis.single, analysis.variance):
        assert "<script" not in result._repr_html_() and "<b>" not in result._repr_html_()


def test_plots_show_the_result(steps):
    result = hetcp.analyze(steps, rng=0)
    path, critical = result.single.plot().lines[:2]
    assert (
        max(path.get_ydata()) == result.single.statistic
        and critical.get_ydata()[0] == result.single.critical_value
    )
    assert result.multiple.plot().lines[1].get_xdata()[0] == result.multiple.statistic
    heat_map = result.segmentation.plot()
    assert heat_map.images[0].get_array().shape == (12, 90)
    assert [line[0, 0] for line in heat_map.collections[0].get_segments()] == [30, 60]
    noise = result.segmentation._fit.track(None).noise.to_numpy()
    assert noise[-20:].mean() > 1.5 * noise[:20].mean()  # truly 2.1 times
    plt.close("all")


@pytest.mark.slow
def test_the_report_in_a_browser(cli, file, hostile, tmp_path, steps):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        unavailable("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    np.savetxt(tmp_path / "one.txt", steps[:, 0] + 5 * (np.arange(90) // 30 == 1))
    np.savetxt(tmp_path / "flat.txt", np.ones((30, 2)))
    cases = [
        (file, 2, "2024-01-31"),
        (hostile, 2, "=30<b>$_$"),
        (tmp_path / "one.txt", 2, "Orange lines"),
        (tmp_path / "flat.txt", 0, "No change"),
    ]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        page, requests, report = (
            browser.new_page(viewport={"width": 400, "height": 800}),
            [],
            tmp_path / "report.html",
        )
        page.on("request", lambda request: requests.append(request.url))
        for source, changes, text in cases:
            assert cli("analyze", source, "--report", report)[0] == 0
            page.goto(report.as_uri())
            assert text in page.inner_text("body")
            assert page.locator("#changes tbody tr").count() == changes
            assert page.locator("script, b, i").count() == 0
            assert page.evaluate(
                "document.images.length && [...document.images].every(i => i.naturalWidth > 500)"
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= 400
            assert hetcp.__version__ in page.inner_text("#settings")
            assert page.inner_text("#verdict") in cli(*shlex.split(page.inner_text("#command"))[1:])[1]
        browser.close()
    assert {url for url in requests if not url.startswith("data:")} == {report.as_uri()}
