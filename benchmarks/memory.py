"""The section of speed.py on memory. Each job has a process of its own."""

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import report, wandering

import hetcp

SEEDED = partial(hetcp.segment, intervals="seeded")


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


def _measured(
    method: Callable[..., Any], draw: Callable[..., Any], n: int, p: int
) -> tuple[float, int, float]:
    data, start = draw(n, p), time.perf_counter()
    found = getattr(method(data, n_jobs=2, rng=0), "change_points", ())
    # VmHWM, unlike ru_maxrss, does not start from the parent's peak.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return time.perf_counter() - start, len(found), int(kilobytes) * 1024 / 1e6


def memory() -> None:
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
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, count, peak = pool.apply(_measured, job)
        shape = f"{name} {job[2]:,} x {job[3]:,}, {count} found"
        report(f"{shape}: peak {peak:.0f} MB of {allowed} MB", peak / allowed, seconds)
