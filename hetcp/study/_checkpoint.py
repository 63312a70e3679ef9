"""A study's finished cells on disk, tied to the settings that produced them."""

import functools
import hashlib
import json
import types
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from hetcp._utils.atomic import PathLike, require_writable, write_atomically
from hetcp._utils.results import plain

VERSION = 1


class Checkpoint:
    """With no path, it only holds the cells in memory."""

    def __init__(
        self, path: PathLike | None, settings: dict[str, Any], seed: int, seed_is_free: bool
    ) -> None:
        self.path, self.settings = path, {**settings, "seed": seed}
        self.cells: dict[str, list[Any]] = {}
        if path is None:
            return
        require_writable(path)
        if not Path(path).exists():
            return
        stored = _load(Path(path))
        if seed_is_free:
            self.settings["seed"] = stored["settings"].get("seed", seed)
        changed = [name for name, value in self.settings.items() if stored["settings"].get(name) != value]
        if changed:
            raise ValueError(
                f"the checkpoint {path} comes from a study with other settings ({', '.join(changed)}); "
                "restore them, or name a new checkpoint file"
            )
        self.cells = stored["cells"]

    def add(self, key: str, outcomes: list[Any]) -> None:
        self.cells[key] = outcomes
        if self.path is not None:
            content = {"version": VERSION, "kind": "study", "settings": self.settings, "cells": self.cells}
            write_atomically(self.path, json.dumps(content, allow_nan=False).encode())


def _load(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        is_ours = stored["kind"] == "study" and all(
            isinstance(stored[k], dict) for k in ("settings", "cells")
        )
        version = stored["version"]
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"{path} is not a hetcp checkpoint, and was left as it is; name another file")
    if version != VERSION:
        raise ValueError(f"the checkpoint {path} has version {version}; upgrade hetcp to read it")
    return stored


def fingerprint(value: Any, depth: int = 0) -> Any:
    """JSON that changes whenever a design or a method does, and not from one process to the next."""
    inner = functools.partial(fingerprint, depth=depth + 1)
    if depth > 12:  # a function that refers to itself
        return None
    if value is None or isinstance(value, str | int | float | np.generic):
        return plain(value)
    if isinstance(value, dict):
        return {str(key): inner(item) for key, item in value.items()}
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
        return inner(_function_parts(value))
    if isinstance(value, types.ModuleType | type | types.BuiltinFunctionType):
        return value.__name__
    try:
        return joblib.hash(value)
    except Exception:  # anything at all may refuse to pickle
        return type(value).__qualname__


def _function_parts(function: types.FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if (function.__module__ or "").partition(".")[0] == "hetcp":
        return [function.__name__, closure]  # by name, so that a checkpoint outlives an upgrade
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    constants = {
        name: value for name, value in used.items() if isinstance(value, str | int | float | np.ndarray)
    }
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, constants]
