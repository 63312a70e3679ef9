"""The sections of speed.py on `detect`."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import peers
from timing import DETECT, REPLICATES, SEGMENT, acgh, best_times, report, stepped, wandering
from wide import with_factors

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp._noise.cells import cells_of
from hetcp._noise.model import noise_from_steps
from hetcp.detection import method
from hetcp.detection.flat.calibration import OWN_CELL
from hetcp.detection.flat.flips import flip_null
from hetcp.detection.flat.scanner import make_scanner


def _printed(data: np.ndarray) -> str:
    """With the changes of noise, the ranks and the intervals, which wait until they are read."""
    return DETECT(data).summary()


def detect() -> None:
    for name, data, repeats in [("ACGH", acgh(), 7), ("100 x 50", hetcp.simulate(100, 50, rng=0), 30)]:
        jobs = partial(DETECT, data), partial(_printed, data), partial(SEGMENT, data)
        ours, printed, paper = best_times(*jobs, repeats=repeats)
        report(f"{name}: segment / detect", paper / ours, paper, ours)
        report(f"{name}: segment / detect with its summary", paper / printed, paper, printed)
    short, long = best_times(
        *(partial(DETECT, stepped(n, 20), n_jobs=2) for n in (20_000, 200_000)), repeats=3
    )
    report("detect: 200,000 / 20,000 rows of 20", long / short, long, short)


def moving() -> None:
    def flat(n: int) -> np.ndarray:
        return hetcp.simulate(n, 10, change_points=[n // 2], shift=2, rng=0)

    for n, repeats in (730, 15), (100_000, 2):
        short, long = sorted([n, 10 * n if n < 10_000 else n // 10])
        jobs = {rows: partial(DETECT, wandering(flat(rows))) for rows in (short, long)}
        level, *times = best_times(partial(DETECT, flat(n)), *jobs.values(), repeats=repeats)
        same = times[n == long]
        report(f"detect, {n:,} x 10: walks and a season / flat", same / level, same, level)
        report(f"walks and a season: {long:,} / {short:,} rows", times[1] / times[0], *times[::-1])


def covariates() -> None:
    """Half of them are random walks, which can take the place of a step."""
    rng = np.random.default_rng(1)
    for n, repeats in (730, 15), (100_000, 2):
        causes = np.hstack([rng.standard_normal((n, 5)), rng.standard_normal((n, 5)).cumsum(axis=0) / n**0.5])
        flat = hetcp.simulate(n, 10, change_points=[n // 2], shift=2, rng=0)
        for name, own in ("flat", flat), ("walks and a season", wandering(flat.copy())):
            told = partial(DETECT, own + causes @ rng.standard_normal((10, 10)), covariates=causes)
            ten, none = best_times(told, partial(DETECT, own), repeats=repeats)
            report(f"detect, {n:,} x 10, {name}: ten covariates / none", ten / none, ten, none)


def groups() -> None:
    def job(count: int, threads: int = 1) -> Callable[[], Any]:
        frame = pd.DataFrame(hetcp.simulate(100 * count, 5, rng=0))
        return partial(DETECT, frame, by=np.arange(count).repeat(100), n_jobs=threads)

    few, some, many, two = best_times(job(30), job(300), job(3000), job(300, 2), repeats=2)
    report("groups of 100 x 5: 300 / 30", some / few, some, few)
    report("groups of 100 x 5: 3000 / 300", many / some, many, some)
    report("300 groups of 100 x 5: one thread / two", some / two, some, two)


def shared() -> None:
    """The second look is off where no factors are sought."""

    def with_factor(p: int, seed: int = 0) -> np.ndarray:
        data = with_factors(np.random.default_rng(seed), 1, 300, p)
        data[150:, : p // 10] += 2
        return data

    def without_factors(data: np.ndarray) -> Any:
        with mock.patch.object(method, "factors_of", return_value=None):
            return DETECT(data)

    # The fit of all columns at once takes twice as long on some data as on others.
    jobs = (partial(DETECT, with_factor(p, seed), each=True) for p in (100, 1000) for seed in range(5))
    few, many = best_times(*jobs, repeats=2).reshape(2, -1).mean(axis=1)
    report("each of 300 rows: 1000 / 100 columns", many / few, many, few)
    for name, data in ("ACGH", acgh()), ("300 x 100 with a factor", with_factor(100)):
        ours, plain = best_times(partial(DETECT, data), partial(without_factors, data), repeats=15)
        report(f"detect {name}: with factors / without", ours / plain, ours, plain)


def seasonal_peers() -> None:
    """Thirty years of months, with a trend and one step. The peers are told the period, and hetcp is not."""
    months = np.arange(360)
    column = hetcp.simulate(360, 1, rng=0)[:, 0] + months / 30 + 3 * np.sin(months * np.pi / 6)
    column[200:] += 4
    for name, peer in peers.seasonal().items():
        theirs, ours = best_times(partial(peer, column, 12), partial(DETECT, column))
        found = f"{peer(column, 12)} / {DETECT(column).change_points.tolist()}"
        report(f"one seasonal column: {name} / detect, finding {found}", theirs / ours, theirs, ours)


def flip_job(n: int, p: int, threads: int = 1) -> Callable[[], Any]:
    """The replicates of `detect`, without the steps around them."""
    panel = make_robust_panel(hetcp.simulate(n, p, rng=0))
    cells, settings = cells_of(panel), make_settings(panel, rng=0, n_jobs=threads, progress=False)
    noise, residuals = noise_from_steps(cells), cells.values.astype(np.float32)
    scanner = make_scanner(cells, noise, threads, residuals, own_cell=OWN_CELL, own_window=0.9)
    return partial(flip_null, scanner, settings)


def flips() -> None:
    """About 3 n splits, each with 44 flops per column and replicate; see flips.h."""
    square = hetcp.simulate(2000, 2000, rng=0).astype(np.float32)
    for n, p in (2215, 43), (20_000, 20):
        sgemm, one, two = best_times(lambda: square @ square, flip_job(n, p), flip_job(n, p, 2), repeats=7)
        rate, peak = 3 * 44 * n * p * REPLICATES / one / 1e9, 2 * 2000**3 / sgemm / 1e9
        report(f"sign flips {n:,} x {p}: {rate:.1f} of SGEMM's {peak:.1f} GFLOP/s", rate / peak, one)
        report(f"sign flips {n:,} x {p}: one thread / two", one / two, one, two)
