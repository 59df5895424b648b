"""Tolerances and a first step that do not depend on the units of time or of any state."""

from libc.float cimport DBL_MIN
from libc.math cimport isfinite, pow
from libc.string cimport memset

from hopfgen.native.solver.flow cimport look_up
from hopfgen.native.solver.state cimport evaluate, resolution, smaller


cdef void start_tolerances(Solver* s) noexcept nogil:
    cdef double rate = 0, size, rtol = s.request.rtol
    cdef int i
    for i in range(s.width):
        s.floors[i] = DBL_MIN
    for i in range(s.model.states):
        note_size(s, i, fabs(s.step.y[i]))
        if s.request.atol != NULL:
            s.floors[i] += s.request.atol[i]
        size = fabs(s.step.y[i]) + s.floors[i] / rtol
        if s.step.y[i] != 0:
            rate = larger(fabs(s.step.f[i]) / size, rate)
    s.control.h = s.request.first_step
    if s.control.h == 0:
        s.control.h = smaller(pow(rtol, 0.2) / rate, 1e-3 * (s.request.until - s.step.t))
        s.control.h = larger(s.control.h, 100 * resolution(s.step.t))
    scale_unborn_states(s)


cdef void scale_unborn_states(Solver* s) noexcept nogil:
    """Give each state that has never left zero the size to which the others would drive it."""
    cdef int n = s.model.states, i
    cdef double duration = 100 * s.control.h
    cdef double* drive = s.y_stage
    cdef const int* place
    cdef bint has_news = False
    for i in range(n):
        has_news |= s.peaks[i] == 0
    if not has_news or s.request.atol != NULL:
        return
    look_up(s, s.step.t, s.step.y, 1, False)
    evaluate(s.model.jacobian, s.step.t, s.x, s.step.c, s.entries, NULL)
    for i in range(s.model.entries):
        place = s.model.pattern + 3 * i
        if place[0] == 0 and place[1] == place[2]:
            duration = smaller(1 / fabs(s.entries[i]), duration)
    while has_news:
        has_news = False
        memset(drive, 0, n * sizeof(double))
        for i in range(s.model.entries):
            place = s.model.pattern + 3 * i
            drive[place[1]] += fabs(s.entries[i]) * s.peaks[place[2]]
        for i in range(n):
            drive[i] = duration * (drive[i] + fabs(s.step.f[i]))
            if s.peaks[i] == 0 and drive[i] > 0 and isfinite(drive[i]):
                note_size(s, i, drive[i])
                has_news = True


cdef void forgive_unborn_states(Solver* s) noexcept nogil:
    """Let a state leave zero like t**6, whose relative error no smaller step reduces."""
    cdef int i
    for i in range(s.width):
        if s.step.y[i] == 0:
            s.floors[i] = larger(fabs(s.step.error[i]), s.floors[i])
