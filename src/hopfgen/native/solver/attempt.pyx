"""Try one step. Where a lag is shorter than the step, iterate on the step's own dense output."""

from libc.math cimport INFINITY, fabs, sqrt

from hopfgen.native.solver.explicit cimport explicit_step
from hopfgen.native.solver.past cimport predict_trial
from hopfgen.native.solver.rosenbrock cimport add_interpolation_error, rosenbrock_step
from hopfgen.native.solver.state cimport Control, larger, smaller
from hopfgen.native.solver.step cimport Step, value_at

cdef enum:
    MOST_PASSES = 10

# A lag below this share of the step counts as short.
cdef double SHORT = 0.1
# What the iteration may leave, in units of the tolerance. The true local error is about this.
cdef double SETTLED = 0.02
# Reported as the squared error when the iteration fails: it halves the step.
cdef double UNSETTLED = 400


cdef double attempt(Solver* s) noexcept nogil:
    """Fill the trial piece, and return the squared error in units of the tolerance."""
    cdef double error
    s.earliest_read = INFINITY
    if overlaps(s):
        s.short_lag = SHORT * s.step.h
        error = _iterate(s)
    else:
        error = _one_pass(s)
    if s.control.is_implicit and error <= 1:
        add_interpolation_error(s)
        error = squared_error(s)
    s.short_lag = 0
    return error


cdef inline double _one_pass(Solver* s) noexcept nogil:
    cdef Step* step = &s.step
    if s.control.is_implicit:
        rosenbrock_step(s)
    elif suits_written_step(s):
        s.model.step(&step)
    else:
        explicit_step(s)
    return conclude(s)


cdef double _iterate(Solver* s) noexcept nogil:
    cdef Control* control = &s.control
    cdef double error, change, last_change = 0
    cdef int passes
    predict_trial(s)
    _change_in_trial(s)
    s.reads_trial = not s.model.has_variable_lags
    for passes in range(1, MOST_PASSES + 1):
        control.passes = passes
        error = _one_pass(s)
        if not s.reads_trial or not error < INFINITY:
            return error
        change = _change_in_trial(s)
        if passes == 1:
            # Trust in an old measurement fades, so that it is taken again now and then.
            control.contraction = smaller(1.2 * control.contraction + 1e-6, 1) if s.is_smooth else 1
        else:
            control.contraction = change / last_change
        if change * smaller(control.contraction, 1) <= SETTLED:
            return error
        if passes > 1 and (control.contraction > 0.8 or sqrt(error) > 2 + change):
            break
        last_change = change
    return error if control.contraction <= 0.8 and error > 1 else UNSETTLED


cdef double _change_in_trial(Solver* s) noexcept nogil:
    """Return how far the trial piece has moved since the last call, in units of the tolerance."""
    cdef Step* step = &s.step
    cdef double change = 0, middle, end, move
    cdef int i
    for i in range(s.width):
        middle = value_at(step.trial, i, step.t + 0.5 * step.h)
        end = value_at(step.trial, i, step.t + step.h)
        move = larger(fabs(middle - s.samples[2 * i]), fabs(end - s.samples[2 * i + 1]))
        change = larger(move / s.weights[i], change)
        s.samples[2 * i], s.samples[2 * i + 1] = middle, end
    return change
