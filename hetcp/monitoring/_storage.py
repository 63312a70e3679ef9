"""A watch as the bytes of a ZIP archive: one JSON header, and arrays in NumPy's format. No pickle."""

import dataclasses
import io
import json
import zipfile
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.format import read_array, write_array

from hetcp._utils.results import plain
from hetcp._utils.text import label_text
from hetcp._version import __version__
from hetcp.analysis._min_shift import MinShift
from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._digest import Digest
from hetcp.monitoring._options import Options
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._rows import Layout
from hetcp.monitoring._scoring import Scoring
from hetcp.monitoring._state import State
from hetcp.monitoring._timeline import Timeline
from hetcp.monitoring._units import Units
from hetcp.monitoring._watch import Past, Watch

VERSION, KIND, HEADER = 1, "monitor", "monitor.json"
OF_AN_ALARM = "row", "change_point", "_moved", "_percents", "_places", "label"
MOST_BYTES = 2**33  # unpacked


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _label(label: Any) -> Any:
    if isinstance(label, pd.Timestamp):
        return {"time": label.isoformat()}
    return list(map(_label, label)) if isinstance(label, tuple) else plain(label)


def _from_label(label: Any) -> Any:
    if isinstance(label, dict):
        return pd.Timestamp(label["time"])
    return tuple(map(_from_label, label)) if isinstance(label, list) else label


def to_bytes(watch: Watch, notes: list[str]) -> bytes:
    recent, past, layout, alarms = watch.recent.arrays(), watch.past, watch.layout, watch.alarms
    header = {
        "version": VERSION,
        "kind": KIND,
        "hetcp_version": __version__,
        "settings": watch.options.settings,
        "notes": notes,
        "layout": _fields(layout) | {"columns": list(map(_label, layout.columns))},
        "scoring": _fields(watch.scoring),
        "timeline": _fields(watch.timeline),
        "digest": _fields(watch.digest),
        "past": plain(_fields(past)),
        "labels": recent.pop("labels").tolist(),
        "alarms": [[_label(getattr(alarm, name)) for name in OF_AN_ALARM] for alarm in alarms],
    } | {name: getattr(watch, name) for name in ("threshold", "history_rows")}
    groups = {
        "units": _fields(watch.units),
        "least": _fields(watch.options.least),
        "state": watch.state.arrays(),
        "recent": recent,
        "alarms": {"shifts": np.array([alarm.shifts for alarm in alarms])},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, allow_nan=False))
        for group, arrays in groups.items():
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{group}/{name}.npy"), "w", force_zip64=True) as member:
                    write_array(member, array, allow_pickle=False)
    return content.getvalue()


def from_bytes(content: bytes, name: str) -> tuple[Watch, list[str]]:
    """`name` is for messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise ValueError("too large")
            header = json.loads(archive.read(HEADER))
            if header["kind"] != KIND or not isinstance(header["version"], int):
                raise ValueError("no monitor")
            if header["version"] <= VERSION:
                return _checked(_watch(header, archive)), list(map(str, header["notes"]))
    except MemoryError:
        raise
    except Exception:  # whichever way a damaged archive fails
        raise ValueError(
            f"{name} is damaged, or is no saved monitor; "
            "restore a copy, or delete it and start from a history"
        ) from None
    raise ValueError(
        f"{name} was saved by the newer hetcp {label_text(header.get('hetcp_version'))!r}, in version "
        f"{header['version']} of the format; upgrade hetcp to read it"
    )


def _watch(header: dict[str, Any], archive: zipfile.ZipFile) -> Watch:
    def arrays(group: str) -> dict[str, Any]:
        names = [name for name in archive.namelist() if name.startswith(f"{group}/")]
        return {
            name[len(group) + 1 : -4]: read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in names
        }

    def fields(name: str) -> dict[str, Any]:
        return {key: _tuples(value) for key, value in header[name].items()}

    labels, past = list(map(_from_label, header["layout"]["columns"])), fields("past")
    columns = pd.RangeIndex(len(labels)) if labels == list(range(len(labels))) else pd.Index(labels)
    past["heard"] = np.array(past["heard"], float)
    past["steps"] = tuple((row, np.array(own, np.int64)) for row, own in past["steps"])
    alarms = [
        Alarm(
            row,
            _from_label(label),
            change_point,
            pd.Series(shifts, columns, name="shift"),
            columns[moved],
            _moved=tuple(moved),
            _percents=tuple(np.array(percents, float).tolist()),
            _places=tuple(places),
        )
        for (row, change_point, moved, percents, places, label), shifts in zip(
            header["alarms"], arrays("alarms")["shifts"], strict=True
        )
    ]
    return Watch(
        layout=Layout(**fields("layout") | {"columns": columns}),
        options=Options(header["settings"], MinShift(**arrays("least"))),
        units=Units(**arrays("units")),
        scoring=Scoring(**fields("scoring")),
        timeline=Timeline(**fields("timeline")),
        digest=Digest(**fields("digest")),
        state=State(**arrays("state")),
        recent=Recent(**arrays("recent"), labels=np.array(header["labels"], object)),
        past=Past(**past),
        alarms=tuple(alarms),
        **{name: header[name] for name in ("threshold", "history_rows")},
    )


def _checked(watch: Watch) -> Watch:
    """The checksums vouch for the bytes. This is for arrays that do not belong together."""
    p, recent = len(watch.layout.columns), watch.recent
    blank = State.blank(p, watch.state.harmonics.tolist())
    pairs = zip(watch.state.arrays().values(), blank.arrays().values(), strict=True)
    by_column = watch.units.center, watch.units.unit, watch.options.least.amounts, watch.options.least.shares
    if not (
        all((own.shape, own.dtype) == (usual.shape, usual.dtype) for own, usual in pairs)
        and all(array.shape == (p,) for array in by_column)
        and all(array.shape in ((len(recent),), (len(recent), p)) for array in recent.arrays().values())
        and watch.threshold > 0
    ):
        raise ValueError("the parts do not fit")
    return watch
