"""Peak memory. Each job has a process of its own, which imports no other change-point package.

Usage: python benchmarks/memory.py
"""

import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import report, wandering

import hetcp

SEEDED = partial(hetcp.segment, intervals="seeded")
HISTORY, PIECE = 500, 100_000  # rows that the monitor learns from, and rows in each update


def noise(n: int, p: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((n, p))


def flat_steps(n: int, p: int) -> np.ndarray:
    data = noise(n, p)
    data.reshape(-1, 2, min(n // 2, 500), p)[:, 1] += 1
    return data


def shared_steps(n: int, p: int) -> np.ndarray:
    """One factor, and a step in a hundredth of the columns."""
    data, rng = noise(n, p), np.random.default_rng(1)
    for row in data:
        row += rng.standard_normal() * np.linspace(1, 3, p)
    data[n // 2 :, ::100] += 1
    return data


def moving_steps(n: int, p: int) -> np.ndarray:
    """A step of 4 SD after every 999 rows, each column with its own sign."""
    data, rng, rows = wandering(noise(n, p)), np.random.default_rng(2), np.arange(n) // 999
    for column in data.T:
        column += rng.choice([-4, 4], n // 999 + 1).cumsum()[rows]
    return data


def _peak_megabytes() -> float:
    # VmHWM, unlike ru_maxrss, does not start from the parent's peak.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _in_new_process(job: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(job, arguments)


def _measured(
    method: Callable[..., Any], draw: Callable[..., Any], n: int, p: int
) -> tuple[float, int, float]:
    warnings.simplefilter("ignore", hetcp.HetcpWarning)
    data, start = draw(n, p), time.perf_counter()
    found = getattr(method(data, n_jobs=2, rng=0), "change_points", ())
    return time.perf_counter() - start, len(found), _peak_megabytes()


def _monitor_peaks(*counts: int) -> list[float]:
    rng, found = np.random.default_rng(0), []
    own = hetcp.Monitor(rng.normal(size=(HISTORY, 10)), rng=0)
    for count in counts:
        while own.n_rows < count:
            own.update(rng.normal(size=(PIECE, 10)))
        found.append(_peak_megabytes())
    return found


def monitor() -> None:
    early, late = _in_new_process(_monitor_peaks, 10**6, 10**7)
    report(f"monitor: peak of {late:.0f} MB after 10 million rows / {early:.0f} MB after one", late / early)


def procedures() -> None:
    for name, job, allowed in [
        ("detect", (hetcp.detect, flat_steps, 1_000_000, 20), 1200),
        ("detect, walks and a season", (hetcp.detect, moving_steps, 1_000_000, 20), 1200),
        ("detect", (hetcp.detect, flat_steps, 200, 20_000), 428),
        ("detect, a factor", (hetcp.detect, shared_steps, 200, 20_000), 500),
        ("detect, a factor", (hetcp.detect, shared_steps, 200, 40_000), 900),
        ("single test", (hetcp.single_change_test, noise, 1_000_000, 50), 1500),
        ("seeded segment", (SEEDED, noise, 100_000, 50), 420),
        ("multiple test", (hetcp.multiple_change_test, noise, 20_000, 50), 324),
        ("analyze", (hetcp.analyze, noise, 100_000, 50), 420),
    ]:
        seconds, count, peak = _in_new_process(_measured, *job)
        shape = f"{name} {job[2]:,} x {job[3]:,}, {count} found"
        report(f"{shape}: peak {peak:.0f} MB of {allowed} MB", peak / allowed, seconds)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the jobs' processes
    print(f"Python and hetcp alone: {_in_new_process(_peak_megabytes):.0f} MB")
    monitor()
    procedures()
