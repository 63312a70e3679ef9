"""A watch as the bytes of a ZIP archive: one JSON header, and arrays in NumPy's format. No pickle.

A watch whose last row may yet change holds the one before that row as an archive of its own.
"""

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
from hetcp.monitoring._causes import Adjustment
from hetcp.monitoring._course import Course
from hetcp.monitoring._digest import Digest
from hetcp.monitoring._migration import from_version_1
from hetcp.monitoring._options import Options
from hetcp.monitoring._owed import Owed
from hetcp.monitoring._past import Past
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._rows import Layout, Rows
from hetcp.monitoring._scoring import Scoring
from hetcp.monitoring._shared import Shared
from hetcp.monitoring._state import State
from hetcp.monitoring._timeline import Timeline
from hetcp.monitoring._units import Units
from hetcp.monitoring._watch import Watch

VERSION, KIND, HEADER, BEFORE = 2, "monitor", "monitor.json", "before.monitor"
OF_A_ROW = "values", "is_absent", "counts", "weights", "covariates"
OF_AN_ALARM = "row", "change_point", "_moved", "_percents", "_places", "label"
GROUPS = "units", "least", "state", "recent", "alarms", "owed", "adjustment", "shared", "last"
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


def _parted(part: Any) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Its fields for the header, and its arrays."""
    fields = _fields(part) if part else {}
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in fields.items() if name not in arrays}, arrays


def to_bytes(course: Course, notes: list[str]) -> bytes:
    watch, before, last, said = course
    recent, past, layout, alarms = watch.recent.arrays(), watch.past, watch.layout, watch.alarms
    parts = {name: _parted(getattr(watch, name)) for name in ("owed", "adjustment", "shared")}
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
        # Those that an alarm had, where they are others now.
        "alarm_columns": [
            None if alarm.shifts.index.equals(layout.columns) else list(map(_label, alarm.shifts.index))
            for alarm in alarms
        ],
    } | {name: getattr(watch, name) for name in ("threshold", "history_rows", "given")}
    header |= {name: fields for name, (fields, _) in parts.items()}
    last = last and last.of_columns(layout.columns)
    groups = {
        "units": _fields(watch.units),
        "least": _fields(watch.options.least),
        "state": watch.state.arrays(),
        "recent": recent,
        "alarms": {"shifts": np.concatenate([[], *(alarm.shifts for alarm in alarms)])},
        "last": {name: own for name in OF_A_ROW if (own := getattr(last, name, None)) is not None},
    } | {name: arrays for name, (_, arrays) in parts.items()}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, allow_nan=False))
        if before:
            archive.writestr(zipfile.ZipInfo(BEFORE), to_bytes(Course(before), list(said)))
        for group, arrays in groups.items():
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{group}/{name}.npy"), "w", force_zip64=True) as member:
                    write_array(member, array, allow_pickle=False)
    return content.getvalue()


def from_bytes(content: bytes, name: str) -> tuple[Course, list[str]]:
    """`name` is for messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise ValueError("too large")
            header = json.loads(archive.read(HEADER))
            if header["kind"] != KIND or not isinstance(header["version"], int):
                raise ValueError("no monitor")
            if header["version"] <= VERSION:
                return _course(header, archive), list(map(str, header["notes"]))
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


def _arrays(archive: zipfile.ZipFile, group: str) -> dict[str, Any]:
    names = [name for name in archive.namelist() if name.startswith(f"{group}/")]
    return {
        name[len(group) + 1 : -4]: read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in names
    }


def _course(header: dict[str, Any], archive: zipfile.ZipFile) -> Course:
    groups = {name: _arrays(archive, name) for name in GROUPS}
    watch = _checked(
        _watch(*(from_version_1(header, groups) if header["version"] == 1 else (header, groups)))
    )
    if BEFORE not in archive.namelist():
        return Course(watch)
    last = Rows(index=pd.RangeIndex(1), is_labelled=False, columns=watch.layout.columns, **groups["last"])
    before, said = from_bytes(archive.read(BEFORE), BEFORE)
    return Course(watch, before.watch, last, tuple(said))


def _index(labels: list[Any]) -> pd.Index:
    labels = list(map(_from_label, labels))
    return pd.RangeIndex(len(labels)) if labels == list(range(len(labels))) else pd.Index(labels)


def _alarm(fields: list[Any], columns: pd.Index, shifts: np.ndarray) -> Alarm:
    row, change_point, moved, percents, places, label = fields
    return Alarm(
        row,
        _from_label(label),
        change_point,
        pd.Series(shifts, columns, name="shift"),
        columns[moved],
        _moved=tuple(moved),
        _percents=tuple(np.array(percents, float).tolist()),
        _places=tuple(places),
    )


def _watch(header: dict[str, Any], groups: dict[str, dict[str, Any]]) -> Watch:
    def fields(name: str) -> dict[str, Any]:
        return {key: _tuples(value) for key, value in header[name].items()}

    columns, past = _index(header["layout"]["columns"]), fields("past")
    past["heard"] = np.array(past["heard"], float)
    past["steps"] = tuple((row, np.array(own, np.int64)) for row, own in past["steps"])
    own = [columns if each is None else _index(each) for each in header["alarm_columns"]]
    shifts = np.split(groups["alarms"]["shifts"], np.cumsum(list(map(len, own))))[:-1]
    alarms = [_alarm(*each) for each in zip(header["alarms"], own, shifts, strict=True)]
    return Watch(
        layout=Layout(**fields("layout") | {"columns": columns}),
        options=Options(header["settings"], MinShift(**groups["least"])),
        units=Units(**groups["units"]),
        scoring=Scoring(**fields("scoring")),
        timeline=Timeline(**fields("timeline")),
        digest=Digest(**fields("digest")),
        state=State(**groups["state"]),
        recent=Recent(**groups["recent"], labels=np.array(header["labels"], object)),
        past=Past(**past),
        alarms=tuple(alarms),
        owed=Owed(**groups["owed"]),
        given=_tuples(header["given"]),
        adjustment=Adjustment(**fields("adjustment"), **groups["adjustment"])
        if groups["adjustment"]
        else None,
        shared=Shared(**groups["shared"]) if groups["shared"] else None,
        **{name: header[name] for name in ("threshold", "history_rows")},
    )


def _checked(watch: Watch) -> Watch:
    """The checksums vouch for the bytes. This is for arrays that do not belong together."""
    p, recent = len(watch.layout.columns), watch.recent
    blank = State.blank(p, watch.state.harmonics.tolist())
    pairs = zip(watch.state.arrays().values(), blank.arrays().values(), strict=True)
    by_column: tuple[np.ndarray, ...] = (
        watch.units.center,
        watch.units.unit,
        watch.options.least.amounts,
        watch.options.least.shares,
    )
    by_column += tuple(_fields(watch.owed).values())
    if not (
        all((own.shape, own.dtype) == (usual.shape, usual.dtype) for own, usual in pairs)
        and all(array.shape == (p,) for array in by_column)
        and all(array.shape in ((len(recent),), (len(recent), p)) for array in recent.arrays().values())
        and watch.threshold > 0
    ):
        raise ValueError("the parts do not fit")
    return watch
