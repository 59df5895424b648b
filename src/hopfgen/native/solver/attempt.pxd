from hopfgen.native.solver.state cimport Solver, resolution
from hopfgen.native.solver.tolerance cimport squared_error

cdef double attempt(Solver* s) noexcept nogil


cdef inline bint overlaps(const Solver* s) noexcept nogil:
    """Whether the step may read its own dense output."""
    return s.step.h > s.shortest_lag + resolution(s.step.t) or s.model.has_variable_lags


cdef inline bint suits_written_step(const Solver* s) noexcept nogil:
    return (
        s.model.step != NULL and s.least_lag > s.short_lag
        and not (s.control.is_implicit or s.request.directions)
    )


cdef inline double conclude(Solver* s) noexcept nogil:
    """Show the trial piece to the cursors, and return its squared error."""
    s.step.trial[0], s.step.trial[1] = s.step.t, 1 / s.step.h
    return squared_error(s)
