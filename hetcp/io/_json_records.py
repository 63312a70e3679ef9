"""JSON records as the flat rows of a frame, within limits."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

MAX_DEPTH, MAX_COLUMNS, MAX_CELLS = 32, 100_000, 50_000_000
TOO_DEEP = f"the JSON is nested more than {MAX_DEPTH} levels deep; save just its records, or a CSV file"
NAME_FIELDS = ("name", "fullname", "id", "key", "label", "benchmark", "metric", "command", "target")


def fields_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        names = pd.Index([name for name, _ in pairs])
        raise ValueError(
            f"a JSON record has the field {names[names.duplicated()][0]!r} twice; rename or remove one"
        )
    return fields


def text_of(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def frame_of(rows: Sequence[Any]) -> pd.DataFrame:
    records, names = [], dict[str, None]()
    for row in rows:
        pairs: list[tuple[str, Any]] = []
        _flatten(row, None, 0, pairs)
        records.append(fields_of(pairs))
        if not records[-1].keys() <= names.keys():
            names |= dict.fromkeys(records[-1])
            require_few_cells(len(rows), len(names))
    return pd.DataFrame(records, columns=list(names))


def require_few_cells(rows: int, columns: int) -> None:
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
