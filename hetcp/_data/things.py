"""Tables whose rows are different things, such as the tests of one run, and no series."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data import calendar, labels
from hetcp._data.loci import is_locus
from hetcp._data.repeats import NAMES_A_TIME
from hetcp._data.times import instants_of
from hetcp._utils.text import listed

NAMES_A_THING = re.compile(r"(.* )?(name|benchmark|test|command|function|case)|fullname")
HASH = re.compile(r"[0-9a-f]{6,}(-\S+)?", re.I)
DIGITS = re.compile(r"\d+")
SAMPLED = 200
ALIKE = 0.75  # of the labels, for them to be of one sequence


def is_named_as_time(name: Any) -> bool:
    plain = labels.plain_name(str(name))
    return bool(
        NAMES_A_TIME.fullmatch(plain)
        or labels.TIME.fullmatch(plain)
        or labels.ENDS_IN_TIME.fullmatch(plain)
        or any(calendar.is_named(plain, part, False) for part in calendar.PARTS)
    )


def are_things(names: Sequence[str]) -> bool:
    """Hashes, months, and names that differ by a number are not: they come in sequence."""
    names = names[:SAMPLED]
    stems = pd.Series([DIGITS.sub("0", name) for name in names], dtype=object)
    numbered = stems[stems.str.contains("0")].value_counts().max(skipna=False)
    counts = (
        numbered,
        sum(bool(HASH.fullmatch(name) or re.match(r"[vr#]?\d", name)) for name in names),
        sum(len(name) <= 12 and calendar.month_number(name) > 0 for name in names),
    )
    return len(names) > 1 and not np.nanmax(counts) >= ALIKE * len(names)


def naming_things(index: pd.Index, texts: Iterable[tuple[Any, pd.Series]]) -> tuple[Any, list[str]] | None:
    """The column that shows it, and some of its names. None if anything shows an order."""
    if is_named_as_time(index.name or "") or is_locus(index.name) or instants_of(index):
        return None
    columns = list(texts)
    if any(is_locus(name) or is_named_as_time(name) for name, _ in columns):
        return None
    for name, column in columns:
        distinct = list(map(str, column.dropna().unique()))
        if 2 * len(distinct) > len(column) or NAMES_A_THING.fullmatch(labels.plain_name(str(name))):
            # The first such column decides: beside a hash, a commit's title is no thing.
            return (name, distinct) if are_things(distinct) else None
    return None


def about_things(name: Any, things: list[str]) -> str:
    shown = f"{listed([name])}: {listed(things, 4)}"
    return f"Nothing shows an order in time, and the rows are different things ({shown})"
