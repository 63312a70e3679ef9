"""`detect` and its peers on real series with labelled changes. docs/scorecard.md names their sources.

Usage: python benchmarks/real.py FOLDER [TURING_FILE]

Each collection is a file NAME.npz with the arrays x0, x1, ... and `meta`, a JSON list. For each series that
gives the `truth`, the `margin` for a match, the `quiet` stretches that are labelled as unchanged, and
stretches to `ignore`. The Turing file maps each series' name to its `columns` and its `annotations`, one list
per annotator. The peers' changes are kept in build/real; delete that folder after a change to their settings.
"""

import functools
import json
import sys
import warnings
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from joblib import Parallel, delayed
from tables import show

import hetcp

FOLDER = Path("build/real")
TURING, TURING_MARGIN = "turing", 5
PERIODS = {"ridership": 7}
NARROW = 12  # columns, up to which a method for one column is run on each
MERGED = 5  # rows, within which the columns' changes count as one

Series = dict[str, Any]


def load(path: Path) -> list[Series]:
    with np.load(path) as stored:
        labels = json.loads(str(stored["meta"]))
        return [own | {"x": pd.DataFrame(stored[f"x{k}"]).to_numpy(float)} for k, own in enumerate(labels)]


def load_turing(path: Path) -> list[Series]:
    """Standardised, as its authors do."""
    collection = json.loads(path.read_text()).values()
    tables = (np.array(own["columns"], float).T for own in collection)
    return [own | {"x": (x - x.mean(0)) / x.std(0)} for own, x in zip(collection, tables, strict=True)]


def unmatched(truth: Iterable[int], found: Iterable[int], margin: int) -> list[int]:
    """Each true change takes the nearest found one that is still free."""
    free = list(found)
    for true in sorted(truth):
        if free and abs((nearest := min(free, key=lambda k: abs(k - true))) - true) <= margin:
            free.remove(nearest)
    return free


def measures(collection: list[Series], changes: list[list[int]]) -> dict[str, float]:
    f1, quiet, hits = [], [], 0
    for series, found in zip(collection, changes, strict=True):
        others = unmatched(series["truth"], found, series["margin"])
        hits += (right := len(found) - len(others))
        wrong = sum(not any(a <= k <= b for a, b in series["ignore"]) for k in others)
        if series["truth"]:
            f1.append(2 * right / (right + wrong + len(series["truth"])))
        if series["quiet"]:
            quiet.append(sum(any(a < k < b for a, b in series["quiet"]) for k in others))
    return {
        "F1": np.mean(f1),
        "share found": hits / sum(len(series["truth"]) for series in collection),
        "changes in quiet stretches": np.mean(quiet) if quiet else np.nan,
    }


def turing_measures(collection: list[Series], changes: list[list[int]]) -> dict[str, float]:
    """Those of van den Burg and Williams (2020), in which the first row counts as a change."""

    def covering(true: set[int], found: set[int], n: int) -> float:
        ours = np.array(list(pairwise(sorted({*found, n}))))
        total = 0.0
        for part in pairwise(sorted({*true, n})):
            inner, outer = np.clip(ours, *part), np.ptp(np.column_stack([ours, [part] * len(ours)]), axis=1)
            total += (part[1] - part[0]) * (np.ptp(inner, axis=1) / outer).max()
        return total / n

    rows = []
    for series, own in zip(collection, changes, strict=True):
        found, marks = {0, *own}, [{0, *one} for one in series["annotations"]]
        hits = [
            len(found) - len(unmatched(one, found, TURING_MARGIN)) for one in (set().union(*marks), *marks)
        ]
        precision, recall = hits[0] / len(found), np.mean(np.divide(hits[1:], list(map(len, marks))))
        cover = np.mean([covering(one, found, len(series["x"])) for one in marks])
        rows.append({"F1": 2 * precision * recall / (precision + recall), "covering": cover})
    return dict(pd.DataFrame(rows).mean())


def ours(x: np.ndarray, with_bends: bool) -> tuple[list[int], list[int]]:
    """All changes, and the major ones."""
    with warnings.catch_warnings(action="ignore", category=hetcp.HetcpWarning):
        events = hetcp.detect(x, rng=0, n_jobs=1).events
    events = events[events["kind"].isin(["step", "ramp", *["bend"] * with_bends])]
    return sorted(set(events["row"])), sorted(set(events["row"][events["major"]]))


def by_column(peer: peers.Peer, x: np.ndarray, rng: int) -> list[int]:
    found = np.sort([k for column in x.T if np.ptp(column) for k in peer(np.ascontiguousarray(column), rng)])
    runs = np.split(found, np.flatnonzero(np.diff(found) > MERGED) + 1) if x.shape[1] > 1 else found[:, None]
    return [int(np.median(run)) for run in runs if len(run)]


def theirs(name: str, collection: list[Series]) -> dict[str, list[list[int]]]:
    methods = peers.of_many_columns()
    if "ruptures" in methods:
        methods["plain PELT"] = peers.plain_pelt
    if np.median([series["x"].shape[1] for series in collection]) <= NARROW:
        narrow = peers.of_one_column(PERIODS.get(name))
        methods |= {title: functools.partial(by_column, peer) for title, peer in narrow.items()}
    filled = [pd.DataFrame(each["x"]).interpolate(limit_direction="both").to_numpy() for each in collection]
    FOLDER.mkdir(parents=True, exist_ok=True)
    found = {}
    for title, peer in methods.items():
        if not (path := FOLDER / f"{name}, {title}.json").exists():
            changes = Parallel(-1)(delayed(peer)(np.array(x, order="C"), 0) for x in filled)
            path.write_text(json.dumps([list(map(int, own)) for own in changes]))
        found[title] = json.loads(path.read_text())
    return found


def scores(name: str, collection: list[Series]) -> pd.DataFrame:
    """One column per method. Turing's annotators marked changes of slope too."""
    every, major = zip(
        *Parallel(-1)(delayed(ours)(own["x"], name == TURING) for own in collection), strict=True
    )
    found = {"detect": every, "major changes": major} | theirs(name, collection)
    measure = turing_measures if name == TURING else measures
    return pd.DataFrame({title: measure(collection, list(changes)) for title, changes in found.items()})


def main(folder: str, turing: str | None = None) -> None:
    if not (paths := sorted(Path(folder).glob("*.npz"))):
        sys.exit(f"{folder} holds no collection (NAME.npz)")
    table = pd.concat(
        {path.stem: scores(path.stem, load(path)) for path in paths}, names=["collection", "measure"]
    )
    for measure, own in table.groupby("measure", sort=False):
        own = own.droplevel("measure").dropna(how="all")
        means = pd.DataFrame({"mean": own.mean(skipna=False), "mean of the narrow": own.dropna().mean()}).T
        show(str(measure), pd.concat([own, means]).rename_axis("collection"))
    if turing:
        show("Turing", scores(TURING, load_turing(Path(turing))).rename_axis("measure"))


if __name__ == "__main__":
    main(*sys.argv[1:])
