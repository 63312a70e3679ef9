"""A saved monitor's header and arrays, from earlier versions of the format."""

import dataclasses
from typing import Any

import numpy as np

from hetcp.monitoring import _state as at
from hetcp.monitoring._owed import Owed

Groups = dict[str, dict[str, Any]]


def from_version_1(header: dict[str, Any], groups: Groups) -> tuple[dict[str, Any], Groups]:
    """There, each row was a time, the columns were fixed, and nothing added up."""
    p, rows = len(header["layout"]["columns"]), int(groups["state"]["counters"][at.ROWS])
    timeline, elapsed = header["timeline"], groups["recent"]["elapsed"]
    if timeline["latest"] is not None and timeline["unit"]:
        widest = max(float(elapsed.max()), timeline["opening_cycle"]) * timeline["unit"]
        timeline = timeline | {"first": timeline["latest"] - rows * widest, "widest": widest}
    header = header | {
        "timeline": timeline,
        "digest": header["digest"] | {"width": p},
        "given": [header["history_rows"], rows],
        "alarm_columns": [None] * len(header["alarms"]),
    }
    return header, groups | {
        "recent": groups["recent"] | {"places": np.arange(rows - len(elapsed), rows)},
        "alarms": {"shifts": groups["alarms"]["shifts"].ravel()},
        "owed": dataclasses.asdict(Owed.none(p)),
    }
