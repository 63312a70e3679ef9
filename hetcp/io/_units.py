"""Durations as people spell them, and one unit for a column that mixes several."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

CLOCK_UNIT, SHORT_CLOCK_UNIT, SPELLED_UNIT = "h:mm:ss", "m:ss", "h m s"  # their numbers are seconds
DURATIONS = (CLOCK_UNIT, SHORT_CLOCK_UNIT, SPELLED_UNIT)


def _table(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


SECONDS = _table(
    {
        "ns nsec": 1e-9,
        "us μs usec": 1e-6,
        "ms msec": 1e-3,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "w week weeks": 604800,
    }
)
COUNTS = _table({"k K": 1e3, "M m MM mn Mio Mio.": 1e6, "B b bn Bn G Mrd Mrd.": 1e9, "T tn": 1e12})
BINARY = {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)}
PREFIXES = BINARY | _table(
    {"n": 1e-9, "u μ": 1e-6, "m": 1e-3, "c": 1e-2, "k K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
)
# As du and ls write sizes.
DISK = {"B": 1.0} | {letter: BINARY[f"{letter}i"] for letter in "KMGT"}

_DAYS = r"(?:(\d+)(?: days?,? |[-d] ?))?"
CLOCKED = re.compile(rf"(-?){_DAYS}(?:(\d+):(?=\d\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
PART = re.compile(r"(\d+(?:\.\d+)?) ?([a-zμ]+),? ?")
ISO_DURATION = re.compile(r"P(\d+D)?T((?:[\d.]+[HMS])+)")


def duration(text: str) -> tuple[float, str] | None:
    """The seconds in 1:23:45, 3:20, 1m30s or PT1M30S, and the way of writing them."""
    if found := CLOCKED.fullmatch(text):
        sign, days, hours, minutes, rest = found.groups("")
        seconds = ((int(days or 0) * 24 + int(hours or 0)) * 60 + int(minutes)) * 60 + float(
            rest.replace(",", ".")
        )
        return None if days and not hours else (-seconds if sign else seconds, DURATIONS[not hours])
    iso = ISO_DURATION.fullmatch(text)
    parts = PART.findall(text := "".join(iso.groups("")).lower() if iso else text)
    if len(parts) < (1 if iso else 2) or PART.sub("", text) or any(unit not in SECONDS for _, unit in parts):
        return None
    return sum(float(count) * SECONDS[unit] for count, unit in parts), SPELLED_UNIT


class Conversion(NamedTuple):
    factors: dict[str, float]  # by unit; one that is absent does not fit
    note: str


def conversion(sizes: Mapping[str, float], counts: Mapping[str, int]) -> Conversion:
    """`sizes` has a usual number for each unit in a column, and `counts` its cells. No unit is "".

    Of the ways to read a letter such as m or B, this takes the one that brings the numbers closest.
    """

    def rank(way: Conversion) -> tuple[int, float]:
        logs = [np.log(sizes[unit] * factor) for unit, factor in way.factors.items()]
        return -sum(counts[unit] for unit in way.factors), round(float(np.ptp(logs or [0])), 6)

    return min(_ways(sorted(counts, key=lambda unit: -counts[unit])), key=rank)


def _ways(units: list[str]) -> Iterator[Conversion]:
    """The commonest unit comes first, in `units` and among ways that fit equally well."""
    bare = {unit: unit.strip() for unit in units}
    if units == [SHORT_CLOCK_UNIT]:
        yield Conversion({units[0]: 1}, "3:20 is read as 200 seconds; if it means hours, that is 200 minutes")
    if len(units) > 1 or units[0] in DURATIONS:
        seconds = SECONDS | dict.fromkeys(DURATIONS, 1.0)
        sizes = {unit: seconds[name.lower()] for unit, name in bare.items() if name.lower() in seconds}
        yield _in_smallest(sizes, "s" if set(DURATIONS) & set(units) else None)
    # Alone and after a space, K is kelvin and m metres. Alone, m is no million either way.
    if len(units) > 1 or units[0] in COUNTS.keys() - {"m"}:
        for table in COUNTS, PREFIXES, DISK:
            factors = {
                unit: table[name] if name else 1.0 for unit, name in bare.items() if name in {*table, ""}
            }
            meanings = dict.fromkeys(f"{bare[u]} is {_number(size)}" for u, size in factors.items() if u)
            yield Conversion(factors, ", ".join(meanings))
    first = bare[units[0]]
    yield Conversion(
        {u: 1 for u in units if bare[u] == first}, f"the unit {first!r} is dropped" * bool(first)
    )
    plain = {unit: re.sub(r"(?i)bytes?", "B", name).replace(" ", "") for unit, name in bare.items()}
    starts = [2] if plain[units[0]][:2] in BINARY else [0, 1]
    for base in filter(None, (plain[units[0]][start:] for start in starts)):
        prefixes = PREFIXES | {"": 1.0} | ({"m": 1e6, "g": 1e9} if base[0] in "bB" else {})
        own = {
            unit: name[: -len(base)] for unit, name in plain.items() if name.lower().endswith(base.lower())
        }
        yield _in_smallest({unit: prefixes[each] for unit, each in own.items() if each in prefixes}, None)


def _in_smallest(sizes: dict[str, float], second: str | None) -> Conversion:
    """Or in seconds, if `second` names them."""
    name = second or min(sizes, key=lambda unit: sizes[unit], default="")
    factors = {unit: float(f"{size / sizes.get(name, 1):.12g}") for unit, size in sizes.items()}
    meanings = dict.fromkeys(
        f"{unit.strip()} is {_number(size)}" for unit, size in factors.items() if size != 1
    )
    return Conversion(factors, f"in {name.strip()}" + f" ({', '.join(meanings)})" * bool(meanings))


def _number(size: float) -> str:
    return f"{size:,.0f}" if size >= 1 else f"{size:g}"
