# Single passes over cells, of which `seen` marks those that count. NumPy would need copies of the data.

from libc.math cimport INFINITY, NAN, sqrtf

cdef double FLOAT_LIMIT = 1e15  # its square, summed over a row, still fits a float


cdef require_shapes(const double[:, ::1] values, const uint8_t[:, ::1] seen, const double[::1] by_row,
                    const double[::1] by_column):
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1]
    if (seen.shape[0], seen.shape[1]) != (n, p) or n * p == 0 or (
        by_row is not None and (by_row.shape[0], by_column.shape[0]) != (n, p)
    ):
        raise ValueError("the arrays do not fit the values")


cdef inline float as_float(double x) noexcept nogil:
    return <float>min(max(x, -FLOAT_LIMIT), FLOAT_LIMIT)


def steps(const double[:, ::1] values not None, const uint8_t[:, ::1] seen not None):
    """Each cell less the last one seen before it, over the root of 2; and where there is such a step."""
    require_shapes(values, seen, None, None)
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], i, j
    cdef float[:, ::1] out = np.empty((n - 1, p), np.float32)
    cdef uint8_t[:, ::1] has_step = np.empty((n - 1, p), np.uint8)
    cdef double[::1] last = np.array(values[0])
    cdef uint8_t[::1] has_last = np.array(seen[0])
    with nogil:
        for i in range(1, n):
            for j in range(p):
                has_step[i - 1, j] = seen[i, j] & has_last[j]
                out[i - 1, j] = as_float((values[i, j] - last[j]) * 0.7071067811865476 * has_step[i - 1, j])
                if seen[i, j]:
                    last[j], has_last[j] = values[i, j], 1
    return out.base, has_step.base


def filtered(const double[:, ::1] values not None, const uint8_t[:, ::1] seen not None,
             const double[:, ::1] coefficients not None, const int64_t[::1] splits not None,
             const double[:, ::1] means not None):
    """Each cell less ``coefficients[k]`` times the cell seen k + 1 places before it, where all those exist.

    The filter would turn a step into a spike and a smaller step. The steps between `means`, at `splits`,
    pass through without the spike.
    """
    require_shapes(values, seen, None, None)
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], order = coefficients.shape[0], i, j, k
    cdef Py_ssize_t segment = 0
    if order == 0 or (coefficients.shape[1], means.shape[0], means.shape[1]) != (p, splits.shape[0] + 1, p):
        raise ValueError("the filter does not fit the values")
    cdef double[:, ::1] out = np.zeros((n, p)), earlier = np.zeros((order, p))
    cdef uint8_t[:, ::1] usable = np.zeros((n, p), np.uint8)
    cdef int64_t[::1] count = np.zeros(p, np.int64)
    cdef double rest, mean
    with nogil:
        for i in range(n):
            if segment < splits.shape[0] and i == splits[segment]:
                segment += 1
            for j in range(p):
                if not seen[i, j]:
                    continue
                rest, mean = values[i, j], means[segment, j]
                for k in range(order - 1, -1, -1):
                    rest -= coefficients[k, j] * (earlier[k, j] + mean)
                    earlier[k, j] = earlier[k - 1, j] if k else values[i, j] - mean
                if count[j] >= order:
                    out[i, j], usable[i, j] = rest, 1
                count[j] += 1
    return out.base, usable.base


def residuals(const double[:, ::1] values not None, const uint8_t[:, ::1] seen not None,
              const double[::1] weights not None, const double[::1] factors not None,
              const int64_t[::1] edges not None, bint with_leverage):
    """Cells less the weighted mean of their segment, times their column's factor; and those means.

    With leverage, each is enlarged by what fitting the mean took from it.
    """
    require_shapes(values, seen, weights, factors)
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], count = edges.shape[0] - 1, i, j, k
    if edges[0] != 0 or edges[count] != n or (np.diff(edges) <= 0).any():
        raise ValueError("the edges must rise from 0 to the number of rows")
    cdef float[:, ::1] out = np.empty((n, p), np.float32)
    cdef double[:, ::1] means = np.zeros((count, p))
    cdef double[::1] total = np.empty(p), shift = np.empty(p)
    cdef double w
    with nogil:
        for k in range(count):
            total[:] = 0
            shift[:] = 0
            for i in range(edges[k], edges[k + 1]):
                for j in range(p):
                    w = weights[i] * seen[i, j]
                    total[j] += w
                    means[k, j] += w * values[i, j]
            for j in range(p):
                total[j] = 1 / total[j] if total[j] else 0
                means[k, j] *= total[j]
            # A second pass makes the mean of a constant stretch exact.
            for i in range(edges[k], edges[k + 1]):
                for j in range(p):
                    shift[j] += weights[i] * seen[i, j] * (values[i, j] - means[k, j])
            for j in range(p):
                means[k, j] += shift[j] * total[j]
            for i in range(edges[k], edges[k + 1]):
                for j in range(p):
                    out[i, j] = as_float((values[i, j] - means[k, j]) * factors[j] * seen[i, j])
                for j in range(p if with_leverage else 0):
                    out[i, j] /= sqrtf(<float>max(1 - weights[i] * total[j], 0.05))
            for j in range(p):
                if not total[j]:
                    means[k, j] = NAN
    return out.base, means.base


def step_gains(const double[:, ::1] values not None, const uint8_t[:, ::1] seen not None,
               const double[::1] weights not None, const double[::1] inverse_scales not None,
               const double[:, ::1] shape not None, Py_ssize_t first, Py_ssize_t last, double cut):
    """For a step after each of the rows `first` to `last`, how much weighted least squares gains by it.

    The step is ``shape[k]`` in its row k, and stays at the last of these. The two rows of the result sum,
    over columns, the gain beyond 1 and the gain beyond `cut` where that is positive.
    """
    require_shapes(values, seen, weights, inverse_scales)
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], order = shape.shape[0] - 1, i, j, k
    if not 0 < first <= last < n or shape.shape[1] != p or order < 0:
        raise ValueError("the steps do not fit the values")
    cdef double[:, ::1] gains = np.empty((2, last - first + 1)), sums = np.zeros((8, p))
    cdef double *total = &sums[0, 0]
    cdef double *mean = &sums[1, 0]
    cdef double *weight_after = &sums[2, 0]
    cdef double *sum_after = &sums[3, 0]
    cdef double *product = &sums[4, 0]
    cdef double *linear = &sums[5, 0]
    cdef double *square = &sums[6, 0]
    cdef double *gain = &sums[7, 0]
    cdef const double *final = &shape[order, 0]
    cdef double w, spread, dense, sparse
    with nogil:
        for i in range(n):
            for j in range(p):
                w = weights[i] * seen[i, j]
                total[j] += w
                mean[j] += w * values[i, j]
        for j in range(p):
            total[j] = 1 / total[j] if total[j] else 0
            mean[j] *= total[j]
        for i in range(n - 1, first - 1, -1):
            for j in range(p):
                w = weights[i] * seen[i, j]
                weight_after[j] += w
                sum_after[j] += w * (values[i, j] - mean[j])
            if i > last:
                continue
            if not order:  # the usual case, in one pass
                for j in range(p):
                    spread = weight_after[j] * (1 - weight_after[j] * total[j])
                    w = sum_after[j] * inverse_scales[j]
                    gain[j] = w * w / spread if spread > 1e-11 * weight_after[j] else 1
            for j in range(p if order else 0):
                product[j], linear[j] = final[j] * sum_after[j], final[j] * weight_after[j]
                square[j] = final[j] * linear[j]
            for k in range(min(order, n - i)):
                for j in range(p):
                    w = weights[i + k] * seen[i + k, j]
                    product[j] += w * (shape[k, j] - final[j]) * (values[i + k, j] - mean[j])
                    linear[j] += w * (shape[k, j] - final[j])
                    square[j] += w * (shape[k, j] * shape[k, j] - final[j] * final[j])
            for j in range(p if order else 0):
                spread, w = square[j] - linear[j] * linear[j] * total[j], product[j] * inverse_scales[j]
                gain[j] = w * w / spread if spread > 1e-11 * square[j] else 1
            dense = sparse = 0
            for j in range(p):
                dense += gain[j] - ((inverse_scales[j] > 0) | (gain[j] > 0))
                sparse += max(gain[j] - cut, 0.0)
            gains[0, i - first], gains[1, i - first] = dense, sparse
    return gains.base
