"""All that a monitor knows. Rows give a new `Watch`, and never change an earlier one."""

from dataclasses import dataclass

from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._causes import Adjustment
from hetcp.monitoring._digest import Digest
from hetcp.monitoring._options import Options
from hetcp.monitoring._owed import Owed
from hetcp.monitoring._past import Past
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._rows import Layout
from hetcp.monitoring._scoring import Scoring
from hetcp.monitoring._shared import Shared
from hetcp.monitoring._state import State
from hetcp.monitoring._timeline import Timeline
from hetcp.monitoring._units import Units


@dataclass(frozen=True, eq=False)
class Watch:
    """Its rows are times. The user's may be more, where a time has several."""

    layout: Layout
    options: Options
    units: Units
    scoring: Scoring
    threshold: float
    history_rows: int
    timeline: Timeline
    state: State
    recent: Recent
    past: Past
    digest: Digest
    owed: Owed
    given: tuple[int, int]  # the user's rows: those of the history, and all
    alarms: tuple[Alarm, ...] = ()
    adjustment: Adjustment | None = None
    shared: Shared | None = None
