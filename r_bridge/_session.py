"""Start R once, and call the functions in R/ with data as arguments, never as code."""

import contextlib
import ctypes
import functools
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from hetcp.r_bridge._interrupts import interruptible, keeping_the_handler

from hetcp._data.coerce import is_r_object
from hetcp._data.panel import Panel, make_panel
from hetcp._utils.checks import stream
from hetcp._utils.threads import delayed_bar
from hetcp.detection.survey import Survey

LEGACY_RPY2 = "pip install rpy2==3.6.6 rpy2-rinterface==3.6.5 rpy2-robjects==3.6.4"
CURRENT_RPY2 = "pip install --upgrade rpy2 rpy2-rinterface rpy2-robjects"

# R is single-threaded.
_LOCK = threading.RLock()


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing. The message names the command that mends it."""


def _program_folders(home: str) -> str:
    return os.pathsep.join(str(Path(home, "bin", below)) for below in ("", "x64"))


def _registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and writes to the registry, where rpy2 looks too."""
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with contextlib.suppress(OSError), winreg.OpenKey(root, r"Software\R-core\R") as key:
                return str(winreg.QueryValueEx(key, "InstallPath")[0])
    return None


def _r_version() -> tuple[int, ...]:
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=_program_folders(home) if home else None)
    if program is None and not home and (home := _registered_home()):
        program = shutil.which("R", path=_program_folders(home))
    if program is None:
        where = f"R_HOME is {home}, and there is no R in it" if home else "R is not on the PATH"
        raise RUnavailableError(
            f"{where}. Install it (Debian: apt-get install r-base-dev libtirpc-dev), or point R_HOME at it"
        )
    done = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    return _numbers(done.stdout or done.stderr)[:2]  # on Windows it is the latter


def _numbers(text: str) -> tuple[int, ...]:
    found = re.search(r"\d+(\.\d+)+", text)
    return tuple(map(int, found.group().split("."))) if found else ()


def _check_versions() -> str:
    """Refuse an rpy2 that would die on import, and return the command that installs the right one."""
    r_version = _r_version()
    is_legacy = bool(r_version) and r_version < (4, 5)
    command = LEGACY_RPY2 if is_legacy else CURRENT_RPY2
    try:
        installed = importlib.metadata.version("rpy2-rinterface")
    except importlib.metadata.PackageNotFoundError:
        raise RUnavailableError(f"rpy2 3.6 or later is not installed. Run: {command}") from None
    is_old = _numbers(installed) <= (3, 6, 5)
    if (is_legacy and not is_old) or (r_version >= (4, 6) and is_old):
        version = ".".join(map(str, r_version))
        raise RUnavailableError(f"rpy2-rinterface {installed} does not work with R {version}. Run: {command}")
    return command


@functools.cache
def start() -> tuple[Any, Any]:
    command, library_path = _check_versions(), os.environ.get("LD_LIBRARY_PATH")
    try:
        # The low-level interface has no conversion rules, which rpy2 keeps per thread.
        from rpy2 import rinterface

        with warnings.catch_warnings(), keeping_the_handler():
            warnings.simplefilter("ignore")  # about signal handlers and environment variables
            rinterface.initr()
    except Exception as error:
        raise RUnavailableError(f"rpy2 could not start R ({error}). Run: {command}") from error
    finally:
        # rpy2 exports R's library path, under which a Python worker can load the wrong libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if library_path is not None:
            os.environ["LD_LIBRARY_PATH"] = library_path
    base = rinterface.baseenv
    # Under reticulate the global environment is the user's, so ours does not even inherit from it.
    private = base["new.env"](parent=base)
    for path in sorted(Path(__file__).with_name("R").glob("*.R")):
        base["sys.source"](rinterface.StrSexpVector([str(path)]), envir=private)
    return rinterface, private


def call(name: str, *arguments: Any, seed: int = 0, key: int = 0) -> dict[str, Any]:
    """Call an R function that returns a named list of double and character vectors."""
    r_seed = int(stream(seed, "r", key).integers(2**31 - 1))
    with _LOCK:
        _release_reticulate_objects()
        rinterface, private = start()
        with interruptible():
            answer = private["invoke"](*(to_r(rinterface, value) for value in (name, r_seed, *arguments)))
        if answer.names[0] == "error":
            raise ValueError(answer[0][0])
        return {
            field: _from_r(rinterface, item) for field, item in zip(answer[0].names, answer[0], strict=True)
        }


def _from_r(rinterface: Any, vector: Any) -> Any:
    if not isinstance(vector, rinterface.FloatSexpVector):
        return list(vector)
    return np.array(vector.memoryview()) if len(vector) else np.empty(0)  # rpy2 has no view of nothing


def _release_reticulate_objects() -> None:
    """Collect R's garbage while holding the GIL.

    rpy2 releases the GIL during a call, and older reticulate aborts the process if R's collector
    then frees one of its Python objects.
    """
    if "rpycall" in sys.modules:  # built into Python by reticulate
        r_library = ctypes.PyDLL(None)
        for _ in range(2):  # one finaliser can let go of further objects
            r_library.R_gc()
            r_library.R_RunPendingFinalizers()


def to_r(rinterface: Any, value: Any) -> Any:
    if isinstance(value, rinterface.Sexp):
        return value
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    array = np.asarray(value, dtype=float)
    floats = rinterface.FloatSexpVector
    vector = floats.from_memoryview(array.flatten(order="F").data) if array.size else floats([])
    if array.ndim == 2:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def in_batches(simulate: Callable[[int, int], np.ndarray], count: int, size: int) -> np.ndarray:
    """Join ``simulate(how_many, batch_number)``. Between batches Python can show progress and hear Ctrl-C."""
    with delayed_bar(range(0, count, size), None, description="R null law") as starts:
        return np.concatenate([simulate(min(size, count - first), first // size) for first in starts])


def require_package(name: str) -> None:
    if not call("has_package", name)["found"][0]:
        raise RUnavailableError(
            f"The R package {name} is not installed. In R, run: install.packages('{name}')"
        )


def as_frame(table: dict[str, Any]) -> pd.DataFrame:
    rows = int(table["rows"][0])
    values = table["values"].reshape(
        (rows, len(table["values"]) // rows if rows else len(table["columns"])), order="F"
    )
    return pd.DataFrame(values, columns=table["columns"] or None)


def from_r(data: Any) -> Any:
    """The bridge takes R objects too."""
    return as_frame(call("as_table", data)) if is_r_object(data) else data


def panel_from(data: Any, nan_policy: str) -> Panel:
    return Survey(make_panel(from_r(data), nan_policy=nan_policy), 1).filled()
