"""What each rule of `detect` is worth: the same simulated data, with the rule and without it.

Usage: python benchmarks/ablation.py [RUNS] [RULE ...] A cell counts the data sets that get worse without the
rule, and those that get better. A rule should stay only if it pays on two unrelated kinds of data, simulated
or real.
"""

import contextlib
import math
import sys
import warnings
import zlib
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from backgrounds import SHAPES, Moving
from designs import DEPENDENT, INDEPENDENT, STEPS, STRONG_MEMORY, Design
from joblib import Parallel, delayed
from planted import PLANTS, Planted, judged
from tables import show

import hetcp
from hetcp._priors import MOVING_PENALTY
from hetcp.study import adjusted_rand_index

NOTICED = 0.02  # of a score from 0 to 1

# Each names something in hetcp, and what takes its place to switch the rule off.
RULES: dict[str, tuple[str, Any]] = {
    "weak changes": ("detection.flat.calibration._with_hints", lambda known, *_: known),
    "second pilot": ("detection.flat.pilot.CLIPS_STEPS", 0),
    "tail dimension": ("detection.flat.pilot.for_tails", lambda _, noise: noise),
    "slow dimension": ("_noise.autoregression._slow_dimension", lambda _: math.inf),
    "overlooked steps": ("detection.flat.serial.Serial._with_overlooked", lambda _, fit: fit),
    "the search's steps": ("detection.method._overlooked", lambda *_: None),
    "looser dependence": ("detection.flat.serial.Serial._looser", lambda _, fit: fit),
    "independence": ("detection.flat.serial.Serial._lead_of_independence", lambda *_: -math.inf),
    "white residuals": ("detection.trend.choice.NEARLY_WHITE", -math.inf),
    "even stairs": ("detection.trend.ties._staircase_saving", lambda _: 0.0),
    "wandering margin": ("detection.trend.ties._margin", lambda *_: MOVING_PENALTY),
    "own movement": ("detection.trend.significance.loudness", lambda *_: 0.0),
    "straight search": ("detection.trend.choice.straightened", lambda _, best, __: best),
    "bends recur": ("detection.trend.bends.BENDS_RECUR", 0.0),
    "common factor": ("detection.trend.choice.common_factor", lambda *_: None),
    "steps across the factor": ("detection.trend.factor._steps_across_factor", lambda *_: []),
    "column weights": ("detection.trend.choice.column_weights", lambda fit: np.ones(fit.series.p)),
    "own noise levels": ("_noise.by_cell.OWN_LEVEL_PENALTY", math.inf),
    "local slopes": ("_noise.by_cell._without_slopes", lambda values, _: values),
    "log scale": ("_noise.growth.LOG_SCALE_PENALTY", math.inf),
    "high bursts": ("detection.preparing.burst_cells", lambda cells, *_: np.zeros_like(cells.seen)),
    "low bursts": ("analysis._events.with_returns", lambda shifts, bursts, *_: (shifts, bursts)),
    "regular steps": ("detection.design.selection.lead_of_edges", lambda *_: -math.inf),
    "jumps beside seasons": ("detection.design.errors.JUMP", math.inf),
    "repeating lag": ("detection.design.spectrum.LAG_Z", math.inf),
}
SHARED = {f"factor, {level}": Design(300, 10, level=level, law="common factor") for level in ("A1", "burst")}
KINDS: dict[str, dict[str, Any]] = {
    "noise": INDEPENDENT | DEPENDENT | SHARED,
    "steps": STEPS,
    "dependence": STRONG_MEMORY,
    "moving": {f"{shape} {p}": Moving(shape, p=p) for shape in SHAPES for p in (1, 6)},
    "moving, a step": {f"{shape} {p}": Moving(shape, p=p, step=3) for shape in SHAPES for p in (1, 6)},
    "events": {f"{name} {p}": Planted(name, p) for name in PLANTS for p in (1, 10)},
}


def switched_off(rule: str | None) -> Any:
    return mock.patch(f"hetcp.{RULES[rule][0]}", RULES[rule][1]) if rule else contextlib.nullcontext()


def score(design: Any, name: str, run: int) -> float:
    """From 0 to 1."""
    drawn = design.draw(np.random.default_rng([7, run, zlib.crc32(name.encode())]))
    data = drawn[0] if isinstance(design, Planted) else drawn
    found = hetcp.detect(data, n_resamples=199, rng=run, n_jobs=1)
    if isinstance(design, Planted):
        return float(judged(found.events, drawn[1])[1])
    if isinstance(design, Moving):
        return float(design.is_right(found.change_points))
    if not design.changes:
        return float(not len(found.change_points))
    return adjusted_rand_index(design.changes, found.change_points, design.n)


def scores(rule: str | None, kind: str, runs: int) -> list[float]:
    with warnings.catch_warnings(), switched_off(rule):
        warnings.simplefilter("ignore", hetcp.HetcpWarning)
        return [score(design, name, run) for name, design in KINDS[kind].items() for run in range(runs)]


def main(runs: int, rules: list[str]) -> None:
    jobs = [(rule, kind) for rule in (None, *rules) for kind in KINDS]
    found = dict(zip(jobs, Parallel(-1)(delayed(scores)(*job, runs) for job in jobs), strict=True))

    def cell(rule: str, kind: str) -> str:
        gains = np.subtract(found[rule, kind], found[None, kind])
        return f"{(gains < -NOTICED).sum()} / {(gains > NOTICED).sum()}"

    table = pd.DataFrame([[cell(rule, kind) for kind in KINDS] for rule in rules], rules, list(KINDS))
    show(f"Worse / better without the rule, in {runs} runs of each design", table.rename_axis("rule"))


if __name__ == "__main__":
    count, *named = sys.argv[1:] or ["10"]
    if unknown := [name for name in named if name not in RULES]:
        sys.exit(f"no rule is called {unknown[0]!r}; the rules are: {', '.join(RULES)}")
    main(int(count), named or list(RULES))
