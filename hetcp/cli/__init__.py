"""The ``hetcp`` command."""

from hetcp.cli._main import main

__all__ = ["main"]
