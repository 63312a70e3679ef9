"""Why a column is no data: by its name and values, and then by what the labels of the rows show."""

import numpy as np
import pandas as pd

from hetcp._data.labels import (
    ANNOTATION,
    CHROMOSOME,
    COUNTER,
    DATE,
    EMPTY,
    IDENTIFIER,
    NAMES,
    NUMBER,
    ORDERED,
    POSITION,
    TEXT,
    about_totals,
    plain_name,
    reason_by_values,
)
from hetcp._data.order import time_order
from hetcp.io._clock import runs_like_a_clock
from hetcp.io._columns import ColumnParser
from hetcp.io._doubts import may_be_measured
from hetcp.io._index import Labels
from hetcp.io._reshape import (
    numbers_series,
)

EXCLUDED = "as asked"


def why_no_data(j: int, parser: ColumnParser) -> str | None:
    """Why a column is no data, if it is none."""
    name, kind, table = plain_name(parser.names[j]), parser.kind(j), parser.table
    if kind in (DATE, EMPTY):
        return kind
    if table.holds_series and kind == NUMBER and j >= table.first_is_index:
        return None
    if CHROMOSOME.fullmatch(name):
        return ANNOTATION
    is_corner = j == 0 and (table.first_is_index or table.frame.columns[0] == "")
    if kind == TEXT:
        return NAMES if is_corner or table.frame.iloc[:2000, j].is_unique else TEXT
    if parser.is_clocked(j):
        return NAMES if runs_like_a_clock(parser, j) else None
    if is_corner or (IDENTIFIER.fullmatch(name) and _is_identifier(j, parser)):
        return POSITION if name == "time" else COUNTER
    return reason_by_values(parser.numbers(j), name, is_first=j == 0)


def _is_identifier(j: int, parser: ColumnParser) -> bool:
    """A probe can be a sensor and an index a price, but then the numbers have fractions."""
    texts = parser.table.frame.iloc[:200, j].dropna().map(str)
    return not texts.str.fullmatch(r"\s*[-+]?\d*[.,]\d*[1-9]\d*(e[-+]?0+|e-\d+)?\s*").any()


def why_unchosen(j: int, parser: ColumnParser) -> str:
    """A column outside the user's choice may still be the index, but its faults do not matter."""
    try:
        return why_no_data(j, parser) or EXCLUDED
    except ValueError:
        return EXCLUDED


def judge_again(
    data: dict[int, np.ndarray],
    reasons: dict[int, str],
    labels: Labels | None,
    keys: list[int],
    parser: ColumnParser,
) -> None:
    """Move columns between the `data` and those left out, by what the rows' labels show of them."""
    reading, names = parser.reading, parser.names
    if labels is not None and not parser.table.holds_series:
        order, texts = time_order(pd.DataFrame(index=labels.index)), list(map(parser.texts, keys))
        for j in list(data) if order or not labels.index.is_unique else ():
            if order and (
                reason := reason_by_values(data[j][order.rows], plain_name(names[j]), is_first=False)
            ):
                reasons[j] = reason
            elif len(data) > 1 and numbers_series(labels.index, data[j], texts):
                reasons[j] = ANNOTATION
            if j in reasons:
                del data[j]
    if reading.differences or not data:
        own = labels.columns if labels else []
        totals = [
            j for j in may_be_measured(reasons, labels, parser) if reasons[j] == ORDERED and j not in own
        ]
        kept = data | {j: parser.numbers(j) for j in totals}
        data.clear()
        data |= sorted(kept.items(), key=lambda pair: pair[0])
        for j in totals:
            del reasons[j]
    if not reading.differences and (
        rising := [j for j in data if reason_by_values(data[j], "", is_first=False) == ORDERED]
    ):
        reading.warnings.append(about_totals([names[j] for j in rising]))
