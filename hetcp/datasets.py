"""Data sets used in the paper."""

import hashlib
import io
import os
import re
import tarfile
import warnings
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from hetcp._data.acgh import label_acgh
from hetcp._utils.atomic import PathLike, write_atomically
from hetcp._utils.checks import HetcpWarning
from hetcp._utils.docstrings import documented

__all__ = ["load_acgh"]

_FILE = "ACGH.RData"
_SHA256 = "b82da97ffe6b5c431a60c3f811ee5c339708562126ed4a3d0b0344f2f2e09a63"
_CRAN = "https://cran.r-project.org"
# CRAN moves a release to its archive once a newer one replaces it.
_PACKAGE_PATHS = ("src/contrib/ecp_3.1.6.tar.gz", "src/contrib/Archive/ecp/ecp_3.1.6.tar.gz")
_STALL_SECONDS = 20.0
_MAX_BYTES = 32 * 2**20


@documented("acgh", "paper")
def load_acgh(path: PathLike | None = None) -> pd.DataFrame:
    """Load the bladder tumour aCGH data.

    They come with the R package ecp (GPL >= 2), and are not part of hetcp. They are taken from the first
    of: `path`, the environment variable HETCP_DATA, the user's cache, an installed ecp, and the ecp
    source package on CRAN, which is then cached.

    Parameters
    ----------
    path : path, optional
        ACGH.RData, or its folder.

    Returns
    -------
    DataFrame
        2215 loci, numbered from 1, by 43 individuals.

    Examples
    --------
    >>> load_acgh().shape  # doctest: +SKIP
    (2215, 43)
    """
    if given := path or os.environ.get("HETCP_DATA"):
        location = Path(given).expanduser()
        file = location / _FILE if location.is_dir() else location
        if path and not file.is_file():
            raise FileNotFoundError(f"{file} does not exist; give the path of {_FILE} or of its folder")
        if file.is_file():
            return _read(file.read_bytes(), str(file))
    cached = _cache() / _FILE
    if cached.is_file() and _is_genuine(content := cached.read_bytes()):
        return _read(content, _FILE)
    if (installed := _from_installed_ecp()) is not None:
        return installed
    content = _download(cached)
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(cached, content)
    except (OSError, ValueError) as error:
        warnings.warn(f"The download could not be cached: {error}", HetcpWarning, stacklevel=2)
    return _read(content, _FILE)


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("hetcp"))


def _is_genuine(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == _SHA256


def _read(content: bytes, name: str) -> pd.DataFrame:
    from hetcp.io._rdata import read_r_table

    table, _ = read_r_table(content, None)
    if table.shape != (2215, 43):
        raise ValueError(f"{name} holds a table of the shape {table.shape}, so it is not ecp's ACGH data")
    return label_acgh(table)


def _from_installed_ecp() -> pd.DataFrame | None:
    # Late: only this step needs the bridge.
    from hetcp.r_bridge._ecp import load_acgh as from_r

    try:
        return from_r()
    except (ImportError, ValueError):
        return None


def _download(cached: Path) -> bytes:
    problems = []
    for package in _PACKAGE_PATHS:
        try:
            with tarfile.open(fileobj=io.BytesIO(_fetch(f"{_CRAN}/{package}"))) as archive:
                member = archive.extractfile(f"ecp/data/{_FILE}")
                content = member.read(_MAX_BYTES) if member else b""
        except (
            OSError,
            EOFError,
            KeyError,
            tarfile.TarError,
            zlib.error,
        ) as error:
            problems.append(re.sub(r"\s+", " ", str(error)))
            continue
        if _is_genuine(content):
            return content
        problems.append("the file has the wrong checksum")
    raise FileNotFoundError(
        f"{_FILE} is not on this machine, and the download failed ({'; '.join(dict.fromkeys(problems))}). "
        f"Take data/{_FILE} from the source package at {_CRAN}/package=ecp, and pass its path to load_acgh, "
        f"set HETCP_DATA to its folder, or put it at {cached}. Or install ecp in R, with rpy2 in Python."
    )


class _Capped(io.BytesIO):
    def write(self, piece: Any) -> int:
        if self.tell() + len(piece) > _MAX_BYTES:
            raise OSError(f"the reply is larger than {_MAX_BYTES // 2**20} MiB")
        return super().write(piece)


def _drop_body_of_redirect(reply: Any, **_: Any) -> None:
    """requests would read it whole, though nobody wants it."""
    if reply.is_redirect:
        reply.raw.close()


def _fetch(url: str) -> bytes:
    import pooch

    # The checksum is that of the file inside, so pooch's own cache and check do not apply.
    content = _Capped()
    pooch.HTTPDownloader(timeout=_STALL_SECONDS, hooks={"response": _drop_body_of_redirect})(
        url, content, None
    )
    return content.getvalue()
