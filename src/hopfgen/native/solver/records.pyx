"""What a run leaves behind: its output, its events, and remarks on its states."""

from libc.string cimport memcpy

from hopfgen.native.solver.flow cimport derivative, interpolate, look_up
from hopfgen.native.solver.past cimport new_row
from hopfgen.native.solver.state cimport (
    DRAINED, SET_NEGATIVE, Model, differentiate, evaluate, slots_along, values_along,
)
from hopfgen.native.solver.step cimport value_at

cdef enum:
    SIGN_SAMPLES = 4
    BISECTIONS = 50

# A global error can be several local tolerances.
cdef double NEGATIVE_MARGIN = 10


cdef void record(Solver* s, double t, const double* y) noexcept nogil:
    """Add a row: t, then the states and definitions, then the same along each direction."""
    cdef const Model* model = s.model
    cdef int n = model.states, signals = n + model.definitions, i, j
    cdef double* out = new_row(s, &s.outputs)
    if out == NULL:
        return
    out[0] = t
    for j in range(1 + s.request.directions):
        for i in range(n):
            out[1 + j * signals + i] = y[j * n + i]
    if not model.definitions:
        return
    if s.request.directions:
        derivative(s, t, y, s.f_stage)
    else:
        look_up(s, t, y, 1, False)
    out += 1 + n
    evaluate(model.observe, t, s.x, s.step.c, out, NULL)
    for j in range(s.request.directions):
        out += signals
        differentiate(
            model.observe_tangent, s, t, 0, slots_along(s, j), values_along(s, j), out, NULL
        )


cdef void record_until(Solver* s, double end) noexcept nogil:
    """Record the requested times before `end`, from the trial piece."""
    cdef double t
    while s.next_time < s.request.time_count and s.request.times[s.next_time] < end:
        t = s.request.times[s.next_time]
        interpolate(s, t, s.width, s.y_stage)
        record(s, t, s.y_stage)
        s.next_time += 1


cdef void record_hit(Solver* s, int event, double t, const double* y) noexcept nogil:
    cdef double* hit = new_row(s, &s.hits)
    if hit != NULL:
        hit[0], hit[1] = event, t
        memcpy(hit + 2, y, s.model.states * sizeof(double))


cdef void record_remark(Solver* s, Remark kind, int state, double t) noexcept nogil:
    cdef double* entry = new_row(s, &s.remarks)
    if entry != NULL:
        entry[0], entry[1], entry[2] = <int>kind, state, t
        memcpy(entry + 3, s.x, s.model.slots * s.model.states * sizeof(double))


cdef void check_sign(Solver* s, int state, double end) noexcept nogil:
    """If `state` falls below zero in this step, keep the time and the slots at which it did."""
    cdef double limit = -NEGATIVE_MARGIN * (s.floors[state] + s.request.rtol * s.peaks[state])
    cdef double before = s.step.t, after = end, middle
    cdef int sample
    if s.step.y[state] < limit:
        s.is_negative[state] = True
        record_remark(s, SET_NEGATIVE, state, before)
        return
    for sample in range(1, SIGN_SAMPLES + 1):
        after = s.step.t + (end - s.step.t) * sample / SIGN_SAMPLES
        if value_at(s.step.trial, state, after) < limit:
            break
    else:
        return
    for sample in range(BISECTIONS):
        middle = 0.5 * (before + after)
        if value_at(s.step.trial, state, middle) < limit:
            after = middle
        else:
            before = middle
    s.is_negative[state] = True
    interpolate(s, after, s.model.states, s.y_stage)
    look_up(s, after, s.y_stage, 1, False)
    record_remark(s, DRAINED, state, after)
