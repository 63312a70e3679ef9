"""The options of one reading, and the record of every guess made in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hetcp._data.loci import Loci


class NoRows(ValueError):
    """The file is sound, and has no rows."""


class EmptyFile(NoRows):
    """It has not even a header."""


@dataclass
class Reading:
    index: Any = None
    columns: Any = None
    exclude: Any = None
    by: Any = None
    pivot: Any = None
    transpose: bool = False
    sheet: str | int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    na_values: Sequence[str] = ()
    date_order: str | None = None
    # By option, the columns that are kept after the data. Once they are found, their names stand here.
    causes: dict[str, Any] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)  # the names of the columns that `by` means
    loci: Loci | None = None
    declared_names: Sequence[list[str]] = ()  # lists above the table, one of which may name its columns
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    differences: bool = False  # whether those are analysed, so that running totals are data
    # For a monitor's new rows:
    may_be_one_row: bool = False  # with the `columns`
    watched: Sequence[str] = ()  # the data of earlier files, which this one may lack some of
    labels: Sequence[str] | None = None  # their other columns. If these are known, further numbers are data
    categorical: Sequence[str] = ()  # the covariates that were categories there
    pools: bool = False  # whether a series' rows with one label become their mean, in `pivot`
    is_unended: bool = False  # whether the last line has no line break, and so may be cut
    drops_unended: bool = False
    # The `decimal`, `date_order`, `data` and `labels` that earlier files have shown; and this one.
    known: Mapping[str, str] = field(default_factory=dict)
    settled: dict[str, str] = field(default_factory=dict)


@dataclass
class RawTable:
    """A table whose columns have no roles yet. Cells of text columns are not yet parsed."""

    frame: pd.DataFrame
    places: Sequence[int] | None = None  # each row's line in the file
    separator: str | None = None
    first_is_index: bool = False  # the format itself says so
    holds_series: bool = False  # whether it says that all other columns are data
    is_report: bool = False  # whether the table is one part of a program's output
