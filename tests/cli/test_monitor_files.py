"""``hetcp monitor`` never loses or invents a row in silence."""

import json
import os
import types

import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp._utils import atomic
from hetcp.io._feed import frames_of
from hetcp.io._load import load_bytes
from hetcp.io._reading import Reading
from tests.cli.test_monitor import change_points, job  # noqa: F401
from tests.monitoring.cases import CHANGE, HISTORY, dated
from tests.monitoring.test_clocks import CLOCKS, misdated
from tests.monitoring.test_long_job import commits, demand

# ruff: noqa: F811


def lines(values):
    return "".join(f"{value}\n" for value in values)


def test_new_rows_that_open_like_a_history_of_zeros(job):
    job(lines([0] * 100))
    code, found = job(lines([0] * 8 + [50] * 5))
    assert (code, found["new_rows"]) == (3, 13) and "--holds new" in found["warnings"][0]
    assert job(lines([50] * 3), "--holds", "new")[1]["warnings"] == []
    assert job(lines([0] * 108 + [50] * 10), "--holds", "all")[1]["n_rows"] == 118


@pytest.mark.parametrize("noise", [0.15, 0.3])
def test_tails_of_a_rounded_reading_ring_once(job, noise):
    values = (np.random.default_rng(0).normal(20, noise, 300) + (np.arange(300) >= 220)).round()
    job(lines(values[:200]))
    found = [job(lines(values[end - 50 : end]))[1] for end in range(205, 301, 5)]
    assert len(change_points(*found)) == 1
    assert found[-1]["n_rows"] == 300 or any(each["warnings"] for each in found)


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("kind", ["growing", "rolling", "new rows alone"])
def test_wrong_times_hide_no_later_row(job, name, kind):
    frame, seen, found = misdated(*CLOCKS[name][:2]), HISTORY, []
    job(frame[:HISTORY].to_csv())
    for end in 221, 225, 250, 320:
        start = {"growing": 0, "rolling": end - 100, "new rows alone": seen}[kind]
        found, seen = [*found, job(frame[start:end].to_csv())[1]], end
    assert change_points(*found) == [CHANGE] and found[-1]["n_rows"] == 320
    assert [len(each["warnings"]) for each in found] == [1, 0, 0, 0]


def test_a_row_years_ahead_may_stay_at_the_end_of_a_sorted_file(job):
    frame = misdated(*CLOCKS["one row years ahead"][:2])
    found = [job(frame[:end].sort_index().to_csv())[1] for end in (HISTORY, 221, 230, 240, 320)]
    assert change_points(*found) == [CHANGE] and found[-1]["n_rows"] == 320


def test_rows_that_come_too_late_are_named(job):
    frame = dated()
    job(frame.drop(frame.index[150:160])[:HISTORY].to_csv())
    assert "Skipped 10 rows that the monitor has not seen" in job(frame[150:160].to_csv())[1]["warnings"][0]


@pytest.mark.parametrize("has_dates", [True, False])
def test_a_line_that_is_cut_in_its_number_is_read_again(job, has_dates):
    frame = dated(p=1, size=0).round(3) + 1000
    job(frame[:HISTORY].to_csv(index=has_dates))
    for end in range(HISTORY + 1, HISTORY + 6):
        text = frame[:end].to_csv(index=has_dates)
        code, found = job(text[: text.rindex(".") - 2])
        assert (code, found["n_rows"], found["warnings"]) == (0, end, [])
    assert job(frame.to_csv(index=has_dates))[1]["warnings"] == []


def test_files_that_never_end_their_last_line_ring_on_time(job):
    job(dated()[:HISTORY].to_csv().strip())
    found = [job(dated()[:end].to_csv().strip()) for end in (CHANGE + 2, CHANGE + 3, CHANGE + 3, 320)]
    assert [code for code, _ in found] == [0, 3, 0, 0] and not any(each["warnings"] for _, each in found)


@pytest.mark.parametrize("text", ["day,a,b,c\n", "day,a,b,c", ""])
def test_a_header_alone_is_no_new_rows(job, text):
    assert job(text)[0] == 2
    job(dated()[:HISTORY].to_csv())
    code, found = job(text)
    assert (code, found["new_rows"], bool(found["warnings"])) == (0, 0, not text)
    assert job("Internal Server Error\n")[0] == 2


def test_json_lines_of_arrays_come_as_they_are_written():
    rows = [json.dumps(row).encode() + b"\n" for row in dated().to_numpy().tolist()]
    pieces = iter([rows[0][:9], rows[0][9:], b"".join(rows[1:40]), rows[40]])
    source = types.SimpleNamespace(read1=lambda _: next(pieces))
    frames = frames_of(source, lambda content: load_bytes(content, Reading()), is_whole=False)
    assert [next(frames).shape, next(frames).shape] == [(40, 3), (1, 3)]


def test_drafts_of_a_killed_run_are_removed(job, tmp_path):
    own, old, others = (
        tmp_path / name
        for name in (atomic._draft_prefix(tmp_path / "state") + "0.part", ".hetcp-1.part", ".hetcp-2.part")
    )
    for path in own, old, others:
        path.touch()
    os.utime(old, (0, 0))
    job(dated()[:HISTORY].to_csv())
    assert [path.exists() for path in (own, old, others)] == [False, False, True]


@pytest.mark.parametrize("kind", ["growing", "new rows alone"])
def test_benchmarks_come_and_go_without_stopping_the_gate(job, kind):
    frame, found, seen = dated(p=4, size=0, n=400), [], HISTORY
    frame.iloc[330:, 3] += 8
    frame.iloc[:220, 3] = frame.iloc[240:, 0] = np.nan
    job(frame[:HISTORY].dropna(axis=1).to_csv())
    for end in 220, 221, 240, 241, 300, 400:
        rows, seen = frame[seen * (kind != "growing") : end], end
        found.append(job(rows.dropna(axis=1, how="all").to_csv())[1])
    assert change_points(*found) == [330] and found[-1]["n_rows"] == 400
    assert [text[:9] for each in found for text in each["warnings"]] == ["New: colu", "No values"]


@pytest.mark.parametrize("kind", ["growing", "new rows alone"])
def test_a_long_table_needs_no_flag_also_if_a_commit_comes_in_two_runs(job, kind):
    wide = dated(pd.Index([f"{k * 2654435761 % 2**28:07x}" for k in range(1, 321)], name="commit"))
    long = wide.rename_axis(columns="name").stack().rename("seconds").reset_index()
    long, found, seen = long.loc[long.index.repeat(2)], [], 6 * HISTORY
    job(long[:seen].to_csv(index=False))
    for end in seen + 6, seen + 10, seen + 12, len(long):
        rows, seen = long[seen * (kind != "growing") : end], end
        found.append(job(rows.to_csv(index=False))[1])
    (alarm,) = found[-1]["alarms"]
    assert f"since {wide.index[CHANGE]}, column 'c' is up" in alarm["text"]


def test_repeated_measurements_in_a_growing_file(job):
    found = [job(commits()[:end].to_csv(index=False))[1] for end in (300, 303, 312, 440, 600)]
    assert change_points(*found) == [450] and not any(each["warnings"] for each in found)
    assert found[-1]["n_rows"] == 600


def test_the_state_keeps_the_known_causes(job):
    frame = demand(0, 5)
    frame.iloc[400:407, 0] -= 30
    job(frame[:HISTORY].to_csv(), "--covariates", "heat,offer", "--holidays", "2023-12-25")
    assert job(frame[HISTORY : HISTORY + 1].to_csv())[1]["warnings"] == []
    week = ",".join(frame.index[400:407].strftime("%Y-%m-%d"))
    assert change_points(job(frame.to_csv(), "--holidays", week)[1]) == [550]
    assert "without --exposure" in job(frame.to_csv(), "--exposure", "heat")[1]


def inputs(rng, text, kind):
    """What a job finds on each run, from the history on. The writer may be in the middle of a line."""
    header, *rows = text.splitlines(keepends=True)
    seen, ends = HISTORY, [*np.sort(rng.choice(range(HISTORY + 1, len(rows)), 5, replace=False)), len(rows)]
    yield header + "".join(rows[:HISTORY])
    for end in ends:
        start = {"growing": 0, "tails": max(min(seen - 20, end - 50), 0), "new rows alone": seen}[kind]
        is_cut = end < len(rows) and rng.random() < 0.5 and (kind != "new rows alone" or rng.random() < 0.2)
        yield (
            header
            + "".join(rows[start:end])
            + (rows[end][: rng.integers(1, len(rows[end]))] if is_cut else "")
        )
        seen = end + (is_cut and kind == "new rows alone")


@pytest.mark.parametrize("kind", ["growing", "tails", "new rows alone"])
@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(k, marks=pytest.mark.slow) for k in range(3, 12))]
)
def test_any_feeding_gives_the_alarms_of_one_call_or_says_why_not(job, kind, has_times, seed):
    rng = np.random.default_rng([seed, has_times, len(kind)])
    frame = (dated(p=1 + seed % 2, seed=seed) / (4 if seed % 3 == 2 else 1)).round(0 if seed % 3 == 2 else 3)
    whole = hetcp.Monitor(frame[:HISTORY] if has_times else frame[:HISTORY].to_numpy(), rng=0)
    wanted = [(alarm.change_point, alarm.row) for alarm in whole.update(frame[HISTORY:].to_numpy())]
    found = [job(text)[1] for text in inputs(rng, frame.to_csv(index=has_times), kind)]
    assert all(isinstance(each, dict) for each in found), found
    excuses = [
        text
        for each in found
        for text in each["warnings"]
        if "left for a later run" not in text or kind == "new rows alone"
    ]
    rang = [(alarm["change_point"], alarm["row"]) for each in found for alarm in each["alarms"]]
    assert (rang, found[-1]["n_rows"]) == (wanted, len(frame)) or excuses
    assert wanted and len(rang) == len(wanted)
    assert not excuses or kind == "new rows alone" or not has_times or any("cut" in text for text in excuses)
