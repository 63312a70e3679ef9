"""Labels and counts as text. The command line needs these before it has loaded any library."""

import datetime
from collections.abc import Iterable
from typing import Any


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return " / ".join(map(label_text, label))
    if isinstance(label, datetime.datetime) and label == label:  # NaT is a datetime too
        midnight = label.time() == datetime.time() and label.tzinfo is None
        return label.date().isoformat() if midnight else label.isoformat(sep=" ")
    return str(label).removesuffix(" 00:00:00") if hasattr(label, "calendar") else str(label)  # cftime's have


def one_line(text: Any) -> str:
    """A user's name without the control characters that would break a line or steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in label_text(text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Iterable[Any], most: int = 6) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    *first, last = map(str, items)
    if len(first) >= most:
        first, last = first[: most - 1], f"{len(first) - most + 2:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def listed(names: Iterable[Any], most: int = 6) -> str:
    """Such as "a, b, ..., z"."""
    names = list(names)
    shown = names if len(names) <= most else [*names[: most - 2], "...", names[-1]]
    return ", ".join(one_line(name)[:60] for name in shown)


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]
