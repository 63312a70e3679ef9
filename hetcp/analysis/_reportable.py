"""What the results of `analyze`, `detect` and `effect` share."""

from collections.abc import Sequence
from typing import Any

from hetcp._utils.atomic import PathLike, write_atomically
from hetcp._utils.results import Result
from hetcp.analysis._report import render


class Reportable(Result):
    verdict: Any
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    def _caption(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {text}" for text in self.warnings), *self.notes])

    def _page(self, source: str = "", command: str = "", reading: Sequence[str] = ()) -> str:
        return render(self, source=source, command=command, reading=reading)

    def to_html(self, path: PathLike | None = None) -> str:
        """A self-contained report page, also written to `path` if one is given."""
        page = self._page()
        if path is not None:
            write_atomically(path, page.encode())
        return page


def page_of(result: Reportable, source: str, command: str, reading: Sequence[str]) -> str:
    """With what the command line knows of the file."""
    return result._page(source, command, reading)  # noqa: SLF001
