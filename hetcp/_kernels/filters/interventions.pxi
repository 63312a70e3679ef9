# The search asks these thousands of times, of a few numbers each. NumPy's overhead would be most of its time.

from libc.math cimport INFINITY, exp, log, sqrt

cdef double NEGLIGIBLE = 40  # a gain so far below the best adds nothing to the leeway


cdef inline double gain_of(double square) noexcept nogil:
    return square - 1 - log(square) if square > 1 else 0


def peak(const double[::1] gains not None, Py_ssize_t first, Py_ssize_t end, list closed not None):
    """The best of the places [first, end), its gain, and what the others add to that: its leeway.

    `closed` holds ranges of places that do not count, by their starts. With no place left the gain is -inf.
    """
    cdef Py_ssize_t i, best = -1, start, stop, low
    cdef double top = -INFINITY, mass = 0
    if first < 0 or end > gains.shape[0]:
        raise ValueError("the places lie outside the gains")
    for start, stop in [*closed, (end, end)]:
        low, first = first, max(first, stop)
        for i in range(low, min(start, end)):
            if gains[i] > top:
                mass, top, best = mass * exp((top - gains[i]) / 2) + 1, gains[i], i
            elif gains[i] > top - NEGLIGIBLE:
                mass += exp((gains[i] - top) / 2)
    return best, top, 2 * log(mass) if mass else 0


def sized(const double[::1] z not None, const double[::1] precision not None,
          const double[::1] weights not None, const double[::1] naming not None, double second_penalty):
    """An intervention's variances, sizes and shrunk sizes; whether it is sparse; and any further penalty.

    It moves all columns alike, or the few that pay for their `naming`. At the `second_penalty`, one column,
    such as a common factor, may move far more than all the others do.
    """
    cdef Py_ssize_t p = z.shape[0], j, top = 0
    if not 0 < p == precision.shape[0] == weights.shape[0] == naming.shape[0]:
        raise ValueError("the arrays do not fit each other")
    cdef double total = 0, squares = 0, sparse = 0, weight, square, excess
    for j in range(p):
        weight, square = weights[j] * (precision[j] > 0), z[j] * z[j]
        total, squares = total + weight, squares + weight * square
        if square > naming[j] + 1:
            sparse += weight * max(gain_of(square) - naming[j], 0)
        if square > z[top] * z[top]:
            top = j
    weight, square = weights[top] * (precision[top] > 0), z[top] * z[top]
    cdef double mean = squares / max(total, 1e-9), dense = total * gain_of(mean)
    cdef double rest = (squares - weight * square) / max(total - weight, 1e-9)
    cdef double penalty = weight * naming[top] + second_penalty
    cdef double apart = weight * gain_of(square) + (total - weight) * gain_of(rest) - penalty
    cdef bint is_apart = p > 1 and apart > max(dense, sparse)
    cdef bint is_sparse = p > 1 and not is_apart and sparse > dense
    cdef double[:, ::1] out = np.zeros((3, p))
    for j in range(p):
        square = z[j] * z[j]
        if is_sparse:
            excess = square - 1 if gain_of(square) > naming[j] else 0
        else:
            excess = max((square if j == top else rest) if is_apart else mean, 1) - 1
        if precision[j] > 0:
            out[0, j], out[1, j] = excess / precision[j], z[j] / sqrt(precision[j])
            out[2, j] = out[1, j] * excess / (1 + excess)
    return out.base, is_sparse, penalty if is_apart else 0.0
