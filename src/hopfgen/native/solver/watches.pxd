from hopfgen.native.solver.state cimport Solver

cdef void measure(Solver* s, double t, const double* y, double* values) noexcept nogil
cdef bint scan(Solver* s, double* end) noexcept nogil
cdef void note_events(Solver* s, double t, const double* y, const double* values) noexcept nogil


cdef inline bint is_outside(const Solver* s, const double* values, int i) noexcept nogil:
    return values[i] < s.watches.low[i] or values[i] > s.watches.high[i]
