"""JSON, JSON Lines, and JSON in a script: parse them, and choose the table."""

import contextlib
import dataclasses
import gc
import json
import re
from collections.abc import Iterator
from typing import Any

from hetcp._utils.text import listed
from hetcp._utils.wording import option, setting
from hetcp.io._json_records import TOO_DEEP, fields_of, frame_of
from hetcp.io._json_tables import Table, holds_settings, is_flat, tables_in
from hetcp.io._reading import RawTable, Reading

MAX_BYTES = 256 * 2**20
FEWEST_TIMES = 8  # of a table that is preferred to a longer one
SPACE = re.compile(r"(?:[\s\x1e]+|(?://|#|```).*)*+")  # with comments, between documents
# Text can start with a bracket too, as in "[1] 0.3" or "[s],[m]".
SURELY = re.compile(SPACE.pattern.encode() + rb'(\{\s*["}]|\[\s*[\[{\]])')
PERHAPS = re.compile(rb'\s*\[\s*[-\d"n]')
# What a script puts before its JSON: an assignment, an export or a call.
SCRIPT = re.compile(
    SPACE.pattern.encode()
    + rb"""(?:/\*[^*]*+\*/\s*)?(?:(?:export|var|let|const)\s+)*"""
    + rb"""(?:default\s+|[A-Za-z_$][\w$.]*+(?:\[["'][^\]\n]*\])?\s*[=(]\s*)"""
    + rb"""(?=\{\s*"|\[\s*[\[{]|\[[-\d\s.,]+\][\s;)]*\Z)"""
)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsed JSON has no cycles, and searching its many objects for them takes a quarter of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_json(content: bytes, reading: Reading) -> RawTable | None:
    """None if it is no JSON."""
    script = SCRIPT.match(content)
    is_sure = script or SURELY.match(content)
    if not (is_sure or PERHAPS.match(content)):
        return None
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"the JSON is larger than {MAX_BYTES // 2**20} MiB; split it, or save it as CSV or parquet"
        )
    if script:  # the lines keep their numbers
        content = b"\n" * script[0].count(b"\n") + content[script.end() :].rstrip(b"; )\t\r\n")
    try:
        lines, values = _documents(content.decode())
    except json.JSONDecodeError as error:
        if not is_sure:
            return None
        raise ValueError(
            f"line {error.lineno} is not valid JSON ({error.msg.lower()} at character {error.colno}); "
            "mend it, or remove it if it was cut short"
        ) from None
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    if len(values) > 1:
        reading.notes.append("Read as JSON Lines.")
        table = next(tables_in(values))[1]
        return table.raw() if table.members else RawTable(frame_of(values), lines)
    if reading.may_be_one_row and isinstance(values[0], dict):
        with contextlib.suppress(ValueError):  # a lone record, if it has columns that are watched
            if not set(reading.watched).isdisjoint(record := frame_of(values)):
                return RawTable(record, lines)
    if (
        reading.may_be_one_row
        and is_flat(values[0])
        and len(values[0]) - len(reading.labels or ()) == len(reading.watched) > 1
    ):
        return RawTable(frame_of(values), lines)
    return _chosen(dict(tables_in(values[0])), reading)


def _documents(text: str) -> tuple[list[int], list[Any]]:
    """Their lines, and their values."""
    decoder, end, start = json.JSONDecoder(parse_int=float, object_pairs_hook=fields_of), 0, 0
    lines, values = [1], []
    while (space := SPACE.match(text, end)) and space.end() < len(text):
        lines.append(lines[-1] + text.count("\n", start, start := space.end()))
        value, end = decoder.raw_decode(text, start)
        values.append(value)
    return lines[1:], values


def _chosen(tables: dict[str, Table], reading: Reading) -> RawTable:
    """One with times comes before a longer one without, and a table of settings only when it is asked for."""
    if reading.sheet is None:
        tables = {path: table for path, table in tables.items() if not holds_settings(path)}
    elif str(reading.sheet) not in tables and tables:
        raise ValueError(
            f"{option('sheet')}: the JSON has no table {reading.sheet!r}; "
            f"it has {listed(filter(None, tables), 20)}"
        )
    if not tables:
        raise ValueError("the JSON holds no list of records; save one record for each time")
    longest = max(table.length for table in tables.values())
    parts = {id(member.rows) for table in tables.values() for member in table.members or ()}
    rivals = [
        path
        for path, table in tables.items()
        if table.length >= min(longest, FEWEST_TIMES) and id(table.rows) not in parts
    ]
    path = (
        str(reading.sheet)
        if reading.sheet is not None
        else max(rivals, key=lambda path: (tables[path].has_times, tables[path].length))
    )
    table = tables[path]
    reading.notes.append(f"Read as JSON{f', from {listed([path])}' * bool(path)}.")
    reading.notes += [f"One column for each of its {len(table.members or ()):,} series."] * bool(
        table.members
    )
    reading.warnings += filter(None, [table.doubt])
    read = {id(member.rows) for member in table.members or ()}
    if others := [
        other for other, own in tables.items() if other not in (path, "") and id(own.rows) not in read
    ]:
        is_rival = reading.sheet is None and any(2 * tables[other].length > table.length for other in others)
        (reading.warnings if is_rival else reading.notes).append(
            f"Not read from the JSON: {listed(others)}. Choose with {setting('sheet', others[0])}."
        )
    return dataclasses.replace(table.raw(), is_report=bool(path) and reading.sheet is None)
