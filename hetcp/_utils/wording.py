"""The parts of a message that differ between Python, the command line and R.

Messages are built from these. Finished text is never rewritten, as it holds users' own names.
"""

import re
import shlex
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from hetcp._utils.text import one_line

PYTHON, COMMAND_LINE, R = "python", "command_line", "r"

_dialect = ContextVar("dialect", default=PYTHON)
_positions: ContextVar[Sequence[int] | None] = ContextVar("positions", default=None)


@contextmanager
def speaking(dialect: str) -> Iterator[None]:
    token = _dialect.set(dialect)
    try:
        yield
    finally:
        _dialect.reset(token)


def phrasing(rows: Sequence[int]) -> tuple[str, Sequence[int]]:
    """What `speaking` and `on_rows` need, to word some of the rows at hand on another thread or machine."""
    outer = _positions.get()
    return _dialect.get(), rows if outer is None else [outer[k] for k in rows]


@contextmanager
def on_rows(positions: Sequence[int]) -> Iterator[None]:
    """For work on some of the rows at hand. Messages then count rows in the user's whole input."""
    token = _positions.set(phrasing(positions)[1])
    try:
        yield
    finally:
        _positions.reset(token)


def current_wording() -> tuple[str, Sequence[int] | None]:
    return _dialect.get(), _positions.get()


@contextmanager
def worded(wording: tuple[str, Sequence[int] | None]) -> Iterator[None]:
    """As when `current_wording` gave this, whatever has been set since."""
    token = _positions.set(wording[1])
    try:
        with speaking(wording[0]):
            yield
    finally:
        _positions.reset(token)


def spoken(python: str, command_line: str, r: str) -> str:
    return {PYTHON: python, COMMAND_LINE: command_line, R: r}[_dialect.get()]


def row_name(position: int) -> str:
    positions = _positions.get()
    position = position if positions is None else positions[position]
    return spoken(f"row {position}", f"data row {position + 1}", f"row {position + 1}")


def option(name: str) -> str:
    if name == "rng":
        return spoken("rng (the seed)", "--seed", "seed")
    return spoken(name, "--" + name.replace("_", "-"), name) if name.isidentifier() else name


def shell_word(text: str) -> str:
    """Quoted for the user's shell. The Command Prompt of Windows knows no single quotes."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:=+/\\-]+", text):
        return text
    # Backslashes escape only where a quote follows them.
    return '"' + re.sub(r'(\\*)("|$)', lambda at: 2 * at[1] + '\\"' * len(at[2]), text) + '"'


def literal(value: Any) -> str:
    if isinstance(value, str):
        return spoken(
            repr(value), shell_word(value), '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        )
    if value is None or isinstance(value, bool):
        return spoken(str(value), str(value).lower(), "NULL" if value is None else str(value).upper())
    return f"{value:.12g}"


def setting(name: str, value: Any = ...) -> str:
    """An option with its value, as the user would type it. Without one, NAME stands for it."""
    text = "NAME" if value is ... else literal(value)
    flag = option(name) + ("=" if text.startswith("-") else " ") + text
    if isinstance(value, bool):
        flag = option(name if value else f"no_{name}")
    return spoken(f"{name}={text}", flag, f"{name} = {text}")


def detect_call() -> str:
    return spoken("hetcp.detect", "hetcp detect", "detect_changes()")


def differences() -> str:
    return f"the differences between rows ({spoken('DataFrame.diff', '--differences', 'diff()')})"


def wrapped(prefix: str, messages: Iterable[str]) -> str:
    options: dict[str, Any] = {
        "width": 100,
        "subsequent_indent": " " * len(prefix),
        "break_on_hyphens": False,
    }
    return "\n".join(textwrap.fill(prefix + one_line(message), **options) for message in messages)
