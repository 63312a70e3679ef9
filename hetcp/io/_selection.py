"""Columns as the user names them."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.text import listed
from hetcp._utils.wording import option


def unique_names(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for j, name in enumerate(names):
        name = name or f"column {j + 1}"
        while seen[name]:
            seen[name] += 1
            name = f"{name} ({seen[name]})"
        seen[name] += 1
        unique.append(name)
    return unique


def find_columns(asked_by: str, wanted: Any, names: list[str]) -> list[int]:
    """Columns by name, or else by name in any case, by number from 1, or as a list or range like 'a,4:9'."""
    if wanted is None:
        return []
    if isinstance(wanted, list | tuple | range | pd.Index | np.ndarray):
        return list(dict.fromkeys(j for item in wanted for j in find_columns(asked_by, item, names)))
    text = str(wanted).strip()
    if text in names:
        return [names.index(text)]
    if len(similar := [j for j, name in enumerate(names) if name.casefold() == text.casefold()]) == 1:
        return similar
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    if "," in text:
        return find_columns(asked_by, text.split(","), names)
    if text.count(":") == 1:
        first, last = (
            find_columns(asked_by, end or default, names)[0]
            for end, default in zip(text.split(":"), (names[0], names[-1]), strict=True)
        )
        if first <= last:
            return list(range(first, last + 1))
    raise ValueError(f"{option(asked_by)}: there is no column {text!r}; the columns are {listed(names, 12)}")


def as_asked(columns: list[int], names: list[str]) -> str:
    """For `find_columns`. Commas and colons make lists and ranges, so such a name gives its number."""
    return ",".join(str(j + 1) if {",", ":"} & set(names[j]) else names[j] for j in columns)
