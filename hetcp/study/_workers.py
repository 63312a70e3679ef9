"""Tasks on joblib's workers, or on a Dask cluster."""

import concurrent.futures
import contextlib
import pickle
from collections.abc import Callable, Generator, Sequence
from typing import Any

import joblib

from hetcp._utils.threads import thread_count

Task = Callable[[], Any]
POLL_SECONDS = 1
RESUME = "Finished cells are in the checkpoint, if you named one, and the same call resumes from it"


def spread(tasks: Sequence[Task], n_jobs: int | None, scheduler: str | None) -> Generator[Any, None, None]:
    """Their results, as they finish."""
    workers, backend = thread_count(n_jobs), joblib.parallel.get_active_backend()[0]
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield from _on_dask(tasks, client)
    elif type(backend).__name__ == "DaskDistributedBackend":
        # joblib would wait for ever on a task that fails outside its function.
        yield from _on_dask(tasks, backend.client)
    elif not backend.supports_return_generator:
        raise ValueError(
            f"joblib's {type(backend).__name__} cannot hand back results as they finish, which a study "
            "needs; "
            "use the backend 'loky' (the default), 'threading' or 'dask'"
        )
    else:
        # Without a number, a backend that the caller configured keeps its own size.
        own_size = n_jobs is None and joblib.effective_n_jobs(None) > 1
        parallel = joblib.Parallel(
            None if own_size else workers, return_as="generator_unordered", batch_size=1
        )
        yield from parallel(joblib.delayed(task)() for task in tasks)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler}; check the address ({error})") from None


def _load_and_run(pickled: bytes) -> Any:
    """Loaded here, so that the scheduler needs none of the task's modules and a worker's lack is named."""
    try:
        task = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"a Dask worker cannot load the study's method or generator ({error}); install its module on "
            f"every worker. {RESUME}"
        ) from None
    return task()


def _on_dask(tasks: Sequence[Task], client: Any) -> Generator[Any, None, None]:
    import cloudpickle
    import distributed

    pending = set(client.map(_load_and_run, [cloudpickle.dumps(task) for task in tasks], pure=False))
    try:
        while pending and client.status != "closed":
            with client.as_current(), contextlib.suppress(TimeoutError, concurrent.futures.CancelledError):
                distributed.wait(pending, timeout=POLL_SECONDS, return_when="FIRST_COMPLETED")
            # Results first, so that what is finished is saved.
            for future in sorted((f for f in pending if f.done()), key=lambda f: f.status != "finished"):
                pending.remove(future)
                yield future.result()
    except distributed.KilledWorker:
        raise OSError(
            "a task killed each Dask worker that ran it, perhaps by running out of memory or by a crash in "
            f"the method; see the workers' logs. {RESUME}"
        ) from None
    except (concurrent.futures.CancelledError, distributed.comm.CommClosedError) as error:
        raise OSError(f"the Dask cluster closed or cancelled the study ({error}). {RESUME}") from None
    finally:
        for future in pending:
            future.release()
    if pending:
        raise OSError(f"the Dask cluster closed during the study. {RESUME}")
