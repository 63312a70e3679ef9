import io
import json
import os
import pickle
import zipfile

import numpy as np
import pytest

import hetcp
from hetcp.monitoring._monitor import bytes_of
from tests.monitoring.cases import HISTORY, eventful, learnt, stepped


@pytest.fixture(scope="module")
def content():
    return bytes_of(learnt(stepped()))


def rewritten(content, name, change):
    target = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(target, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return target.getvalue()


def as_npy(array):
    np.save(target := io.BytesIO(), array)
    return target.getvalue()


def test_a_loaded_monitor_goes_on_exactly(tmp_path):
    frame, path = eventful(), tmp_path / "state"
    whole, alarms = learnt(frame, min_shift={"a": 6.5, "b": "2%"}), []
    whole.save(path)
    for start in range(HISTORY, len(frame), 11):
        monitor = hetcp.Monitor.load(path)
        alarms += monitor.update(frame[start : start + 11])
        monitor.save(path)
    assert alarms
    assert alarms == whole.update(frame[HISTORY:]) == hetcp.Monitor.load(path).alarms
    assert path.read_bytes() == bytes_of(whole) == bytes_of(pickle.loads(pickle.dumps(whole)))
    assert repr(monitor) == repr(whole)


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[:-100],
    "one bit": lambda content: content[:9000] + bytes([content[9000] ^ 1]) + content[9001:],
    "another file": lambda content: b"a,b\n1,2\n",
    "another shape": lambda c: rewritten(c, "state/windows.npy", lambda _: as_npy(np.zeros((2, 7, 8)))),
    "a pickle": lambda c: rewritten(c, "state/shared.npy", lambda _: as_npy(np.array([{}, {}]))),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_file(content, name, tmp_path):
    (tmp_path / "state").write_bytes(DAMAGE[name](content))
    with pytest.raises(ValueError, match="state is damaged, or is no saved monitor; restore a copy"):
        hetcp.Monitor.load(tmp_path / "state")


def test_a_newer_file(content, tmp_path):
    newer = json.dumps({"kind": "monitor", "version": 3, "hetcp_version": "9.0"})
    (tmp_path / "state").write_bytes(rewritten(content, "monitor.json", lambda _: newer))
    with pytest.raises(ValueError, match=r"newer hetcp '9\.0'.*upgrade"):
        hetcp.Monitor.load(tmp_path / "state")


def test_a_save_that_fails_leaves_the_old_file(content, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "state").write_bytes(content)
    monitor = hetcp.Monitor.load(tmp_path / "state")
    monitor.update([50, 50, 50])
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        monitor.save(tmp_path / "state")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]
