"""False alarms and delays of `Monitor`, and of other monitors beside it.

Usage: python benchmarks/monitoring.py [SECTION ...]
"""

import copy
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import online_peers
import pandas as pd
from designs import Design
from joblib import Parallel, delayed
from tables import show

import hetcp

HISTORY, PATIENCE, DEFAULT_PATIENCE, LONGEST_DELAY = 500, 2000, 10_000, 1000
NORMS = 10, 2, 1, 0.5

Draw = Callable[[int, int, np.random.Generator], np.ndarray]


def _noise(n: int, p: int, rng: np.random.Generator, **options: Any) -> np.ndarray:
    return Design(n, p, **options).draw(rng)


def _on(background: Callable[[np.ndarray, int, np.random.Generator], np.ndarray]) -> Draw:
    return lambda n, p, rng: _noise(n, p, rng) + background(np.arange(n)[:, None], p, rng)


def _noisy_spells(n: int, p: int, rng: np.random.Generator) -> np.ndarray:
    """After the history, each column is five times as noisy in 100 of every 2000 rows."""
    rows = np.arange(n)[:, None]
    return _noise(n, p, rng) * np.where(
        ((rows + rng.integers(2000, size=p)) % 2000 < 100) & (rows >= HISTORY), 5, 1
    )


DESIGNS: dict[str, Draw] = {
    "constant noise": _noise,
    "the SD triples": partial(_noise, level="A1"),
    "the SD grows": partial(_noise, level="A2"),
    "a burst of noise": partial(_noise, level="burst"),
    "volatile": partial(_noise, level="volatile"),
    "AR 0.5": partial(_noise, arma=(0.5, 0)),
    **{law: partial(_noise, law=law) for law in ("t3", "t3 rows", "lognormal", "counts", "common factor")},
    "line": _on(lambda rows, p, rng: rows * rng.choice([-1, 1], p) / 70),
    "walk": _on(lambda rows, p, rng: rng.normal(0, 0.15, (len(rows), p)).cumsum(axis=0)),
    "week": _on(lambda rows, p, rng: 4.0 * (rows % 7 >= 5)),
    "own noisy spells": _noisy_spells,
}
AT_DEFAULT = "constant noise", "volatile", "lognormal", "line", "walk", "week"


def _repeated(job: Callable[[np.random.Generator], Any], name: str, runs: int) -> np.ndarray:
    generators = np.random.default_rng(zlib.crc32(name.encode())).spawn(runs)
    return np.array(Parallel(-1)(delayed(job)(rng) for rng in generators), float)


def _monitor(history: np.ndarray, patience: int, rng: np.random.Generator) -> hetcp.Monitor:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hetcp.HetcpWarning)
        return hetcp.Monitor(history, patience=patience, rng=rng, n_jobs=1)


def _alarm_rows(draw: Draw, p: int, patience: int, rng: np.random.Generator) -> tuple[int, int]:
    """How many alarms there are in `patience` rows, and the rows up to the first."""
    data = draw(HISTORY + patience, p, rng)
    alarms = _monitor(data[:HISTORY], patience, rng).update(data[HISTORY:])
    return len(alarms), alarms[0].row + 1 - HISTORY if alarms else patience


def _rate_of_first(rang: np.ndarray, rows: np.ndarray, patience: int) -> float:
    return float(patience * np.count_nonzero(rang) / rows.sum())


def _false_alarms(names: tuple[str, ...], patience: int, runs: int) -> None:
    table = []
    for name in names:
        row: dict[str, Any] = {"design": name}
        for p in 1, 10, 50:
            counts, rows = _repeated(partial(_alarm_rows, DESIGNS[name], p, patience), f"{name} {p}", runs).T
            row |= {f"all, {p}": counts.mean(), f"first, {p}": _rate_of_first(counts, rows, patience)}
        table.append(row)
    title = f"False alarms per promised one at a patience of {patience:,}, by the number of columns"
    show(f"{title}: all of them, and the rate up to the first", pd.DataFrame(table))


def alarms() -> None:
    _false_alarms(tuple(DESIGNS), PATIENCE, 100)


def alarms_by_default() -> None:
    _false_alarms(AT_DEFAULT, DEFAULT_PATIENCE, 100)


def _shift(norm: float, moved: int, p: int) -> np.ndarray:
    return norm / np.sqrt(moved) * (np.arange(p) < moved)


def _delays(moved: int, p: int, rng: np.random.Generator, streams: int = 4) -> list[float]:
    learnt = _monitor(_noise(HISTORY, p, rng), PATIENCE, rng)

    def delay(norm: float) -> int:
        monitor = copy.copy(learnt)
        for rows in np.split(_noise(LONGEST_DELAY, p, rng) + _shift(norm, moved, p), [50, 250]):
            if alarms := monitor.update(rows):
                return alarms[0].row + 1 - HISTORY
        return LONGEST_DELAY

    return [float(np.mean([delay(norm) for _ in range(streams)])) for norm in NORMS]


def delays() -> None:
    table = []
    for moved, p, runs in (1, 1, 400), (10, 10, 400), (100, 100, 100), (1, 100, 100):
        found = _repeated(partial(_delays, moved, p), f"{moved} of {p}", runs)
        cells = (f"{each.mean():.1f} ({each.std() / np.sqrt(runs):.1f})" for each in found.T)
        table.append({"columns": f"{moved} of {p}", **dict(zip(map(str, NORMS), cells, strict=True))})
    show("The mean delay and its standard error, by the norm of the shift", pd.DataFrame(table))


def _ours(data: np.ndarray, rng: np.random.Generator) -> int | None:
    alarms = _monitor(data[:HISTORY], PATIENCE, rng).update(data[HISTORY:])
    return alarms[0].row + 1 - HISTORY if alarms else None


def _waited(
    method: Callable[..., int | None], name: str, p: int, norm: float, rng: np.random.Generator
) -> tuple[bool, int]:
    rows = LONGEST_DELAY if norm else PATIENCE
    data = DESIGNS[name](HISTORY + rows, p, rng)
    data[HISTORY:] += _shift(norm, 1, p)
    first = method(data, rng)
    return first is not None, first or rows


def beside_peers() -> None:
    table, runs = [], 100
    for p in 1, 10:
        for title, method in {"hetcp": _ours, **online_peers.tuned(HISTORY, PATIENCE, p)}.items():
            row: dict[str, Any] = {"method": title, "columns": p}
            for name in "constant noise", "the SD triples", "a burst of noise", "volatile":
                rang, rows = _repeated(partial(_waited, method, name, p, 0), f"{name} {p}", runs).T
                row[name] = _rate_of_first(rang, rows, PATIENCE)
            for norm in NORMS:
                job = partial(_waited, method, "constant noise", p, norm)
                row[f"delay at {norm}"] = _repeated(job, f"{norm} {p}", runs)[:, 1].mean()
            table.append(row)
    show("False alarms per promised one, and the delay for a shift in one column", pd.DataFrame(table))


SECTIONS = {f.__name__: f for f in (alarms, alarms_by_default, delays, beside_peers)}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
