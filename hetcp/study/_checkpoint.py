"""A study's finished cells on disk, tied to the settings that produced them."""

import json
from pathlib import Path
from typing import Any

from hetcp._utils.atomic import PathLike, require_writable, write_atomically

VERSION = 1
GLOBALS = "global values"  # which the first release did not record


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
        stored["settings"].setdefault(GLOBALS, self.settings.get(GLOBALS))
        changed = [name for name, value in self.settings.items() if stored["settings"].get(name) != value]
        if changed:
            changed = [name for name in changed if name != GLOBALS] or changed  # it follows the others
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
