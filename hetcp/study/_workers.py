"""Tasks on joblib's workers, or on a Dask cluster."""

from collections.abc import Generator, Sequence
from typing import Any

import joblib

from hetcp._utils.cluster import Job, Task, connect, on_dask
from hetcp._utils.threads import thread_count

STUDY = Job(
    "the study", "Finished cells are in the checkpoint, if you named one, and the same call resumes from it"
)


def spread(tasks: Sequence[Task], n_jobs: int | None, scheduler: str | None) -> Generator[Any, None, None]:
    """Their results, as they finish."""
    workers, backend = thread_count(n_jobs), joblib.parallel.get_active_backend()[0]
    if scheduler is not None:
        with connect(scheduler) as client:
            yield from on_dask(tasks, client, STUDY)
    elif type(backend).__name__ == "DaskDistributedBackend":
        # joblib would wait for ever on a task that fails outside its function.
        yield from on_dask(tasks, backend.client, STUDY)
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
