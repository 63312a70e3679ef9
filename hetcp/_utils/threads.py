"""Run GIL-free tasks on a thread pool, with progress and a prompt answer to Ctrl-C."""

import functools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

from hetcp._core import Stop
from hetcp._utils.blocks import release_memory
from hetcp._utils.checks import whole_number
from hetcp._utils.wording import option

T = TypeVar("T")
U = TypeVar("U")

# In multiply-adds. Below the first, starting threads costs more than it saves;
# below the second, the work ends before anyone would press Ctrl-C.
THREADS_PAY_FROM = 4e7
BRIEF_BELOW = 1e9
LARGE_FROM = 1e10  # then the work takes far longer than asking for its memory again
PASSES_COST, LONG_COLUMN = 1000, 8000  # per cell; and in rows
BAR_AFTER_SECONDS, WAIT_SECONDS = 1.5, 0.1

_in_worker = ContextVar("in_worker", default=False)
_outer_stop: ContextVar[Stop | None] = ContextVar("outer_stop", default=None)


def thread_count(n_jobs: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_jobs is None and _in_worker.get():
        return 1
    if n_jobs is None:
        # joblib, Dask and batch schedulers announce a worker's share this way.
        share = os.environ.get("OMP_NUM_THREADS", "")
        return min(cores, int(share)) if share.isdecimal() and int(share) else cores
    count = whole_number("n_jobs", n_jobs, -1024, 1024)
    if count == 0:
        raise ValueError(f"{option('n_jobs')} must not be 0; use a number of threads, or -1 for all cores")
    return count if count > 0 else max(1, cores + 1 + count)


def wants_bar(progress: bool | None) -> bool:
    if progress is not None:
        return progress
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return watched and not _in_worker.get()


def delayed_bar(items: Iterable[T] | None, progress: bool | None, description: str, **options: Any) -> Any:
    from tqdm import tqdm

    delay = 0 if progress else BAR_AFTER_SECONDS
    return tqdm(items, desc=description, leave=False, delay=delay, disable=not wants_bar(progress), **options)


def run_tasks(
    task: Callable[[int, Stop], T],
    count: int,
    *,
    threads: int,
    cost: float,
    progress: bool | None,
    unit: str = "block",
) -> list[T]:
    """``[task(i, stop) for i in range(count)]``; a task should return soon after `stop` is requested."""
    stop = Stop()
    _end_with_outer_task()
    threads = min(threads, count) if cost >= THREADS_PAY_FROM else 1
    if threads == 1 and cost < BRIEF_BELOW and not progress:
        return [task(i, stop) for i in range(count)]

    results: dict[int, T] = {}
    queue, turn = iter(range(count)), threading.Lock()
    # Not futures: Ctrl-C inside their locks, which are written in Python, can leave one held for good.
    endings: SimpleQueue[BaseException | None] = SimpleQueue()

    def has_run_one() -> bool:
        with turn:
            i = next(queue, None)
        if i is not None:
            results[i] = task(i, stop)
        return i is not None

    def work() -> None:
        _outer_stop.set(stop)
        try:
            while not stop.requested and has_run_one():
                pass
        except BaseException as error:
            endings.put(error)
        else:
            endings.put(None)

    bar, workers = None, list[threading.Thread]()
    show_from = time.monotonic() + (0 if progress else BAR_AFTER_SECONDS)
    try:
        # The caller takes brief tasks too. If it slept, the system would often start all workers on one core.
        takes_part = cost < BRIEF_BELOW * count
        while len(workers) < threads - takes_part and (worker := _started(work)):
            workers.append(worker)
        running, takes_part = len(workers), takes_part or not workers
        while running or takes_part:
            takes_part = takes_part and has_run_one()
            running -= running and _has_one_ended(endings, 0 if takes_part else WAIT_SECONDS)
            _end_with_outer_task()
            if bar is None and time.monotonic() >= show_from and wants_bar(progress):
                bar = delayed_bar(None, True, "hetcp", total=count, initial=len(results), unit=unit)
            if bar is not None:
                bar.update(len(results) - bar.n)
    finally:
        stop.request()
        for worker in workers:
            worker.join()
        if bar is not None:
            bar.close()
    if cost >= LARGE_FROM:
        release_memory()
    return [results[i] for i in range(count)]


def both(first: Callable[[], T], second: Callable[[], U]) -> tuple[T, U]:
    """Two brief tasks side by side."""
    tasks = first, second
    one, other = run_tasks(lambda k, _: tasks[k](), 2, threads=2, cost=BRIEF_BELOW, progress=False)
    return cast(T, one), cast(U, other)


def by_column(task: Callable[[int], T], columns: Sequence[int], rows: int, threads: int) -> list[T]:
    """A few passes over each column. Short ones take mostly Python's time, so threads would queue."""
    threads, cost = threads if rows >= LONG_COLUMN else 1, PASSES_COST * rows * len(columns)
    return run_tasks(lambda k, _: task(columns[k]), len(columns), threads=threads, cost=cost, progress=False)


def _started(work: Callable[[], None]) -> threading.Thread | None:
    """None if a cap on memory or on processes leaves no room. A daemon, as Ctrl-C here can strand it."""
    worker = threading.Thread(target=work, name="hetcp", daemon=True)
    try:
        worker.start()
    except RuntimeError as error:
        if isinstance(error.__context__, KeyboardInterrupt):  # which broke the wait for its start
            raise error.__context__ from None
        return None
    return worker


def _has_one_ended(endings: SimpleQueue[BaseException | None], seconds: float) -> bool:
    """Waits so long for a worker, and raises what it raised."""
    try:
        error = endings.get(timeout=seconds)
    except Empty:
        return False
    if error is not None:
        raise error
    return True


def _end_with_outer_task() -> None:
    """Ctrl-C reaches the main thread alone, and a task may run tasks of its own."""
    if (outer := _outer_stop.get()) is not None and outer.requested:
        raise CancelledError


@functools.cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """The limit is process-wide, so the first caller sets it and the last one lifts it."""

    lock = threading.Lock()
    users = 0
    limiter: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its sums then do not depend on n_jobs, and it leaves the cores to us."""
    with _SerialBlas.lock:
        if _SerialBlas.users == 0:
            _SerialBlas.limiter = _blas().limit(limits=1)
        _SerialBlas.users += 1
    try:
        yield
    finally:
        with _SerialBlas.lock:
            _SerialBlas.users -= 1
            if _SerialBlas.users == 0:
                _SerialBlas.limiter.restore_original_limits()


@contextmanager
def as_worker() -> Iterator[None]:
    """For work that is already spread over the cores: one thread by default, and no progress bars."""
    token = _in_worker.set(True)
    try:
        with serial_blas():
            yield
    finally:
        _in_worker.reset(token)
