"""Find the first time in a step at which a switch flips, a lag meets a discontinuity or an event
occurs.

The scan has a width of its own, which shrinks until every watched quantity is either monotone or
far from its bounds. So it finds a narrow window even where the state lets the steps grow long.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from hopfgen.native.solver.flow cimport interpolate, look_up, spread
from hopfgen.native.solver.records cimport record_hit
from hopfgen.native.solver.state cimport (
    CONSTANT_LAG, NEGATIVE_LAG, RUNNING, STOPPED_BY_EVENT, Event, Model, Watches, differentiate,
    evaluate, larger, resolution, smaller,
)

cdef enum:
    # Rounding noise never looks smooth, so one step may refine only this often.
    MOST_HALVINGS = 80

# A turning point counts if it stands out by this many tolerances.
cdef double PROMINENCE = 100


cdef void measure(Solver* s, double t, const double* y, double* values) noexcept nogil:
    cdef const Model* model = s.model
    cdef int n = model.states, i
    cdef const Event* event
    cdef double slack
    cdef double* signals = s.scratch
    cdef double* slopes = s.scratch + n + model.definitions
    look_up(s, t, y, 1, s.request.event_count > 0)
    if s.watches.first_event:
        evaluate(model.watches, t, s.x, s.step.c, values, s.lags)
    for i in range(s.watches.first_event - s.watches.first_slot):
        values[s.watches.first_slot + i] = t - s.lags[i]
    if model.has_variable_lags:
        # Leave room for the error in a lag that only touches zero.
        slack = 10 * s.request.rtol * s.reach * model.has_state_lags + resolution(fabs(t) + s.reach)
        values[s.watches.count - 1] = s.lags[_least_lag(s)] + slack
    if not s.request.event_count:
        return
    memcpy(signals, y, n * sizeof(double))
    evaluate(model.flow, t, s.x, s.step.c, slopes, NULL)
    if model.definitions:
        evaluate(model.observe, t, s.x, s.step.c, signals + n, NULL)
        spread(s, t, 1, slopes, slopes)
        differentiate(model.observe_tangent, s, t, 1, s.dx, s.no_change, slopes + n, NULL)
    for i in range(s.request.event_count):
        event = &s.request.events[i]
        values[s.watches.first_event + i] = (
            slopes[event.signal] if event.is_extremum else signals[event.signal] - event.level
        )


cdef int _least_lag(const Solver* s) noexcept nogil:
    cdef int slot, least = 0
    for slot in range(1, s.model.slots):
        if s.model.lag_kinds[slot] != CONSTANT_LAG and (not least or s.lags[slot] < s.lags[least]):
            least = slot
    return least


cdef inline void _measure_step(Solver* s, double t, double* values) noexcept nogil:
    interpolate(s, t, s.model.states, s.y_stage)
    measure(s, t, s.y_stage, values)


cdef inline bint _any_outside(const Solver* s, const double* values, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        if is_outside(s, values, i):
            return True
    return False


cdef bint _is_resolved(const Watches* w) noexcept nogil:
    cdef double bend, least, most
    cdef int i
    for i in range(w.count):
        least = smaller(w.left[i], smaller(w.middle[i], w.right[i]))
        most = larger(w.left[i], larger(w.middle[i], w.right[i]))
        bend = fabs(w.left[i] - 2 * w.middle[i] + w.right[i])
        if (
            bend > 4 * resolution(most)
            and 4 * bend > fabs(w.right[i] - w.left[i])
            and 10 * bend > smaller(least - w.low[i], w.high[i] - most)
        ):
            return False
    return True


cdef inline void _swap(double** first, double** second) noexcept nogil:
    first[0], second[0] = second[0], first[0]


cdef double _locate(Solver* s, double inside, double outside) noexcept nogil:
    """Narrow the bracket, whose values are `left` and `right`, by the Illinois method."""
    cdef Watches* w = &s.watches
    cdef double tolerance = 0.25 * resolution(larger(fabs(outside), s.step.h))
    cdef double weight = 1, share, before, after, bound, t
    cdef int i, side = 0, rounds = 0
    while outside - inside > 2 * tolerance:
        share = 1
        for i in range(w.count):
            if is_outside(s, w.right, i):
                bound = w.low[i] if w.right[i] < w.low[i] else w.high[i]
                before, after = weight * fabs(w.left[i] - bound), fabs(w.right[i] - bound)
                share = smaller(before / (before + after), share)
        rounds += 1
        t = inside + (0.5 if rounds > 8 and rounds % 2 else share) * (outside - inside)
        t = larger(inside + tolerance, smaller(t, outside - tolerance))
        _measure_step(s, t, w.middle)
        if _any_outside(s, w.middle, w.count):
            outside, weight, side = t, 0.5 * weight if side > 0 else 1, 1
            _swap(&w.right, &w.middle)
        else:
            inside, weight, side = t, 2 * weight if side < 0 else 1, -1
            _swap(&w.left, &w.middle)
    return outside


cdef bint scan(Solver* s, double* end) noexcept nogil:
    """Record the step's events. If it must end early, move `end` and mark what is pending."""
    cdef Watches* w = &s.watches
    cdef double left = s.step.t, right, middle
    cdef int halvings = 0, i
    if not w.are_current:
        measure(s, left, s.step.y, w.left)
        w.are_current = True
    while left < end[0]:
        w.width = larger(w.width, 4 * resolution(larger(fabs(left), s.step.h)))
        right = smaller(left + w.width, end[0])
        middle = 0.5 * (left + right)
        _measure_step(s, middle, w.middle)
        _measure_step(s, right, w.right)
        if halvings < MOST_HALVINGS and not _is_resolved(w):
            w.width, halvings = middle - left, halvings + 1
            continue
        w.width = larger(w.width, 1.5 * (right - left))
        if _any_outside(s, w.middle, w.count):
            _swap(&w.right, &w.middle)
            right = _locate(s, left, middle)
        elif _any_outside(s, w.right, w.count):
            _swap(&w.left, &w.middle)
            right = _locate(s, middle, right)
        left = right
        _swap(&w.left, &w.right)
        if not _any_outside(s, w.left, w.count):
            continue
        _measure_step(s, right, w.middle)
        note_events(s, right, s.y_stage, w.left)
        if s.status != RUNNING or _any_outside(s, w.left, w.first_event):
            for i in range(w.first_event):
                w.is_pending[i] = is_outside(s, w.left, i)
            end[0] = right
            return True
    return False


cdef void note_events(Solver* s, double t, const double* y, const double* values) noexcept nogil:
    """Record each event whose sign has changed. `measure` must have just been called."""
    cdef Watches* w = &s.watches
    cdef const Event* event
    cdef int i, k, direction
    cdef double signal, noise
    cdef bint counts
    if s.model.has_variable_lags and is_outside(s, values, w.count - 1):
        s.status, s.culprit = NEGATIVE_LAG, _least_lag(s)
    for i in range(s.request.event_count):
        event, k = &s.request.events[i], w.first_event + i
        if not is_outside(s, values, k):
            continue
        direction = 1 if values[k] > 0 else -1
        # Equal bounds mean that the quantity had no sign yet.
        counts = w.low[k] < w.high[k] and event.direction != -direction
        w.low[k] = 0 if direction > 0 else -INFINITY
        w.high[k] = INFINITY if direction > 0 else 0
        if event.is_extremum:
            signal = s.scratch[event.signal]
            noise = s.request.rtol * fabs(signal)
            noise += s.floors[event.signal] if event.signal < s.model.states else 0
            counts = counts and fabs(signal - w.anchors[i]) > PROMINENCE * noise
            w.anchors[i] = signal
        if counts:
            record_hit(s, i, t, y)
            if event.is_terminal:
                s.status, s.culprit = STOPPED_BY_EVENT, i
