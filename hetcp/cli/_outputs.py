"""The files that a command writes."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hetcp._utils.atomic import require_writable, write_atomically
from hetcp._utils.text import one_line

OUTPUT_FLAGS = (
    "plot",
    "report",
    "output",
    "contributions",
    "events",
    "segments",
    "timeline",
    "checkpoint",
    "state",
)
PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def check_outputs(options: argparse.Namespace) -> None:
    source = getattr(options, "file", None)
    taken = {"the input": os.path.expanduser(source)} if source and source != "-" else {}
    if holidays := getattr(options, "holidays", None):
        taken["the holidays"] = os.path.expanduser(holidays[0])
    for name in OUTPUT_FLAGS:
        if (path := getattr(options, name, None)) is None:
            continue
        require_writable(path)
        if source == "-" and _is_standard_input(path):
            raise ValueError(f"--{name} {path} would overwrite the input; choose another name")
        for owner, other in taken.items():
            both_exist = os.path.isfile(path) and os.path.isfile(other)
            if os.path.realpath(path) == os.path.realpath(other) or (
                both_exist and os.path.samefile(path, other)
            ):
                raise ValueError(f"--{name} {path} would overwrite {owner}; choose another name")
        taken[f"the --{name} file"] = path
    if getattr(options, "plot", None) and _picture_format(options.plot) not in PICTURE_FORMATS:
        raise ValueError(f"--plot needs a name that ends in .png, .svg, .pdf or .jpg, not {options.plot}")


def _is_standard_input(path: str) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(0))
    except OSError:  # it is closed
        return False


def _picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def picture(draw: Callable[..., Any], path: str) -> bytes:
    from hetcp.plotting._canvas import image_bytes

    return image_bytes(draw, _picture_format(path))


def write(options: argparse.Namespace, **makers: Callable[[], bytes]) -> None:
    """Make every requested file before writing any."""
    contents = {path: make() for name, make in makers.items() if (path := getattr(options, name, None))}
    for path, content in contents.items():
        write_atomically(path, content)
        print(f"Wrote {one_line(path)}", file=sys.stderr)
