"""Write a file completely or not at all."""

import contextlib
import math
import os
import secrets
import shutil
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
ABANDONED_SECONDS = 3600  # after which a draft is that of a run that was killed
BUSY_SECONDS = 2.0  # for which a reader or a virus scanner may hold a file on Windows


def require_writable(path: PathLike) -> None:
    """Fail before the work, rather than after it."""
    target = Path(path).resolve()
    if target.is_dir():
        raise ValueError(f"{path} is a folder; give a file name")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: no permission; choose another place")


def _draft_prefix(target: Path) -> str:
    return f".hetcp-{zlib.crc32(os.fsencode(target.name)):08x}-"


def _remove(drafts: Iterable[Path], age: float) -> None:
    for draft in drafts:
        with contextlib.suppress(OSError):  # another's, or gone by now
            if time.time() - draft.stat().st_mtime >= age:
                draft.unlink()


def remove_drafts(path: PathLike) -> None:
    """Those that a killed run has left. Only for a caller that no other can be writing beside."""
    target = Path(path).resolve()
    _remove(target.parent.glob(f"{_draft_prefix(target)}*.part"), -math.inf)


def _replace(target: Path, draft: Path) -> None:
    """Windows refuses while another program has either file open."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            draft.replace(target)
        except PermissionError:
            if time.monotonic() > deadline:
                raise ValueError(
                    f"cannot replace {target}: it is protected, or open in another program; "
                    "close it there, or choose another name"
                ) from None
            time.sleep(BUSY_SECONDS / 40)
        else:
            return


def write_atomically(path: PathLike, content: bytes) -> None:
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(content)  # a pipe or a device must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f"{_draft_prefix(target)}{secrets.token_hex(6)}.part")
    _remove(target.parent.glob(".hetcp-*.part"), ABANDONED_SECONDS)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(target, draft)
    finally:
        draft.unlink(missing_ok=True)
