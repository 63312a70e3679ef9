# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loops of the noise's estimates, without the GIL. `_noise/` states their formulas.

NumPy and SciPy can do each of these, but on a short series their overhead is most of the time.
"""

from libc.math cimport log, sqrtf
from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np

cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(uint64_t)
    int leading_zeros "__builtin_clzll"(uint64_t)

cdef enum:
    RANKED_ROWS = 2048  # at a time, so that a window's ranks lie close together
    LANES = 8  # partial sums, which the compiler may keep in one vector


cdef double selected(double *values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    """The value of this rank, from 0 (Hoare 1961). None before its place is then larger, or after it less."""
    cdef Py_ssize_t low = 0, high = n, below, upto, i
    cdef double pivot, a, b, value
    while high - low > 1:
        a, b = values[low], values[high - 1]
        pivot, below = max(min(a, b), min(max(a, b), values[(low + high) // 2])), low
        for i in range(low, high):  # free of branches, which would be mispredicted half the time
            value = values[i]
            values[i] = values[below]
            values[below] = value
            below += value < pivot
        if rank < below:
            high = below
        elif below > low:
            low = below
        else:
            upto = low
            for i in range(low, high):
                value = values[i]
                values[i] = values[upto]
                values[upto] = value
                upto += not value > pivot
            if rank < upto:
                break
            low = upto
    return values[rank]


cdef double quantile_of(double *values, Py_ssize_t n, double share) noexcept nogil:
    cdef Py_ssize_t rank = <Py_ssize_t>(share * (n - 1)), i
    cdef double low = selected(values, n, rank), beyond = share * (n - 1) - rank, high
    if not beyond:
        return low
    high = values[rank + 1]
    for i in range(rank + 2, n):
        high = min(high, values[i])
    return low + beyond * (high - low)


def quantile(values, double share):
    """As ``numpy.quantile`` along the last axis, of finite values."""
    own = np.array(values, float, order="C")
    cdef Py_ssize_t n = own.shape[own.ndim - 1], k
    if not (n and 0 <= share <= 1):
        raise ValueError("a quantile needs values, and a share from 0 to 1")
    cdef double[:, ::1] rows = own.reshape(-1, n)
    if own.ndim == 1:
        return quantile_of(&rows[0, 0], n, share)
    cdef double[::1] out = np.empty(rows.shape[0])
    with nogil:
        for k in range(rows.shape[0]):
            out[k] = quantile_of(&rows[k, 0], n, share)
    return out.base.reshape(own.shape[:own.ndim - 1])


def median(values):
    return quantile(values, 0.5)


cdef inline Py_ssize_t mirrored(Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    if 0 <= i < n:
        return i
    i = (i if i > 0 else -i) % max(2 * n - 2, 1)
    return i if i < n else 2 * n - 2 - i


cdef inline Py_ssize_t next_bit(const uint64_t *bits, Py_ssize_t place) noexcept nogil:
    """The first that is set from this `place` on."""
    cdef Py_ssize_t word = place >> 6
    cdef uint64_t rest = bits[word] & (~<uint64_t>0 << (place & 63))
    while not rest:
        word += 1
        rest = bits[word]
    return 64 * word + trailing_zeros(rest)


cdef inline Py_ssize_t previous_bit(const uint64_t *bits, Py_ssize_t place) noexcept nogil:
    """The last that is set before this `place`."""
    cdef Py_ssize_t word = place >> 6
    cdef uint64_t rest = bits[word] & ~(~<uint64_t>0 << (place & 63))
    while not rest:
        word -= 1
        rest = bits[word]
    return 64 * word + 63 - leading_zeros(rest)


cdef slide(const double[::1] values, Py_ssize_t width, Py_ssize_t rank, double[::1] out):
    """The value of this `rank` in each window, which is a set of bits: one for each overall rank."""
    cdef Py_ssize_t n = values.shape[0], i, gone, new, place = 0, below = 0
    cdef const Py_ssize_t[::1] order = values.base.argsort()
    cdef Py_ssize_t[::1] ranks = np.empty(n, np.intp)
    cdef uint64_t[::1] bits = np.zeros(n // 64 + 1, np.uint64)
    with nogil:
        for i in range(n):
            ranks[order[i]] = i
        for i in range(n):
            new = ranks[i]
            bits[new >> 6] |= <uint64_t>1 << (new & 63)
            below += new < place
            if i + 1 < width:
                continue
            place = next_bit(&bits[0], place) if below <= rank else place
            while below < rank:
                place, below = next_bit(&bits[0], place + 1), below + 1
            while below > rank:
                place, below = previous_bit(&bits[0], place), below - 1
            out[i + 1 - width], gone = values[order[place]], ranks[i + 1 - width]
            bits[gone >> 6] &= ~(<uint64_t>1 << (gone & 63))
            below -= gone < place


def running_quantile(const double[::1] values not None, Py_ssize_t reach, double share):
    """Of the cells up to `reach` away, mirrored at the ends: the one whose rank is nearest to the `share`."""
    cdef Py_ssize_t n = values.shape[0], first, i
    if not (n and reach >= 0 and 0 <= share <= 1):
        raise ValueError("a quantile needs values, and a share from 0 to 1")
    cdef double[::1] out = np.empty(n), padded
    for first in range(0, n, RANKED_ROWS):
        padded = np.empty(min(RANKED_ROWS, n - first) + 2 * reach)
        for i in range(padded.shape[0]):
            padded[i] = values[mirrored(first + i - reach, n)]
        slide(padded, 2 * reach + 1, round(share * 2 * reach), out[first:])
    return out.base


cdef class RunningMeans:
    """Weighted means of the rows up to some reach away, which are at least `floor`."""

    cdef const double[::1] values, weights
    cdef double[::1] totals, counts
    cdef double floor
    cdef Py_ssize_t n

    def __cinit__(self, const double[::1] values not None, const double[::1] weights not None, double floor):
        self.values, self.weights, self.n = values, weights, values.shape[0]
        if weights.shape[0] != self.n:
            raise ValueError("the weights do not fit the values")
        self.totals, self.counts = np.zeros(self.n + 1), np.zeros(self.n + 1)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                self.totals[i + 1] = self.totals[i] + values[i] * weights[i]
                self.counts[i + 1] = self.counts[i] + weights[i]
        self.floor = max(floor, 1e-13 * self.totals[self.n])  # what the running sums can resolve

    cdef inline double within(self, const double *sums, Py_ssize_t i, Py_ssize_t reach) noexcept nogil:
        return sums[min(i + reach + 1, self.n)] - sums[max(i - reach, 0)]

    def at(self, Py_ssize_t reach):
        cdef double[::1] out = np.empty(self.n)
        cdef const double *totals = &self.totals[0]
        cdef const double *counts = &self.counts[0]
        cdef Py_ssize_t i
        if reach < 0:
            raise ValueError("the reach is negative")
        with nogil:
            for i in range(self.n):
                out[i] = max(self.within(totals, i, reach) / self.within(counts, i, reach), self.floor)
        return out.base

    def loss(self, Py_ssize_t reach, Py_ssize_t gap, const double[::1] caps not None, Py_ssize_t step):
        """Of every `step`-th value x, given the mean m beyond the `gap`: min(x / m, cap) + log m."""
        if caps.shape[0] != self.n or step < 1 or min(reach, gap) < 0:
            raise ValueError("the arguments do not fit the values")
        cdef const double *totals = &self.totals[0]
        cdef const double *counts = &self.counts[0]
        cdef double total = 0, mean, product = 1
        cdef Py_ssize_t i = 0
        with nogil:
            while i < self.n:
                mean = self.within(totals, i, reach) - self.within(totals, i, gap)
                mean /= max(self.within(counts, i, reach) - self.within(counts, i, gap), 1e-9)
                mean = max(mean, self.floor)
                total += min(self.values[i] / mean, caps[i]) * self.weights[i]
                if self.weights[i] == 1 and 1e-100 < product * mean < 1e100:  # which spares most logarithms
                    product *= mean
                else:
                    total += log(mean) * self.weights[i] + log(product)
                    product = 1
                i += step
        return total + log(product)


cdef inline double dot(const float *first, const float *second, Py_ssize_t count) noexcept nogil:
    cdef float sums[LANES]
    cdef double total = 0
    cdef Py_ssize_t j, k
    for k in range(LANES):
        sums[k] = 0
    for j in range(count // LANES):
        for k in range(LANES):
            sums[k] += first[j * LANES + k] * second[j * LANES + k]
    for j in range(count - count % LANES, count):
        total += first[j] * second[j]
    for k in range(LANES):
        total += sums[k]
    return total


def capped_squares(const float[:, ::1] noise not None, const uint8_t[:, ::1] seen not None,
                   const double[::1] weights not None, const double[::1] ratios not None, Py_ssize_t step):
    """Per column, the sum of the weighted squares. None counts for more than `ratios` times their 90% point.

    That is taken from every `step`-th row, and sets no cap if it is 0. A cell that is not seen holds 0.
    """
    cdef Py_ssize_t n = noise.shape[0], p = noise.shape[1], i, j, known
    cdef Py_ssize_t count = (n + step - 1) // max(step, 1)
    if not (n and step > 0 and n == seen.shape[0] == weights.shape[0] and p == seen.shape[1] == len(ratios)):
        raise ValueError("the arrays do not fit the values")
    cdef double[::1] sample = np.empty(count), caps = np.empty(p), out = np.zeros(p)
    cdef double high
    with nogil:
        for j in range(p):
            known = 0
            for i in range(count):
                sample[i] = <double>noise[i * step, j] * noise[i * step, j] * weights[i * step]
                known += seen[i * step, j]
            high = selected(&sample[0], count, count - 1 - known // 10)
            caps[j] = ratios[j] * high if high else 1e300
        for i in range(n):
            for j in range(p):
                out[j] += min(<double>noise[i, j] * noise[i, j] * weights[i], caps[j])
    return out.base


def lagged_products(const float[:, ::1] noise not None, const double[::1] variances not None,
                    Py_ssize_t first, Py_ssize_t last):
    """Per row x, two sums over the rows y that lie `first` to `last` away: of |x|^2 |y|^2, and of (x . y)^2.

    Each row is first divided by the root of its variance.
    """
    cdef Py_ssize_t n = noise.shape[0], p = noise.shape[1], i, j, lag
    if variances.shape[0] != n or not 0 < first <= last + 1 or not n * p:
        raise ValueError("the arrays do not fit the values")
    cdef double[:, ::1] out = np.zeros((2, n))
    cdef float[:, ::1] ring = np.empty((last + 1, p), np.float32)
    cdef double[::1] norms = np.empty(last + 1)
    cdef Py_ssize_t here = 0, there
    cdef double both, product
    cdef float factor
    with nogil:
        for i in range(n):
            factor = 1 / sqrtf(<float>variances[i])
            for j in range(p):
                ring[here, j] = noise[i, j] * factor
            norms[here] = dot(&ring[here, 0], &ring[here, 0], p)
            for lag in range(first, min(last, i, n - 2) + 1):
                there = here - lag + (last + 1) * (lag > here)
                both, product = norms[here] * norms[there], dot(&ring[here, 0], &ring[there, 0], p)
                out[0, i] += both
                out[0, i - lag] += both
                out[1, i] += product * product
                out[1, i - lag] += product * product
            here = here + 1 if here < last else 0
    return out.base


def autocovariances(const float[:, ::1] values not None, const uint8_t[:, ::1] seen not None,
                    Py_ssize_t lags):
    """Per lag from 0 and column, about a mean of 0. A cell that is not seen holds 0."""
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], i, j, lag
    if (seen.shape[0], seen.shape[1]) != (n, p):
        raise ValueError("the arrays do not fit the values")
    cdef double[:, ::1] out = np.zeros((lags + 1, p))
    cdef int64_t[:, ::1] pairs = np.zeros((lags + 1, p), np.int64)
    with nogil:
        for i in range(n):
            for lag in range(min(lags, i) + 1):
                for j in range(p):
                    out[lag, j] += <double>values[i, j] * values[i - lag, j]
                for j in range(p):
                    pairs[lag, j] += seen[i, j] & seen[i - lag, j]
    return out.base / np.maximum(pairs.base, 1)


def levinson(const double[:, :, ::1] covariances not None):
    """For each order k + 1, from ``covariances[:, k]`` by lag and column: the autoregression (Durbin 1960).

    Gives the coefficients by lag, order and column, and the variances that they leave by order and column.
    """
    cdef Py_ssize_t orders = covariances.shape[1], p = covariances.shape[2], order, j, k, i
    if covariances.shape[0] != orders + 1:
        raise ValueError("each order needs one more lag")
    cdef double[:, :, ::1] out = np.zeros((orders, orders, p))
    cdef double[:, ::1] rest = np.empty((orders, p))
    cdef double[::1] before = np.empty(orders + 1)
    cdef double partial
    with nogil:
        for order in range(orders):
            for j in range(p):
                rest[order, j] = covariances[0, order, j]
                for k in range(order + 1):
                    partial = covariances[k + 1, order, j]
                    for i in range(k):
                        before[i] = out[i, order, j]
                        partial -= before[i] * covariances[k - i, order, j]
                    partial = min(max(partial / rest[order, j], -0.999), 0.999)  # which keeps it stationary
                    for i in range(k):
                        out[i, order, j] -= partial * before[k - 1 - i]
                    out[k, order, j] = partial
                    rest[order, j] *= 1 - partial * partial
    return out.base, rest.base
