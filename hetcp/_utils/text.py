"""Labels and counts as text. The command line needs these before it has loaded any library."""

import datetime
from typing import Any


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return " / ".join(map(label_text, label))
    if isinstance(label, datetime.datetime) and label == label:  # NaT is a datetime too
        midnight = label.time() == datetime.time() and label.tzinfo is None
        return label.date().isoformat() if midnight else label.isoformat(sep=" ")
    return str(label)


def one_line(text: Any) -> str:
    """A user's name without the control characters that would break a line or steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in label_text(text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
