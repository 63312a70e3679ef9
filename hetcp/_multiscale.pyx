# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The multiscale scan and its sign flips: arrays in, arrays out, no randomness, no GIL while computing."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint16_t

from hetcp._core cimport Stop

import threading

import numpy as np

include "_kernels/multiscale/passes.pxi"


cdef extern from "multiscale/kernels.h" nogil:
    enum:
        TILE_SPLITS
        HALO
        SHAPES
        SLAB

    ctypedef struct series_t:
        const double *values
        const uint8_t *seen
        const double *weights
        const double *inverse_scales
        const double *dimension
        const float *flips
        ptrdiff_t n, p
        double columns, prior_rows, own_cell, own_window, sparse_shift

    ctypedef struct tile_t:
        int64_t *edges
        ptrdiff_t count, unit
        int is_finest
        const int *stop

    ctypedef struct window_t:
        double score
        int64_t start, split, end

    ctypedef struct replicates_t:
        const uint16_t *signs
        ptrdiff_t groups
        float *dense
        float *sparse
        float *partial

    ctypedef ptrdiff_t (*scan_kernel_t)(
        const series_t *, const tile_t *, double, window_t *, void *
    ) noexcept nogil

    ctypedef struct multiscale_kernels_t:
        scan_kernel_t welch, scores
        void (*flips)(const series_t *, const tile_t *, const replicates_t *, void *) noexcept nogil
        size_t work_bytes

    const void *hetcp_multiscale_baseline()
    const void *hetcp_multiscale_avx2()
    const void *hetcp_multiscale_avx512()


WINDOW = np.dtype([("score", "f8"), ("start", "i8"), ("split", "i8"), ("end", "i8")])
cdef object per_thread = threading.local()


cdef const void *kernel_set(str name):
    if name == "avx512":
        return hetcp_multiscale_avx512()
    if name == "avx2":
        return hetcp_multiscale_avx2()
    return hetcp_multiscale_baseline() if name == "baseline" else NULL


cdef void *scratch(str name, Py_ssize_t size) except NULL:
    """This thread's own memory, which starts on a cache line and outlives the call."""
    if len(getattr(per_thread, name, ())) < size + 64:
        setattr(per_thread, name, np.zeros(size + 64, np.uint8))
    cdef uint8_t[::1] raw = getattr(per_thread, name)
    return &raw[(64 - <size_t>&raw[0] % 64) % 64]


cdef bint fill_tile(tile_t *tile, ptrdiff_t start, ptrdiff_t end, ptrdiff_t number) noexcept nogil:
    """The tile `number` of the rows [start, end), if there are that many.

    Two levels have blocks of one row, and each further one blocks twice as long. All have an edge in the
    middle of the range, so that reversed data get the same windows.
    """
    cdef ptrdiff_t middle = (start + end) // 2, level = 0, unit = 1, before, splits, tiles, first, b
    while end - start >= 4 and (level < 2 or 4 * unit < 0.71 * (end - start)):
        before = (middle - start - 2) // unit
        splits = before + 1 + (end - 2 - middle) // unit
        tiles = (splits + TILE_SPLITS - 1) // TILE_SPLITS
        if number < tiles:
            first = number * splits // tiles
            tile.count, tile.unit, tile.is_finest = (number + 1) * splits // tiles - first, unit, level == 0
            for b in range(tile.count + 2 * HALO):
                tile.edges[b] = min(max(middle + (first - before + b - HALO) * unit, start), end)
            return True
        number -= tiles
        level += 1
        unit = <ptrdiff_t>1 << (level - 1)
    return False


cdef class WindowScan:
    """Scores of the windows of a series: Welch's without `flips`, and the calibrated ones with them.

    The arguments are the fields of `series_t`. The tiles of a scan can be dealt out to several `parts`.
    """

    cdef series_t series
    cdef const multiscale_kernels_t *kernels
    cdef scan_kernel_t kernel
    cdef object borrowed

    def __cinit__(self, const double[:, ::1] values not None, const uint8_t[:, ::1] seen not None,
                  const double[::1] weights not None, const double[::1] inverse_scales not None,
                  const double[::1] dimension not None, const float[:, ::1] flips, str instruction_set,
                  double prior_rows=0, double own_cell=0, double own_window=0, double sparse_shift=0):
        cdef Py_ssize_t n = values.shape[0], p = values.shape[1]
        self.kernels = <const multiscale_kernels_t *>kernel_set(instruction_set)
        if self.kernels == NULL:
            raise ValueError(f"this processor has no {instruction_set} kernels")
        require_shapes(values, seen, weights, inverse_scales)
        if dimension.shape[0] != n or (flips is not None and (flips.shape[0], flips.shape[1]) != (n, p)):
            raise ValueError("the arrays do not fit the values")
        self.borrowed = values, seen, weights, inverse_scales, dimension, flips
        self.kernel = self.kernels.welch if flips is None else self.kernels.scores
        self.series = series_t(
            values=&values[0, 0], seen=&seen[0, 0], weights=&weights[0], inverse_scales=&inverse_scales[0],
            dimension=&dimension[0], flips=NULL, n=n, p=p, columns=np.count_nonzero(inverse_scales),
            prior_rows=prior_rows, own_cell=own_cell, own_window=own_window, sparse_shift=sparse_shift,
        )
        if flips is not None:
            self.series.flips = &flips[0, 0]

    def above(self, double floor, Py_ssize_t start, Py_ssize_t end, Stop stop not None, Py_ssize_t part=0,
              Py_ssize_t parts=1):
        """Per split and level of the rows [start, end), the best window if it scores above `floor`."""
        if not 0 <= start <= end <= self.series.n:
            raise ValueError("the range lies outside the data")
        cdef void *work = scratch("work", self.kernels.work_bytes)
        cdef window_t[::1] found = np.empty(4 * TILE_SPLITS, WINDOW)
        cdef Py_ssize_t count = 0
        cdef tile_t tile
        tile.stop = &stop.requested
        with nogil:
            while not stop.requested and fill_tile(&tile, start, end, part):
                if count + tile.count > found.shape[0]:
                    with gil:
                        # Room for all at once: the system keeps the smaller pieces that a thread frees.
                        more = np.empty(2 * count + tile.count + 4 * (end - start) // parts, WINDOW)
                        more[:count] = found.base[:count]
                        found = more
                count += self.kernel(&self.series, &tile, floor, &found[count], work)
                part += parts
        return found.base[:count]

    def score(self, Py_ssize_t start, Py_ssize_t split, Py_ssize_t end, Stop stop not None):
        """The score of any one window; -inf if no column is observed on both sides."""
        if not 0 <= start < split < end <= self.series.n:
            raise ValueError("the window lies outside the data")
        cdef void *work = scratch("work", self.kernels.work_bytes)
        cdef window_t found = window_t(-INFINITY, 0, 0, 0)
        cdef tile_t tile
        cdef Py_ssize_t b
        tile.count, tile.unit, tile.is_finest, tile.stop = 1, 0, True, &stop.requested
        for b in range(2 * HALO + 1):
            tile.edges[b] = start if b < HALO else split if b == HALO else end
        with nogil:
            self.kernel(&self.series, &tile, -INFINITY, &found, work)
        return found.score

    def maxima(self, const uint16_t[:, ::1] signs not None, Stop stop not None, Py_ssize_t part=0,
               Py_ssize_t parts=1):
        """The largest dense and sparse score of each replicate, or 0, as ``(2, 16 * len(signs))``.

        Bit k of ``signs[g, i]`` flips row i in replicate ``16 g + k``.
        """
        if self.series.flips == NULL or signs.shape[1] != self.series.n:
            raise ValueError("the signs need residuals of as many rows")
        cdef void *work = scratch("work", self.kernels.work_bytes)
        cdef float[:, ::1] best = np.zeros((2, 16 * signs.shape[0]), np.float32)
        cdef replicates_t replicates
        replicates = replicates_t(&signs[0, 0], signs.shape[0], &best[0, 0], &best[1, 0], NULL)
        if self.series.p > SLAB:
            replicates.partial = <float *>scratch("partial", best.shape[1] * TILE_SPLITS * SHAPES * 2 * 4)
        cdef tile_t tile
        tile.stop = &stop.requested
        with nogil:
            while not stop.requested and fill_tile(&tile, 0, self.series.n, part):
                self.kernels.flips(&self.series, &tile, &replicates, work)
                part += parts
        return best.base
