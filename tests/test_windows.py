"""What differs on Windows: open files, quotes, line ends, pipes and integer sizes. These run everywhere."""

import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hetcp
from hetcp._data.causes.covariates import steps_of
from hetcp._utils import atomic, wording
from hetcp.detection.plain.transition import _best_step
from hetcp.segmentation._intervals import seeded_intervals
from hetcp.segmentation._spacing import _cusums


def test_a_write_waits_for_a_reader(tmp_path):
    (path := tmp_path / "state").write_bytes(b"old")
    with path.open("rb") as reader:
        threading.Timer(0.2, reader.close).start()
        atomic.write_atomically(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"new"]


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(atomic, "BUSY_SECONDS", 0.1)
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refuse)
    (path := tmp_path / "changes.csv").write_bytes(b"old")
    with path.open("rb"), pytest.raises(ValueError, match=r"changes\.csv: .* open in another program"):
        atomic.write_atomically(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


WORDS = {
    "plain": "plain",
    r"C:\data\x.csv": r"C:\data\x.csv",
    "two words": '"two words"',
    "a&b": '"a&b"',
    "a,b": '"a,b"',
    'say "so"': r'"say \"so\""',
    "my folder\\": r'"my folder\\"',
    "": '""',
}


@pytest.mark.parametrize("text", WORDS)
def test_advice_is_quoted_for_the_command_prompt(monkeypatch, text):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        quoted = wording.shell_word(text)
    assert quoted == WORDS[text]


def test_the_shell_reads_back_what_was_quoted():
    words = [sys.executable, "-c", "import sys; print(sys.argv[1:])", *WORDS]
    run = subprocess.run(" ".join(map(wording.shell_word, words)), shell=True, capture_output=True, text=True)
    assert run.stdout.strip() == str(list(WORDS))


def test_lines_end_once_and_a_closed_pipe_is_no_error():
    command = [sys.executable, "-m", "hetcp", "simulate", "-n", "20000", "-p", "5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        assert run.stdout.readline() in (b"x1,x2,x3,x4,x5\n", b"x1,x2,x3,x4,x5\r\n")
        run.stdout.close()
        assert b"error" not in run.stderr.read().lower()
    assert run.returncode in (0, 141)


def test_products_of_row_numbers_do_not_overflow():
    """NumPy 1's default integer has 32 bits on Windows."""
    n = 400_000
    values = np.random.default_rng(0).normal(size=n) + 20 * (np.arange(n) >= n // 2)
    assert _best_step(values, 1, n - 1)[0] == n // 2
    assert _cusums(values[:, None]).argmax() + 1 == n // 2
    assert steps_of(SimpleNamespace(values=values, kind=None), np.ones(n, bool)) == [n // 2]
    ranges = seeded_intervals(3_000_000, 5)
    assert ranges.min() == 0 and ranges[-1, 1] == 3_000_000


def test_a_change_of_noise_in_many_rows_has_its_standard_error():
    n = 140_000
    events = hetcp.detect(hetcp.simulate(n, 1, trend="A1", rng=0), n_resamples=39, rng=0).events
    (event,) = events[events["kind"] == "noise"].itertuples()
    # The SD triples, and each side's has the relative variance 1 / n.
    error = event.size / 2 * np.sqrt((1 + 3**2) / n)
    assert event.size_high - event.size_low == pytest.approx(2 * 1.96 * error, rel=0.1)
