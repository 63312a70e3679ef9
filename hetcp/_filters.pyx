# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Kalman filters, their smoother and its sign flips: arrays in, arrays out, no GIL while computing.

Arrays hold a column of the data in each of their rows. `_kernels/filters/kernels.h` defines the terms.
"""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint16_t

from hetcp._core cimport Stop

import numpy as np

include "_kernels/filters/interventions.pxi"


cdef extern from "filters/kernels.h" nogil:
    enum:
        MEMORY, SETTLES, SLOPED, PARAMETERS
        MODEL_LANES
        SIGN_BITS

    ctypedef struct columns_t:
        const double *values
        const float *level
        const float *excess
        ptrdiff_t value_stride, level_stride, excess_stride
        const double *elapsed
        ptrdiff_t n, p
        const double *start_variances
        const int64_t *interventions
        const double *intervention_variances
        ptrdiff_t intervention_count
        const double *models
        const int *stop

    ctypedef struct trials_t:
        const int64_t *ends
        const int64_t *order
        ptrdiff_t count

    ctypedef struct gains_t:
        const double *variances
        const double *weights
        const double *naming
        ptrdiff_t low, high
        double *of_steps
        double *of_bends
        double *of_trials

    ctypedef struct flips_t:
        const double *variances
        const double *weights
        const uint16_t *signs
        ptrdiff_t words
        double *dense
        double *sparse

    ctypedef struct filter_kernels_t:
        void (*likelihoods)(const columns_t *, ptrdiff_t, const double **, int, double *,
                            double *) noexcept nogil
        void (*filter)(const columns_t *, double *, double *, float *) noexcept nogil
        int (*smooth)(const columns_t *, int, double *) noexcept nogil
        int (*scores)(const columns_t *, const trials_t *, double *, double *) noexcept nogil
        int (*gains)(const columns_t *, const trials_t *, const gains_t *) noexcept nogil
        int (*flips)(const columns_t *, const flips_t *) noexcept nogil

    const void *hetcp_filters_baseline()
    const void *hetcp_filters_avx2()
    const void *hetcp_filters_avx512()

include "_kernels/filters/climb.pxi"

cdef int NEVER = 0  # stops a single pass, which is brief


cdef const filter_kernels_t *kernel_set(str name) except NULL:
    cdef const void *kernels = NULL
    if name == "avx512":
        kernels = hetcp_filters_avx512()
    elif name == "avx2":
        kernels = hetcp_filters_avx2()
    elif name == "baseline":
        kernels = hetcp_filters_baseline()
    if kernels == NULL:
        raise ValueError(f"this processor has no {name} kernels")
    return <const filter_kernels_t *>kernels


cdef require_memory(int status):
    if status:
        raise MemoryError


cdef class Filters:
    """Columns with their noise and their interventions. The arguments are the fields of `columns_t`."""

    cdef columns_t columns
    cdef const filter_kernels_t *kernels
    cdef object borrowed
    cdef Py_ssize_t n, p

    def __cinit__(self, const double[:, :] values not None, const float[:, :] level not None,
                  const float[:, :] excess not None, const double[::1] elapsed not None,
                  const double[:, ::1] start_variances not None, const int64_t[:, ::1] interventions not None,
                  const double[:, ::1] intervention_variances not None, str instruction_set):
        cdef Py_ssize_t p = values.shape[0], n = values.shape[1], count = interventions.shape[0]
        if not (
            n * p and p == level.shape[0] == excess.shape[0] == start_variances.shape[0]
            and n == level.shape[1] == excess.shape[1] == elapsed.shape[0]
            and 2 == start_variances.shape[1] == interventions.shape[1]
            and count == intervention_variances.shape[0] and p == intervention_variances.shape[1]
        ):
            raise ValueError("the arrays do not fit the values")
        if n > 1 and not (values.strides[1] == 8 and level.strides[1] == excess.strides[1] == 4):
            raise ValueError("each column must be contiguous")
        self.borrowed = values.base, level.base, excess.base, elapsed.base, start_variances.base
        self.borrowed += interventions.base, intervention_variances.base
        self.p, self.n, self.kernels = p, n, kernel_set(instruction_set)
        self.columns = columns_t(
            &values[0, 0], &level[0, 0], &excess[0, 0], values.strides[0] // 8, level.strides[0] // 4,
            excess.strides[0] // 4, &elapsed[0], n, p, &start_variances[0, 0], &interventions[0, 0],
            &intervention_variances[0, 0], count, NULL, &NEVER,
        )

    cdef columns_t under(self, const double[:, ::1] models) except *:
        if models.shape[0] != self.p or models.shape[1] != PARAMETERS:
            raise ValueError("the models do not fit the values")
        cdef columns_t columns = self.columns
        columns.models = &models[0, 0]
        return columns

    cdef const double *by_column(self, const double[::1] values) except NULL:
        if values.shape[0] != self.p:
            raise ValueError("the arrays do not fit the values")
        return &values[0]

    cdef object falling(self, const int64_t[:, ::1] trials):
        """The `order` of `trials_t`."""
        if trials.shape[1] != 2:
            raise ValueError("a trial needs its two ends")
        cdef int64_t[::1] keys = np.empty(trials.shape[0], np.int64)
        cdef Py_ssize_t k
        for k in range(trials.shape[0]):
            keys[k] = -max(trials[k, 1], trials[k, 0] + 1)
            if not 0 <= trials[k, 0] <= trials[k, 1] or -keys[k] > self.n:
                raise ValueError("a trial lies outside the data")
        return keys.base.argsort(kind="stable")

    def likelihoods(self, ModelGraph graph not None, const double[::1] counts not None, Py_ssize_t first,
                    Py_ssize_t last, Stop stop not None):
        """For the columns [first, last) and each model: the sum of squares and of log variances.

        The latter is infinite where a model was too unlikely to be tried. `counts` are of the cells seen.
        """
        if not 0 <= first < last <= self.p:
            raise ValueError("the columns do not fit")
        cdef const double *seen = self.by_column(counts)
        cdef double[:, :, ::1] out = np.empty((2, last - first, graph.count))
        cdef double[::1] costs = np.empty(graph.count)
        cdef uint8_t[::1] stages = np.empty(graph.count, np.uint8)
        cdef columns_t columns = self.columns
        cdef climb_t climb = climb_t(self.kernels, &columns, 0, 0, NULL, NULL, &costs[0], &stages[0], 0, 0)
        cdef Py_ssize_t j
        columns.stop = &stop.requested
        with nogil:
            for j in range(first, last):
                climb.j, climb.free = j, max(seen[j] - 1, 1)
                climb.squares, climb.logs = &out[0, j - first, 0], &out[1, j - first, 0]
                graph.explore(&climb)
        return out.base

    def filter(self, const double[:, ::1] models not None, bint with_innovations):
        """With a model for each column: the two sums of `likelihoods`, and the standardised innovations."""
        cdef columns_t columns = self.under(models)
        cdef double[:, ::1] sums = np.empty((2, self.p))
        cdef float[:, ::1] innovations = np.empty((self.p, self.n * with_innovations), np.float32)
        cdef float *wanted = &innovations[0, 0] if with_innovations else NULL
        with nogil:
            self.kernels.filter(&columns, &sums[0, 0], &sums[1, 0], wanted)
        return sums.base, innovations.base

    def level(self, const double[:, ::1] models not None):
        cdef columns_t columns = self.under(models)
        cdef double[:, ::1] out = np.empty((self.p, self.n))
        with nogil:
            status = self.kernels.smooth(&columns, False, &out[0, 0])
        require_memory(status)
        return out.base

    def solve(self, const double[:, ::1] models not None, double[:, ::1] values not None):
        """The inverse of each column's covariance times these values, in their place."""
        cdef columns_t columns = self.under(models)
        if values.shape[0] != self.p or values.shape[1] != self.n:
            raise ValueError("the values do not fit the filters")
        columns.values, columns.value_stride = &values[0, 0], self.n
        with nogil:
            status = self.kernels.smooth(&columns, True, &values[0, 0])
        require_memory(status)
        return values.base

    def scores(self, const double[:, ::1] models not None, const int64_t[:, ::1] trials not None):
        """The z and the precision, by trial and column, for noise of variance 1."""
        cdef columns_t columns = self.under(models)
        cdef const int64_t[::1] order = self.falling(trials)
        cdef trials_t job = trials_t(&trials[0, 0], &order[0], trials.shape[0])
        cdef double[:, :, ::1] out = np.empty((2, job.count, self.p))
        with nogil:
            status = self.kernels.scores(&columns, &job, &out[0, 0, 0], &out[1, 0, 0])
        require_memory(status)
        return out.base

    def gains(self, const double[:, ::1] models not None, variances, weights, naming, Py_ssize_t low,
              Py_ssize_t high, const int64_t[:, ::1] trials not None):
        """Of a step and of a bend into each of the rows [low, high), and of each trial."""
        if not 0 <= low <= high <= self.n:
            raise ValueError("the rows lie outside the data")
        cdef columns_t columns = self.under(models)
        cdef const int64_t[::1] order = self.falling(trials)
        cdef trials_t tried = trials_t(&trials[0, 0], &order[0], trials.shape[0])
        cdef Py_ssize_t rows = high - low
        cdef double[::1] out = np.empty(2 * rows + tried.count)
        cdef gains_t job = gains_t(
            self.by_column(variances), self.by_column(weights), self.by_column(naming), low, high,
            &out[0], &out[rows], &out[2 * rows],
        )
        with nogil:
            status = self.kernels.gains(&columns, &tried, &job)
        require_memory(status)
        return out.base[:rows], out.base[rows : 2 * rows], out.base[2 * rows :]

    def flipped_maxima(self, const double[:, ::1] models not None, variances, weights,
                       const uint16_t[:, ::1] signs not None, Stop stop not None):
        """The dense and the sparse maximum of each replicate, as ``(2, 16 * len(signs))``."""
        if signs.shape[1] != self.n:
            raise ValueError("the signs do not fit the values")
        cdef columns_t columns = self.under(models)
        cdef double[:, ::1] best = np.zeros((2, SIGN_BITS * signs.shape[0]))
        cdef flips_t job = flips_t(
            self.by_column(variances), self.by_column(weights), &signs[0, 0], signs.shape[0], &best[0, 0],
            &best[1, 0],
        )
        columns.stop = &stop.requested
        with nogil:
            status = self.kernels.flips(&columns, &job)
        require_memory(status)
        return best.base
