"""Messages speak Python. These put them in the terms of the command line and of R."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

from hetcp._utils.text import one_line

OPTIONS = (
    "alpha|alternative|by|columns|confidence|date_order|decimal|dependence|header|intervals|level|min_size|"
    "n_changes|n_resamples|nan_policy|recenter|sheet|standardize"
)
ASSIGNMENT = re.compile(rf"(?<![\w'-])({OPTIONS})=(?:'([^']*)'|([\w.-]*\w))")
BARE_NAME = re.compile(
    r"(?<![\w'-])(n_changes|n_resamples|n_jobs|min_size|skip_rows|na_values|change_points)(?![\w'])"
)
SET_OPTION = re.compile(
    r"(?<=set )(sep|encoding)\b|^(alpha|intervals|dependence|confidence|runs|shift)(?= must)"
)


def _counting_from_one(message: str, noun: str) -> str:
    return re.sub(r"\brow (\d+)", lambda found: f"{noun} {int(found[1]) + 1}", message)


def for_command_line(message: str) -> str:
    def as_flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    def assignment(found: re.Match[str]) -> str:
        name, value = found[1], found[2] or found[3]
        value = "none" if value == "None" else value
        if value in ("True", "False"):
            return as_flag(name if value == "True" else f"no_{name}")
        return f"{as_flag(name)} {value if re.fullmatch(r'[A-Za-z0-9_.-]+', value) else repr(value)}"

    message = ASSIGNMENT.sub(assignment, _counting_from_one(message, "data row"))
    for pattern in (BARE_NAME, SET_OPTION):
        message = pattern.sub(lambda found: as_flag(found[0]), message)
    return message.replace("rng (the seed)", "--seed")


def for_r(message: str) -> str:
    message = re.sub(r"\b(True|False)\b", lambda found: found[0].upper(), _counting_from_one(message, "row"))
    return re.sub(r"\bNone\b", "NULL", message).replace("rng (the seed)", "seed")


def wrapped(prefix: str, messages: Iterable[str]) -> str:
    options: dict[str, Any] = {
        "width": 100,
        "subsequent_indent": " " * len(prefix),
        "break_on_hyphens": False,
    }
    return "\n".join(textwrap.fill(prefix + one_line(message), **options) for message in messages)
