"""One error for every way of running out of memory."""

import errno
import functools
import mmap
import os
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from hetcp._utils.wording import option, setting, spoken

P = ParamSpec("P")
T = TypeVar("T")
LOADER_WORDS = ("failed to map segment", "cannot map zero-fill", "cannot allocate memory")
# What SciPy's own OpenBLAS maps as it loads: its code, and a buffer and a stack for each thread.
BLAS_BYTES, BLAS_THREAD_BYTES, MOST_BLAS_THREADS = 64 * 2**20, 40 * 2**20, 64


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, ImportError):  # libraries are loaded on first use, and wrap the loader's error
        is_loader = any(words in str(error).lower() for words in LOADER_WORDS)
        return is_loader or (error.__cause__ is not None and is_out_of_memory(error.__cause__))
    return isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM)


def memory_advice() -> str:
    rows, columns = (spoken("", f" ({option(name)})", "") for name in ("rows", "columns"))
    return (
        f"not enough memory; use fewer rows{rows} or columns{columns}, one thread ({setting('n_jobs', 1)}), "
        "or a machine with more memory"
    )


def explaining_memory(function: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(function)
    def explained(*args: P.args, **options: P.kwargs) -> T:
        try:
            return function(*args, **options)
        except (MemoryError, OSError, ImportError) as error:
            if not is_out_of_memory(error):
                raise
        # Outside the handler, whose traceback would keep the arrays alive in a notebook.
        raise MemoryError(memory_advice())

    return explained


def _is_capped() -> bool:
    import resource  # which Windows lacks

    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


def scipy() -> Any:
    """Loaded late, as that is slow. Its OpenBLAS hangs if a cap leaves too little room, so try that first."""
    if sys.platform == "linux" and "scipy.special" not in sys.modules and _is_capped():
        asked = (os.environ.get(name, "") for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"))
        threads = next((int(count) for count in asked if count.isdecimal() and int(count)), MOST_BLAS_THREADS)
        room = BLAS_BYTES + BLAS_THREAD_BYTES * min(threads, os.cpu_count() or 1)
        mmap.mmap(-1, room, flags=mmap.MAP_PRIVATE).close()
    import scipy

    return scipy
