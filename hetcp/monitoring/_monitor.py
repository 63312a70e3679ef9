"""The monitor as users hold it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetcp._utils.atomic import PathLike, write_atomically
from hetcp._utils.checks import RandomSource, one_of, seed_from, warn_all, whole_number
from hetcp._utils.memory import explaining_memory
from hetcp._utils.text import label_text, one_line, plural
from hetcp._utils.threads import thread_count
from hetcp._utils.wording import wrapped
from hetcp.analysis._intake import require_auto_or_none, those_given
from hetcp.analysis._min_shift import checked_min_shift
from hetcp.analysis._periods import checked_periods
from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._course import Course, advanced
from hetcp.monitoring._intake import rows_of
from hetcp.monitoring._options import DIRECTIONS
from hetcp.monitoring._starting import start
from hetcp.monitoring._storage import from_bytes, to_bytes
from hetcp.monitoring._watch import Watch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PATIENCE = 20, 10**12


class Monitor:
    """Watch new rows for a change in the mean, whatever the noise level does.

    It learns the columns' scales, dependence, trend and seasons from the history, as `detect` does, and the
    level since the last change there. After an alarm it learns the new level, and goes on.

    Parameters
    ----------
    history : array, nested list, Series or frame
        At least 30 rows, the oldest first, in any container that `detect` takes. It may hold changes.
        Neighbouring rows with one label are one time, and a long table's series become columns.
    patience : int
        The mean number of rows between false alarms.
    min_shift : float, str or mapping, optional
        The smallest change that raises an alarm: a number in the data's units, a share of the level such as
        ``"2%"``, or one of those for each named column. Smaller ones add up until they reach it.
    direction : {"both", "up", "down"}
        Raise an alarm only for a rise, or only for a fall.
    periods : "auto", None, or one or more lengths
        Of the seasons, as in `detect`.
    trend : "auto" or None
        None declares the level constant between changes.
    covariates, exposure : column name or list of names, optional
        Known causes, and what the data are counts out of, as in `detect`. New rows must have them too.
    holidays : dates, mapping or str, optional
        As in `detect`.
    rng : int or numpy.random.Generator, optional
        For the threshold. One seed gives one result, however the rows are cut into calls.
    n_jobs : int, optional
        How many cores to learn with; all by default. It changes no result.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(600, 10, trend="A1", change_points=[500], rng=0)
    >>> monitor = hetcp.Monitor(data[:200], rng=0)
    >>> monitor.update(data[200:500])  # the noise triples at row 300
    []
    >>> [alarm.change_point for alarm in monitor.update(data[500:])]
    [500]
    """

    @explaining_memory
    def __init__(
        self,
        history: Any,
        *,
        patience: int = 10_000,
        min_shift: Any = None,
        direction: str = "both",
        periods: Any = "auto",
        trend: str | None = "auto",
        covariates: Any = None,
        holidays: Any = None,
        exposure: Any = None,
        rng: RandomSource = None,
        n_jobs: int | None = None,
    ) -> None:
        options = checked_options(patience, min_shift, direction, periods, trend) | {"rng": seed_from(rng)}
        causes = those_given(covariates=covariates, holidays=holidays, exposure=exposure)
        watch, notes, warnings = start(history, options, causes, n_jobs)
        self._course, self._notes, self._n_jobs = Course(watch), [*notes, *warnings], n_jobs
        warn_all(warnings)

    @explaining_memory
    def update(self, rows: Any) -> list[Alarm]:
        """Take one row or many. After an error, the monitor is as it was.

        Parameters
        ----------
        rows : number, array, list, dict, Series or frame
            A vector is one row, unless there is one column. Missing cells and absent dates are gaps. A row
            without a date comes one step after the last. Named columns may come and go, with a warning.

        Returns
        -------
        list of Alarm
            Those that these rows raised.

        Examples
        --------
        >>> import hetcp
        >>> monitor = hetcp.Monitor(hetcp.simulate(100, 2, rng=0), rng=0)
        >>> [len(monitor.update([20.0 + k / 10, 0.3 - k])) for k in range(4)]
        [0, 0, 1, 0]
        """
        checked, doubts = rows_of(self._watch.layout, rows)
        course, alarms, warnings = advanced(self._course, checked, thread_count(self._n_jobs))
        warn_all([*doubts, *warnings])
        self._course = course
        return alarms

    @property
    def _watch(self) -> Watch:
        return self._course.watch

    @property
    def n_rows(self) -> int:
        """How many rows it has seen, with those of the history."""
        return self._watch.given[1]

    @property
    def alarms(self) -> list[Alarm]:
        """The last 100."""
        return list(self._watch.alarms)

    def save(self, path: PathLike) -> None:
        """Write it to a file, whole or not at all.

        Parameters
        ----------
        path : path
            The file holds the last rows too, up to 2048 of them.

        Examples
        --------
        >>> monitor.save("sensors.monitor")  # doctest: +SKIP
        """
        write_atomically(os.path.expanduser(path), bytes_of(self))

    @classmethod
    def load(cls, path: PathLike) -> "Monitor":
        """Read a saved monitor, which goes on exactly as that one would.

        Parameters
        ----------
        path : path
            From `save`, or from ``hetcp monitor --state``.

        Returns
        -------
        Monitor

        Examples
        --------
        >>> monitor = Monitor.load("sensors.monitor")  # doctest: +SKIP
        """
        return restored(Path(path).expanduser().read_bytes(), one_line(os.fspath(path)))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the last rows, up to 2048, with their score, the threshold and the alarms.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty one to draw in.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> monitor.plot().savefig("monitor.png")  # doctest: +SKIP
        """
        from hetcp.monitoring._picture import stream_of
        from hetcp.plotting._stream import plot_stream

        return plot_stream(stream_of(self._watch), figure)

    def __repr__(self) -> str:
        watch, settings = self._watch, self._watch.options.settings
        wanted = {"both": "changes", "up": "rises", "down": "falls"}[settings["direction"]]
        lines = [
            f"Monitor of {plural(len(watch.layout.columns), 'column')}, with {watch.given[0]:,} rows of "
            f"history and {self.n_rows - watch.given[0]:,} since. It reports {wanted}, with a false "
            f"alarm about once in {settings['patience']:,} {'labels' if watch.layout.pools else 'rows'}.",
            *self._notes,
        ]
        return wrapped("", lines)

    def __getstate__(self) -> tuple[bytes, int | None]:
        return bytes_of(self), self._n_jobs

    def __setstate__(self, state: tuple[bytes, int | None]) -> None:
        (self._course, self._notes), self._n_jobs = from_bytes(state[0], "the monitor"), state[1]


def checked_options(
    patience: Any, min_shift: Any, direction: Any, periods: Any, trend: Any
) -> dict[str, Any]:
    """In JSON's types."""
    require_auto_or_none("trend", trend, "a level that is constant between changes")
    least = checked_min_shift(min_shift)
    return {
        "patience": whole_number("patience", patience, *PATIENCE),
        "min_shift": {label_text(name): each for name, each in least.items()}
        if isinstance(least, dict)
        else least,
        "direction": one_of("direction", direction, tuple(DIRECTIONS)),
        "periods": checked_periods(periods),
        "trend": trend,
    }


def course_of(monitor: Monitor) -> Course:
    return monitor._course  # noqa: SLF001


def watch_of(monitor: Monitor) -> Watch:
    return course_of(monitor).watch


def move_on(monitor: Monitor, course: Course) -> None:
    monitor._course = course  # noqa: SLF001


def amend(monitor: Monitor, change: Callable[[Watch], Watch]) -> None:
    """Also the watch that its last row may yet be taken from again."""
    course = course_of(monitor)
    move_on(
        monitor, course._replace(watch=change(course.watch), before=course.before and change(course.before))
    )


def bytes_of(monitor: Monitor) -> bytes:
    return to_bytes(course_of(monitor), monitor._notes)  # noqa: SLF001


def restored(content: bytes, name: str, n_jobs: int | None = None) -> Monitor:
    monitor = Monitor.__new__(Monitor)
    vars(monitor).update(
        zip(("_course", "_notes", "_n_jobs"), (*from_bytes(content, name), n_jobs), strict=True)
    )
    return monitor
