from libc.math cimport INFINITY

from hopfgen.native.solver.state cimport CONSTANT_LAG, Solver

cdef void look_up(Solver* s, double t, const double* y, int layers, bint with_rates) noexcept nogil
cdef void derivative(Solver* s, double t, const double* y, double* f) noexcept nogil
cdef void spread(Solver* s, double t, double dt, const double* dy, const double* f) noexcept nogil
cdef void interpolate(const Solver* s, double t, int count, double* y) noexcept nogil


cdef inline bint is_short(const Solver* s, int slot) noexcept nogil:
    """Whether a slot is read as the stage itself plus a small correction from the past."""
    return (
        s.model.lag_kinds[slot] == CONSTANT_LAG
        and s.step.cursors[slot].lag <= s.short_lag
        and s.step.cursors[slot].high == INFINITY
    )
