"""What the plot of a monitor shows."""

import numpy as np
import pandas as pd

from hetcp.monitoring._watch import Watch
from hetcp.plotting._stream import MOST_LINES, Stream


def shown_columns(watch: Watch) -> list[int]:
    """Of many, those that the latest alarms name, and then those that moved most in the last one."""
    columns, alarms = watch.layout.columns, watch.alarms[::-1]
    named = [int(j) for alarm in alarms for j in columns.get_indexer_for(alarm.columns[:2])]
    moves = np.abs(alarms[0].shifts.to_numpy() / watch.units.unit) if alarms else np.zeros(len(columns))
    return sorted(list(dict.fromkeys([*named, *np.argsort(-moves, kind="stable").tolist()]))[:MOST_LINES])


def stream_of(watch: Watch) -> Stream:
    recent, columns, first = watch.recent, shown_columns(watch), watch.state.rows - len(watch.recent)
    rows = pd.RangeIndex(first, watch.state.rows)
    frame = pd.DataFrame(recent.values[:, columns], rows, watch.layout.columns[columns])
    marks = [(alarm.change_point, alarm.row) for alarm in watch.alarms if alarm.row >= first]
    scores = np.where(rows >= watch.history_rows, recent.scores, np.nan)
    labels = list(recent.labels) if all(recent.labels) else None
    return Stream(
        frame, labels, len(watch.layout.columns), scores, watch.threshold, watch.history_rows, marks
    )
