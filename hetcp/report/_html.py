"""A self-contained page, in which users' text stays text."""

import base64
import html
from collections.abc import Callable
from importlib import resources
from typing import Any

from jinja2 import Environment, StrictUndefined

from hetcp.plotting._canvas import image_bytes


def embedded_picture(draw: Callable[..., Any]) -> str:
    return "data:image/png;base64," + base64.b64encode(image_bytes(draw)).decode()


def fill_page(**fields: Any) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # Between tags, quotes are plain text.
    environment.filters["escape_tags"] = lambda text: html.escape(text, quote=False)
    template = environment.from_string((resources.files("hetcp.report") / "page.html.j2").read_text("utf-8"))
    # A file name need not be valid Unicode.
    return template.render(**fields).encode(errors="replace").decode()
