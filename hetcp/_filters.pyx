# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Kalman filters, their smoother and its sign flips: arrays in, arrays out, no GIL while computing.

Arrays hold a column of the data in each of their rows. `_kernels/filters/kernels.h` defines the terms.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint16_t

from hetcp._core cimport Stop

import numpy as np


cdef extern from "filters/kernels.h" nogil:
    enum:
        PARAMETERS
        GAINS
        MODEL_LANES
        FLIP_LANES
        KEPT
        SOLVER_KEPT

    ctypedef struct column_t:
        const double *values
        const float *level
        const float *excess
        const double *elapsed
        ptrdiff_t n
        double start_variance, slope_variance
        const int64_t *shock_rows
        const double *shock_variances
        ptrdiff_t shocks
        const int *stop

    ctypedef struct smoothed_t:
        float *z[2]
        float *precision[2]
        float *innovations
        double *level
        float *gains
        const int64_t *ramps
        ptrdiff_t ramp_count
        float *ramp_z
        float *ramp_precision

    ctypedef struct flips_t:
        const float *gains
        const double *weights
        const double *elapsed
        const uint16_t *signs
        ptrdiff_t n, p
        const int *stop

    ctypedef struct filter_kernels_t:
        void (*likelihoods)(const column_t *, const double *, ptrdiff_t, double *, double *) noexcept nogil
        void (*smooth)(const column_t *, const double *, const smoothed_t *, double *) noexcept nogil
        void (*solve)(const column_t *, const double *, double *, double *) noexcept nogil
        void (*flips)(const flips_t *, double *, double *, double *) noexcept nogil

    const void *hetcp_filters_baseline()
    const void *hetcp_filters_avx2()
    const void *hetcp_filters_avx512()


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


cdef class Filters:
    """Columns with their noise and their shocks.

    `start_variances` is by column, and offset or slope; `shock_variances` by column, shock, and step or bend.
    """

    cdef const double[:, :] values
    cdef const float[:, :] level, excess
    cdef const double[::1] elapsed
    cdef const double[:, ::1] start_variances
    cdef const int64_t[::1] shock_rows
    cdef const double[:, :, ::1] shock_variances
    cdef const filter_kernels_t *kernels
    cdef Py_ssize_t n, p

    def __cinit__(self, const double[:, :] values not None, const float[:, :] level not None,
                  const float[:, :] excess not None, const double[::1] elapsed not None,
                  const double[:, ::1] start_variances not None, const int64_t[::1] shock_rows not None,
                  const double[:, :, ::1] shock_variances not None, str instruction_set):
        self.p, self.n = p, n = values.shape[0], values.shape[1]
        if not (
            n * p and (p, n) == (level.shape[0], level.shape[1]) == (excess.shape[0], excess.shape[1])
            and (p, 2, n) == (start_variances.shape[0], start_variances.shape[1], elapsed.shape[0])
            and (p, shock_rows.shape[0]) == (shock_variances.shape[0], shock_variances.shape[1])
            and shock_variances.shape[2] == 2
        ):
            raise ValueError("the arrays do not fit the values")
        if n > 1 and (values.strides[1], level.strides[1], excess.strides[1]) != (8, 4, 4):
            raise ValueError("each column must be contiguous")
        self.values, self.level, self.excess, self.elapsed = values, level, excess, elapsed
        self.start_variances, self.shock_rows = start_variances, shock_rows
        self.shock_variances, self.kernels = shock_variances, kernel_set(instruction_set)

    cdef column_t column(self, Py_ssize_t j, const int *stop) noexcept nogil:
        cdef column_t column
        column.values, column.level, column.excess = &self.values[j, 0], &self.level[j, 0], &self.excess[j, 0]
        column.elapsed, column.n = &self.elapsed[0], self.n
        column.start_variance, column.slope_variance = self.start_variances[j, 0], self.start_variances[j, 1]
        column.shock_rows, column.shock_variances = &self.shock_rows[0], &self.shock_variances[j, 0, 0]
        column.shocks, column.stop = self.shock_rows.shape[0], stop
        return column

    def likelihoods(self, models, Py_ssize_t first, Py_ssize_t last, Stop stop not None):
        """For the columns [first, last) and each row of `models`: the sum of squares and of log variances."""
        if not 0 <= first < last <= self.p or models.shape[1] != PARAMETERS:
            raise ValueError("the columns or the models do not fit")
        cdef Py_ssize_t count = len(models), lanes = (count + MODEL_LANES - 1) // MODEL_LANES * MODEL_LANES
        cdef const double[:, ::1] padded = np.ascontiguousarray(np.resize(models, (lanes, PARAMETERS)).T)
        cdef double[:, :, ::1] out = np.empty((2, last - first, lanes))
        cdef column_t column
        cdef Py_ssize_t j, k, m
        with nogil:
            for j in range(last - first):
                column = self.column(first + j, &stop.requested)
                for k in range(lanes // MODEL_LANES):
                    m = k * MODEL_LANES
                    self.kernels.likelihoods(&column, &padded[0, m], lanes, &out[0, j, m], &out[1, j, m])
        return out.base[:, :, :count]

    def smooth(self, const double[:, ::1] models not None, const int64_t[:, ::1] ramps not None,
               bint with_gains):
        """With a model for each column: the fields of `smoothed_t`."""
        if (models.shape[0], models.shape[1]) != (self.p, PARAMETERS):
            raise ValueError("the models do not fit the values")
        cdef Py_ssize_t j, kind
        if ramps.shape[1] != 2:
            raise ValueError("a ramp needs its two ends")
        for j in range(ramps.shape[0]):
            if not 0 <= ramps[j, 0] < ramps[j, 1] <= self.n:
                raise ValueError("a ramp lies outside the data")
        cdef float[:, :, ::1] of_ramps = np.empty((2, self.p, ramps.shape[0]), np.float32)
        cdef float[:, :, ::1] z = np.empty((2, self.p, self.n), np.float32)
        cdef float[:, :, ::1] precision = np.empty((2, self.p, self.n), np.float32)
        cdef float[:, ::1] innovations = np.empty((self.p, self.n), np.float32)
        cdef double[:, ::1] level = np.empty((self.p, self.n))
        cdef float[:, :, ::1] gains = np.empty((self.p, self.n * with_gains, GAINS), np.float32)
        cdef double[::1] work = np.empty(KEPT * self.n)
        cdef column_t column
        cdef smoothed_t out
        out.ramps, out.ramp_count = &ramps[0, 0], ramps.shape[0]
        for j in range(self.p):
            with nogil:
                column = self.column(j, NULL)
                for kind in range(2):
                    out.z[kind], out.precision[kind] = &z[kind, j, 0], &precision[kind, j, 0]
                out.innovations, out.level = &innovations[j, 0], &level[j, 0]
                out.gains = &gains[j, 0, 0] if with_gains else NULL
                out.ramp_z, out.ramp_precision = &of_ramps[0, j, 0], &of_ramps[1, j, 0]
                self.kernels.smooth(&column, &models[j, 0], &out, &work[0])
            PyErr_CheckSignals()
        return z.base, precision.base, innovations.base, level.base, gains.base, of_ramps.base

    def solve(self, const double[:, ::1] models not None, const double[:, ::1] values):
        """The inverse of each column's covariance times these values, or times its own for None."""
        if (models.shape[0], models.shape[1]) != (self.p, PARAMETERS):
            raise ValueError("the models do not fit the values")
        cdef bint is_own = values is None
        if not is_own and (values.shape[0], values.shape[1]) != (self.p, self.n):
            raise ValueError("the values do not fit the filters")
        cdef double[:, ::1] out = np.empty((self.p, self.n))
        cdef double[::1] work = np.empty(SOLVER_KEPT * self.n)
        cdef column_t column
        cdef Py_ssize_t j
        for j in range(self.p):
            with nogil:
                column = self.column(j, NULL)
                if not is_own:
                    column.values = &values[j, 0]
                self.kernels.solve(&column, &models[j, 0], &out[j, 0], &work[0])
            PyErr_CheckSignals()
        return out.base

    def flipped_maxima(self, const float[:, :, ::1] gains not None, const double[::1] weights not None,
                       const uint16_t[:, ::1] signs not None, Stop stop not None):
        """The dense and the sparse maximum of each replicate, as ``(2, 16 * len(signs))``."""
        if (gains.shape[0], gains.shape[1], gains.shape[2]) != (self.p, self.n, GAINS) or (
            (weights.shape[0], signs.shape[1]) != (self.p, self.n)
        ):
            raise ValueError("the gains or the signs do not fit the values")
        cdef double[:, ::1] best = np.zeros((2, FLIP_LANES * signs.shape[0]))
        cdef double[::1] work = np.empty(3 * FLIP_LANES * self.p)
        cdef flips_t job
        job = flips_t(&gains[0, 0, 0], &weights[0], &self.elapsed[0], NULL, self.n, self.p, &stop.requested)
        cdef Py_ssize_t g
        with nogil:
            for g in range(signs.shape[0]):
                job.signs = &signs[g, 0]
                self.kernels.flips(&job, &best[0, g * FLIP_LANES], &best[1, g * FLIP_LANES], &work[0])
        return best.base
