"""Durations as people and programs spell them."""

import re

CLOCK_UNIT, SHORT_CLOCK_UNIT, SPELLED_UNIT = "h:mm:ss", "m:ss", "h m s"  # their numbers are seconds
DURATIONS = (CLOCK_UNIT, SHORT_CLOCK_UNIT, SPELLED_UNIT)
DAY = 86400
SECONDS = {
    name: size
    for names, size in {
        "ns nsec": 1e-9,
        "us μs usec": 1e-6,
        "ms msec": 1e-3,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": DAY,
        "w week weeks": 7 * DAY,
        "y yr yrs year years": 365 * DAY,
    }.items()
    for name in names.split()
}

CLOCKED = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<days>\d+)(?:(?P<word> days?,? )(?P<own_sign>[-+]?)|[-d] ?))?"
    r"(?:(?P<hours>\d+):(?=\d\d:))?(?P<minutes>\d+):(?P<seconds>[0-5]\d(?:[.,]\d+)?)",
    re.ASCII,
)
PART = re.compile(r"(\d+(?:\.\d+)?) ?([a-zμ]+),? ?")
# A month has no length in seconds, so its M is missing before the T.
ISO_DURATION = re.compile(r"P(?:-?[\d.,]+[YWD]|0M)*(?:T(?:-?[\d.,]+[HMS])+)?")
ISO_PART = re.compile(r"(-?\d+(?:\.\d+)?)([a-z])")


def duration(text: str) -> tuple[float, str] | None:
    """The seconds in 1:23:45, 3:20, 1m30s or PT1M30S, and the way of writing them."""
    if found := CLOCKED.fullmatch(text):
        return _clocked(found.groupdict(""))
    sign, text = -1 if text.startswith("-") else 1, text[text.startswith(("-", "+")) :]
    if ISO_DURATION.fullmatch(text):
        parts = ISO_PART.findall(text.lower().replace(",", "."))
    elif len(parts := PART.findall(text)) < 2 or PART.sub("", text):
        return None
    if not parts or any(unit not in SECONDS for _, unit in parts):
        return None
    return sign * sum(float(count) * SECONDS[unit] for count, unit in parts), SPELLED_UNIT


def _clocked(part: dict[str, str]) -> tuple[float, str] | None:
    if part["days"] and not part["hours"]:
        return None
    clock = (
        3600 * int(part["hours"] or 0) + 60 * int(part["minutes"]) + float(part["seconds"].replace(",", "."))
    )
    days = DAY * int(part["days"] or 0)
    # Beside the word "day", each part has its own sign: Python writes -5 s as -1 day, 23:59:55.
    clock_sign = part["own_sign"] if part["word"] else part["sign"]
    seconds = (-days if part["sign"] == "-" else days) + (-clock if clock_sign == "-" else clock)
    return seconds, DURATIONS[not part["hours"]]
