"""What tells one study's designs and methods from another's."""

import functools
import hashlib
import inspect
import types
from typing import Any

import joblib
import numpy as np

from hetcp._utils.results import plain


class NoChanges(list[int]):
    """What a generator gets for change points that were taken out. They count as absent."""


def fingerprint(value: Any, depth: int = 0, with_globals: bool = False) -> Any:
    """JSON that changes whenever a design or a method does, and not from one process to the next.

    Without `with_globals`, it must stay as it is for stored checkpoints to resume.
    """
    inner = functools.partial(fingerprint, depth=depth + 1, with_globals=with_globals)
    if depth > 12:  # a function that refers to itself
        return None
    if value is None or isinstance(value, str | int | float | np.generic):
        return plain(value)
    if isinstance(value, dict):
        return {str(key): inner(item) for key, item in value.items() if not isinstance(item, NoChanges)}
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [list(value.shape), str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, types.CodeType):
        return inner([hashlib.sha256(value.co_code).hexdigest(), value.co_names, value.co_consts])
    if isinstance(value, types.FunctionType):
        return inner(
            [*_function_parts(value), _globals_of(value)] if with_globals else _function_parts(value)
        )
    if isinstance(value, types.ModuleType | type | types.BuiltinFunctionType):
        return value.__name__
    try:
        return joblib.hash(value)
    except Exception:  # anything at all may refuse to pickle
        return type(value).__qualname__


def _is_ours(function: types.FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] == "hetcp"


def _function_parts(function: types.FunctionType) -> list[Any]:
    function = inspect.unwrap(function) if _is_ours(function) else function
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_ours(function):
        return [function.__name__, closure]  # by name, so that a checkpoint outlives an upgrade
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    constants = {
        name: value for name, value in used.items() if isinstance(value, str | int | float | np.ndarray)
    }
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, constants]


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, types.CodeType))
    return set(code.co_names).union(*inner)


def _globals_of(function: types.FunctionType) -> dict[str, Any]:
    """The data that it reads, itself or through the functions of its own module, and their code."""
    if _is_ours(function):
        return {}
    found, waiting = dict[str, Any](), [function]
    while waiting:
        for name in sorted(_names_in(waiting.pop().__code__) & function.__globals__.keys() - found.keys()):
            value = function.__globals__[name]
            if isinstance(value, types.FunctionType) and value.__globals__ is function.__globals__:
                found[name] = [value.__code__, value.__defaults__, value.__kwdefaults__]
                waiting.append(value)
            elif isinstance(value, functools.partial) or not (
                callable(value) or isinstance(value, types.ModuleType)
            ):
                found[name] = value
    return found
