"""Arrays and frames to and from R, as raw bytes and plain lists."""

import functools
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.frames import vouch_for
from hetcp._data.loci import LOCI, loci_among
from hetcp._data.order import AS_GIVEN
from hetcp._data.panel import FREQUENCIES
from hetcp._data.repeats import SERIES
from hetcp._utils.results import plain

_zones = functools.cache(zoneinfo.available_timezones)


def array_from(sent: dict[str, Any]) -> np.ndarray:
    shape = [int(size) for size in sent["shape"]]
    return np.frombuffer(sent["bytes"], dtype=float).reshape(shape, order="F")


def packed(values: np.ndarray) -> dict[str, Any]:
    # reticulate turns a bytearray, but not bytes, into a raw vector.
    return {"bytes": bytearray(values.astype(float).tobytes(order="F")), "shape": list(values.shape)}


def frame_from(data: dict[str, Any]) -> pd.DataFrame:
    index = _times(**data["times"]) if data.get("times") else data.get("labels")
    frame = pd.DataFrame(array_from(data), index=index, columns=data.get("columns"))
    frame.index.name = data.get("label_name")
    if data.get("are_measurements"):
        vouch_for(frame)
    frame.attrs[FREQUENCIES] = [float(each) for each in data.get("frequencies") or ()]
    # R sorts its own data. Those in a result that an earlier release saved must stay as they were.
    frame.attrs[AS_GIVEN] = True
    if data.get("holds_series"):
        frame.attrs[SERIES] = True
    if data.get("places"):
        frame.attrs[LOCI] = loci_among([*table_from(data["places"]).items(), (frame.index.name, frame.index)])
    if data.get("texts"):
        for name, column in table_from(data["texts"]).items():
            frame[name] = column.to_numpy(None if column.dtype.kind == "f" else object)
    return frame


def table_from(columns: list[dict[str, Any]]) -> pd.DataFrame:
    """A factor comes as its codes from 0, with its levels."""
    parts = []
    for column in columns:
        values = array_from(column["values"])
        if levels := column.get("levels"):
            values = pd.Categorical.from_codes(np.where(np.isnan(values), -1, values).astype(int), levels)
        parts.append(pd.Series(values, name=column["name"]))
    return pd.concat(parts, axis=1)


def _times(microseconds: dict[str, Any], zone: str | None) -> pd.DatetimeIndex:
    times = pd.to_datetime(array_from(microseconds), unit="us", utc=bool(zone))
    return times.tz_convert(zone) if zone and zone in _zones() else times


def columns_of(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: plain(column) for name, column in table.items()}
