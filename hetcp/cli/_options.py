"""From flags to the arguments of functions."""

import argparse
import inspect
import re
from collections.abc import Callable
from typing import Any


def accepted_by(function: Callable[..., Any], options: argparse.Namespace) -> dict[str, Any]:
    given = vars(options) | {"rng": options.seed}
    return {
        name: given[name] for name in inspect.signature(function).parameters if given.get(name) is not None
    }


def declared(options: argparse.Namespace) -> dict[str, Any]:
    """Those of the flags on the model that were given, as Python spells them."""
    given = {name: vars(options).get(name) for name in ("dependence", "trend", "periods", "min_shift")}
    given = {name: None if word == "none" else word for name, word in given.items() if word is not None}
    if "," in (given.get("periods") or ""):
        given["periods"] = options.periods.split(",")
    return given | ({"min_shift": _min_shift(options.min_shift)} if vars(options).get("min_shift") else {})


def _min_shift(words: list[str]) -> str | dict[str, str]:
    """One size, or COLUMN=SIZE for each column: in flags of their own, or with commas between."""
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    pairs = [pair for word in words for pair in re.findall(r"(.+?)=([^=,]*)(?:,|$)", word) or [None]]
    if None in pairs:
        raise ValueError(
            "--min-shift takes one size for all columns, or COLUMN=SIZE for each; give one or the other"
        )
    return dict(pairs)
