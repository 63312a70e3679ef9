"""A file's bytes: unpacked, and never more than the limit."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from hetcp._utils.atomic import PathLike

MAX_BYTES = 2 * 2**30
# Real tables shrink 2 to 20 times. Past this size, a far higher ratio is refused without unpacking the rest.
RATIO_CHECKED_FROM, MAX_RATIO = 256 * 2**20, 200

OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def require_within_limit(size: int, packed_size: int | None = None) -> None:
    if size > MAX_BYTES:
        limit = f"the limit of {MAX_BYTES / 2**30:g} GiB"
    elif packed_size and size > max(RATIO_CHECKED_FROM, MAX_RATIO * packed_size):
        limit = f"the limit of {MAX_RATIO} times its packed size"
    else:
        return
    raise ValueError(f"the content is larger than {limit}; split the file, or pass an array in Python")


def read_bytes(path: PathLike) -> tuple[bytes, str | None]:
    """The content, and the file's name if it holds the content just so."""
    if os.fspath(path) == "-":
        return unpack(_read_limited(sys.stdin.buffer)), None
    expanded = os.path.expanduser(path)
    if os.path.isdir(expanded):  # for which Windows would say "Permission denied"
        raise IsADirectoryError(f"{path} is a folder; give the name of a file")
    name = os.path.realpath(expanded) if os.path.isfile(expanded) else None
    with open(name or path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        require_within_limit(size)
        stored = file.read() if size else _read_limited(file)  # a pipe has no size
    content = unpack(stored)
    return content, name if content is stored else None


def unpack(content: bytes) -> bytes:
    packed_size = len(content)
    try:
        # Twice, for a file that R compressed and someone compressed again.
        for _ in range(2):
            if opener := _opener(content):
                with opener(io.BytesIO(content)) as stream:
                    content = _read_limited(stream, packed_size)
            elif content.startswith(b"PK\x03\x04"):
                content = _from_zip(content, packed_size)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"the compressed file is damaged or cut short ({error}); copy it again") from None
    if _opener(content):
        raise ValueError("the file is compressed three times or more; unpack it first")
    return content


def _opener(content: bytes) -> Callable[..., Any] | None:
    return next((opener for magic, opener in OPENERS.items() if content.startswith(magic)), None)


def _from_zip(content: bytes, packed_size: int) -> bytes:
    """A workbook as it is, or the only file of an archive."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_within_limit(sum(member.file_size for member in archive.infolist()), packed_size)
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        if len(names) != 1:
            raise ValueError(f"the archive holds {len(names)} files; unpack it and name one")
        return archive.read(names[0])


def _read_limited(stream: IO[bytes], packed_size: int | None = None) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**24):
        content.write(piece)
        require_within_limit(content.tell(), packed_size)
    return content.getvalue()
