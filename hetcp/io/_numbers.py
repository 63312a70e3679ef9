"""Numbers and missing values as people spell them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "-nan",
        "null",
        "none",
        "nil",
        "missing",
        "<na>",
        "nat",
        ".",
        "..",
        "...",
    }
    | {
        "-",
        "--",
        "–",
        "—",
        "?",
        "\\n",
        "#n/a",
        "#na",
        "#nv",
        "#div/0!",
        "#value!",
        "#num!",
        "#ref!",
        "#name?",
    }
    | {"#null!"}
)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


WITH_POINT, WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
# The commonest spelling, which can mean nothing else: a point that three digits do not follow.
PLAIN = re.compile(r"-?\d+\.(?:\d\d?|\d{4,})(?:[eE][+-]?\d+)?", re.ASCII)
TO_PYTHON = {
    ".": str.maketrans({",": "", " ": "", "'": "", "’": "", "d": "e", "D": "e"}),
    ",": str.maketrans({".": "", " ": "", "'": "", "’": "", "d": "e", "D": "e", ",": "."}),
}
WITH_UNIT = re.compile(r"([+-]?)([$€£¥]?) ?([+-]?[\d.,][\d.,' ]*?)((?: ?[%$€£¥°]| [^\W\d])[^\d\s]{0,6})?")


class Number(NamedTuple):
    """A cell's value under each decimal mark; None where that reading is impossible."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: Any, extra: Collection[str] = ()) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in MISSING or cell.strip() in extra
    return cell is None or (isinstance(cell, float) and (math.isnan(cell) or f"{cell:.15g}" in extra))


def parse_number(cell: Any) -> Number | None:
    if not isinstance(cell, str):
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        return Number(float(cell), float(cell)) if is_number else None
    text = cell.strip()
    if PLAIN.fullmatch(text):
        return Number(float(text), None)
    if not text.isascii():
        # NFKC would also turn the exponent of 10² into a digit.
        plain = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
        )
        text = plain.replace("−", "-").replace("–", "-").replace("∞", "inf")
    if text.lower().lstrip("+-") in ("inf", "infinity") and text[1] not in "+-":
        return Number(float(text), float(text))
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if number := _under_both_marks(text, ""):
        return number
    if found := WITH_UNIT.fullmatch(text):
        sign, currency, digits, suffix = found.groups("")
        return _under_both_marks(sign + digits, currency + suffix.strip())
    return None


def _under_both_marks(text: str, unit: str) -> Number | None:
    point = float(text.translate(TO_PYTHON["."])) if WITH_POINT.fullmatch(text) else None
    comma = float(text.translate(TO_PYTHON[","])) if WITH_COMMA.fullmatch(text) else None
    return None if point is None and comma is None else Number(point, comma, unit)


def evident_mark(numbers: Iterable[Number | None]) -> str | None:
    """The decimal mark that most of the telling cells need."""
    votes = Counter("." if n.comma is None else "," for n in numbers if n and None in (n.point, n.comma))
    return votes.most_common(1)[0][0] if votes else None
