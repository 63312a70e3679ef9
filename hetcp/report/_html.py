"""A self-contained page, in which users' text stays text."""

import base64
import html
from collections.abc import Callable
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from hetcp._version import __version__
from hetcp.plotting._canvas import image_bytes


def embedded_picture(draw: Callable[..., Any]) -> str:
    return "data:image/png;base64," + base64.b64encode(image_bytes(draw)).decode()


def fill_page(name: str, **fields: Any) -> str:
    environment = Environment(
        loader=PackageLoader("hetcp.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Between tags, quotes are plain text.
    environment.filters["escape_tags"] = lambda text: html.escape(text, quote=False)
    page = environment.get_template(f"{name}.html.j2").render(
        fields, versions=f"hetcp {__version__}, NumPy {np.__version__}"
    )
    # A file name need not be valid Unicode.
    return page.encode(errors="replace").decode()
