"""Numbers and missing values as people spell them."""

import math
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from hetcp.io._durations import duration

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
WITH_UNIT = re.compile(
    r"([+-]?)([$€£¥]?) ?([+-]?[\d.,][\d.,' ]*?)"
    r"( ?(?:[%°]|[^\W\d])[^\d\s]{0,9}(?: [^\W\d]+/\w+)?)?(?: ?([$€£¥]))?"
)
LONGEST = 60  # characters in a number with its unit
BOUND = re.compile(r"([<>≤≥])=? ?")


class Number(NamedTuple):
    """A cell's value under each decimal mark; None where that reading is impossible."""

    point: float | None
    comma: float | None
    unit: str = ""  # with the space before it, if there is one
    currency: str = ""
    bound: str = ""  # "<" or ">", where only that much is known

    @property
    def is_plain(self) -> bool:
        return not (self.unit or self.currency or self.bound)

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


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
    if bound := BOUND.match(text):
        number = _spelled(text[bound.end() :])
        return number and number._replace(bound="<" if bound[1] in "<≤" else ">")
    return _spelled(text)


def _spelled(text: str) -> Number | None:
    if text.lower().lstrip("+-") in ("inf", "infinity") and text[1] not in "+-":
        return Number(float(text), float(text))
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if number := _under_both_marks(text):
        return number
    if len(text) > LONGEST:
        return None
    if found := WITH_UNIT.fullmatch(text):
        sign, before, digits, unit, after = found.groups("")
        return _under_both_marks(sign + digits, unit, before + after)
    lasts = duration(text)
    return lasts and Number(lasts[0], lasts[0], lasts[1])


def _under_both_marks(text: str, unit: str = "", currency: str = "") -> Number | None:
    point = float(text.translate(TO_PYTHON["."])) if WITH_POINT.fullmatch(text) else None
    comma = float(text.translate(TO_PYTHON[","])) if WITH_COMMA.fullmatch(text) else None
    return None if point is None and comma is None else Number(point, comma, unit, currency)


def evident_mark(numbers: Iterable[Number | None]) -> str | None:
    """The decimal mark that most of the telling cells need."""
    votes = Counter("." if n.comma is None else "," for n in numbers if n and None in (n.point, n.comma))
    return votes.most_common(1)[0][0] if votes else None


def mark_by_size(numbers: Iterable[Number | None]) -> str | None:
    """The mark under which cells like 1,016 are clearly nearest to those that read one way alone."""
    sizes = [(abs(n.point), abs(n.comma), n.unit) for n in numbers if n and n.point and n.comma]
    unsure = [size for size in sizes if size[0] != size[1]]
    sure = [point for point, comma, unit in sizes if point == comma and unsure and unit == unsure[0][2]]
    if not sure:
        return None
    usual = statistics.median(sure)
    points, commas, _ = zip(*unsure, strict=True)
    with_point, with_comma = (abs(math.log10(statistics.median(each) / usual)) for each in (points, commas))
    # The two readings are three powers of ten apart.
    return None if abs(with_point - with_comma) < 1 else "." if with_point < with_comma else ","
