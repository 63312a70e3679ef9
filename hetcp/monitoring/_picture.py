"""What the plot of a monitor shows."""

import numpy as np
import pandas as pd

from hetcp._utils.text import label_text
from hetcp.monitoring._watch import Watch
from hetcp.plotting._stream import MOST_LINES, Stream


def shown_columns(watch: Watch) -> list[int]:
    """Of many, those that the latest alarms name, and then those that moved most in the last one."""
    columns, alarms = watch.layout.columns, watch.alarms[::-1]
    places = {name: j for j, name in enumerate(watch.layout.names)}
    named = [
        places[name] for alarm in alarms for name in map(label_text, alarm.columns[:2]) if name in places
    ]
    moves = np.zeros(len(columns))
    for name, shift in alarms[0].shifts.items() if alarms else ():
        if (j := places.get(label_text(name))) is not None:
            moves[j] = abs(shift / watch.units.unit[j])
    return sorted(list(dict.fromkeys([*named, *np.argsort(-moves, kind="stable").tolist()]))[:MOST_LINES])


def stream_of(watch: Watch) -> Stream:
    recent, columns, first = watch.recent, shown_columns(watch), watch.state.rows - len(watch.recent)
    rows = pd.RangeIndex(first, watch.state.rows)
    frame = pd.DataFrame(recent.values[:, columns], rows, watch.layout.columns[columns])
    given = [(alarm.change_point, alarm.row) for alarm in watch.alarms if alarm.row >= recent.places[0]]
    marks = [tuple(first - 1 + recent.places.searchsorted(each, "right")) for each in given]
    scores = np.where(rows >= watch.history_rows, recent.scores, np.nan)
    labels = list(recent.labels) if all(recent.labels) else None
    return Stream(
        frame, labels, len(watch.layout.columns), scores, watch.threshold, watch.history_rows, marks
    )
