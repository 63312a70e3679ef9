"""Speed, as ratios taken in one run with equal threads on both sides.

Usage: python benchmarks/speed.py [SECTION ...]
"""

import multiprocessing
import os
import platform
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy_versions
import peers
from speed_of_detect import covariates, detect, flips, groups, moving, seasonal_peers, shared
from speed_of_monitor import monitor
from speed_of_reading import layouts, reading
from threadpoolctl import threadpool_limits
from timing import DETECT, MULTIPLE, REPLICATES, SEGMENT, SINGLE, acgh, best_times, report, stepped

import hetcp
from hetcp import _core
from hetcp._engine.scan import instruction_set
from hetcp.segmentation._intervals import random_intervals

PATIENCE = 50  # seconds for a peer, of which 10 are allowed for starting


def against_numpy(name: str, ours: Any, theirs: Any, data: np.ndarray, share: int, repeats: int = 3) -> None:
    """NumPy runs `share` of the replicates, and its time beyond the set-up is scaled up to all."""

    def with_numpy(count: int) -> np.ndarray:
        return theirs(data, np.random.default_rng(0).standard_normal((count, len(data))))

    w = np.random.default_rng(0).standard_normal((19, len(data)))
    fit = ours(data, multipliers=w)
    wanted = theirs(data, w)
    np.testing.assert_allclose(
        *((fit.threshold, wanted.max()) if "segment" in name else (fit.null_distribution, wanted)), rtol=1e-8
    )
    set_up = partial(with_numpy, 0) if share < REPLICATES else lambda: None
    mine, part, fixed = best_times(partial(ours, data), partial(with_numpy, share), set_up, repeats=repeats)
    whole = fixed + (part - fixed) * (REPLICATES + 1) / share
    report(f"{name}: NumPy / hetcp", whole / mine, whole, mine)


def segment_against_numpy(name: str, data: np.ndarray, share: int, repeats: int = 3) -> None:
    ranges = random_intervals(len(data), 1000, 5, 0)
    theirs = partial(numpy_versions.interval_maxima, intervals=ranges)
    against_numpy(name, partial(SEGMENT, intervals=ranges), theirs, data, share, repeats)


def start_up() -> None:
    def python(*words: str) -> Callable[[], Any]:
        return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)

    flags = "--help", "--version"
    libraries, *ours = best_times(
        python("-c", "import pandas, scipy.special"), *(python("-m", "hetcp", flag) for flag in flags)
    )
    for flag, seconds in zip(flags, ours, strict=True):
        report(f"hetcp {flag} / import pandas, scipy.special", seconds / libraries, seconds, libraries)


def single() -> None:
    data, square = hetcp.simulate(20_000, 100, rng=0), hetcp.simulate(2000, 2000, rng=0)
    for threads in (1, 2):
        with threadpool_limits(threads):
            (dgemm,) = best_times(lambda: square @ square)
        (ours,) = best_times(partial(SINGLE, data, n_jobs=threads))
        rate, peak = 8 * data.size * REPLICATES / ours / 1e9, 2 * 2000**3 / dgemm / 1e9
        report(
            f"single 20,000 x 100, {threads} thread(s): {rate:.1f} of DGEMM's {peak:.1f} GFLOP/s",
            rate / peak,
            ours,
        )
    against_numpy("single 20,000 x 100", SINGLE, numpy_versions.single_by_cumsum, data, 50)


def multiple() -> None:
    narrow, wide = (hetcp.simulate(2000, p, rng=0) for p in (100, 2000))
    against_numpy("multiple 2000 x 100", MULTIPLE, numpy_versions.multiple, narrow, 64)
    # The difference between two numbers of replicates leaves out the Gram matrix.
    a, b, c, d = best_times(
        *(partial(MULTIPLE, x, n_resamples=m) for x in (narrow, wide) for m in (511, 2559))
    )
    report(
        "multiple, time per replicate: p = 2000 / p = 100", (d - c) / (b - a), (d - c) / 2048, (b - a) / 2048
    )


def segmentation() -> None:
    data = acgh()
    segment_against_numpy("segment ACGH", data, 30)


def beside_peers() -> None:
    data = acgh()
    for name, peer in peers.installed().items():
        if name in ("skchange, permuted", "SNSeg, wide window"):  # second settings, which are about accuracy
            continue
        ours = best_times(partial(DETECT, data), partial(SEGMENT, data), repeats=3)
        # A process of its own can be stopped. skchange always gets to finish, at our number of replicates.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                theirs = pool.apply_async(time_peer, (name, peer, data)).get(
                    None if name == "skchange" else PATIENCE
                )
            except multiprocessing.TimeoutError:
                name, theirs = f"{name} (stopped; at least)", PATIENCE - 10
        for method, seconds in zip(("detect", "segment"), ours, strict=True):
            report(f"ACGH: {name} / {method}", theirs / seconds, theirs, seconds)


def time_peer(name: str, peer: Any, data: np.ndarray) -> float:
    """Loading and compiling are left out. Calibrating is part of the job, as it is for hetcp."""
    if name == "skchange":
        peer(data[:100], 0, simulations=19)
        peer = partial(peer, simulations=REPLICATES)
    elif name in peers.R_METHODS:
        peers.load_r_package(name)
    else:
        peer(data[:100], 0)
    return best_times(partial(peer, data, 0), repeats=1)[0]


def threads() -> None:
    long = hetcp.simulate(20_000, 100, rng=0)
    jobs = {
        "single 20,000 x 100": partial(SINGLE, long),
        "multiple 2000 x 100": partial(MULTIPLE, long[:2000]),
        "segment ACGH": partial(SEGMENT, acgh()),
        "detect ACGH": partial(DETECT, acgh()),
        "detect 20,000 x 20": partial(DETECT, stepped(20_000, 20)),
    }
    for name, job in jobs.items():
        one, two = best_times(job, partial(job, n_jobs=2), repeats=7)
        report(f"{name}: one thread / two", one / two, one, two)


def small() -> None:
    data = hetcp.simulate(100, 100, rng=0)
    against_numpy("single 100 x 100", SINGLE, numpy_versions.single_by_gram, data, 1000, 50)
    against_numpy("multiple 100 x 100", MULTIPLE, numpy_versions.multiple_by_sweep, data, 1000, 10)
    segment_against_numpy("segment 100 x 100", data, 1000, 5)
    for name, method in {"single": SINGLE, "multiple": MULTIPLE, "segment": SEGMENT}.items():
        block, whole = best_times(partial(method, data, n_resamples=31), partial(method, data), repeats=30)
        report(f"{name} 100 x 100: set-up and first block / whole call", block / whole, block, whole)


def scaling() -> None:
    data = hetcp.simulate(200_000, 50, rng=0)
    for name, method, n in [
        ("single", SINGLE, 20_000),
        ("seeded segment", partial(SEGMENT, intervals="seeded"), 10_000),
    ]:
        short, long = best_times(*(partial(method, data[:rows], n_jobs=2) for rows in (n, 10 * n)), repeats=3)
        report(f"{name}: {10 * n:,} / {n:,} rows of 50", long / short, long, short)
    wide = hetcp.simulate(200, 100_000, rng=0)
    methods = {"single": SINGLE, "multiple": MULTIPLE, "segment": SEGMENT}
    floor, *ours = best_times(
        partial(numpy_versions.gram, wide), *(partial(m, wide) for m in methods.values())
    )
    for name, seconds in zip(methods, ours, strict=True):
        report(f"{name} 200 x 100,000: hetcp / centring and Gram matrix", seconds / floor, seconds, floor)


def instruction_sets() -> None:
    data, times = hetcp.simulate(5000, 100, rng=0), {}
    for name in _core.instruction_sets():
        os.environ["HETCP_SIMD"] = name
        (times[name],) = best_times(partial(SINGLE, data), repeats=3)
        report(f"single 5000 x 100: baseline / {name}", times["baseline"] / times[name], times[name])
    del os.environ["HETCP_SIMD"]


SECTIONS = {
    f.__name__: f
    for f in (
        detect,
        moving,
        covariates,
        groups,
        shared,
        seasonal_peers,
        flips,
        monitor,
        beside_peers,
        start_up,
        threads,
        single,
        multiple,
        segmentation,
        small,
        scaling,
        reading,
        layouts,
        instruction_sets,
    )
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, {instruction_set()}, NumPy {np.__version__}")
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"  # for the peers' processes
    warnings.simplefilter("ignore", hetcp.HetcpWarning)
    with threadpool_limits(1):
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
