# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The monitor's scores: arrays in, arrays out, no GIL while computing.

`_kernels/stream/kernels.h` defines the terms.
"""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from hetcp._core cimport Stop

import numpy as np


cdef extern from "stream/kernels.h" nogil:
    enum:
        LANES, LONGEST, SLOTS, TRAITS, STATES, SUMS, SHARED, COUNTERS, BY_ROWS

    ctypedef struct stream_t:
        ptrdiff_t p, padded
        const double *traits
        double *state
        double *windows
        double *shared
        int64_t *counters
        int64_t *openings
        double dimension
        const double *by_rows
        const double *bonuses
        int64_t shortest
        ptrdiff_t cycles
        const int64_t *harmonics
        double *waves

    ctypedef struct rows_t:
        ptrdiff_t count
        const double *values
        const double *elapsed
        const double *variances
        const double *turns
        int are_innovations
        double threshold
        double *scores
        double *steady
        double *levels
        double *innovations
        double *weights
        const int *stop

    ctypedef struct stream_kernels_t:
        ptrdiff_t (*take)(const stream_t *, const rows_t *) noexcept nogil

    const void *hetcp_stream_baseline()
    const void *hetcp_stream_avx2()
    const void *hetcp_stream_avx512()

LANE_COUNT, LONGEST_WINDOW, SLOT_COUNT = LANES, LONGEST, SLOTS


cdef const stream_kernels_t *kernel_set(str name) except NULL:
    cdef const void *kernels = NULL
    if name == "avx512":
        kernels = hetcp_stream_avx512()
    elif name == "avx2":
        kernels = hetcp_stream_avx2()
    elif name == "baseline":
        kernels = hetcp_stream_baseline()
    if kernels == NULL:
        raise ValueError(f"this processor has no {name} kernels")
    return <const stream_kernels_t *>kernels


def take_rows(state, scoring, const double[:, ::1] values not None, const double[::1] elapsed not None,
              const double[:, ::1] turns, double threshold, bint are_innovations, str instruction_set,
              Stop stop not None, const double[::1] variances=None):
    """Changes the `state`, up to the first row that scores above the threshold. No `turns` mean no season.

    Gives the scores; and unless the values `are_innovations`, the four further outputs of `rows_t`.
    """
    cdef const double[:, ::1] traits = state.traits
    cdef double[:, ::1] columns = state.columns
    cdef double[:, :, ::1] windows = state.windows, waves = state.waves
    cdef double[::1] shared = state.shared
    cdef int64_t[::1] counters = state.counters
    cdef int64_t[:, ::1] openings = state.openings
    cdef const int64_t[::1] harmonics = state.harmonics
    cdef const double[:, ::1] by_rows = scoring.by_rows
    cdef const double[::1] bonuses = scoring.bonuses
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], padded = (p + LANES - 1) // LANES * LANES
    cdef Py_ssize_t cycles = 0 if turns is None else harmonics.shape[0], k, wave_count = 0
    for k in range(cycles):
        wave_count += min(harmonics[k], waves.shape[0] + 1) if harmonics[k] >= 0 else waves.shape[0] + 1
    if not (
        p and padded == traits.shape[1] == columns.shape[1] == windows.shape[2] == waves.shape[2]
        and traits.shape[0] == TRAITS and columns.shape[0] == STATES and windows.shape[1] == SUMS
        and SLOTS == windows.shape[0] == openings.shape[0] and openings.shape[1] == 2
        and shared.shape[0] == SHARED and counters.shape[0] == COUNTERS and waves.shape[1] == 4
        and LONGEST + 1 == by_rows.shape[0] == bonuses.shape[0] and by_rows.shape[1] == BY_ROWS
        and n == elapsed.shape[0] and wave_count <= waves.shape[0]
        and (variances is None or variances.shape[0] == n)
        and (turns is None or (turns.shape[0], turns.shape[1]) == (n, cycles))
    ):
        raise ValueError("the arrays do not fit the values")
    cdef stream_t stream = stream_t(
        p, padded, &traits[0, 0], &columns[0, 0], &windows[0, 0, 0], &shared[0], &counters[0],
        &openings[0, 0], scoring.dimension, &by_rows[0, 0], &bonuses[0], scoring.shortest, cycles,
        &harmonics[0], &waves[0, 0, 0],
    )
    cdef double[::1] scores = np.empty(n)
    cdef double[:, :, ::1] out = np.empty((4, 0 if are_innovations else n, p))
    cdef rows_t rows = rows_t(
        n, &values[0, 0], &elapsed[0], NULL, &elapsed[0], are_innovations, threshold, &scores[0],
        &out[0, 0, 0], &out[1, 0, 0], &out[2, 0, 0], &out[3, 0, 0], &stop.requested,
    )
    if cycles:
        rows.turns = &turns[0, 0]
    if variances is not None:
        rows.variances = &variances[0]
    if are_innovations:
        rows.steady = NULL
    cdef const stream_kernels_t *kernels = kernel_set(instruction_set)
    with nogil:
        n = kernels.take(&stream, &rows)
    if n < 0:
        raise MemoryError
    return scores.base[:n], out.base[:, :n]
