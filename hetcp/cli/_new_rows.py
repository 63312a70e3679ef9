"""A monitor's input, read as its earlier inputs were. A few rows do not show their own format."""

import argparse
import contextlib
import dataclasses
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from hetcp._data.repeats import SERIES
from hetcp._utils.text import label_text
from hetcp.cli._causes import wanted_columns
from hetcp.cli._options import accepted_by
from hetcp.io._reading import EmptyFile, NoRows, Reading
from hetcp.monitoring._learning import FEWEST_ROWS
from hetcp.monitoring._rows import Layout

Load = Callable[[Reading], pd.DataFrame]
ROLES = "data", "labels"  # of the columns, by name, with line breaks between


@dataclasses.dataclass
class Reader:
    options: argparse.Namespace
    spelling: dict[str, str]  # what the earlier inputs have shown
    layout: Layout | None
    reading: Reading = dataclasses.field(default_factory=Reading)  # the last one

    def whole_lines(self, load: Load) -> tuple[pd.DataFrame | None, list[str]]:
        """Without a last line that is plainly cut; None if there are no rows. Also warnings."""
        frame, failure, spelling = None, None, self.spelling
        try:
            frame = self.read(load)
        except NoRows as error:
            if not self.layout:
                raise
            return None, ["The input is empty."] * isinstance(error, EmptyFile)
        except ValueError as error:
            failure = error
        if not self.reading.is_unended:
            if failure:
                raise failure
            return frame, []
        # A cut line must not decide how the others are read.
        whole, self.spelling = (self.reading, self.spelling), spelling
        try:
            ended = self.read(load, drops_unended=True)
        except ValueError as error:
            if failure and not (isinstance(error, NoRows) and self.layout):
                raise failure from None
            ended = None
        if frame is not None and (ended is None or _goes_on_from(frame, ended)):
            self.reading, self.spelling = whole
            return frame, []
        self.reading.is_unended = False
        return ended, ["The last line is cut short, and is left for a later run."]

    def read(self, load: Load, **fixed: Any) -> pd.DataFrame:
        if self.layout:
            frame = self._like_earlier(lambda **more: self._with(load, **fixed, **more), self.layout)
        elif (name := (frame := self._with(load, **fixed)).attrs.get(SERIES)) and not self.reading.causes:
            frame = self._with(load, **fixed, pivot=name)  # a long table
        # The roles are those of the history, and new columns join its data.
        settled = (
            self.reading.settled | {"pivot": str(self.reading.pivot)}
            if self.reading.pivot
            else self.reading.settled
        )
        self.spelling = self.spelling | {
            key: own for key, own in settled.items() if not (self.layout and key in ROLES)
        }
        return frame

    def _names(self, role: str) -> list[str] | None:
        return list(filter(None, self.spelling[role].split("\n"))) if role in self.spelling else None

    def _with(self, load: Load, **fixed: Any) -> pd.DataFrame:
        layout, causes = self.layout, wanted_columns(self.options)
        own: dict[str, Any] = {"pivot": self.spelling.get("pivot"), "labels": self._names("labels")}
        if layout:
            own |= {"watched": self._watched(layout), "pivot": own["pivot"] or layout.series}
            causes = {
                "covariates": [name for name, _ in layout.covariates],
                "exposure": list(layout.exposure),
            }
            causes = {name: names for name, names in causes.items() if names}
            own["categorical"] = [name for name, levels in layout.covariates if levels]
        given = own | fixed | accepted_by(Reading, self.options)
        self.reading = Reading(**given, causes=causes, known=self.spelling, pools=True)
        return load(self.reading)

    def _watched(self, layout: Layout) -> list[str]:
        if self.spelling.get("pivot") or self.options.pivot or layout.series:
            return self._names("data") or list(layout.measured)
        return layout.names

    def _like_earlier(self, read: Callable[..., pd.DataFrame], layout: Layout) -> pd.DataFrame:
        plain, failure, watched = None, None, set(self._watched(layout))
        try:
            plain = read()
            data, is_long = set(self.reading.settled["data"].split("\n")), len(plain) >= FEWEST_ROWS
            if (data == watched and plain.index.name == layout.index_name) or not watched:
                return plain
            if is_long and (data == watched or (data > watched and "labels" not in self.spelling)):
                return plain
        except NoRows:
            raise
        except ValueError as error:
            failure = error
        has_no_header = all(re.fullmatch(r"V\d+", name) for name in watched)
        strictly = {"columns": layout.names} if has_no_header else {}
        for fixed in ({"index": layout.index_name}, {}):
            with contextlib.suppress(ValueError):
                return read(may_be_one_row=True, **strictly, **fixed)
        if plain is None:
            raise failure or ValueError
        if not all(re.fullmatch(r"V\d+", label_text(name)) for name in plain.columns):
            return read()
        plain = read(index="none") if plain.shape[1] < len(layout.names) else read()
        return plain.set_axis(range(plain.shape[1]), axis=1)  # without a header, columns go by their order


def _goes_on_from(frame: pd.DataFrame, ended: pd.DataFrame) -> bool:
    """Whether the last line has left the reading of the others as it was."""
    same = frame.index[: len(ended)].equals(ended.index) and frame.index.dtype == ended.index.dtype
    return same and frame.columns[: ended.shape[1]].equals(ended.columns)
