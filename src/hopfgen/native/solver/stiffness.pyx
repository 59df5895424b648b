"""Choose between the two methods by what they cost, counted in operations and never by a clock.

When stability limits the explicit step, the implicit method gets a trial. It stays while its
steps are long enough to pay for themselves, and each failed trial delays the next.
"""

from hopfgen.native.solver.state cimport AUTO, Control, larger

cdef enum:
    LONGEST_PATIENCE = 4096
    # A trial lasts this many reviews, and a share of the wait before it: delayed noise must fade.
    TRIAL_REVIEWS = 3
    TRIAL_SHARE = 32

# |h lambda| from which the explicit step counts as held back. It is unstable above 3.5,
# but loses order well before.
cdef double STIFF = 1.0
# With fewer explicit steps left than this, a trial could not repay its cost.
cdef double FEW_STEPS = 1000


cdef void review_method(Solver* s) noexcept nogil:
    if s.control.is_implicit:
        _review_implicit(s)
    else:
        _review_explicit(s)


cdef void use_method(Solver* s, bint is_implicit) noexcept nogil:
    cdef int n = s.model.states
    s.control.is_implicit = is_implicit
    s.control.cost = 50 * (s.width + s.watches.count + s.model.entries + s.model.slots)
    s.control.cost += is_implicit * n * n * (s.width + 10.0)


cdef bint change_method(Solver* s) noexcept nogil:
    """Take the other method, if the choice is ours."""
    cdef Control* control = &s.control
    if s.request.method != AUTO:
        return False
    use_method(s, not control.is_implicit)
    control.stiff_votes = control.trial_steps = 0
    control.trial_start = s.step.t
    if control.is_implicit:
        control.explicit_h = control.h
    return True


cdef void _review_explicit(Solver* s) noexcept nogil:
    cdef Control* control = &s.control
    cdef double rise = 0, run = 0
    cdef int i
    for i in range(s.model.states):
        rise += (s.step.h * s.step.f_gap[i] / s.weights[i]) ** 2
        run += (s.step.y_gap[i] / s.weights[i]) ** 2
    if not rise > STIFF * STIFF * run:
        control.stiff_votes -= control.stiff_votes > 0
        return
    control.stiff_votes += 1
    control.stiff_steps += REVIEW_PERIOD
    cdef double steps_left = (s.request.until - s.step.t) / control.h
    if control.stiff_votes > control.patience and steps_left > FEW_STEPS:
        change_method(s)


cdef void _review_implicit(Solver* s) noexcept nogil:
    cdef Control* control = &s.control
    control.trial_steps += 1
    if control.trial_steps < TRIAL_REVIEWS + control.patience // TRIAL_SHARE:
        return
    cdef double mean_h = (s.step.t - control.trial_start) / (control.trial_steps * REVIEW_PERIOD)
    control.trial_steps, control.trial_start = 0, s.step.t
    if larger(mean_h, s.step.h) >= _relative_cost(s) * control.explicit_h:
        control.patience = 2
    elif change_method(s):
        control.h = control.explicit_h if control.explicit_h < control.h else control.h
        control.patience = min(4 * control.patience, LONGEST_PATIENCE)


cdef double _relative_cost(const Solver* s) noexcept nogil:
    """Estimate how many explicit steps one implicit step costs."""
    cdef double n = s.model.states
    return 4 + (n * n * n / 3 + 9 * n * n) / (6 * (8 * n + 3 * s.model.entries))
