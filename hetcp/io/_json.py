"""JSON and JSON Lines: find the table in them, and flatten its records."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeGuard

import pandas as pd

from hetcp._utils.text import listed
from hetcp._utils.wording import option, setting
from hetcp.io._reading import RawTable, Reading

MAX_BYTES, MAX_DEPTH, MAX_COLUMNS, MAX_CELLS = 256 * 2**20, 32, 100_000, 50_000_000
FEWEST_ROWS = 2
SPACE = re.compile(r"(?:[\s\x1e]+|(?://|#|```).*)*+")  # with comments, between documents
# Text can start with a bracket too, as in "[1] 0.3" or "[s],[m]".
SURELY = re.compile(SPACE.pattern.encode() + rb'(\{\s*["}]|\[\s*[\[{\]])')
PERHAPS = re.compile(rb'\s*\[\s*[-\d"n]')
TOO_DEEP = f"the JSON is nested more than {MAX_DEPTH} levels deep; save just its records, or a CSV file"
NAME_FIELDS = ("name", "fullname", "id", "key", "label", "benchmark", "metric")

Records = list[dict[str, Any]]


def read_json(content: bytes, reading: Reading) -> RawTable | None:
    """None if it is no JSON."""
    is_sure = SURELY.match(content)
    if not (is_sure or PERHAPS.match(content)):
        return None
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"the JSON is larger than {MAX_BYTES // 2**20} MiB; split it, or save it as CSV or parquet"
        )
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
        return RawTable(_frame(values), lines)
    if reading.may_be_one_row and isinstance(values[0], dict):
        with contextlib.suppress(ValueError):  # a lone record, if it has columns that are watched
            if not set(reading.watched).isdisjoint(record := _frame(values)):
                return RawTable(record, lines)
    if (
        reading.may_be_one_row
        and _is_flat(values[0])
        and len(values[0]) - len(reading.labels or ()) == len(reading.watched) > 1
    ):
        return RawTable(_frame(values), lines)
    return RawTable(_frame(_chosen(dict(_tables(values[0], "", 0)), reading)))


def _documents(text: str) -> tuple[list[int], list[Any]]:
    """Their lines, and their values."""
    decoder, end, start = json.JSONDecoder(parse_int=float, object_pairs_hook=_fields), 0, 0
    lines, values = [1], []
    while (space := SPACE.match(text, end)) and space.end() < len(text):
        lines.append(lines[-1] + text.count("\n", start, start := space.end()))
        value, end = decoder.raw_decode(text, start)
        values.append(value)
    return lines[1:], values


def _fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        names = pd.Index([name for name, _ in pairs])
        raise ValueError(
            f"a JSON record has the field {names[names.duplicated()][0]!r} twice; rename or remove one"
        )
    return fields


def _tables(value: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """The rows of everything in `value` that can be a table, by its place."""
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    if isinstance(value, list) and len(value) >= FEWEST_ROWS:
        yield path, value
    elif isinstance(value, dict) and (rows := _rows_of(value)):
        yield path, rows
    elif isinstance(value, list | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _tables(item, f"{path}.{key}" if path else str(key), depth + 1)


def _rows_of(fields: dict[str, Any]) -> Records | None:
    """Of an object that is a table itself: by columns, by labelled rows, or with its names apart."""
    names, rows = fields.get("columns"), fields.get("data", fields.get("values", fields.get("rows")))
    if (
        _is_flat(names)
        and isinstance(rows, list)
        and all(_is_flat(row) and len(row) == len(names) for row in rows)
    ):
        records = [_fields(list(zip(map(_text, names), row, strict=True))) for row in rows]
        labels = fields.get("index")
        return (
            _labelled(zip(labels, records, strict=True))
            if _is_flat(labels) and len(labels) == len(rows)
            else records
        )
    lists = {name: value for name, value in fields.items() if isinstance(value, list)}
    if len(fields) >= FEWEST_ROWS and _are_labels(fields):
        return _labelled(fields.items())
    if all(map(_is_flat, lists.values())) and len({len(value) for value in lists.values()}) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    columns = list(fields.values())
    if columns and all(_are_labels(each) and _is_flat(list(each.values())) for each in columns):
        labels = dict.fromkeys(label for each in columns for label in each)
        _require_few_cells(len(labels), len(columns))
        return _labelled((k, {name: each.get(k) for name, each in fields.items()}) for k in labels)
    return None


def _are_labels(fields: Any) -> bool:
    """Whether its keys are dates or numbers."""
    return isinstance(fields, dict) and bool(fields) and all(name[:1].isdigit() for name in fields)


def _is_flat(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _labelled(rows: Iterable[tuple[Any, Any]]) -> Records:
    return [{"": label} | (row if isinstance(row, dict) else {"value": row}) for label, row in rows]


def _chosen(tables: dict[str, list[Any]], reading: Reading) -> list[Any]:
    if not tables:
        raise ValueError("the JSON holds no list of records; save one record for each time")
    if reading.sheet is not None and str(reading.sheet) not in tables:
        raise ValueError(
            f"{option('sheet')}: the JSON has no table {reading.sheet!r}; it has {listed(tables, 20)}"
        )
    path = max(tables, key=lambda path: len(tables[path])) if reading.sheet is None else str(reading.sheet)
    reading.notes.append(f"Read as JSON{f', from {listed([path])}' * bool(path)}.")
    if others := [other for other in tables if other != path]:
        is_rival = reading.sheet is None and any(
            2 * len(tables[other]) > len(tables[path]) for other in others
        )
        (reading.warnings if is_rival else reading.notes).append(
            f"Not read from the JSON: {listed(others)}. Choose with {setting('sheet', others[0])}."
        )
    return tables[path]


def _frame(rows: Sequence[Any]) -> pd.DataFrame:
    records, names = [], dict[str, None]()
    for row in rows:
        pairs: list[tuple[str, Any]] = []
        _flatten(row, None, 0, pairs)
        records.append(_fields(pairs))
        if not records[-1].keys() <= names.keys():
            names |= dict.fromkeys(records[-1])
            _require_few_cells(len(rows), len(names))
    return pd.DataFrame(records, columns=list(names))


def _require_few_cells(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise ValueError(
            f"the JSON's fields make more than {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells; keep only the "
            "fields that all records share"
        )


def _flatten(value: Any, name: str | None, depth: int, pairs: list[tuple[str, Any]]) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    if isinstance(value, dict | list):
        for key, item in (
            value.items() if isinstance(value, dict) else _keyed(value, "V" if name is None else "")
        ):
            _flatten(item, key if name is None else f"{name}.{key}", depth + 1, pairs)
    else:
        pairs.append(("V1" if name is None else name, str(value) if isinstance(value, bool) else value))


def _keyed(items: list[Any], prefix: str) -> Iterable[tuple[str, Any]]:
    """Items that have a name go by it, as their order may differ from record to record."""
    for field in NAME_FIELDS if items and all(isinstance(item, dict) for item in items) else ():
        if all(isinstance(item.get(field), str) for item in items) and len(
            {item[field] for item in items}
        ) == len(items):
            return [
                (item[field], {key: each for key, each in item.items() if key != field}) for item in items
            ]
    return ((f"{prefix}{k}", item) for k, item in enumerate(items, 1))
