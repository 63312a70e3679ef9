"""Tables in .RData and .rds files. rdata parses; nothing in the file is ever run.

The parsed tree is walked here because rdata's own conversion merges columns of the same name
and has no dates or multivariate time series.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.text import listed
from hetcp._utils.wording import setting
from hetcp.io._source import unpack

MAGIC = re.compile(rb"RD[XAB][23]\n[XAB]\n|X\n\0\0\0|A\n[23]\n\d{6}\n(131840|197888)\n")
VECTOR_TYPES = ("LGL", "INT", "REAL", "CPLX", "STR")


def read_r_table(content: bytes, wanted: str | int | None) -> tuple[pd.DataFrame, list[str]]:
    """The file's table, with its row names as the index, and notes on the choice."""
    from rdata.parser import parse_data

    content = unpack(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
            tables = dict(_Walker(parsed.extra.encoding).tables("", parsed.object))
    except MemoryError:
        raise
    except Exception as error:  # the parser raises a dozen kinds
        if isinstance(error, NotImplementedError) and "RAW" in str(error):
            raise ValueError(
                "the R file holds a raw vector, which cannot be read; save the table alone, with saveRDS()"
            ) from None
        raise ValueError(
            f"the R file cannot be read ({error!r:.100}); save a matrix or data frame again"
        ) from None

    name = _choose(tables, wanted)
    table = tables.pop(name)
    notes = [f"R object {name}."] if name else []
    for other, values in tables.items():
        is_sibling = (
            "$" in other and other.rpartition("$")[0] == name.rpartition("$")[0] and values.shape[1] == 1
        )
        column = values.iloc[:, 0]
        if is_sibling and len(column) == table.shape[1] and column.is_unique and table.attrs.get("unnamed"):
            table.columns = column.map(str).to_list()
            notes.append(f"Column names are taken from {other}.")
        elif is_sibling and "date" in other.lower() and len(column) > 1 and column.is_monotonic_decreasing:
            notes.append(f"Not read: {other}. Its dates run newest first, so the rows probably do too.")
        else:
            notes.append(f"Not read: {other} (choose with {setting('sheet')}).")
    table.attrs.clear()
    return table, notes[:10]


def _choose(tables: dict[str, pd.DataFrame], wanted: str | int | None) -> str:
    if wanted is not None:
        matches = [name for name in tables if str(wanted) in (name, name.rpartition("$")[2])]
    else:
        matches = [name for name, table in tables.items() if table.shape[1] > 1] or list(tables)
    if len(matches) == 1:
        return matches[0]
    if not tables:
        raise ValueError("the R file holds no vector, matrix or data frame; save the data as (time, columns)")
    problem = "holds several tables" if matches else f"has no object {wanted!r}"
    raise ValueError(
        f"the R file {problem}; choose one of {listed(matches or tables, 20)} with {setting('sheet')}"
    )


class _Walker:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding or "utf-8"

    def tables(self, name: str, node: Any) -> Iterator[tuple[str, pd.DataFrame]]:
        kind = node.info.type.name
        if kind == "LIST":
            for child_name, child in self.pairs(node).items():
                yield from self.tables(child_name, child)
        elif kind == "VEC" and "data.frame" in self.attribute(node, "class"):
            yield name, self.data_frame(node)
        elif kind == "VEC":
            for j, child in enumerate(node.value):
                yield from self.tables(f"{name}${self.name_at(node, j)}", child)
        elif kind in VECTOR_TYPES and len(self.attribute(node, "dim")) <= 2:
            yield name, self.matrix(node)

    def pairs(self, node: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag and (node.tag.referenced_object or node.tag)
            found[self.text(symbol.value) or "" if symbol else str(len(found) + 1)], node = node.value
        return found

    def text(self, node: Any) -> str | None:
        is_latin1, is_utf8 = node.info.gp & 4, node.info.gp & 8
        encoding = "latin-1" if is_latin1 else "utf-8" if is_utf8 else self.encoding
        return None if node.value is None else node.value.decode(encoding, errors="replace")

    def values(self, node: Any) -> np.ndarray:
        if node is None or node.info.type.name not in VECTOR_TYPES:
            return np.array([], dtype=object)
        if node.info.type.name == "STR":
            return np.array([self.text(item) for item in node.value], dtype=object)
        cells = node.value
        return cells.astype(float).filled(np.nan) if np.ma.is_masked(cells) else np.array(cells)

    def attribute(self, node: Any, name: str) -> list[Any]:
        return self.values(self.pairs(node.attributes).get(name)).tolist()

    def name_at(self, node: Any, j: int) -> str:
        names = self.pairs(node.attributes).get("names")
        return (names and self.text(names.value[j])) or str(j + 1)

    def column(self, node: Any) -> Any:
        values, classes = self.values(node), self.attribute(node, "class")
        if "factor" in classes:
            codes = np.nan_to_num(values).astype(int) - 1
            return pd.Categorical.from_codes(codes, self.attribute(node, "levels"))
        if "Date" in classes:
            return pd.to_datetime(values, unit="D")
        if "POSIXct" in classes or self.attribute(node, "tclass"):  # the latter marks an xts index
            zone = (self.attribute(node, "tzone") or [""])[0]
            return pd.to_datetime(values, unit="s", utc=True).tz_convert(zone or "UTC")
        if "integer64" in classes:
            whole = values.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        # R's NA is a signalling NaN, which NumPy would warn about in every later sum.
        return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values

    def broken_down_times(self, node: Any) -> pd.DataFrame:
        """As the clock showed them."""
        second, minute, hour, day, month, year = (pd.Series(self.values(part)) for part in node.value[:6])
        parts = {
            "year": year + 1900,
            "month": month + 1,
            "day": day,
            "hour": hour,
            "minute": minute,
            "second": second,
        }
        return pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_frame()

    def data_frame(self, node: Any) -> pd.DataFrame:
        parts, lists = [], []
        for j, child in enumerate(node.value):
            name = self.name_at(node, j)
            if "POSIXlt" in self.attribute(child, "class"):
                part = self.broken_down_times(child)
            elif child.info.type.name not in VECTOR_TYPES:
                lists.append(name)
                continue
            else:
                part = self.matrix(child).reset_index(drop=True)
            parts.append(part.set_axis([name] if part.shape[1] == 1 else f"{name}." + part.columns, axis=1))
        frame, row_names = pd.concat(parts, axis=1), self.attribute(node, "row.names")
        frame = frame.assign(**dict.fromkeys(lists, "nested"))  # text, which is left out with a note
        # Automatic row names are stored as (NA, -n).
        return (
            frame.set_axis(row_names) if len(row_names) == len(frame) and not pd.isna(row_names[0]) else frame
        )

    def matrix(self, node: Any) -> pd.DataFrame:
        attributes, shape = self.pairs(node.attributes), self.attribute(node, "dim")
        is_matrix = len(shape) == 2
        frame = pd.DataFrame(
            np.asarray(self.column(node)).reshape(shape, order="F") if is_matrix else {0: self.column(node)}
        )
        rows, columns = self.attribute(node, "names"), []
        if is_matrix and "dimnames" in attributes:
            rows, columns = (self.values(names).tolist() for names in attributes["dimnames"].value)
        frame.columns = columns or [f"V{j + 1}" for j in range(frame.shape[1])]
        frame.attrs["unnamed"] = not columns
        if times := self.attribute(node, "tsp"):
            frame.index = pd.Index((times[0] + np.arange(len(frame)) / times[2]).round(6), name="time")
        elif "zoo" in self.attribute(node, "class"):
            frame.index = pd.Index(self.column(attributes["index"]), name="time")
        elif len(rows) == len(frame):
            frame.index = pd.Index(rows)
        return frame
