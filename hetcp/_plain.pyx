# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The scan for plain changes in one column, without the GIL. `detection/plain/scan.py` states its rules.

A column comes as its observed cells alone. Running sums give every stretch's mean and variance in
constant time.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

import numpy as np

from hetcp._robust import median

cdef enum:
    LONGEST_RUN = 64  # for the scratch space of a run's median
    NEXT_CELLS = 3  # on each side of a run
    SIDE = 10  # cells on each side of a change at the end of a stream
    GLANCED_CELLS = 16  # before it, which it must leave at once
    ROWS_BEFORE = 100  # and the most rows that count before it and after it
    ROWS_AFTER = 28
    TIGHT_FROM = 8  # cells, from which on a run's squared height must be so many times its own variance
    TIGHT = 9

REACH_AT_END = ROWS_BEFORE + ROWS_AFTER


cdef inline double median_of_five(double a, double b, double c, double d, double e) noexcept nogil:
    cdef double low = max(min(a, b), min(d, e)), high = min(max(a, b), max(d, e))
    return min(max(c, min(low, high)), max(low, high))


def without_spikes(const double[::1] values not None, double far):
    """Cells that lie over `far` mean steps from the median of five are put at that median.

    The second pass is not misled by the gross cells that the first has removed.
    """
    cdef Py_ssize_t n = values.shape[0], i
    cdef double[::1] out = np.array(values)
    cdef double limit, middle
    if n < 3:
        return out.base
    with nogil:
        for _ in range(2):
            limit = 0
            for i in range(1, n):
                limit += fabs(out[i] - out[i - 1])
            limit *= far / (n - 1)
            for i in range(n):
                middle = median_of_five(
                    values[i - 2 if i > 1 else 2 - i], values[i - 1 if i else 1], values[i],
                    values[i + 1 if i < n - 1 else n - 2], values[i + 2 if i < n - 2 else 2 * n - 4 - i],
                )
                if fabs(values[i] - middle) > limit:
                    out[i] = middle
    return out.base


cdef class Sums:
    """Of values of about unit size, so that the sums keep their digits."""

    cdef const double[::1] values
    cdef double[::1] first, second
    cdef Py_ssize_t n

    def __cinit__(self, const double[::1] values not None):
        self.values, self.n = values, values.shape[0]
        self.first, self.second = np.zeros((2, self.n + 1))
        with nogil:
            self.add_up()

    cdef void add_up(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.first[i + 1] = self.first[i] + self.values[i]
            self.second[i + 1] = self.second[i] + self.values[i] * self.values[i]

    cdef inline double mean(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        return (self.first[end] - self.first[start]) / (end - start)

    cdef inline double variance(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        cdef double mean = self.mean(start, end)
        return max((self.second[end] - self.second[start]) / (end - start) - mean * mean, 0)


cdef double usual_move(Sums sums, Py_ssize_t side):
    """The median difference between the means of the two halves of a stretch."""
    cdef Py_ssize_t half = side // 2, i
    cdef double[::1] moves = np.empty(sums.n - 2 * half + 1)
    with nogil:
        for i in range(moves.shape[0]):
            moves[i] = fabs(sums.mean(i + half, i + 2 * half) - sums.mean(i, i + half))
    return median(moves.base)


def separated(const double[::1] values not None, const double[::1] time not None,
              const int64_t[:, ::1] shapes not None, const double[::1] sds not None, double moves,
              double finest):
    """Windows whose sides differ by so many `sds` and usual `moves`, as (margin, start, side, gap).

    Each of the `shapes` is the length of the two sides and of the gap between them, by rising sides. Of
    neighbouring windows of one shape, only the best is kept. The margin is the separation over the `sds`.
    """
    cdef Py_ssize_t n = values.shape[0], k, i, side = 0, lag, best, count = 0
    if time.shape[0] != n or shapes.shape[1] != 2 or sds.shape[0] != shapes.shape[0]:
        raise ValueError("the arrays do not fit the values")
    cdef Sums sums = Sums(values), paths = Sums(np.abs(np.diff(values)))
    cdef double[::1] means = np.empty(n), variances = np.empty(n)
    cdef double bar, apart, within, margin, top, usual = -1, widest = 0, share
    found = []
    with nogil:
        for k in range(shapes.shape[0]):
            if shapes[k, 0] < 2 or shapes[k, 1] < 0 or 2 * shapes[k, 0] + shapes[k, 1] > n:
                continue
            if shapes[k, 0] != side:
                side, count, usual = shapes[k, 0], n - shapes[k, 0] + 1, -1
                share = 1.0 / side
                for i in range(count):
                    means[i] = (sums.first[i + side] - sums.first[i]) * share
                    variances[i] = (sums.second[i + side] - sums.second[i]) * share
                    variances[i] = max(variances[i] - means[i] * means[i], 0)
                widest = largest_ratio(&means[0], &variances[0], count, finest)
            lag, top, best = side + shapes[k, 1], 1, -1
            bar = (sds[k] * lag / side) ** 2
            if widest <= bar or not passing(&means[0], &variances[0], count - lag, lag, bar):
                continue
            for i in range(count - lag + 1):
                margin = 0
                if i < count - lag:
                    apart = fabs(means[i + lag] - means[i])
                    within = max((variances[i] + variances[i + lag]) / 2, finest * finest)
                    if apart * apart > bar * within:
                        if usual < 0:  # few windows get this far, so most sides need no median
                            with gil:
                                usual = usual_move(sums, side)
                        apart /= max(<double>lag / side, reach_in_time(&time[i], side, lag))
                        if apart > moves * usual * loudness(paths, i, side, lag):
                            margin = apart / sqrt(within) / sds[k]
                if margin > top:
                    top, best = margin, i
                elif margin <= 1 and best >= 0:
                    with gil:
                        found.append((top, best, side, lag - side))
                    top, best = 1, -1
    return found


cdef double largest_ratio(const double *means, const double *variances, Py_ssize_t count,
                          double finest) noexcept nogil:
    """A bound on any two stretches' squared difference over their variance. It spares most shapes."""
    cdef double low = INFINITY, high = -INFINITY, least = INFINITY
    cdef Py_ssize_t i
    for i in range(count):
        low, high, least = min(low, means[i]), max(high, means[i]), min(least, variances[i])
    return (high - low) ** 2 / max(least, finest * finest)


cdef bint passing(const double *means, const double *variances, Py_ssize_t count, Py_ssize_t lag,
                  double bar) noexcept nogil:
    """Whether any window's sides lie far enough apart. Free of branches, so that it runs in vectors."""
    cdef double apart, found = 0
    cdef Py_ssize_t i
    for i in range(count):
        apart = means[i + lag] - means[i]
        found = 1 if 2 * apart * apart > bar * (variances[i] + variances[i + lag]) else found
    return found > 0


cdef inline double loudness(Sums paths, Py_ssize_t start, Py_ssize_t side, Py_ssize_t lag) noexcept nogil:
    """The mean step between the rows of the two sides over the column's, and at least 1."""
    cdef double own = paths.mean(start, start + side - 1) + paths.mean(start + lag, start + lag + side - 1)
    return max(own / (2 * paths.mean(0, paths.n)), 1)


cdef inline double reach_in_time(const double *time, Py_ssize_t side, Py_ssize_t lag) noexcept nogil:
    """The time between the middles of the two sides, over the time that a side lasts."""
    cdef double between = time[lag] + time[lag + side - 1] - time[0] - time[side - 1]
    cdef double lasts = time[side - 1] - time[0] + time[lag + side - 1] - time[lag]
    return between * (side - 1) / (lasts * side)


cdef struct run_rules_t:
    Py_ssize_t shortest, longest, fewest_beside, most_beside, beside_ratio
    double far, far_in_all, few_rows, sudden, finest


cdef struct beside_t:
    double mean, unit, edge  # `edge` is the mean of the cells next to the run
    Py_ssize_t rows
    bint is_known  # whether those are enough for an SD


cdef inline beside_t beside(Sums sums, Py_ssize_t start, Py_ssize_t end, bint is_before,
                            const run_rules_t *rules) noexcept nogil:
    """The stretch on one side of a run. The unit is its SD, and more if few cells give that."""
    cdef Py_ssize_t rows = end - start, next_rows = min(rows, NEXT_CELLS)
    if not rows:
        return beside_t(0, 0, 0, 0, False)
    cdef double unit = max(sqrt(sums.variance(start, end)), rules.finest)
    cdef double edge = sums.mean(end - next_rows, end) if is_before else sums.mean(start, start + next_rows)
    unit *= 1 + (rules.few_rows / rows) ** 2
    return beside_t(sums.mean(start, end), unit, edge, rows, rows >= rules.fewest_beside)


cdef inline double leaps(beside_t side, double cell, const run_rules_t *rules) noexcept nogil:
    """The direction in which a run's outermost `cell` has left that side at once, or 0."""
    cdef double sign = 1 if cell > side.mean else -1
    if sign * (cell - side.mean) > rules.far * side.unit:
        return sign if sign * (cell - side.edge) > rules.sudden * side.unit else 0
    return 0


cdef inline bint is_steep(beside_t side, double cell, double middle, double sign) noexcept nogil:
    """Whether that side keeps its level up to the run, whose outermost `cell` then leaps toward `middle`.

    Both are times the run's sign.
    """
    cdef double height = middle - sign * side.mean
    return not side.rows or (
        sign * (side.edge - side.mean) < height / 4 and cell - sign * side.edge > height / 2
    )


cdef double run_margin(Sums sums, Py_ssize_t start, Py_ssize_t end, beside_t before,
                       const run_rules_t *rules) noexcept nogil:
    """How far the run lies out, over what is needed; 0 if it fails another rule."""
    cdef Py_ssize_t high = min(end + rules.most_beside, sums.n), count = end - start, i, j
    cdef beside_t after = beside(sums, end, high, False, rules)
    if rules.beside_ratio * count > before.rows + after.rows:
        return 0
    cdef double into = leaps(before, sums.values[start], rules) if before.is_known else 0
    cdef double back = leaps(after, sums.values[end - 1], rules) if after.is_known else into
    if not back or (before.is_known and into != back):
        return 0
    cdef double ranked[LONGEST_RUN]
    for i in range(count):
        j = i
        while j and ranked[j - 1] > back * sums.values[start + i]:
            ranked[j], j = ranked[j - 1], j - 1
        ranked[j] = back * sums.values[start + i]
    cdef double near = ranked[count // 4], middle = ranked[count // 2], margin = INFINITY
    if before.is_known:
        margin = (near - back * before.mean) / before.unit
    if after.is_known:
        margin = min(margin, (near - back * after.mean) / after.unit)
    cdef Py_ssize_t readings = 1
    for i in range(start + 1, end):
        readings += sums.values[i] != sums.values[i - 1]
    margin /= rules.far + rules.far_in_all / readings
    if margin <= 1:
        return 0
    # The top of a hump is no run. What has not come back yet may still be growing.
    if end < sums.n and not (
        is_steep(before, back * sums.values[start], middle, back)
        and is_steep(after, back * sums.values[end - 1], middle, back)
    ):
        return 0
    # A run among rows that are as far out the other way, or half as far next to it, is a spell of noise.
    cdef double mean
    for i in range(max(start - rules.most_beside, 0), high):
        if not start <= i < end:
            mean = before.mean if i < start else after.mean
            if fabs(sums.values[i] - mean) >= near - back * mean:
                return 0
            if start - NEXT_CELLS <= i < end + NEXT_CELLS:
                if fabs(sums.values[i] - mean) > (middle - back * mean) / 2:
                    return 0
    return margin


def far_runs(const double[::1] values not None, dict rules not None):
    """Short runs of cells that lie far beyond those beside them, as (margin, start, end)."""
    cdef run_rules_t own = rules
    if not (0 < own.shortest and own.longest <= LONGEST_RUN):
        raise ValueError("the rules do not fit the kernel")
    cdef Sums sums = Sums(values)
    cdef Py_ssize_t start, end
    cdef beside_t before
    cdef double margin
    found = []
    with nogil:
        for start in range(sums.n - own.shortest + 1):
            before = beside(sums, max(start - own.most_beside, 0), start, True, &own)
            if before.is_known and not leaps(before, values[start], &own):
                continue
            for end in range(start + own.shortest, min(start + own.longest, sums.n) + 1):
                margin = run_margin(sums, start, end, before, &own)
                if margin:
                    with gil:
                        found.append((margin, start, end))
    return found


cdef void screen(const double *cells, Py_ssize_t count, double *highs, double *lows,
                 double *margins) noexcept nogil:
    """Margins that are positive wherever cells may leave at once. Without branches, it runs in vectors.

    The lower of the tops of two stretches is a bound on the second highest cell.
    """
    cdef Py_ssize_t i
    cdef double top, bottom, low, high
    for i in range(count - 4):
        highs[i] = max(cells[i], cells[i + 1], cells[i + 2], cells[i + 3], cells[i + 4])
        lows[i] = min(cells[i], cells[i + 1], cells[i + 2], cells[i + 3], cells[i + 4])
    for i in range(count - SIDE - 2):
        top, bottom = min(highs[i], highs[i + 5]), max(lows[i], lows[i + 5])
        low = min(cells[i + SIDE], cells[i + SIDE + 1], cells[i + SIDE + 2])
        high = max(cells[i + SIDE], cells[i + SIDE + 1], cells[i + SIDE + 2])
        margins[i + SIDE] = 4 * max(low - top, bottom - high) - max(top - bottom, 0)


cdef inline double leaves_at_once(const double *cells, Py_ssize_t before) noexcept nogil:
    """The direction in which three `cells` lie well beyond all but one of the few `before` them, or 0."""
    cdef double low = min(cells[0], cells[1], cells[2]), high = max(cells[0], cells[1], cells[2])
    cdef const double *last = cells - 3
    cdef double usual = max(min(last[0], last[1]), min(max(last[0], last[1]), last[2]))
    cdef double sign = (low > usual) - (high < usual)
    cdef double near = low if sign > 0 else -high, cell
    cdef double top = -INFINITY, second = -INFINITY, bottom = INFINITY, second_last = INFINITY
    cdef Py_ssize_t i
    if not sign:
        return 0
    for i in range(1, min(before, GLANCED_CELLS) + 1):
        cell = sign * cells[-i]
        second, top = max(second, min(top, cell)), max(top, cell)
        second_last, bottom = min(second_last, max(bottom, cell)), min(bottom, cell)
        if second >= near:
            return 0
    return sign if 4 * (near - second) > second - second_last else 0


cdef inline (double, double) tamed_moments(const double *cells) noexcept nogil:
    """The mean and the variance of a side without its farthest cell, which may be a spike."""
    cdef double mean = 0, squares = 0
    cdef Py_ssize_t i, far = 0
    for i in range(SIDE):
        mean += cells[i] / SIDE
    for i in range(SIDE):
        far = i if fabs(cells[i] - mean) > fabs(cells[far] - mean) else far
    mean = 0
    for i in range(SIDE):
        mean += (i != far) * cells[i] / (SIDE - 1)
    for i in range(SIDE):
        squares += (i != far) * (cells[i] - mean) ** 2
    return mean, squares / (SIDE - 1)


cdef bint has_lasted(Sums sums, Py_ssize_t start, double finest, double sds, double moves) noexcept nogil:
    """Whether the two sides of `start` are as far apart as `separated` asks."""
    cdef double before, after, within_before, within_after, usual
    before, within_before = tamed_moments(&sums.values[start - SIDE])
    after, within_after = tamed_moments(&sums.values[start])
    if fabs(after - before) <= sds * max(sqrt((within_before + within_after) / 2), finest):
        return False
    sums.n = start
    with gil:
        usual = usual_move(sums, SIDE)
    return fabs(after - before) > moves * usual


cdef Py_ssize_t cells_to_see(Sums sums, Py_ssize_t start, Py_ssize_t shortest, double sign, double finest,
                             run_rules_t rules, double sds, double moves) noexcept nogil:
    """After how many of the cells from `start` on they are plain, or 0."""
    cdef Py_ssize_t i, n = sums.n
    cdef double least = INFINITY, step, height
    for i in range(1, start + 1):  # a rounded reading that tips over to the next value has not gone far
        step = fabs(sums.values[i] - sums.values[i - 1])
        least = min(least, step) if step else least
    rules.finest = max(finest, least / 2)
    cdef beside_t before = beside(sums, 0, start, True, &rules)
    for i in range(start, n):
        if sign * (sums.values[i] - before.mean) <= before.unit:
            break  # unlike `detect`, a stream cannot wait to see whether this is a spell of noise
        sums.n = i + 1
        if i + 1 - start >= shortest and run_margin(sums, start, i + 1, before, &rules):
            height = sums.mean(start, i + 1) - before.mean
            if i + 1 - start < TIGHT_FROM or height * height > TIGHT * sums.variance(start, i + 1):
                return i + 1 - start
    return SIDE if n - start == SIDE and has_lasted(sums, start, finest, sds, moves) else 0


def first_at_end(const double[:, ::1] values not None, const double[::1] time not None, Py_ssize_t first_new,
                 const int64_t[::1] since not None, const int64_t[::1] shortest not None,
                 const double[::1] finest not None, dict rules not None, double sds, double moves):
    """Plain changes with which the rows end, at the first new row that has any: as (column, start, end).

    A column counts from its row `since` on. NaN is no cell. Runs need their column's `shortest` cells.
    """
    cdef Py_ssize_t n = values.shape[0], p = values.shape[1], i, j, k, count, low, high, seen, end = n
    if not p == since.shape[0] == shortest.shape[0] == finest.shape[0] or time.shape[0] != n:
        raise ValueError("the arrays do not fit the values")
    cdef run_rules_t own = rules
    cdef double[::1] cells = np.empty(n + 1), scratch = np.zeros(ROWS_BEFORE + SIDE)
    cdef double[:, ::1] work = np.empty((3, n + 1))
    cdef int64_t[::1] rows = np.empty(n + 1, np.int64)
    cdef Sums sums = Sums(scratch)
    cdef double sign
    found = []
    with nogil:
        for j in range(p):
            count = 0
            for i in range(max(since[j], 0), end):
                cells[count], rows[count] = values[i, j], i
                count += values[i, j] == values[i, j]
            screen(&cells[0], count, &work[0, 0], &work[1, 0], &work[2, 0])
            for k in range(SIDE, count - NEXT_CELLS + 1):
                if not work[2, k] > 0:
                    continue
                if rows[k] + ROWS_AFTER <= first_new or rows[k - SIDE] < rows[k] - ROWS_BEFORE:
                    continue
                low = max(k - GLANCED_CELLS, 0)
                while rows[low] < rows[k] - ROWS_BEFORE:
                    low += 1
                sign = leaves_at_once(&cells[k], k - low)
                if not sign or time[rows[k]] - time[rows[k - 2]] > SIDE + 1:  # a trend may bridge such a gap
                    continue
                high = k
                while low and rows[low - 1] >= rows[k] - ROWS_BEFORE:
                    low -= 1
                while high < min(k + SIDE, count) and rows[high] < rows[k] + ROWS_AFTER:
                    high += 1
                for i in range(low, high):  # near 0, so that the sums keep their digits
                    scratch[i - low] = cells[i] - cells[k - 1]
                sums.n = high - low
                sums.add_up()
                seen = cells_to_see(sums, k - low, shortest[j], sign, finest[j], own, sds, moves)
                if seen and first_new <= rows[k + seen - 1] < end:
                    end = rows[k + seen - 1] + 1
                    with gil:
                        found.append((j, rows[k], end))
    return [each for each in found if each[2] == end]


def best_ramp(const double[::1] values not None, tuple starts, tuple ends, tuple strides):
    """Among the first rows `starts` and the `ends`, each from and to: those of the ramp that explains most.

    Also that sum of squares. The values have the mean 0. The regressor is 0 before the ramp, 1 after it, and
    (t - start + 1) / (rows + 1) on it.
    """
    cdef Py_ssize_t n = values.shape[0], i, start = starts[0], end, best_start = -1, best_end = -1
    cdef Py_ssize_t last_start = starts[1], first_end = ends[0], last_end = ends[1]
    cdef Py_ssize_t start_stride = strides[0], end_stride = strides[1]
    if not (0 < start and last_end < n and min(start_stride, end_stride) > 0):
        raise ValueError("the ramps do not fit the values")
    cdef double[::1] sums = np.zeros(n + 1), moments = np.zeros(n + 1)
    cdef double rows, along, total, squares, gain, best = -1
    for i in range(n):
        sums[i + 1], moments[i + 1] = sums[i] + values[i], moments[i] + values[i] * i
    while start <= last_start:
        end = first_end
        while end <= last_end:
            if start <= end:
                rows = end - start
                along = (moments[end] - moments[start] - (start - 1) * (sums[end] - sums[start])) / (rows + 1)
                total, squares = rows / 2 + n - end, rows * (2 * rows + 1) / (6 * (rows + 1)) + n - end
                gain = (along - sums[end]) ** 2 / (squares - total * total / n)
                if gain > best:
                    best_start, best_end, best = start, end, gain
            end += end_stride
        start += start_stride
    return (best_start, best_end), best
