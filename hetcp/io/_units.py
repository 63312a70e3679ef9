"""One unit for a column that mixes several."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hetcp.io._durations import DURATIONS, SECONDS, SHORT_CLOCK_UNIT


def _table(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


COUNTS = _table({"k K": 1e3, "M m MM mn Mio Mio.": 1e6, "B b bn Bn G Mrd Mrd.": 1e9, "T tn": 1e12})
BINARY = {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)}
LARGE = _table({"k K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15})
SMALL = _table({"n": 1e-9, "u μ": 1e-6, "m": 1e-3, "c": 1e-2})
PREFIXES = BINARY | LARGE | SMALL
SI_PREFIXES = LARGE | SMALL | {"p": 1e-12, "d": 0.1, "h": 100.0}
# Only these take every prefix: min is no milli-inch, and nmi no nano-mile.
SI_UNITS = "m g s A V W Wh Ah VA Hz Pa bar Bq Gy Sv L l mol M J N Ω Ohm ohm F H T S eV cal rad lx"
# Bits and bytes have no fractions, so m and g are slips for M and G.
INFORMATION = _table({"b bit bits Bit Bits": 1, "B byte bytes Byte Bytes": 8})
INFORMATION_PREFIXES = BINARY | LARGE | {"m": 1e6, "g": 1e9, "t": 1e12}
SHORTEST_WORD = 3  # of another unit that takes the large prefixes, as in kops/s
POWERS = {"": 1, "²": 2, "³": 3}
# As du and ls write sizes.
DISK = {"B": 1.0} | {letter: BINARY[f"{letter}i"] for letter in "KMGT"}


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
        # A symbol has its case, and a word need not.
        names = {unit: name.lower() if len(name) >= SHORTEST_WORD else name for unit, name in bare.items()}
        sizes = {unit: seconds[name] for unit, name in names.items() if name in seconds}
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
    meanings_of = {unit: _meanings(name) for unit, name in bare.items()}
    for base in meanings_of[units[0]]:
        yield _in_smallest({unit: own[base] for unit, own in meanings_of.items() if base in own}, None)


def _meanings(unit: str) -> dict[str, float]:
    """Its size in each base unit that it can be a multiple of."""
    head, _, per = re.sub(r"(?<=[bB])ps$", "/s", unit.replace(" ", "")).partition("/")
    stem, per = head.rstrip("²³"), "/" + re.sub("^sec(ond)?$", "s", per)
    if (power := POWERS.get(head[len(stem) :])) is None:
        return {}
    found = {}
    for prefix, base in ((stem[:k], stem[k:]) for k in range(3) if stem[k:]):
        is_word = len(base) >= SHORTEST_WORD and base.isalpha()
        prefixes = (
            INFORMATION_PREFIXES
            if base in INFORMATION
            else SI_PREFIXES
            if base in SI_UNITS.split()
            else LARGE
            if is_word
            else {}
        )
        if not prefix or prefix in prefixes:
            size = INFORMATION.get(base, 1) * prefixes.get(prefix, 1.0)
            found[f"{'bit' if base in INFORMATION else base}{power}{per}"] = size**power
    return found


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
