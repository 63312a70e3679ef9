"""Tasks on a Dask cluster."""

import concurrent.futures
import contextlib
import importlib
import math
import pickle
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

from hetcp._version import __version__

Task = Callable[[], Any]
POLL_SECONDS = 1


class Job(NamedTuple):
    """What errors say of the tasks, and how long those wait for a worker."""

    name: str
    advice: str
    task_name: Callable[[int], str] = lambda _: "a task"
    patience: float = math.inf  # in seconds


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler}; check the address ({error})") from None


def _guard(job: Job) -> Callable[[bytes], Any]:
    """A local function travels by value, so neither the scheduler nor a worker needs hetcp to load it."""
    version, name, advice = __version__, job.name, job.advice

    def load_and_run(pickled: bytes) -> Any:
        try:
            theirs = f"hetcp {importlib.import_module('hetcp').__version__}"
        except (ImportError, AttributeError) as error:
            theirs = f"no working hetcp ({error})"
        if theirs != f"hetcp {version}":
            raise ImportError(
                f"a Dask worker has {theirs}, and this machine has hetcp {version}; install the same "
                f"version on every worker. {advice}"
            )
        try:
            task = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"a Dask worker cannot load what {name} needs ({error}); install its module on every worker. "
                f"{advice}"
            ) from None
        return task()

    return load_and_run


def on_dask(tasks: Sequence[Task], client: Any, job: Job) -> Generator[Any, None, None]:
    """Their results, as they finish."""
    import cloudpickle
    import distributed

    futures = client.map(_guard(job), [cloudpickle.dumps(task) for task in tasks], pure=False)
    pending, last_sign = {future: k for k, future in enumerate(futures)}, time.monotonic()
    del futures  # so that the workers may forget a result that has been fetched
    try:
        while pending and client.status != "closed":
            with client.as_current(), contextlib.suppress(TimeoutError, concurrent.futures.CancelledError):
                distributed.wait(list(pending), timeout=POLL_SECONDS, return_when="FIRST_COMPLETED")
            # Results first, so that what is finished is saved.
            done = sorted((f for f in pending if f.done()), key=lambda f: f.status != "finished")
            for future in done:
                result = future.result()
                del pending[future]
                yield result
            if done or job.patience == math.inf or client.status != "running" or client.nthreads():
                last_sign = time.monotonic()
            elif time.monotonic() - last_sign > job.patience:
                raise OSError(
                    f"the Dask scheduler has had no worker for {job.patience:g} seconds; start one with "
                    f"'dask worker {client.scheduler.address}'. {job.advice}"
                )
    except distributed.KilledWorker:
        raise OSError(
            f"{job.task_name(pending[future])} killed each Dask worker that ran it, perhaps by running out "
            f"of memory or by a crash; see the workers' logs. {job.advice}"
        ) from None
    except (concurrent.futures.CancelledError, distributed.comm.CommClosedError) as error:
        raise OSError(f"the Dask cluster closed or cancelled {job.name} ({error}). {job.advice}") from None
    finally:
        for future in pending:
            future.release()
    if pending:
        raise OSError(f"the Dask cluster closed during {job.name}. {job.advice}")
