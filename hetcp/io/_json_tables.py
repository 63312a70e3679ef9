"""Everything in a JSON document that can be a table, by its place."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from hetcp._data.date_texts import looks_like_date
from hetcp._data.labels import plain_name
from hetcp._data.panel import MIN_ROWS
from hetcp._data.things import HASH
from hetcp._data.unix import STAMP, unix_unit
from hetcp._utils.wording import option
from hetcp.io._json_records import MAX_DEPTH, TOO_DEEP, fields_of, frame_of, require_few_cells, text_of
from hetcp.io._json_series import SAMPLED_ROWS, Member, are_series, has_times, side_by_side, time_column
from hetcp.io._reading import RawTable

FEWEST_ROWS = 2
FEWEST_NAMED_ROWS = 8  # of an object that has words for keys. Fewer are the fields of one record
SURELY_COLUMNS = 30  # of two runs of numbers, the shorter is no time below this length
LABELS = re.compile("labels|categories")
SETTINGS = re.compile(
    r"context|config(uration)?s?|settings|meta(data)?|schema|options|param(eter)?s|env(ironment)?|args"
    r"|(machine|host|system|cpu|commit) info|machine|hardware|caches|units?"
)

Records = list[dict[str, Any]]


class Table(NamedTuple):
    rows: list[Any]
    members: list[Member] | None = None  # if the rows are series
    doubt: str = ""
    labels: list[Any] | None = None  # that stand beside it

    @property
    def length(self) -> int:
        return max(len(member.rows) for member in self.members) if self.members else len(self.rows)

    @property
    def has_times(self) -> bool:
        return bool(self.labels) or has_times(self.members[0].rows if self.members else self.rows)

    def raw(self) -> RawTable:
        table = side_by_side(self.members) if self.members else RawTable(frame_of(self.rows))
        if self.labels:
            table.frame.insert(0, "", self.labels, allow_duplicates=True)
            table.first_is_index = True
        return table


def holds_settings(path: str) -> bool:
    return any(SETTINGS.fullmatch(plain_name(key)) for key in path.split("."))


def tables_in(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, Table]]:
    """Series under names are one table, and each is one of its own as well."""
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    if isinstance(value, list) and len(value) >= FEWEST_ROWS:
        yield path, Table(value, _members(value, depth))
    elif isinstance(value, dict) and (table := _table_of(value, depth)):
        yield path, table
    elif isinstance(value, list | dict):
        items = list(value.items() if isinstance(value, dict) else enumerate(value, 1))
        inner = {
            key: list(tables_in(item, f"{path}.{key}" if path else str(key), depth + 1))
            for key, item in items
        }
        if members := _named_series({str(key): own for key, own in inner.items() if own}):
            yield path, Table([], members)
        labels: list[Any] = next((own for key, own in items if _label_rows(str(key), own)), [])
        found = [pair for own in inner.values() for pair in own]
        labelled = {
            place: own._replace(labels=labels)
            for place, own in found
            if own.rows is not labels and own.length == len(labels) and not own.has_times
        }
        for place, own in found:
            if not (labelled and own.rows is labels):
                yield place, labelled.get(place, own)


def _label_rows(key: str, cells: Any) -> bool:
    if not (is_flat(cells) and len(cells) >= FEWEST_ROWS):
        return False
    if LABELS.fullmatch(key):
        return True
    first = cells[:SAMPLED_ROWS]
    # A document can hold thousands of lists of measurements, and a frame for each would be slow.
    is_unordered = all(isinstance(c, float) for c in first) and sorted(set(first)) not in (first, first[::-1])
    if is_unordered and not STAMP.search(plain_name(key)):
        return False
    return time_column(frame_of([{key: cell} for cell in first])) is not None


def _named_series(inner: dict[str, list[tuple[str, Table]]]) -> list[Member] | None:
    """Those of one shape, if each has one measurement for each time."""
    lone = {key: own[0][1] for key, own in inner.items() if len(own) == 1 and not holds_settings(own[0][0])}
    members = [Member(table.rows, {"name": key}) for key, table in lone.items() if not table.members]
    if len(members) < FEWEST_ROWS or len(members) < len(lone):
        return None
    samples = [frame_of(member.rows[:SAMPLED_ROWS]) for member in members[:SAMPLED_ROWS]]
    if len({frozenset(sample) for sample in samples}) > 1:
        return None
    measured = sum(
        any(map(_is_number, column)) and not any(map(looks_like_date, column))
        for _, column in samples[0].items()
    )
    are_rounds = list(samples[0]) == ["V1"] and measured
    if are_rounds:
        return (
            members if are_series(members) and min(len(own.rows) for own in members) >= SAMPLED_ROWS else None
        )
    return members if measured <= 2 and all(has_times(own.rows) for own in members[:SAMPLED_ROWS]) else None


def _members(items: list[Any], depth: int) -> list[Member] | None:
    """If each of the items holds a series, or nothing."""
    members, empty = list[Member](), 0
    for item in items:
        if not isinstance(item, dict):
            return None
        fields: dict[str, Any] = {}
        tables = [own for path, own in _parts(item, fields, depth) if not holds_settings(path)]
        if tables:
            longest = max(tables, key=lambda table: table.length)
            members += [Member(own.rows, fields | own.fields) for own in longest.members or ()] or [
                Member(longest.rows, fields)
            ]
        elif (empty := empty + 1) > len(members) + SAMPLED_ROWS:
            return None
        # Most lists are of rows, which the first few show.
        if (
            len(members) == SAMPLED_ROWS
            and tables
            and not has_times(members[0].rows)
            and len(members[0].rows) < SAMPLED_ROWS
        ):
            return None
    return members if members and len(members) >= empty and are_series(members) else None


def _parts(item: dict[str, Any], fields: dict[str, Any], depth: int) -> list[tuple[str, Table]]:
    """Its tables. Its other fields go to `fields`."""

    def collect(value: dict[str, Any], prefix: str, level: int) -> None:
        for key, cell in value.items():
            if isinstance(cell, dict) and level < MAX_DEPTH and not _are_labels(cell):
                collect(cell, f"{prefix}{key}.", level + 1)
            elif not isinstance(cell, list | dict):
                fields[prefix + key] = cell

    collect(item, "", depth)
    found = tables_in(item, "", depth + 1)
    return [(path, own) for path, own in found if own.members or own.length >= FEWEST_ROWS]


def _table_of(fields: dict[str, Any], depth: int) -> Table | None:
    """Of an object that is a table itself: by columns, by labelled rows, or with its names apart."""
    names, rows = fields.get("columns"), fields.get("data", fields.get("values", fields.get("rows")))
    if (
        is_flat(names)
        and isinstance(rows, list)
        and rows
        and all(is_flat(row) and len(row) == len(names) for row in rows)
    ):
        records = [fields_of(list(zip(map(text_of, names), row, strict=True))) for row in rows]
        labels = fields.get("index")
        is_labelled = is_flat(labels) and len(labels) == len(rows)
        return Table(_labelled(zip(labels, records, strict=True)) if is_labelled else records)  # type: ignore[arg-type]
    cells = list(fields.values())
    if cells and all(isinstance(each, dict) and each and is_flat(list(each.values())) for each in cells):
        return _of_two_levels(fields, depth)
    is_named = (
        not depth
        and len(fields) >= FEWEST_NAMED_ROWS
        and all(isinstance(cell, float | None) for cell in cells)
    )
    if is_named or (len(fields) >= FEWEST_ROWS and _are_labels(fields)):
        return Table(_labelled(fields.items()))
    lists = {name: value for name, value in fields.items() if isinstance(value, list) and value}
    longest = max(map(len, lists.values()), default=0)
    # Tags and names beside the columns are shorter, and hold no numbers.
    lists = {
        name: own
        for name, own in lists.items()
        if len(own) == longest or not all(isinstance(cell, str) and not _is_number(cell) for cell in own)
    }
    if len(lists) == 1 and _label_rows(*next(iter(lists.items()))):
        return None
    if lists and all(is_flat(own) and len(own) == longest for own in lists.values()):
        return Table([dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)])
    return None


def _of_two_levels(fields: dict[str, dict[str, Any]], depth: int) -> Table | None:
    """pandas writes columns of rows, or rows of columns. Time is the likelier level, or else the longer."""
    inner = dict.fromkeys(label for each in fields.values() for label in each)
    ranks = [_likeness_to_time(level) for level in (fields, inner)]
    is_regular = 2 * sum(map(len, fields.values())) > len(fields) * len(inner)
    if not any(ranks) and not (
        is_regular and not depth and max(len(fields), len(inner)) >= FEWEST_NAMED_ROWS
    ):
        return None
    shorter, longer = sorted([len(fields), len(inner)])
    doubt = (
        f"Nothing shows which level of the JSON is time, so the longer one is taken: {longer:,} rows of "
        f"{shorter:,} columns. If it is the other, use {option('transpose')}."
    ) * (ranks[0] == ranks[1] and shorter >= SURELY_COLUMNS)
    if (ranks[0], len(fields)) > (ranks[1], len(inner)):
        return Table(_labelled(fields.items()), doubt=doubt)
    require_few_cells(len(inner), len(fields))
    rows = _labelled((k, {name: each.get(k) for name, each in fields.items()}) for k in inner)
    return Table(rows, doubt=doubt)


def _likeness_to_time(keys: dict[str, Any]) -> int:
    """2 for dates, 1 for enough numbers or hashes, and 0 for words."""
    first = list(islice(keys, SAMPLED_ROWS))
    is_numeric = all(map(_is_number, first))
    if unix_unit(np.array(first, float), "") if is_numeric else all(map(looks_like_date, first)):
        return 2
    return int(len(keys) >= MIN_ROWS and (_are_labels(keys) or all(map(HASH.fullmatch, first))))


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float) or bool(isinstance(cell, str) and re.fullmatch(r"-?\d+(\.\d*)?", cell))


def _are_labels(fields: dict[str, Any]) -> bool:
    """Whether its keys are dates or numbers."""
    return bool(fields) and all(name.removeprefix("-")[:1].isdigit() for name in fields)


def is_flat(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _labelled(rows: Iterable[tuple[Any, Any]]) -> Records:
    return [{"": label} | (row if isinstance(row, dict) else {"value": row}) for label, row in rows]
