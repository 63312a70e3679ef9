"""Turn columns of cells into numbers, dates or text."""

import contextlib
import functools
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.coerce import R_INTEGER_NA
from hetcp._data.date_texts import looks_like_date
from hetcp._data.labels import DATE, EMPTY, NUMBER, TEXT
from hetcp._utils.wording import option, setting
from hetcp.io._cells import cell_text
from hetcp.io._dates import COMPACT, compact_dates
from hetcp.io._durations import CLOCK_UNIT, SHORT_CLOCK_UNIT
from hetcp.io._numbers import Number, evident_mark, is_missing, mark_by_size, parse_number
from hetcp.io._quantities import Misfit, in_one_unit, share_a_unit
from hetcp.io._reading import RawTable, Reading

SAMPLE_CELLS = 200
DECIMAL_COMMA = "Numbers have a decimal comma."


class ColumnParser:
    def __init__(self, table: RawTable, names: list[str], reading: Reading) -> None:
        self.table, self.names, self.reading = table, names, reading
        self.dtypes = list(table.frame.dtypes)
        self._columns = [column for _, column in table.frame.items()]
        self._samples: dict[int, list[Any]] = {}
        self._kinds: dict[int, str] = {}
        self._numbers: dict[int, np.ndarray] = {}
        self.notes: dict[int, list[str]] = {}  # on how each column's numbers were read
        self.dates: dict[int, pd.Series] = {}  # of the columns that write them as numbers
        self._file_mark: str | None = None

    def _is_plain(self, j: int) -> bool:
        """Whether the column already holds numbers that need no second look."""
        dtype = self.dtypes[j]
        return isinstance(dtype, np.dtype) and dtype.kind in "fiu" and dtype != np.int32

    def cells(self, j: int) -> list[Any]:
        """The column, with None for what is missing."""
        column, extra = self._columns[j], self.reading.na_values
        cells = column.astype(object).where(column.notna(), None).tolist()
        if column.dtype.kind in "iu":
            cells = [None if cell is None or cell == R_INTEGER_NA else float(cell) for cell in cells]
        return [None if is_missing(c, extra) else float(c) if isinstance(c, Decimal) else c for c in cells]

    def sample(self, j: int) -> list[Any]:
        if j not in self._samples:
            column = self._columns[j]
            spread = column.iloc[:: max(1, len(column) // SAMPLE_CELLS)].dropna().tolist()
            present = [cell for cell in spread if not is_missing(cell, self.reading.na_values)]
            self._samples[j] = present or [cell for cell in self.cells(j) if cell is not None][:SAMPLE_CELLS]
        return self._samples[j]

    def kind(self, j: int) -> str:
        if j not in self._kinds:
            self._kinds[j] = self._kind(j)
        return self._kinds[j]

    def _kind(self, j: int) -> str:
        dtype = self.dtypes[j]
        if self._are_compact_dates(j):
            return DATE
        if dtype.kind in "fiucm":
            return NUMBER
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
            return DATE
        if dtype.kind == "b" or isinstance(dtype, pd.CategoricalDtype):
            return TEXT
        sample = self.sample(j)
        if not sample:
            return EMPTY
        if 2 * sum(looks_like_date(str(cell)) for cell in sample) > len(sample):
            return DATE
        numbers = [parse_number(float(cell) if isinstance(cell, Decimal) else cell) for cell in sample]
        return NUMBER if share_a_unit(numbers) and not _are_categories(sample) else TEXT

    def _are_compact_dates(self, j: int) -> bool:
        if self.dtypes[j].kind not in "fiuO":
            return False
        first = self._columns[j].array[0]
        start = self.sample(j)[:1] if first is pd.NA or is_missing(first) else [first]
        if not any(COMPACT.fullmatch(cell_text(cell)) for cell in start):
            return False
        texts = self.texts(j)
        if (dates := compact_dates(texts.mask(texts.map(is_missing)), self.names[j])) is not None:
            self.dates[j] = dates
        return dates is not None

    def is_clocked(self, j: int) -> bool:
        """Whether it holds durations or times of day, as in 1:23:45."""
        first = parse_number(self.sample(j)[0]) if self.dtypes[j].kind == "O" and self.sample(j) else None
        return first is not None and first.unit in (CLOCK_UNIT, SHORT_CLOCK_UNIT)

    def texts(self, j: int) -> pd.Series:
        column = self._columns[j]
        with contextlib.suppress(TypeError):  # quick where every cell is text
            if all(stripped := list(map(str.strip, column.tolist()))):
                return pd.Series(stripped, dtype=object)
        texts = [cell_text(cell) or None for cell in column.astype(object).where(column.notna(), "")]
        return pd.Series(texts, dtype=object)

    def categories(self, j: int) -> np.ndarray:
        """Among names, "none" is one more name."""
        absent = {"na", "n/a", "#n/a", "nan", "null", *map(str.lower, self.reading.na_values)}
        return (
            self.texts(j)
            .map(lambda text: None if not text or text.lower() in absent else text)
            .to_numpy(object)
        )

    def numbers(self, j: int) -> np.ndarray:
        if j not in self._numbers:
            self._numbers[j] = self._without_codes(j, self._parsed(j))
        return self._numbers[j]

    def _without_codes(self, j: int, values: np.ndarray) -> np.ndarray:
        """A numeric code for missing matches by value, however it is spelled."""
        for code in (code for code in map(parse_number, self.reading.na_values) if code and code.is_plain):
            value = (
                code.comma
                if code.point is None or (self.reading.decimal == "," and code.comma)
                else code.point
            )
            stored = np.float32(value) if self.dtypes[j] == np.float32 else value
            values = np.where(values == stored, np.nan, values)
        return values

    def _parsed(self, j: int) -> np.ndarray:
        if self._is_plain(j):
            return self._columns[j].to_numpy(dtype=float)
        if self.dtypes[j].kind == "m":
            self.notes[j] = ["in s"]
            return self._columns[j].dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)
        if self.dtypes[j].kind == "O" and not self.reading.na_values:
            with contextlib.suppress(ValueError, TypeError):  # most columns need no cell-by-cell look
                if (self.reading.decimal or evident_mark(map(parse_number, self.sample(j)))) == ".":
                    is_number = pd.to_numeric(self._columns[j]).notna()  # which may round the last digit
                    return self._columns[j].where(is_number, np.nan).to_numpy(dtype=float)
        cells = self.cells(j)
        parse_text = functools.cache(parse_number)  # rounded values repeat
        parsed = [parse_text(cell) if isinstance(cell, str) else parse_number(cell) for cell in cells]
        mark = self.reading.decimal or evident_mark(parsed) or self._mark_from_elsewhere(j, cells, parsed)
        try:
            values, self.notes[j] = in_one_unit(parsed, mark, [cell is not None for cell in cells])
        except Misfit as misfit:
            raise ValueError(
                f"{self._place(misfit.row, j)} holds {cells[misfit.row]!r:.60}, {misfit.cause}; correct it, "
                f"list it in {option('na_values')} if it means missing, or exclude the column"
            ) from None
        if mark == "," and DECIMAL_COMMA not in self.reading.notes:
            self.reading.notes.append(DECIMAL_COMMA)
        return values

    def _place(self, i: int, j: int) -> str:
        where = f"data line {i + 1}" if self.table.places is None else f"line {self.table.places[i]}"
        return f"{where}, column {self.names[j]!r}"

    def _mark_from_elsewhere(self, j: int, cells: list[Any], parsed: list[Number | None]) -> str:
        """For a column whose every cell, like 1,234, can be read both ways."""
        unsure = next((i for i, number in enumerate(parsed) if number and number.point != number.comma), None)
        if unsure is None:
            return "."
        if self._file_mark is None:
            samples = (self.sample(k) for k, dtype in enumerate(self.dtypes) if dtype.kind == "O")
            self._file_mark = evident_mark(parse_number(cell) for cells in samples for cell in cells) or ""
        if mark := self.reading.known.get("decimal") or mark_by_size(parsed) or self._file_mark:
            return mark
        if "." in cells[unsure] and self.table.separator != ";":
            return "."
        raise ValueError(
            f"{self._place(unsure, j)} holds {cells[unsure]!r}, and nothing shows whether that mark "
            f"separates thousands or decimals; set {setting('decimal', ',')} or {setting('decimal', '.')}"
        )


def _are_categories(cells: list[Any]) -> bool:
    """Runs of a few words and small whole numbers, such as the stages WU, 1, 2 and CD."""
    texts = list(map(cell_text, cells))
    words = [text for text in texts if not text.isdecimal()]
    runs = 1 + sum(a != b for a, b in pairwise(texts))
    is_small = all(len(text) <= 2 for text in texts if text.isdecimal())
    return is_small and 20 * len(words) >= len(texts) >= 3 * runs and all(word[0].isalpha() for word in words)
