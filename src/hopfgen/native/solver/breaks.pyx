"""Carry the solution over a discontinuity: a switch, a scheduled jump, or the echo of either.

If the time of one moves by `shift`, the sensitivities jump by (f before - f after) * shift.
Discontinuities that coincide are taken one at a time, each with its own shift.
"""

from libc.math cimport INFINITY, ceil, floor, isnan, nextafter
from libc.string cimport memcpy

from hopfgen.native.solver.flow cimport derivative, spread
from hopfgen.native.solver.past cimport add_source, bound_cursors, hold_trial
from hopfgen.native.solver.state cimport (
    BAD_SCHEDULE, CONSTANT_LAG, ORDER, RUNNING, SHIFT, Model, Watches, differentiate, larger,
    resolution, row, slots_along, values_along,
)
from hopfgen.native.solver.step cimport Cursor
from hopfgen.native.solver.watches cimport is_outside, measure, note_events

# The columns of the schedule.
cdef enum:
    AT, EVERY, UNTIL, COLUMNS


cdef void _flip(Solver* s, int i, double value) noexcept nogil:
    """Give switch i the mode, and the bounds, that suit `value`."""
    cdef Watches* w = &s.watches
    cdef double* mode = s.step.c + s.model.frozen - s.model.switches + i
    if s.model.is_floor[i]:
        mode[0] = floor(value)
        w.low[i], w.high[i] = mode[0], nextafter(mode[0] + 1, mode[0])
    else:
        mode[0] = value > 0
        w.low[i] = nextafter(0, 1) if value > 0 else -INFINITY
        w.high[i] = INFINITY if value > 0 else 0


cdef int _pass_source(Solver* s, int slot, bint is_forward) noexcept nogil:
    """Move a cursor over one source, and return the order of the echo."""
    cdef Py_ssize_t source = <Py_ssize_t>s.next_source[slot] - (not is_forward)
    s.next_source[slot] += 1 if is_forward else -1
    bound_cursors(s)
    return <int>row(&s.sources, source)[ORDER] + 1


cdef int _release(Solver* s, int i, double value) noexcept nogil:
    """Bring watch i back towards its bounds, and return the order of the discontinuity."""
    if i >= s.watches.first_slot:
        return _pass_source(s, i - s.watches.first_slot, value > s.watches.high[i])
    _flip(s, i, value)
    return 1


cdef void settle(Solver* s) noexcept nogil:
    """Make the modes and cursors agree with the state. One switch may depend on another."""
    cdef Watches* w = &s.watches
    cdef int i, rounds
    cdef bint has_changed = w.first_event > 0
    for rounds in range(2 * w.first_event + s.sources.rows + 1):
        if not has_changed:
            return
        has_changed = False
        measure(s, s.step.t, s.step.y, w.middle)
        for i in range(w.first_event):
            if not w.is_pending[i] and is_outside(s, w.middle, i):
                _release(s, i, w.middle[i])
                has_changed = True


cdef void _slide(Solver* s, double sign) noexcept nogil:
    """Turn sensitivities at a fixed time into those at the moving time (+1), or back (-1)."""
    cdef int n = s.model.states, i, j
    if s.request.directions:
        derivative(s, s.step.t, s.step.y, s.step.f)
    for j in range(s.request.directions):
        for i in range(n):
            s.step.y[(1 + j) * n + i] += sign * s.shift[j] * s.step.f[i]


cdef void _shift_of_watch(Solver* s, int i, double value) noexcept nogil:
    """Find how the time moves at which watch i reaches its bound."""
    cdef const Model* model = s.model
    cdef Watches* w = &s.watches
    cdef double* changes = w.right
    cdef int slot = i - w.first_slot, j
    cdef const double* source = NULL
    cdef double speed, push, t = s.step.t
    if not s.request.directions:
        return
    if slot >= 0:
        source = row(&s.sources, <Py_ssize_t>s.next_source[slot] - (value < w.low[i]))
    derivative(s, t, s.step.y, s.step.f)
    spread(s, t, 1, s.step.f, s.step.f)
    differentiate(model.watches_tangent, s, t, 1, s.dx, s.no_change, changes, s.lags)
    speed = changes[i] if slot < 0 else 1 - s.lags[slot]
    for j in range(s.request.directions):
        differentiate(
            model.watches_tangent, s, t, 0, slots_along(s, j), values_along(s, j), changes, s.lags
        )
        push = -changes[i] if slot < 0 else source[SHIFT + j] + s.lags[slot]
        s.shift[j] = push / speed if push != 0 else 0


cdef void _cross_watches(Solver* s) noexcept nogil:
    cdef Watches* w = &s.watches
    cdef int i, order
    cdef double value
    for i in range(w.first_event):
        if not w.is_pending[i]:
            continue
        measure(s, s.step.t, s.step.y, w.middle)
        value, w.is_pending[i] = w.middle[i], False
        if is_outside(s, w.middle, i):
            _shift_of_watch(s, i, value)
            _slide(s, 1)
            order = _release(s, i, value)
            settle(s)
            _slide(s, -1)
            add_source(s, order)
            s.culprit = i if s.status == RUNNING else s.culprit


cdef void _read_schedule(Solver* s, const double* dp) noexcept nogil:
    cdef const void* arguments[4]
    arguments[:] = [s.step.c, dp, s.schedule, s.schedule + COLUMNS * s.model.jumps]
    s.model.schedule(<void**>arguments)


cdef void _time_next_jump(Solver* s, int jump) noexcept nogil:
    cdef const double* plan = s.schedule + COLUMNS * jump
    cdef double time = plan[AT] + s.jumps_done[jump] * plan[EVERY]
    s.jump_times[jump] = time if time <= plan[UNTIL] + resolution(time) else INFINITY


cdef void plan_jumps(Solver* s, bint includes_now) noexcept nogil:
    """Skip the jumps that lie before the start."""
    cdef const double* plan
    cdef double t = s.step.t + (-1 if includes_now else 1) * resolution(s.step.t)
    cdef int jump
    if s.model.jumps:
        _read_schedule(s, s.no_change)
    for jump in range(s.model.jumps):
        plan = s.schedule + COLUMNS * jump
        if not plan[EVERY] > resolution(s.request.until) or isnan(plan[AT] + plan[UNTIL]):
            s.status, s.culprit = BAD_SCHEDULE, jump
            return
        if plan[AT] < t:
            s.jumps_done[jump] = larger(ceil((t - plan[AT]) / plan[EVERY]), 1)
        _time_next_jump(s, jump)


cdef void _jump(Solver* s, int jump) noexcept nogil:
    cdef const Model* model = s.model
    cdef int n = model.states, i, j
    cdef double t = s.step.t
    cdef double* targets = s.scratch
    cdef double* changes = s.scratch + model.jumps * n
    cdef const double* dplan = s.schedule + COLUMNS * (model.jumps + jump)
    cdef double* dx
    derivative(s, t, s.step.y, s.step.f)
    if s.request.directions:
        spread(s, t, 1, s.step.f, s.step.f)
    for j in range(s.request.directions):
        _read_schedule(s, values_along(s, j))
        s.shift[j] = dplan[AT] + s.jumps_done[jump] * dplan[EVERY]
        dx = slots_along(s, j)
        for i in range(model.slots * n):
            dx[i] += s.shift[j] * s.dx[i]
        differentiate(model.resets, s, t, s.shift[j], dx, values_along(s, j), targets, changes)
        memcpy(s.step.y + (1 + j) * n, changes + jump * n, n * sizeof(double))
    differentiate(model.resets, s, t, 0, s.dx, s.no_change, targets, changes)
    memcpy(s.step.y, targets + jump * n, n * sizeof(double))
    s.jumps_done[jump] += 1
    _time_next_jump(s, jump)
    hold_trial(s)
    settle(s)
    _slide(s, -1)
    add_source(s, 0)
    bound_cursors(s)


cdef void _cross_echo(Solver* s, int slot) noexcept nogil:
    cdef const double* source = row(&s.sources, <Py_ssize_t>s.next_source[slot])
    cdef bint changes_f = source[ORDER] == 0
    cdef int j, order
    for j in range(s.request.directions):
        s.shift[j] = source[SHIFT + j] + s.dlags[(1 + j) * s.model.slots + slot]
    if changes_f:
        _slide(s, 1)
    order = _pass_source(s, slot, True)
    if changes_f:
        settle(s)
        _slide(s, -1)
    add_source(s, order)


cdef void cross(Solver* s) noexcept nogil:
    """Apply all that is due at the present time, and prepare the next step."""
    cdef double now = s.step.t + resolution(s.step.t)
    cdef Cursor* cursor
    cdef int i
    hold_trial(s)
    _cross_watches(s)
    for i in range(s.model.jumps):
        if s.jump_times[i] <= now:
            _jump(s, i)
    for i in range(1, s.model.slots):
        cursor = &s.step.cursors[i]
        while s.model.lag_kinds[i] == CONSTANT_LAG and cursor.high + cursor.lag <= now:
            _cross_echo(s, i)
    hold_trial(s)
    if s.watches.count > s.watches.first_event:
        measure(s, s.step.t, s.step.y, s.watches.left)
        note_events(s, s.step.t, s.step.y, s.watches.left)
    derivative(s, s.step.t, s.step.y, s.step.f)
    s.is_smooth = s.watches.are_current = False


cdef bint force_switch(Solver* s) noexcept nogil:
    """Take a vanishing Euler step if that flips a switch, as at the edge of sqrt(max(x, 0))."""
    cdef Watches* w = &s.watches
    cdef double h = 1000 * resolution(s.step.t)
    cdef bint flips = False
    cdef int i
    hold_trial(s)
    for i in range(s.width):
        s.y_stage[i] = s.step.y[i] + h * s.step.f[i]
    measure(s, s.step.t + h, s.y_stage, w.middle)
    for i in range(w.first_event):
        w.is_pending[i] = is_outside(s, w.middle, i)
        flips |= is_outside(s, w.middle, i)
    if flips:
        memcpy(s.step.y, s.y_stage, s.width * sizeof(double))
        s.step.t += h
        cross(s)
    return flips
