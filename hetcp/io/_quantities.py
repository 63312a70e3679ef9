"""A column of parsed cells as numbers in one unit."""

from collections import Counter, defaultdict

import numpy as np

from hetcp._utils.text import plural
from hetcp.io._numbers import Number
from hetcp.io._units import Conversion, conversion

MOST_UNITS = 12  # in a column of measurements. Codes such as 12ab and 7f have more


class Misfit(Exception):
    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def _conversion(numbers: list[Number]) -> Conversion:
    """A zero needs no unit."""
    sizes = defaultdict(list)
    for number in numbers:
        if size := abs(number.point or number.comma or 0) or bool(number.unit):
            sizes[number.unit].append(size)
    if not any(sizes):
        return Conversion({"": 1}, "")
    counts = Counter({unit: len(each) for unit, each in sizes.items()}).most_common(MOST_UNITS)
    return conversion({unit: min(np.median(sizes[unit]), 1e100) for unit, _ in counts}, dict(counts))


def share_a_unit(cells: list[Number | None]) -> bool:
    """Whether at least half of them are numbers that can be put in one unit."""
    numbers = list(filter(None, cells))
    factors = _conversion(numbers).factors
    return 2 * sum(number.unit in factors or not number.point for number in numbers) >= len(cells)


def in_one_unit(cells: list[Number | None], mark: str, is_filled: list[bool]) -> tuple[np.ndarray, list[str]]:
    """Also what the user should know about them."""
    numbers = list(filter(None, cells))
    factors, note = _conversion(numbers)
    currency = Counter(n.currency for n in numbers if n.currency).most_common(1)
    symbol, values = currency[0][0] if currency else "", np.full(len(cells), np.nan)
    for row, number in enumerate(cells):
        value = None if number is None else number.under(mark)
        if number is None or value is None:
            if is_filled[row]:
                raise Misfit(row, "which is not a number like the others")
        elif value and (number.unit not in factors or number.currency not in (symbol, "")):
            own = "whose unit does not convert to that of" if number.unit else "which lacks the unit of"
            raise Misfit(
                row, f"{'which is in another currency than' if number.unit in factors else own} the others"
            )
        else:
            # Between 0 and a limit of detection, the middle is the usual guess.
            values[row] = (
                value * factors.get(number.unit, 1) / (2 if number.bound == "<" and value > 0 else 1)
            )
    bounds = Counter(number.bound for number in numbers)
    notes = [
        note,
        f"the unit {symbol!r} is dropped" * bool(symbol),
        f"< counts as half of its limit, in {plural(bounds['<'], 'cell')}" * bool(bounds["<"]),
        f"> counts as its limit, in {plural(bounds['>'], 'cell')}" * bool(bounds[">"]),
    ]
    return values, list(filter(None, notes))
