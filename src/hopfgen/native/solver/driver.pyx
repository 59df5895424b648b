"""The loop: choose a step, try it, and accept it or try again."""

from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport int64_t

from hopfgen.native.solver.attempt cimport attempt, conclude, overlaps, suits_written_step
from hopfgen.native.solver.breaks cimport cross, force_switch
from hopfgen.native.solver.flow cimport interpolate
from hopfgen.native.solver.past cimport hold_trial, make_room
from hopfgen.native.solver.poles cimport crosses_pole
from hopfgen.native.solver.records cimport check_sign, record, record_until
from hopfgen.native.solver.state cimport (
    CHATTERING, FINISHED, OUT_OF_MEMORY, PAST_TOO_SHORT, POLE, RUNNING, STALLED,
    STEP_VANISHED, TOO_MANY_STEPS, Control, larger, resolution, row, smaller,
)
from hopfgen.native.solver.step cimport HEADER, LANES, TERMS, Step
from hopfgen.native.solver.stiffness cimport REVIEW_PERIOD, change_method, review_method
from hopfgen.native.solver.tolerance cimport forgive_unborn_states, note_size, scale_unborn_states
from hopfgen.native.solver.troughs cimport restore_floors, review_troughs
from hopfgen.native.solver.watches cimport scan

cdef enum:
    # A run has stalled if this many steps add less than STALL to the time that it has covered.
    STALL_PERIOD = 1 << 17
    # It chatters if this many switches in a row come with no time between them.
    MOST_REPEATS = 200
    # Poles are sought for this many steps after one whose squared error passed GROSS_ERROR.
    SUSPICIOUS_STEPS = 3

cdef double STALL = 1e-6
cdef double GROSS_ERROR = 25
# The logarithms of the safety factor and of the bounds on a change of step size.
cdef double SAFETY = -0.105, MOST_SHRINKING = -1.33, MOST_GROWTH = 2.0
# The controller's gains on the logarithms of this squared error and of the last.
cdef double GAIN = 0.07, LAST_GAIN = 0.04

cdef union Bits:
    double real
    int64_t whole


cdef void advance(Solver** lanes, int count, double* effort) noexcept nogil:
    """Step each run in turn, until one of them ends or `effort` is spent."""
    cdef Solver* batch[LANES]
    cdef Step* steps[LANES]
    cdef Solver* s
    cdef int lane, size
    while effort[0] > 0 and count:
        for lane in range(count):
            if lanes[lane].status != RUNNING:
                return
        size = 0
        for lane in range(count):
            s = lanes[lane]
            _plan(s)
            effort[0] -= s.control.passes * s.control.cost
            if suits_written_step(s) and not overlaps(s):
                batch[size], steps[size] = s, &s.step
                size += 1
            else:
                _judge(s, attempt(s))
        if size > LANES // 2:
            for lane in range(size, LANES):
                steps[lane] = steps[0]  # an idle lane repeats the first
            s.model.steps(steps)
        else:
            for lane in range(size):
                s.model.step(&steps[lane])
        for lane in range(size):
            _judge(batch[lane], conclude(batch[lane]))


cdef void finish(Solver* s) noexcept nogil:
    if s.status != OUT_OF_MEMORY:
        hold_trial(s)
        record_until(s, s.step.t + resolution(s.step.t))


cdef inline void _plan(Solver* s) noexcept nogil:
    cdef double t = s.step.t, h = smaller(s.control.h, s.request.max_step)
    cdef double target = smaller(s.next_break, s.request.until)
    if s.shortest_lag < h < s.control.passes * s.shortest_lag:
        h = s.shortest_lag  # cheaper than iterating
    if t + 2 * h <= target:
        s.step_end = t + h
    else:
        h += 0 if s.control.rejections else resolution(target)
        s.step_end = target if t + h >= target else t + 0.5 * (target - t)
    s.step.h = s.step_end - t
    s.step.trial[0] = INFINITY
    if s.control.passes > 2 and not overlaps(s):
        s.control.passes = 2


cdef void _judge(Solver* s, double error) noexcept nogil:
    if error <= 1:
        _accept(s, s.step_end, error)
    else:
        _reject(s, error)
    if s.status != RUNNING:
        return
    if s.step.t >= s.request.until:
        s.status = FINISHED
    elif s.control.accepted + s.control.rejected >= s.request.max_steps:
        s.status = TOO_MANY_STEPS


cdef inline double _rough_log(double x) noexcept nogil:
    """The logarithm to within 0.03, read from the bits of x: `log` would take a sixth of a step."""
    cdef Bits bits
    bits.real = x
    return bits.whole * (0.6931471805599453 / 4503599627370496.0) - 709.06


cdef inline double _factor(double logarithm) noexcept nogil:
    cdef double root = 1 + 0.25 * smaller(larger(logarithm, MOST_SHRINKING), MOST_GROWTH)
    return (root * root) * (root * root)


cdef inline void _accept(Solver* s, double end, double error) noexcept nogil:
    cdef Control* control = &s.control
    cdef Step* step = &s.step
    cdef bint is_cut = False
    # A proportional-integral controller, on the squared error.
    cdef double log_error = _rough_log(error)
    cdef double change = SAFETY - GAIN * log_error + LAST_GAIN * control.last_log_error
    cdef bint may_grow = not control.rejections and control.passes <= 2
    cdef double h = step.h * _factor(change if may_grow else smaller(change, 0))
    if change > 0 and h < control.h:
        h = control.h  # the step was shortened for another reason than its error
    control.h, control.last_log_error = h, larger(log_error, -18)
    control.rejections = 0
    control.accepted += 1
    control.implicit_steps += control.is_implicit

    if s.watches.count:
        is_cut = _watch(s, &end)
        if s.status == PAST_TOO_SHORT:
            return
    if control.suspicion:
        control.suspicion -= 1
        if crosses_pole(s, &end):
            s.status, is_cut = POLE, True
    if is_cut:
        interpolate(s, end, s.width, step.y_new)
    _record_step(s, end)
    _commit(s, end)
    if s.status == RUNNING and (is_cut or s.next_break <= end + resolution(end)):
        _cross(s)
    if s.status == RUNNING and control.accepted % REVIEW_PERIOD == 0:
        review_method(s)
        review_troughs(s)
        if control.accepted % STALL_PERIOD == 0:
            _check_progress(s)


cdef inline void _record_step(Solver* s, double end) noexcept nogil:
    cdef const double* a
    cdef int i
    for i in range(s.model.states):
        note_size(s, i, fabs(s.step.y_new[i]))
        a = s.step.trial + HEADER + TERMS * i
        if s.model.is_nonnegative and a[0] < fabs(a[1]) + fabs(a[2]) + fabs(a[3]) + fabs(a[4]):
            if not s.is_negative[i]:
                check_sign(s, i, end)
    if s.request.times == NULL:
        record(s, end, s.step.y_new)
    elif s.next_time < s.request.time_count and s.request.times[s.next_time] < end:
        # A time at the very end waits, so that it sees any jump there.
        record_until(s, end - resolution(end))


cdef inline void _commit(Solver* s, double end) noexcept nogil:
    cdef Step* step = &s.step
    step.t = end
    step.y, step.y_new = step.y_new, step.y
    step.f, step.f_new = step.f_new, step.f
    s.is_smooth = True
    s.pieces.rows += 1
    if s.pieces.rows + 2 > s.pieces.capacity:
        make_room(s)
        if s.status == OUT_OF_MEMORY:
            return
    step.trial = row(&s.pieces, s.pieces.rows)
    step.trial[0] = step.trial[s.pieces.width] = INFINITY


cdef void _cross(Solver* s) noexcept nogil:
    cdef bint jumps = False
    cdef int i
    for i in range(s.model.jumps):
        jumps |= s.jump_times[i] <= s.step.t + resolution(s.step.t)
    cross(s)
    if jumps and s.request.times == NULL:
        record(s, s.step.t, s.step.y)


cdef bint _watch(Solver* s, double* end) noexcept nogil:
    """Scan the step, and return whether it is cut short."""
    cdef Control* control = &s.control
    cdef bint is_cut
    cdef int slot
    if s.earliest_read < s.pieces.data[0] - 1e-6 * s.step.h:
        s.status = PAST_TOO_SHORT
        return False
    is_cut = scan(s, end)
    if is_cut and s.status == RUNNING:
        control.repeats = control.repeats + 1 if end[0] - control.last_cut < 1e-6 * s.step.h else 0
        control.last_cut = end[0]
        if control.repeats > MOST_REPEATS:
            s.status = CHATTERING
    for slot in range(1, s.model.slots if s.model.has_variable_lags else 0):
        s.reach = larger(2 * s.step.cursors[slot].lag, s.reach)
    return is_cut


cdef void _check_progress(Solver* s) noexcept nogil:
    if s.step.t - s.control.checkpoint < STALL * (s.step.t - s.request.start):
        s.status = STALLED
    s.control.checkpoint = s.step.t


cdef void _reject(Solver* s, double error) noexcept nogil:
    cdef Control* control = &s.control
    control.rejected += 1
    control.rejections += 1
    if s.model.hazards and not error < GROSS_ERROR:
        control.suspicion = SUSPICIOUS_STEPS
    control.h = s.step.h * _factor(SAFETY - 0.1 * log(error) if error < INFINITY else -INFINITY)
    if control.rejections > 1:
        hold_trial(s)
        scale_unborn_states(s)
    if control.rejections > 5 and 0.25 * error < control.last_error < 4 * error:
        forgive_unborn_states(s)
    control.last_error = error
    if control.is_implicit and control.h < 0.1 * control.explicit_h:
        change_method(s)
    if control.h < 1e6 * resolution(s.step.t) and restore_floors(s):
        control.h = s.step.h
    if control.h > resolution(s.step.t):
        return
    control.h = 1e4 * resolution(s.step.t)
    control.repeats += 1
    if not (s.watches.first_event and control.repeats <= MOST_REPEATS and force_switch(s)):
        s.status = STEP_VANISHED
