# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Statistics and bootstrap loops: arrays in, arrays out, no randomness, no GIL while computing.

Multipliers arrive as ``(blocks, n, LANES)``, one replicate per lane. The SIMD inner loops
are in ``_kernels/paper/``.
"""

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "paper/kernels.h" nogil:
    enum:
        N_LANES "LANES"
        SWEEP_ROWS
        PAIR_CHUNK

    ctypedef struct problem_t:
        const double *matrix
        const double *band
        ptrdiff_t n, p, gap, min_size, count
        const int64_t *intervals
        const int64_t *by_start
        const int64_t *by_end

    ctypedef struct trace_t:
        double *peak
        int64_t *split
        double *path
        double *left
        double *right

    ctypedef struct block_t:
        const double *w
        double *best
        double *work
        trace_t trace
        const int *stop

    ctypedef struct pairs_t:
        ptrdiff_t n, gap
        const double *w
        const double *head
        const double *tail
        const double *head_high
        const double *tail_low
        double *column
        double *forward
        double *backward
        const int *stop

    ctypedef void (*interval_kernel_t)(const problem_t *, const block_t *) noexcept nogil

    ctypedef struct kernel_set_t:
        interval_kernel_t sums, gram, sparse
        void (*pairs)(const pairs_t *, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t) noexcept nogil

    ctypedef struct weights_t:
        double left, right, whole

    const void *hetcp_paper_baseline()
    const void *hetcp_paper_avx2()
    const void *hetcp_paper_avx512()
    weights_t split_weights(double l, double r, double gap)
    double pairs_within(double rows, double gap)


LANES = N_LANES
cdef Py_ssize_t PANEL_ROWS = 64


cdef const void *kernel_set(str name):
    if name == "avx512":
        return hetcp_paper_avx512()
    if name == "avx2":
        return hetcp_paper_avx2()
    return hetcp_paper_baseline() if name == "baseline" else NULL


def instruction_sets():
    """The kernel variants that this processor runs, slowest first."""
    return [name for name in ("baseline", "avx2", "avx512") if kernel_set(name) != NULL]


def lane_buffer(Py_ssize_t rows):
    """An uninitialised ``(rows, LANES)`` array that starts on a cache line."""
    cdef double[::1] raw = np.empty(rows * N_LANES + 7)
    cdef Py_ssize_t skip = (64 - <size_t>&raw[0] % 64) % 64 // 8
    return raw.base[skip:skip + rows * N_LANES].reshape(rows, N_LANES)


def drop_near_pairs(double[:, :] rows, Py_ssize_t first, Py_ssize_t gap):
    """In Gram rows that start at row `first`, zero the products of rows at most `gap` apart."""
    cdef Py_ssize_t i, j
    for i in range(rows.shape[0]):
        for j in range(max(first + i - gap, 0), min(first + i + gap + 1, rows.shape[1])):
            rows[i, j] = 0


cdef class Stop:
    """A flag that running kernels poll, so that another thread can end them early."""

    def request(self):
        self.requested = 1


cdef class Trace:
    """What lane 0 of the first block saw: each interval's peak and split, and a lone interval's path."""

    cdef readonly object peak, split, path
    cdef trace_t pointers

    def __cinit__(self, Py_ssize_t count, Py_ssize_t n):
        self.peak = np.full(count, -np.inf)
        self.split = np.zeros(count, dtype=np.int64)
        self.path = np.full(n + 1 if count == 1 else 0, np.nan)
        cdef double[::1] peak = self.peak, path = self.path
        cdef int64_t[::1] split = self.split
        self.pointers = trace_t(&peak[0], &split[0], NULL, NULL, NULL)
        if count == 1:
            self.pointers.path = &path[0]


cdef class IntervalScan:
    """The maximum of a statistic over all splits of a set of intervals.

    `method` is "sums" (`matrix` is the data, and ``band[t, d]`` row t times row t - d),
    "gram" (`matrix` is the Gram matrix after `drop_near_pairs`) or "sparse" (the data).
    """

    cdef problem_t problem
    cdef const kernel_set_t *kernels
    cdef interval_kernel_t kernel
    cdef readonly Py_ssize_t work_rows
    cdef readonly str method
    cdef readonly object matrix
    cdef object borrowed

    def __cinit__(self, str method, matrix, const double[:, ::1] band, intervals,
                  Py_ssize_t gap, Py_ssize_t min_size, str instruction_set):
        cdef const double[:, ::1] cells = matrix
        cdef const int64_t[:, ::1] ranges = intervals
        cdef const int64_t[::1] by_start = np.argsort(intervals[:, 0], kind="stable")
        cdef const int64_t[::1] by_end = np.lexsort(intervals.T)
        cdef Py_ssize_t n = cells.shape[0], p = cells.shape[1], count = ranges.shape[0]
        self.kernels = <const kernel_set_t *>kernel_set(instruction_set)
        if self.kernels == NULL:
            raise ValueError(f"this processor has no {instruction_set} kernels")
        if ranges[by_start[0], 0] < 0 or ranges[by_end[count - 1], 1] > n:
            raise ValueError("an interval lies outside the data")
        if method == "gram" and p == n:
            self.kernel, self.work_rows = self.kernels.gram, (SWEEP_ROWS + 1) * (n + 1) + 2 * count
        elif method == "sums" and band is not None and band.shape[0] == n and band.shape[1] == gap + 1:
            self.kernel, self.work_rows = self.kernels.sums, 2 * p
        elif method == "sparse":
            self.kernel, self.work_rows = self.kernels.sparse, 2 * p
        else:
            raise ValueError(f"the arrays do not fit the method {method!r}")
        self.method, self.matrix, self.borrowed = method, matrix, (band, ranges, by_start, by_end)
        self.problem = problem_t(
            matrix=&cells[0, 0], band=NULL, n=n, p=p, gap=gap,
            min_size=min_size, count=count, intervals=&ranges[0, 0], by_start=&by_start[0], by_end=&by_end[0],
        )
        if band is not None:
            self.problem.band = &band[0, 0]

    cdef check(self, const double[:, :, ::1] w):
        if w.shape[1] != self.problem.n or w.shape[2] != N_LANES:
            raise ValueError("multipliers must have the shape (blocks, n, LANES)")

    cdef void run(self, const double *w, double *best, double *work, trace_t trace, Stop stop) noexcept nogil:
        cdef block_t block = block_t(w, best, work, trace, &stop.requested)
        cdef int lane
        for lane in range(N_LANES):
            best[lane] = -INFINITY
        self.kernel(&self.problem, &block)

    cdef void profile(self, const double *w, double *best, double *work, double *head, double *tail,
                      Stop stop) noexcept nogil:
        """Also store P[0, t] and P[t, n]; the one interval must be the whole range."""
        cdef int lane
        self.run(w, best, work, trace_t(NULL, NULL, NULL, head, tail), stop)
        for lane in range(N_LANES):
            head[lane] = 0
            tail[lane] = head[self.problem.n * N_LANES + lane]

    def maxima(self, const double[:, :, ::1] w, Stop stop not None, Trace trace=None):
        """One maximum per replicate, as ``(blocks, LANES)``."""
        self.check(w)
        cdef double[:, ::1] best = lane_buffer(w.shape[0]), work = lane_buffer(self.work_rows)
        cdef trace_t silent = trace_t(NULL, NULL, NULL, NULL, NULL)
        cdef trace_t first = silent if trace is None else trace.pointers
        cdef Py_ssize_t b
        with nogil:
            for b in range(w.shape[0]):
                self.run(&w[b, 0, 0], &best[b, 0], &work[0, 0], first if b == 0 else silent, stop)
        return best.base

    def multiple_maxima(self, const double[:, :, ::1] w, Stop stop not None, gram):
        """Forward plus backward maximum per replicate, for a scan of the whole range.

        Without a stored `gram` its rows are formed a panel at a time, so memory stays linear in n.
        """
        self.check(w)
        cdef Py_ssize_t n = self.problem.n, chunks = n // PAIR_CHUNK + 1, b, first, last
        cdef Py_ssize_t step = PANEL_ROWS if gram is None else n
        cdef double[:, ::1] best = lane_buffer(w.shape[0]), work = lane_buffer(self.work_rows)
        cdef double[:, ::1] head = lane_buffer(n + 1), tail = lane_buffer(n + 1), column = lane_buffer(n)
        cdef double[:, ::1] head_high = lane_buffer(chunks), tail_low = lane_buffer(chunks)
        cdef double[:, ::1] backward = lane_buffer(1)
        cdef const double[:, ::1] rows = gram
        cdef int lane
        cdef pairs_t state = pairs_t(
            n=n, gap=self.problem.gap, w=NULL, head=&head[0, 0], tail=&tail[0, 0], head_high=&head_high[0, 0],
            tail_low=&tail_low[0, 0], column=&column[0, 0], forward=NULL, backward=&backward[0, 0],
            stop=&stop.requested,
        )
        panel_memory = np.empty(step * n if gram is None else 0)
        with nogil:
            for b in range(w.shape[0]):
                state.w, state.forward = &w[b, 0, 0], &best[b, 0]
                self.profile(state.w, state.forward, &work[0, 0], &head[0, 0], &tail[0, 0], stop)
                chunk_extremes(head, tail, head_high, tail_low)
                column[:, :] = 0
                # Both scans include the whole range, and a high start lets them skip more tiles.
                for lane in range(N_LANES):
                    best[b, lane] = backward[0, lane] = max(best[b, lane], 0)
                first = 0
                while first < n and not stop.requested:
                    last = min(first + step, n)
                    if gram is None:
                        with gil:
                            rows = gram_panel(self.matrix, first, last, state.gap, panel_memory)
                    self.kernels.pairs(&state, &rows[0, 0], rows.shape[1], first, last)
                    first = last
                for lane in range(N_LANES):
                    best[b, lane] += backward[0, lane]
        return best.base

    def shortfalls(self, const double[:, :, ::1] w, Stop stop not None, const double[::1] along_jump,
                   Py_ssize_t split, double squared_jump):
        """How far the statistic at a planted step falls short of its maximum, per replicate.

        The scan covers the whole range of residuals. A step of squared norm `squared_jump` is
        planted at `split`; `along_jump` is each residual's product with that step.
        """
        self.check(w)
        cdef Py_ssize_t n = self.problem.n, b, t
        if along_jump.shape[0] != n or not self.problem.min_size <= split <= n - self.problem.min_size:
            raise ValueError("the step does not fit the scan")
        cdef double[:, ::1] best = lane_buffer(w.shape[0]), work = lane_buffer(self.work_rows)
        cdef double[:, ::1] head = lane_buffer(n + 1), tail = lane_buffer(n + 1), sums = lane_buffer(n + 1)
        cdef double at_split[N_LANES]
        cdef double l, r, size = n, gap = self.problem.gap, scale, contrast, drift, value
        cdef weights_t weight
        cdef int lane
        with nogil:
            sums[0, :] = 0
            for b in range(w.shape[0]):
                self.profile(&w[b, 0, 0], &best[b, 0], &work[0, 0], &head[0, 0], &tail[0, 0], stop)
                for t in range(n):
                    for lane in range(N_LANES):
                        sums[t + 1, lane] = sums[t, lane] + w[b, t, lane] * along_jump[t]
                best[b, :] = -INFINITY
                for t in range(self.problem.min_size, n - self.problem.min_size + 1):
                    l, r = t, n - t
                    weight = split_weights(l, r, gap)
                    contrast = (n - split) / r if t <= split else split / l
                    scale = contrast * pairs_within(l, gap) * pairs_within(r, gap) / (size * size * size)
                    for lane in range(N_LANES):
                        drift = (sums[n, lane] - sums[t, lane]) / r - sums[t, lane] / l
                        value = (weight.left * head[t, lane] + weight.right * tail[t, lane]
                                 - weight.whole * head[n, lane]
                                 + scale * (contrast * squared_jump + 2 * drift))
                        best[b, lane] = max(best[b, lane], value)
                        if t == split:
                            at_split[lane] = value
                for lane in range(N_LANES):
                    best[b, lane] -= at_split[lane]
        return best.base


cdef gram_panel(data, Py_ssize_t first, Py_ssize_t last, Py_ssize_t gap, memory):
    panel = memory[:(last - first) * last].reshape(last - first, last)
    np.matmul(data[first:last], data[:last].T, out=panel)
    drop_near_pairs(panel, first, gap)
    return panel


cdef void chunk_extremes(const double[:, ::1] head, const double[:, ::1] tail, double[:, ::1] head_high,
                         double[:, ::1] tail_low) noexcept nogil:
    cdef Py_ssize_t t
    cdef int lane
    head_high[:, :] = -INFINITY
    tail_low[:, :] = INFINITY
    for t in range(head.shape[0]):
        for lane in range(N_LANES):
            head_high[t // PAIR_CHUNK, lane] = max(head_high[t // PAIR_CHUNK, lane], head[t, lane])
            tail_low[t // PAIR_CHUNK, lane] = min(tail_low[t // PAIR_CHUNK, lane], tail[t, lane])


def column_summary(const double[:, ::1] x):
    """Per column, in one pass: the mean and the largest distance from row 0, and the summed squared steps.

    A NaN or an infinite cell makes its column's mean non-finite.
    """
    cdef Py_ssize_t n = x.shape[0], p = x.shape[1], i, j
    cdef double[:, ::1] out = np.zeros((3, p))
    cdef double *total = &out[0, 0]
    cdef double *reach = &out[1, 0]
    cdef double *steps = &out[2, 0]
    cdef double offset, step
    with nogil:
        for i in range(1, n):
            for j in range(p):
                offset, step = x[i, j] - x[0, j], x[i, j] - x[i - 1, j]
                total[j] += offset
                reach[j] = max(reach[j], max(offset, -offset))
                steps[j] += step * step
    return out.base[0] / n, out.base[1], out.base[2]


def centred(const double[:, ::1] x, const double[::1] mean_offset, const double[::1] factor):
    """``(x - x[0] - mean_offset) * factor`` in one pass. Going by row 0 keeps constant columns exactly 0."""
    cdef Py_ssize_t i, j
    cdef double[:, ::1] out = np.empty((x.shape[0], x.shape[1]))
    with nogil:
        for i in range(x.shape[0]):
            for j in range(x.shape[1]):
                out[i, j] = (x[i, j] - x[0, j] - mean_offset[j]) * factor[j]
    return out.base
