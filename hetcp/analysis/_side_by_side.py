"""Groups on this machine's threads, or in batches on a Dask cluster."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from hetcp._data.panel import Panel
from hetcp._utils.cluster import Job, connect, on_dask
from hetcp._utils.deferred import completed
from hetcp._utils.text import one_line, some
from hetcp._utils.threads import delayed_bar, run_tasks, serial_blas, thread_count
from hetcp._utils.wording import on_rows, option, speaking

BATCH_GROUPS, BATCH_CELLS, FEWEST_BATCHES = 50, 200_000, 16  # a batch then takes about a second
PATIENCE = 30  # seconds without a worker


class Group(NamedTuple):
    name: Any
    panel: Panel
    dialect: str
    rows: Sequence[int]  # in the user's whole input


@contextlib.contextmanager
def naming(group: Any) -> Iterator[None]:
    """None stands for all the rows."""
    if group is None:
        yield
        return
    try:
        yield
    except ValueError as error:
        raise ValueError(f"in group {one_line(group)}: {error}") from None
    except Exception as error:
        error.add_note(f"in group {one_line(group)}")
        raise


def side_by_side(
    run: Callable[..., Any],
    groups: list[Group],
    n_jobs: int | None,
    scheduler: str | None,
    progress: bool | None,
) -> list[Any]:
    """``run(panel, n_jobs=..., progress=...)`` for each group."""
    if scheduler is not None:
        return _on_cluster(run, groups, scheduler, progress)
    threads, cells = thread_count(n_jobs), [group.panel.values.size for group in groups]
    # A group that outweighs its share takes all the threads itself.
    at_once = threads if threads * max(cells) <= sum(cells) else 1
    with serial_blas():
        return run_tasks(
            lambda k, _: _one(run, groups[k], threads // at_once),
            len(groups),
            threads=at_once,
            cost=math.inf,
            progress=progress,
            unit="group",
        )


def _one(run: Callable[..., Any], group: Group, threads: int) -> Any:
    with naming(group.name), speaking(group.dialect), on_rows(group.rows):
        return run(group.panel, n_jobs=threads, progress=False)


def _batches(groups: list[Group]) -> list[range]:
    most, starts, cells = min(BATCH_GROUPS, math.ceil(len(groups) / FEWEST_BATCHES)), [0], 0
    for k, group in enumerate(groups):
        if k - starts[-1] == most or cells >= BATCH_CELLS:
            starts.append(k)
            cells = 0
        cells += group.panel.values.size
    return list(map(range, starts, [*starts[1:], len(groups)]))


def _batch(run: Callable[..., Any], groups: list[Group], first: int) -> dict[int, Any]:
    """The cluster also does the work that a result would put off."""
    return {k: completed(_one(run, group, 1)) for k, group in enumerate(groups, first)}


def _on_cluster(
    run: Callable[..., Any], groups: list[Group], scheduler: str, progress: bool | None
) -> list[Any]:
    batches, results = _batches(groups), dict[int, Any]()
    tasks = [functools.partial(_batch, run, groups[each.start : each.stop], each.start) for each in batches]

    def task_name(number: int) -> str:
        names = [one_line(groups[k].name) for k in batches[number]]
        return f"group {names[0]}" if len(names) == 1 else f"one of the groups {some(names, BATCH_GROUPS)}"

    job = Job("the detection", f"Without {option('scheduler')} it runs on this machine", task_name, PATIENCE)
    with (
        connect(scheduler) as client,
        contextlib.closing(on_dask(tasks, client, job)) as finished,
        delayed_bar(None, progress, "hetcp", total=len(groups), unit="group") as bar,
    ):
        for batch in finished:
            results |= batch
            bar.update(len(batch))
    return [results[k] for k in range(len(groups))]
