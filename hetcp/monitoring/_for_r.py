"""The monitor for R, whose objects hold its state as raw bytes."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.results import plain
from hetcp.monitoring._intake import series_column
from hetcp.monitoring._monitor import Monitor, bytes_of, restored, watch_of


def answer(action: str, frame: pd.DataFrame, options: dict[str, Any], state: Any) -> dict[str, Any]:
    if action == "monitor_series":
        return {"name": series_column(frame)}
    if action == "monitor":
        monitor, alarms = Monitor(frame, **options), []
    else:
        monitor = restored(bytes(state), "the monitor", options.get("n_jobs"))
        if action == "monitor_picture":
            return _picture(monitor)
        alarms = monitor.update(frame)
    return {
        "state": bytearray(bytes_of(monitor)),
        "text": repr(monitor),
        "columns": watch_of(monitor).layout.names,
        # As floats: reticulate loses whole numbers beyond 32 bits.
        "n_rows": float(monitor.n_rows),
        "alarms": [
            alarm.to_dict() | {"row": float(alarm.row), "change_point": float(alarm.change_point)}
            for alarm in alarms
        ],
    }


def _picture(monitor: Monitor) -> dict[str, Any]:
    from hetcp.monitoring._picture import stream_of
    from hetcp.plotting._stream import span_of

    stream = stream_of(watch_of(monitor))
    lines = [{"name": name, "values": own, "span": span_of(own)} for name, own in stream.frame.items()]
    rows = {"first": float(stream.frame.index[0]), "alarms": np.array(stream.alarms, float).ravel()}
    return plain(stream._asdict() | rows | {"frame": lines})
