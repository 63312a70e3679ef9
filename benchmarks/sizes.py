"""How often the 95% intervals of a step's size and of an effect hold the truth, and how wide they are.

Usage: python benchmarks/sizes.py [RUNS] [PATTERN]
"""

import re
import sys
import warnings
import zlib
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats
from tables import show

import hetcp

ROWS, STEP, MARGIN = 400, 3.0, 10
TIME = np.arange(ROWS)[:, None]
Draw = Callable[[np.random.Generator, int], np.ndarray]


def white(rng: np.random.Generator, p: int) -> np.ndarray:
    return rng.standard_normal((ROWS, p))


def walk(size: float) -> Draw:
    return lambda rng, p: white(rng, p) + size * white(rng, p).cumsum(axis=0)


NOISES: dict[str, Draw] = {
    "white": white,
    "growing": lambda rng, p: white(rng, p) * (0.2 + 1.6 * TIME / ROWS),
    "five times as loud at the end": lambda rng, p: white(rng, p) * np.where(TIME < 0.8 * ROWS, 0.3, 1.5),
    "Student's t(3)": lambda rng, p: rng.standard_t(3, (ROWS, p)) / np.sqrt(3),
    "AR 0.6": lambda rng, p: signal.lfilter([0.8], [1, -0.6], white(rng, p), axis=0),
    "a line and a season": lambda rng, p: white(rng, p) + TIME / 50 + 3 * np.sin(TIME * np.pi / 6),
    "a walk of 0.01 SD a row": walk(0.01),
    "a walk of 0.02 SD a row": walk(0.02),
    "a walk of 0.05 SD a row": walk(0.05),
    "a walk of 0.1 SD a row": walk(0.1),
    "a common factor": lambda rng, p: 0.6 * white(rng, p) + 0.8 * white(rng, 1),
}


def one_run(name: str, run: int) -> dict[str, float]:
    """The widths are over that of the t interval for the two means, with the step's row known."""
    warnings.simplefilter("ignore", hetcp.HetcpWarning)
    rng = np.random.default_rng([zlib.crc32(name.encode()), run])
    at, noise = int(rng.integers(0.3 * ROWS, 0.85 * ROWS)), NOISES[name](rng, 1)[:, 0]
    data, options = noise + STEP * (TIME[:, 0] >= at), {"rng": run, "n_jobs": 1}
    width = np.ptp(stats.ttest_ind(data[at:], data[:at]).confidence_interval())
    events = hetcp.detect(data, **options).events
    found = events[events["kind"].isin(["step", "ramp"]) & ((events["row"] - at).abs() <= MARGIN)]
    effect = hetcp.effect(data, at, **options).to_frame().iloc[0]
    growing = hetcp.effect(noise + 2 * STEP * (TIME[:, 0] - at + 0.5).clip(0) / (ROWS - at), at, **options)
    wide = NOISES[name](rng, 20)
    return {
        "step: covered": ((found["size_low"] <= STEP) & (found["size_high"] >= STEP)).mean(),
        "step: width": (found["size_high"] - found["size_low"]).mean() / width,
        "effect: covered": effect["low"] <= STEP <= effect["high"],
        "effect: width": (effect["high"] - effect["low"]) / width,
        "growing effect: covered": (own := growing.to_frame().iloc[0])["low"] <= STEP <= own["high"],
        "none: p < 0.05": hetcp.effect(noise, at, **options).pvalue < 0.05,
        "none in 20 columns": hetcp.effect(wide, at, **options).pvalue < 0.05,
        "0.25 SD in 20 columns": hetcp.effect(wide + 0.25 * (at <= TIME), at, **options).pvalue < 0.05,
    }


def main(runs: int, pattern: str) -> None:
    names = [name for name in NOISES if re.search(pattern, name)]
    rows = Parallel(-1)(delayed(one_run)(name, run) for name in names for run in range(runs))
    table = pd.DataFrame(rows, pd.Index(names, name="noise").repeat(runs)).astype(float)
    show(f"Sizes and effects in {runs} runs of {ROWS} rows", table.groupby("noise", sort=False).mean())


if __name__ == "__main__":
    count, pattern = [*sys.argv[1:], *["300", ""][len(sys.argv) - 1 :]]
    main(int(count), pattern)
