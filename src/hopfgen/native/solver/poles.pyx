"""Notice a step that has jumped over a pole, which a loose tolerance can let through."""

from libc.math cimport fabs

from hopfgen.native.solver.flow cimport interpolate, look_up
from hopfgen.native.solver.state cimport evaluate, larger

cdef enum:
    BISECTIONS = 30

# How much f must grow towards the zero of a divisor. Otherwise the singularity is removable.
cdef double GROWTH = 1e5


cdef void _measure(Solver* s, double t, double* hazards) noexcept nogil:
    interpolate(s, t, s.model.states, s.y_stage)
    look_up(s, t, s.y_stage, 1, False)
    evaluate(s.model.measure_hazards, t, s.x, s.step.c, hazards, NULL)


cdef bint crosses_pole(Solver* s, double* end) noexcept nogil:
    """Whether a divisor passes zero in this step and f is unbounded there. If so, move `end`."""
    cdef int count = s.model.hazards, hazard, i
    cdef double* first = s.scratch
    cdef double* last = first + count
    cdef double* values = last + count
    cdef double before, after, middle
    _measure(s, s.step.t, first)
    _measure(s, end[0], last)
    for hazard in range(count):
        if not (s.model.is_divisor[hazard] and first[hazard] * last[hazard] < 0):
            continue
        before, after = s.step.t, end[0]
        for i in range(BISECTIONS):
            middle = 0.5 * (before + after)
            _measure(s, middle, values)
            if values[hazard] * first[hazard] > 0:
                before = middle
            else:
                after = middle
        _measure(s, before, values)
        evaluate(s.model.flow, before, s.x, s.step.c, s.f_stage, NULL)
        for i in range(s.model.states):
            if fabs(s.f_stage[i]) > GROWTH * (
                larger(fabs(s.step.f[i]), fabs(s.step.f_new[i])) + s.weights[i] / s.step.h
            ):
                end[0], s.culprit = before, hazard
                return True
    return False
