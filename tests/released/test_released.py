"""Programs written against a release, and files stored by it, keep working."""

import json
import shutil
from pathlib import Path

import pytest

from tests.released import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
# Sentences may be reworded; numbers, keys and types may not change.
PROSE = {"hetcp_version", "verdict", "notes", "warnings", "reading", "text"}
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_names_and_arguments(release):
    current = record.names()
    for name, old in stored(release, "names").items():
        assert name in current
        if old is not None:
            new = current[name]
            assert all(parameter in new for parameter in old), name
            positional = [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"]
            assert new[: len(positional)] == positional, name
            assert all(parameter[2] is not None for parameter in new if parameter not in old), name


def test_flags(release):
    current = record.flags()
    for flag, old in stored(release, "flags").items():
        assert current[flag]["default"] == old["default"], flag
        assert set(current[flag]["choices"]) >= set(old["choices"]), flag


def assert_keeps(new, old, where):
    if isinstance(old, dict):
        for key, value in old.items():
            assert type(new[key]) is type(value), f"{where}.{key}"
            if key not in PROSE:
                assert_keeps(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        for number, pair in enumerate(zip(new, old, strict=True)):
            assert_keeps(*pair, f"{where}[{number}]")
    else:
        # detect works partly in single precision, whose last digits differ between processors.
        digits = 1e-5 if where.startswith(("results.detect", "results.effect", "monitoring")) else 1e-9
        assert new == (pytest.approx(old, rel=digits, abs=1e-12) if isinstance(old, float) else old), where


def test_seeded_results_and_their_json_keys(release):
    assert_keeps(record.results(), stored(release, "results"), "results")


def test_a_saved_monitor_goes_on(release, tmp_path):
    if not (release / "state.monitor").exists():
        pytest.skip("this release had no monitor")
    (first, second), state = stored(release, "monitoring"), shutil.copy(release / "state.monitor", tmp_path)
    kept = [alarm.to_dict() for alarm in record.hetcp.Monitor.load(state).alarms]
    assert_keeps([kept, record.monitored(state, 180)], [first["alarms"], second], "monitoring")
    assert [alarm["change_point"] for alarm in kept + second["alarms"]] == [90, 120, 150]


def test_checkpoints_resume_without_running_anything(r, release, tmp_path):
    for name in ("study.json", "table2.json"):
        shutil.copy(release / name, tmp_path)
    resumed = record.studies(tmp_path)
    for name in ("study.json", "table2.json"):
        assert (tmp_path / name).read_bytes() == (release / name).read_bytes()
    truth, cells = [20], stored(release, "study")["cells"].values()
    index = record.hetcp.study.adjusted_rand_index
    assert resumed == pytest.approx(
        [sum(index(truth, run["change_points"], 40) for run in c) / 3 for c in cells]
    )
