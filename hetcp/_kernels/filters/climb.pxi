# Most models are hopeless for a column. So try a few that are spread over all, and then the neighbours of
# each one that is nearly the best, or among the best few.

cdef enum:
    UNTRIED, TRIED, SURROUNDED
    BEST_FEW = 3  # in a long series the margin holds one model alone, which may be a lower peak

ctypedef struct climb_t:
    const filter_kernels_t *kernels
    const columns_t *columns
    Py_ssize_t j
    double free  # the column's degrees of freedom
    double *squares
    double *logs
    double *costs
    uint8_t *stages
    double lowest
    int waiting


cdef class ModelGraph:
    """Models, those to start from, and the neighbours of each, which are tried if it is within `margin`."""

    cdef const double[:, ::1] models
    cdef const int64_t[::1] starts
    cdef const int64_t[:, ::1] neighbours
    cdef double margin
    cdef Py_ssize_t count

    def __cinit__(self, models, starts, neighbours, double margin):
        self.models, self.starts, self.neighbours, self.margin = models, starts, neighbours, margin
        self.count = len(models)
        named = np.append(starts, neighbours)
        if models.shape[1] != PARAMETERS or len(neighbours) != self.count or not len(starts) or not (
            0 <= named.min() <= named.max() < self.count
        ):
            raise ValueError("the starts or the neighbours do not fit the models")

    def __reduce__(self):
        return ModelGraph, (self.models.base, self.starts.base, self.neighbours.base, self.margin)

    cdef int states_of(self, Py_ssize_t m) noexcept nogil:
        """Models that need both a slope and a memory lie between those that need one."""
        cdef bint has_memory = self.models[m, MEMORY] or self.models[m, SETTLES]
        return 2 if not has_memory else 1 if self.models[m, SLOPED] else 0

    cdef void sort_by_states(self, Py_ssize_t *batch, int count) noexcept nogil:
        cdef int k, place
        for k in range(1, count):
            place = k
            while place and self.states_of(batch[place]) < self.states_of(batch[place - 1]):
                batch[place], batch[place - 1] = batch[place - 1], batch[place]
                place -= 1

    cdef void try_batch(self, climb_t *climb, Py_ssize_t *batch) noexcept nogil:
        cdef const double *models[MODEL_LANES]
        cdef double squares[MODEL_LANES]
        cdef double logs[MODEL_LANES]
        cdef Py_ssize_t k, m
        self.sort_by_states(batch, climb.waiting)
        for k in range(MODEL_LANES):
            models[k] = &self.models[batch[min(k, climb.waiting - 1)], 0]
        climb.kernels.likelihoods(climb.columns, climb.j, models, climb.waiting, squares, logs)
        for k in range(climb.waiting):
            m = batch[k]
            climb.squares[m], climb.logs[m] = squares[k], logs[k]
            climb.costs[m] = climb.free * log(squares[k] + 1e-300) + logs[k]
            climb.lowest = min(climb.lowest, climb.costs[m])
        climb.waiting = 0

    cdef bint is_full_with(self, climb_t *climb, Py_ssize_t *batch, Py_ssize_t m) noexcept nogil:
        if climb.stages[m] == UNTRIED:
            climb.stages[m], batch[climb.waiting] = TRIED, m
            climb.waiting += 1
        return climb.waiting == MODEL_LANES

    cdef Py_ssize_t most_promising(self, climb_t *climb) noexcept nogil:
        cdef Py_ssize_t m, best = -1, better = 0
        cdef double lowest = INFINITY
        for m in range(self.count):
            if climb.stages[m] == TRIED and climb.costs[m] < lowest:
                best, lowest = m, climb.costs[m]
        for m in range(self.count):
            better += climb.costs[m] < lowest
        return best if lowest < climb.lowest + self.margin or better < BEST_FEW else -1

    cdef void explore(self, climb_t *climb) noexcept nogil:
        cdef Py_ssize_t batch[MODEL_LANES]
        cdef Py_ssize_t m, k
        climb.lowest, climb.waiting = INFINITY, 0
        for m in range(self.count):
            climb.squares[m], climb.logs[m], climb.costs[m], climb.stages[m] = 1, INFINITY, INFINITY, UNTRIED
        for k in range(self.starts.shape[0]):
            if self.is_full_with(climb, batch, self.starts[k]):
                self.try_batch(climb, batch)
        while (m := self.most_promising(climb)) >= 0 or climb.waiting:
            if m < 0:
                self.try_batch(climb, batch)
                continue
            for k in range(self.neighbours.shape[1]):
                if self.is_full_with(climb, batch, self.neighbours[m, k]):
                    self.try_batch(climb, batch)
                    break
            else:
                climb.stages[m] = SURROUNDED
