"""Write a file completely or not at all."""

import os
import secrets
import shutil
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def require_writable(path: PathLike) -> None:
    """Fail before the work, rather than after it."""
    target = Path(path).resolve()
    if target.is_dir():
        raise ValueError(f"{path} is a folder; give a file name")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: no permission; choose another place")


def write_atomically(path: PathLike, content: bytes) -> None:
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(content)  # a pipe or a device must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f".hetcp-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
