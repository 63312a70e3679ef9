cdef class Stop:
    cdef readonly int requested
