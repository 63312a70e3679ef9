"""Under a real cap on memory there is an answer or one clear error, and no crash or hang."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import hetcp
from hetcp._utils.threads import run_tasks

PROGRAM = """
import resource, sys
import numpy as np
import hetcp._r_front, hetcp.cli._commands

data = np.load(sys.argv[1])
packed = {{"bytes": data.tobytes("F"), "shape": data.shape}}
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + {spare} * 2**20, resource.RLIM_INFINITY))
{call}
"""
ADVICE = "not enough memory; use fewer rows"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
@pytest.mark.parametrize(
    ("call", "spare", "code", "words"),
    [
        ("hetcp.single_change_test(data, n_jobs=2)", 30, 1, f"MemoryError: {ADVICE}"),
        ("hetcp.detect(data[:99], periods=7, n_jobs=2)", 80, 1, "n_jobs=1"),  # too little to load SciPy
        ("sys.exit(hetcp.cli.main(['detect', sys.argv[1]]))", 20, 2, f"hetcp: error: {ADVICE} (--rows)"),
        ("sys.exit(hetcp._r_front.call('segment', packed, {})['error'])", 4, 1, "n_jobs = 1"),
        ("print(hetcp.single_change_test(data[:99]), file=sys.stderr)", 500, 0, "change"),
    ],
    ids=["kernel", "library", "shell", "R", "enough"],
)
def test_under_a_cap(tmp_path, call, spare, code, words):
    np.save(tmp_path / "data.npy", hetcp.simulate(400_000, 4, rng=0))
    command = [sys.executable, "-c", PROGRAM.format(call=call, spare=spare), tmp_path / "data.npy"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=100, check=False)
    assert run.returncode == code and words in run.stderr
    assert run.stderr.count("not enough memory") == bool(code) and "During handling" not in run.stderr


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_where_threads_cannot_start(monkeypatch, allowed):
    start, turns = threading.Thread.start, iter(range(allowed))

    def start_if_allowed(thread):
        if next(turns, None) is None:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_allowed)
    assert run_tasks(lambda k, _: k, 9, threads=3, cost=np.inf, progress=False) == list(range(9))


def test_a_warning_points_at_the_callers_line(steps):
    with pytest.warns(hetcp.HetcpWarning) as caught:
        hetcp.segment(steps * np.append(1e4, np.ones(11)), rng=0)
    assert {warning.filename for warning in caught} == {__file__}
