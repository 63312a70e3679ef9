"""The new rows of a file. It may hold all rows, the last few, or the new ones alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._utils.text import label_text, one_line, plural
from hetcp._utils.wording import row_name
from hetcp.monitoring._digest import Digest, row_hashes
from hetcp.monitoring._overlap import NO_CHANCE, exact_overlap, odds_of_one_source, rough_overlap
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._watch import Watch

HOLDS = ALL, NEW = "all", "new"
ALIKE = 0.9  # the correlation of steps, in rows that were rounded or rescaled
NONE = np.zeros(0, int)


class Unseen(NamedTuple):
    rows: np.ndarray
    overlap: int  # the file's rows before the new ones
    digest: Digest  # of those, as they are now if the file has them all
    warnings: list[str]


class _Found(NamedTuple):
    start: int
    changed: np.ndarray = NONE  # rows before that, which read otherwise than they did
    is_behind: bool = False
    warning: str = ""
    rows: np.ndarray | None = None  # the new ones, unless they are all from the start on


def starts_over(watch: Watch, rows: Rows) -> bool:
    """Whether these are the history's first rows again. Those that repeat each other are no sign of that."""
    opening = np.array(watch.digest.opening[: len(rows.values)], np.uint64)
    same = watch.digest.hashes(rows.values[: len(opening)]) == opening
    is_telling = np.array([watch.digest.opening.count(each) == 1 for each in opening.tolist()], bool)
    return odds_of_one_source(same[is_telling | ~same], watch.digest.hashes(watch.recent.values)) > NO_CHANCE


def unseen_in(watch: Watch, rows: Rows, holds: str | None) -> Unseen:
    """`holds` is what the user has said of the file."""
    rows, digest, count = rows.of_columns(watch.layout.columns), watch.digest, len(rows.values)
    if holds == NEW or not count:
        return Unseen(np.arange(count), 0, digest, [])
    is_intact, is_whole = digest.begins(rows.values), holds == ALL or starts_over(watch, rows)
    passed, latest = watch.timeline.instants(rows.index)[:, 1], watch.timeline.latest
    is_timed = latest is not None and np.isfinite(passed).any()
    # A row that was dated far ahead stays at the end of a sorted file.
    is_intact &= not (
        is_timed
        and count > digest.count
        and passed[-1] > latest
        and label_text(rows.index[-1]) in watch.recent.labels
    )
    if holds == ALL or (is_intact and (is_whole or (is_timed and passed[0] <= latest))):
        found = _Found(min(digest.count, count), is_behind=count < digest.count)
    elif is_timed:
        found = _by_time(watch, rows, passed)
    else:
        found = _by_values(watch, rows, is_intact, is_whole)
    start, changed, warnings = found.start, found.changed, list(filter(None, [found.warning]))
    if watch.layout.pools:  # the first time of a tail, and the last one seen, may have had other rows
        changed = changed[(changed > 0) & (changed < start - 1)]
    if found.is_behind and is_whole:
        warnings.append(
            f"The input ends after {plural(count, 'row')}, and the monitor has seen {digest.count:,}."
        )
    is_other = not (found.is_behind or is_intact) and (is_whole or (start == digest.count and not warnings))
    may_differ = watch.layout.pools or rows.is_absent.any() or not digest.width
    if len(changed) or (is_other and not (may_differ and start == digest.count)):
        is_known = start == digest.count or not is_whole
        warnings.append(
            _rewritten(rows, changed if is_known else NONE, start - digest.count if is_other else 0)
        )
    if is_other:
        digest = Digest(width=len(rows.columns)).with_values(rows.values[:start])
    return Unseen(np.arange(start, count) if found.rows is None else found.rows, start, digest, warnings)


def _hashes(watch: Watch, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows and of the recent ones, in the columns that both have."""
    known = watch.recent.values
    shared = ~(rows.is_absent | np.isnan(known).all(axis=0))
    shared = shared if shared.any() else ~shared
    return row_hashes(rows.values[:, shared]), row_hashes(known[:, shared])


def _by_time(watch: Watch, rows: Rows, passed: np.ndarray) -> _Found:
    """The last row seen marks the place, as a clock may have leapt."""
    timeline, (hashes, known), kept = watch.timeline, _hashes(watch, rows), 2 * len(watch.recent)
    is_later, is_next = passed > timeline.latest, timeline.may_come_next(passed)
    early, late = np.flatnonzero(~is_later), np.flatnonzero(is_later)
    looked = np.unique(np.concatenate([early[-kept:], late[:kept], late[-kept:]]))
    pairs = list(zip(rows.part(looked).texts(0, len(looked), 0), hashes[looked].tolist(), strict=True))
    seen = list(zip(watch.recent.labels, known.tolist(), strict=True))
    names, all_pairs = set(watch.recent.labels), set(seen)
    is_named, is_same = np.array([[pair[0] in names, pair in all_pairs] for pair in pairs]).T
    if anchors := [row for row, pair in zip(looked.tolist(), pairs, strict=True) if pair == seen[-1]]:
        start = 1 + anchors[: seen.count(seen[-1])][-1]
    elif not is_same.any() and timeline.may_come_again(passed[0]):
        start = 0
    else:
        start = 1 + int(looked[is_named].max(initial=-1))
        ties = np.flatnonzero(passed == timeline.latest)
        count = np.count_nonzero(watch.recent.labels == timeline.latest_label)
        if timeline.may_repeat and len(ties) > count > 0:
            start = int(ties[count])
        elif len(rest := is_next[start:] | np.isnan(passed[start:])):
            start += int(rest.argmax()) if rest.any() else len(rest)
    is_unseen = ~is_named & (looked < start) & (looked > (looked[is_named][0] if is_named.any() else -1))
    new = np.union1d(
        np.setdiff1d(np.arange(start, len(passed)), looked[is_same & is_later[looked]]),
        looked[is_unseen & is_later[looked]],
    )
    skipped = looked[is_unseen & ~is_later[looked]]
    is_behind = not anchors and not len(new) and bool(np.nanmax(passed) < timeline.latest)
    return _Found(
        start, looked[is_named & ~is_same & (looked < start)], is_behind, _skipped(watch, rows, skipped), new
    )


def _skipped(watch: Watch, rows: Rows, skipped: np.ndarray) -> str:
    if not len(skipped):
        return ""
    return (
        f"Skipped {plural(len(skipped), 'row')} that the monitor has not seen, "
        f"from {one_line(rows.index[skipped[0]])} on, as it has gone on to "
        f"{one_line(watch.timeline.latest_label)}. If the clock was wrong, count rows "
        "with --index none, or delete the state."
    )


def _by_values(watch: Watch, rows: Rows, is_intact: bool, is_whole: bool) -> _Found:
    (hashes, known), seen = _hashes(watch, rows), watch.digest.count
    exact = exact_overlap(hashes, known, seen, is_intact)
    if rows.is_labelled and all(watch.recent.labels):  # such as commits, which tell equal values apart
        own, last = (
            pd.util.hash_array(texts) for texts in (rows.texts(0, len(hashes), 0), watch.recent.labels)
        )
        named = exact_overlap(hashes + own, known + last, seen, False)
        exact = named if named.is_certain and (named.rows or not exact.is_certain) else exact
    if exact.rows and exact.is_certain:
        return _Found(exact.rows)
    found = None if is_intact else rough_overlap(hashes, known, seen)
    if found is None and len(hashes) >= seen and not is_intact and (is_whole or _resembles(watch, rows)):
        found = seen
    if found is not None:
        places = np.arange(found - min(found, len(known)), min(found, len(hashes)))
        changed = places[hashes[places] != known[places - found]]
        return _Found(min(found, len(hashes)), changed, is_whole and found > len(hashes))
    if is_whole:
        return _Found(len(hashes), is_behind=True)
    return _Found(exact.rows, warning="" if exact.is_certain else _unclear(exact.rows))


def _unclear(overlap: int) -> str:
    guess = f"the first {plural(overlap, 'row')} for seen" if overlap else "them all for new"
    return (
        f"The input begins as the rows seen so far end, which may be chance, and the monitor takes {guess}. "
        "Settle it with --holds new or --holds all, or give the rows times."
    )


def _resembles(watch: Watch, rows: Rows) -> bool:
    known, end = watch.recent.values[-watch.digest.count :], watch.digest.count
    with np.errstate(all="ignore"):
        old, new = (
            np.nan_to_num(np.diff(each, axis=0)) for each in (known, rows.values[end - len(known) : end])
        )
        lengths = np.linalg.norm(old, axis=0) * np.linalg.norm(new, axis=0)
        return bool(((old * new).sum(axis=0) > ALIKE * lengths).any())


def _rewritten(rows: Rows, changed: np.ndarray, added: int) -> str:
    detail = f": there are {abs(added):,} {'more' if added > 0 else 'fewer'} now" * bool(added)
    if len(changed):
        label = f" ({one_line(rows.index[changed[0]])})" * rows.is_labelled
        detail = f", such as {row_name(int(changed[0]))}{label}"
    return (
        f"Rows that the monitor has seen were rewritten{detail}. It goes on from what it saw then. "
        "To learn from the rows as they are now, delete the state."
    )
