"""From the flags on known causes to the arguments of `detect` and `effect`."""

import argparse
import csv
import os
import re
from typing import Any

from hetcp._data.causes.holidays import UNNAMED
from hetcp._data.frames import ISO_DATE
from hetcp.io._encoding import as_utf8
from hetcp.io._reading import Reading
from hetcp.io._source import read_bytes

BY_COLUMN = ("covariates", "exposure", "weights")


def wanted_columns(options: argparse.Namespace) -> dict[str, Any]:
    """By flag, as the user named them."""
    wanted = {name: words for name in BY_COLUMN if (words := vars(options).get(name))}
    if wanted and vars(options).get("differences"):
        raise ValueError(f"--{next(iter(wanted))} cannot be used with --differences; leave one out")
    return wanted


def known_causes(options: argparse.Namespace, reading: Reading) -> dict[str, Any]:
    """The columns have their names from the `reading` by now."""
    words = vars(options).get("holidays")
    return reading.causes | ({"holidays": _holidays(words)} if words else {})


def _holidays(words: list[str]) -> Any:
    """A country's code, dates, or a file of them."""
    if len(words) == 1 and os.path.isfile(os.path.expanduser(words[0])):
        return _holidays_in(words[0])
    items = [item for word in words for item in word.split(",")]
    return items[0] if len(items) == 1 else items


def _holidays_in(path: str) -> dict[str, list[str]]:
    """Each line has a date, and perhaps a name. The first may be a header."""
    text, found = as_utf8(read_bytes(path)[0], Reading()).decode(), dict[str, list[str]]()
    separator = next((each for each in "\t;" if each in text.partition("\n")[0]), ",")
    for number, line in enumerate(text.splitlines(), 1):
        cells = [
            cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=separator), []) if cell.strip()
        ]
        dates = [cell for cell in cells if re.fullmatch(ISO_DATE, cell)]
        if len(dates) == 1:
            names = [cell for cell in cells if cell not in dates and not cell.isdecimal()]
            found.setdefault(names[0] if names else UNNAMED, []).append(dates[0])
        elif cells and not line.startswith("#") and (number > 1 or re.search(r"\d", line)):
            raise ValueError(
                f"line {number} of {path} must hold one date such as 2024-12-25, and perhaps a name"
            )
    return found
