"""``hetcp monitor`` on files as jobs write them, and on pipes."""

import json
import subprocess
import sys
import time
import types

import pandas as pd
import pytest
from filelock import FileLock

import hetcp
from hetcp.cli import _monitoring
from hetcp.io._feed import frames_of
from hetcp.io._load import load_bytes
from hetcp.io._reading import Reading
from tests.monitoring.cases import CHANGE, HISTORY, dated, stepped

LAYOUTS = {
    "dates": lambda rows: dated().round(3)[rows].to_csv(),
    "no labels": lambda rows: dated().round(3)[rows].to_csv(index=False),
    "no header": lambda rows: dated().round(3)[rows].to_csv(index=False, header=False),
    "one column": lambda rows: "".join(f"{value:.3f}\n" for value in stepped(p=1)[rows, 0]),
    "European": lambda rows: dated().round(3)[rows].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "builds": lambda rows: dated(pd.RangeIndex(5000, 5320, name="build")).round(3)[rows].to_csv(),
    "commits": lambda rows: dated(
        pd.Index([f"{k * 2654435761 % 2**28:07x}" for k in range(1, 321)], name="commit")
    )[rows].to_csv(),
    "JSON Lines": lambda rows: (
        dated().round(3)[rows].reset_index().astype({"day": str}).to_json(orient="records", lines=True)
    ),
}


@pytest.fixture
def job(cli, tmp_path):
    """Runs on a file with this text. Gives the exit code, and the JSON or the error."""

    def run(text, *flags):
        (tmp_path / "data.txt").write_text(text)
        code, out, err = cli(
            "monitor", tmp_path / "data.txt", "--state", tmp_path / "state", "--json", *flags
        )
        return code, json.loads(out) if out else err

    return run


def started(tmp_path, *words):
    command = [
        sys.executable,
        "-m",
        "hetcp",
        "monitor",
        *map(str, words),
        "--state",
        tmp_path / "state",
        "--json",
    ]
    return subprocess.Popen(command, stdin=-1, stdout=-1, stderr=-1, text=True)


def change_points(*documents):
    return [alarm["change_point"] for document in documents for alarm in document["alarms"]]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["growing", "rolling", "new rows alone"])
def test_only_new_rows_are_taken(job, layout, kind):
    assert job(LAYOUTS[layout](slice(HISTORY)))[0] == 0
    seen = HISTORY
    for end in 201, 203, 255, 270, 320:
        start = {"growing": 0, "rolling": end - 100, "new rows alone": seen}[kind]
        code, found = job(LAYOUTS[layout](slice(start, end)))
        assert (found["new_rows"], found["n_rows"], found["warnings"]) == (end - seen, end, [])
        assert (code, change_points(found)) == ((3, [CHANGE]) if end == 270 else (0, []))
        seen = end
    assert job(LAYOUTS[layout](slice(start, end)))[1]["new_rows"] == 0


def test_the_summary_the_plot_and_the_state_are_those_of_python(cli, tmp_path):
    dated().to_csv(tmp_path / "data.csv")
    words = "monitor", tmp_path / "data.csv", "--state", tmp_path / "state"
    code, out, _ = cli(*words, "--history", HISTORY, "--plot", tmp_path / "plot.png", "--seed", 0)
    own = hetcp.Monitor(dated()[:HISTORY], rng=0).update(dated()[HISTORY:])
    assert code == 3
    assert out.endswith(f"{own[0]}\n1 alarm in 120 new rows; 320 seen in all.\n")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert hetcp.Monitor.load(tmp_path / "state").alarms[0].label == own[0].label
    assert cli(*words)[:2] == (0, "No new rows; 320 seen in all.\n")


@pytest.mark.parametrize("has_dates", [True, False])
@pytest.mark.parametrize(
    "edit",
    [
        lambda old: old.mask(old == old.iloc[120, 1], 0),
        lambda old: old.drop(old.index[120]),
        lambda old: old.round(1),
    ],
    ids=["a cell", "a row deleted", "rounded"],
)
def test_rewritten_rows_are_named_once(job, has_dates, edit):
    job(dated()[:HISTORY].to_csv(index=has_dates))
    text = edit(dated()[:220]).to_csv(index=has_dates)
    found = job(text)[1]
    assert (found["new_rows"], "were rewritten" in found["warnings"][0]) == (20, True)
    assert job(text)[1]["warnings"] == []


def test_a_long_table(job):
    def long(rows):
        return dated()[rows].stack().rename_axis(["day", "sensor"]).rename("value").to_csv()

    job(long(slice(HISTORY)), "--pivot", "sensor")
    assert job(long(slice(HISTORY, HISTORY + 1)), "--pivot", "sensor")[1]["new_rows"] == 1
    assert change_points(job(long(slice(None)), "--pivot", "sensor")[1]) == [CHANGE]


def test_errors_leave_the_state_as_it_was(job, tmp_path):
    assert "at least 30" in job(dated()[:20].to_csv())[1]
    assert "--history asks for 400" in job(dated().to_csv(), "--history", 400)[1]
    assert not (tmp_path / "state").exists()
    flags = "--min-shift", "c=2%", "--periods", "7,30", "--trend", "none", "--patience", 500
    job(dated()[:HISTORY].to_csv(), *flags)
    before = (tmp_path / "state").read_bytes()
    for text, more, message in [
        (dated().add_prefix("x").to_csv(), (), "none of the history's columns"),
        (pd.concat([dated(), dated()[300:301]]).to_csv(), (), "data row 321 goes back"),
        (dated().to_csv(), ("--patience", 100), "another --patience, 500"),
    ]:
        code, error = job(text, *more)
        assert (code, message in error) == (2, True), error
        assert (tmp_path / "state").read_bytes() == before
    assert job(dated().to_csv(), *flags)[0] == 3
    (tmp_path / "state").write_bytes(before[:-9])
    assert "damaged" in job(dated().to_csv())[1]


def test_an_alarm_is_repeated_if_its_run_did_not_end(job, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    job(dated()[:HISTORY].to_csv())
    with monkeypatch.context() as patch:
        patch.setattr(hetcp.Monitor, "save", interrupt)
        first = job(dated().to_csv())
    second = job(dated().to_csv())
    assert (first[0], second[0], change_points(first[1], second[1])) == (130, 3, [CHANGE, CHANGE])


def test_two_runs_at_once_ring_once(job, tmp_path, monkeypatch):
    job(dated()[:HISTORY].to_csv())
    with FileLock(tmp_path / "state.lock"):
        monkeypatch.setattr(_monitoring, "LOCK_SECONDS", 0)
        assert "another run still uses" in job(dated().to_csv())[1]
        runs = [started(tmp_path, tmp_path / "data.txt") for _ in range(2)]
        assert all("Waiting" in run.stderr.readline() for run in runs)
    assert change_points(*(json.loads(run.communicate()[0]) for run in runs)) == [CHANGE]
    assert sorted(run.returncode for run in runs) == [0, 3]


@pytest.mark.parametrize("layout", ["dates", "one column", "JSON Lines"])
def test_a_pipe_is_followed_and_survives_a_kill(job, tmp_path, layout):
    lines = LAYOUTS[layout](slice(None)).splitlines(keepends=True)
    with started(tmp_path, "-", "--history", HISTORY) as run:
        run.stdin.writelines(lines[:250])
        run.stdin.flush()
        while not (tmp_path / "state").exists():
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.02)
        for line in lines[250:270]:
            for part in line[:5], line[5:]:
                print(part, end="", file=run.stdin, flush=True)
                time.sleep(0.005)
        assert change_points(json.loads(run.stdout.readline())) == [CHANGE]
        run.kill()
    found = job("".join(lines))[1]
    assert (found["n_rows"], found["warnings"]) == (320, [])


def test_an_error_in_a_pipe_names_its_line():
    lines = LAYOUTS["dates"](slice(None)).encode().splitlines(keepends=True)
    pieces = iter(
        [b"".join(lines[:40]), b"".join(lines[40:100]), b"".join(lines[100:300]), b"2025-01-01,1,oops,2\n"]
    )
    source = types.SimpleNamespace(read1=lambda _: next(pieces))
    with pytest.raises(ValueError, match="line 301, column 'b'"):
        list(frames_of(source, lambda content: load_bytes(content, Reading()), is_whole=False))
