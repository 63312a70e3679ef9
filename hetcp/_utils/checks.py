"""Checks of single arguments, with errors that name them."""

import inspect
import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from hetcp._utils.wording import literal, option

RandomSource: TypeAlias = int | float | np.random.Generator | None


class HetcpWarning(UserWarning):
    """The computation went through, but something in the data may make the result misleading."""


def warn_all(messages: Iterable[str]) -> None:
    """At the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("hetcp."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, HetcpWarning, stacklevel=level)


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    """Whole floats pass, because R sends 999 as 999.0."""
    if not is_real(value) or not (isinstance(value, numbers.Integral) or float(value).is_integer()):
        raise ValueError(f"{option(name)} must be a whole number, not {value!r}")
    if value < minimum:
        raise ValueError(f"{option(name)} must be at least {minimum}, not {int(value)}")
    if maximum is not None and value > maximum:
        raise ValueError(f"{option(name)} must be at most {maximum:,}, not {int(value):,}")
    return int(value)


def probability(name: str, value: Any) -> float:
    if not is_real(value) or not 0 < value < 1:
        raise ValueError(f"{option(name)} must be a number strictly between 0 and 1, not {value!r}")
    return float(value)


def one_of(name: str, value: Any, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{option(name)} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{option(name)} must be {literal(True)} or {literal(False)}, not {value!r}")
    return bool(value)


def finite_array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{option(name)} is ragged; give every row the same length") from None
    if array.dtype.kind not in "iuf" or np.ma.is_masked(value) or not np.isfinite(array).all():
        raise ValueError(f"{option(name)} must hold finite numbers only")
    return array.astype(float, copy=False)


def seed_from(rng: RandomSource) -> int:
    """The integer behind a run; passing it as `rng` repeats the run."""
    if rng is None or isinstance(rng, np.random.Generator):
        # 53 bits survive a trip through JSON and R.
        return int(np.random.default_rng(rng).integers(2**53))
    if not is_real(rng):
        raise ValueError(f"rng must be an integer or a numpy.random.Generator, not {rng!r}")
    return whole_number("rng", rng, 0)


def stream(seed: int, purpose: str, *key: int) -> np.random.Generator:
    """An independent generator for one purpose, so that no draw depends on the order of the work."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int.from_bytes(purpose.encode(), "big"), *key))
    return np.random.Generator(np.random.SFC64(sequence))
