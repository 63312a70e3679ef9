"""Where the new rows of a file begin. It may hold all rows, the last few, or the new ones alone."""

import math
from typing import NamedTuple

import numpy as np

from hetcp._utils.text import one_line, plural
from hetcp._utils.wording import row_name
from hetcp.monitoring._digest import Digest, row_hashes
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._watch import Watch

COMPARED_ROWS, ANCHOR_ROWS, MOST_PLACES = 64, 16, 200
UNCHANGED = 0.9  # the chance that a row that was seen still reads the same
NO_CHANCE = 8.0  # the log of the odds from which on equal rows are the same rows
ALIKE = 0.9  # the correlation of steps, in rows that were rounded or rescaled


class Unseen(NamedTuple):
    start: int
    digest: Digest  # of the rows before, as they are now if the file has them all
    warnings: list[str]


def _odds(same: np.ndarray, known: np.ndarray) -> float:
    """The log of those for one source against chance, given which rows are equal."""
    counts = np.unique(known, return_counts=True)[1]
    chance = min(((counts * (counts - 1)).sum() + 1) / (len(known) * (len(known) - 1)), UNCHANGED)
    return float(np.where(same, math.log(UNCHANGED / chance), math.log((1 - UNCHANGED) / (1 - chance))).sum())


def starts_over(watch: Watch, rows: Rows) -> bool:
    """Whether these are the history's first rows again."""
    opening = np.array(watch.digest.opening[: len(rows.values)], np.uint64)
    same = row_hashes(rows.values[: len(opening)]) == opening
    is_plain = len(opening) == len(watch.digest.opening) and bool(same.all())
    return is_plain or _odds(same, row_hashes(watch.recent.values)) > NO_CHANCE


def unseen_in(watch: Watch, rows: Rows) -> Unseen:
    hashes, digest, known = row_hashes(rows.values), watch.digest, row_hashes(watch.recent.values)
    if Digest().with_rows(hashes[: digest.count]) == digest:
        return Unseen(digest.count, digest, [])
    passed, latest = watch.timeline.instants(rows.index)[:, 1], watch.timeline.latest
    is_whole, found = starts_over(watch, rows), None
    if latest is not None and np.isfinite(passed).any():
        start, changed = _by_time(watch, rows, passed, hashes, known)
        is_behind = np.nanmax(passed) < latest
    else:
        found = _by_values(hashes, known, digest.count)
        if found is None and len(hashes) >= digest.count and (is_whole or _resembles(watch, rows)):
            found = digest.count
        start = found if found is not None else len(hashes) * is_whole
        is_behind, overlap = is_whole and (found is None or start > len(hashes)), min(start, len(known))
        places = np.arange(start - overlap, min(start, len(hashes))) if found is not None else np.arange(0)
        changed, start = places[hashes[places] != known[places - start]], min(start, len(hashes))
    warnings = []
    if is_behind and is_whole:
        warnings.append(
            f"The input ends after {plural(len(hashes), 'row')}, and the monitor has seen {digest.count:,}."
        )
    is_rewritten = not is_behind and (is_whole or start == digest.count)
    if is_rewritten or len(changed):
        is_known = len(changed) and (start == digest.count or not is_whole)
        warnings.append(
            _rewritten(
                rows, changed if is_known else changed[:0], start - digest.count if is_rewritten else 0
            )
        )
    return Unseen(start, Digest().with_rows(hashes[:start]) if is_rewritten else digest, warnings)


def _by_time(
    watch: Watch, rows: Rows, passed: np.ndarray, hashes: np.ndarray, known: np.ndarray
) -> tuple[int, np.ndarray]:
    """Also the rows before that which read otherwise than they did."""
    timeline, labels = watch.timeline, watch.recent.labels
    later = np.flatnonzero(passed > timeline.latest)
    start = int(later[0]) if len(later) else len(passed)
    ties, seen_ties = (
        np.flatnonzero(passed[:start] == timeline.latest),
        known[labels == timeline.latest_label],
    )
    if timeline.may_repeat and len(ties):
        are_seen = ties[0] > 0 or hashes[0] in seen_ties
        start = (
            int(ties[0]) + min(len(ties), len(seen_ties)) * are_seen
            if len(ties) > len(seen_ties) * are_seen
            else start
        )
    first = max(start - len(known), 0)
    pairs, names = set(zip(labels, known.tolist(), strict=True)), set(labels)
    texts = enumerate(rows.texts(first, start, first), first)
    return start, np.array(
        [k for k, text in texts if text in names and (text, int(hashes[k])) not in pairs], int
    )


def _by_values(hashes: np.ndarray, known: np.ndarray, expected: int) -> int | None:
    """The place that the last rows that were seen end at, if they are there."""
    places = {expected}
    for back in range(1, min(ANCHOR_ROWS, len(known)) + 1):
        places.update((np.flatnonzero(hashes == known[-back])[-MOST_PLACES:] + back).tolist())

    def odds(end: int) -> float:
        rows = np.arange(max(end - min(COMPARED_ROWS, len(known)), 0), min(end, len(hashes)))
        return _odds(hashes[rows] == known[rows - end], known) - math.log(len(places)) * (end != expected) / 2

    best = max(sorted(places), key=odds)
    return best if odds(best) > NO_CHANCE else None


def _resembles(watch: Watch, rows: Rows) -> bool:
    known, end = watch.recent.values[-watch.digest.count :], watch.digest.count
    with np.errstate(all="ignore"):
        old, new = (
            np.nan_to_num(np.diff(each, axis=0)) for each in (known, rows.values[end - len(known) : end])
        )
        return bool(
            (
                (old * new).sum(axis=0) > ALIKE * np.linalg.norm(old, axis=0) * np.linalg.norm(new, axis=0)
            ).any()
        )


def _rewritten(rows: Rows, changed: np.ndarray, added: int) -> str:
    detail = f": there are {abs(added):,} {'more' if added > 0 else 'fewer'} now" * bool(added)
    if len(changed):
        label = f" ({one_line(rows.index[changed[0]])})" * rows.is_labelled
        detail = f", such as {row_name(int(changed[0]))}{label}"
    return (
        f"Rows that the monitor has seen were rewritten{detail}. It goes on from what it saw then. "
        "To learn from the rows as they are now, delete the state."
    )
