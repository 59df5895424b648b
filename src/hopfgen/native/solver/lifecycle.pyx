"""Set a solver up for one run, and free it afterwards."""

from libc.math cimport INFINITY, fabs, isnan
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from hopfgen.native.solver.breaks cimport cross, plan_jumps, settle
from hopfgen.native.solver.past cimport add_source, bound_cursors, hold_trial, reserve
from hopfgen.native.solver.records cimport record
from hopfgen.native.solver.state cimport (
    CONSTANT_LAG, EXPLICIT, IMPLICIT, MOST_STAGES, NEGATIVE_LAG, OUT_OF_MEMORY, RUNNING, SHIFT,
    TIME, Watches, differentiate, evaluate, larger, row, smaller, values_along,
)
from hopfgen.native.solver.step cimport HEADER, TERMS, Cursor, value_at
from hopfgen.native.solver.stiffness cimport FIRST_PATIENCE, use_method
from hopfgen.native.solver.tolerance cimport start_tolerances
from hopfgen.native.solver.troughs cimport review_troughs
from hopfgen.native.solver.watches cimport measure

cdef enum:
    METHOD_ORDER = 5
    SPARE_PIECES = 128
    # Echoes are followed until one source would have more than this many of the same order.
    MOST_ECHOES = 500


cdef void begin(
    Solver* s, const Model* model, const Request* request, const Start* start
) noexcept nogil:
    memset(s, 0, sizeof(Solver))
    s.model, s.request, s.step.t, s.reach = model, request[0], request.start, start.reach
    s.width = model.states * (1 + request.directions)
    if not _allocate(s, start):
        s.status = OUT_OF_MEMORY
        return
    cdef const void* arguments[2]
    arguments[:] = [start.values, s.step.c]
    model.freeze(<void**>arguments)
    _load_past(s, start)
    _read_lags(s)
    plan_jumps(s, not start.is_resumed)
    _start_control(s)
    if s.status != RUNNING:
        return
    _start_watches(s)
    cross(s)
    start_tolerances(s)
    review_troughs(s)
    if request.times == NULL:
        record(s, s.step.t, s.step.y)


cdef void release(Solver* s) noexcept nogil:
    free(s.memory)
    free(s.pieces.data)
    free(s.sources.data)
    free(s.outputs.data)
    free(s.hits.data)
    free(s.remarks.data)
    memset(s, 0, sizeof(Solver))


cdef inline double* _take(Solver* s, Py_ssize_t* used, Py_ssize_t count) noexcept nogil:
    used[0] += count
    return s.memory + used[0] - count if s.memory != NULL else NULL


cdef Py_ssize_t _lay_out(Solver* s) noexcept nogil:
    """Place the arrays in `s.memory`, and return the room that they need."""
    cdef const Model* m = s.model
    cdef Watches* w = &s.watches
    cdef Py_ssize_t used = 0, n = m.states, width = s.width, layers = 1 + s.request.directions
    cdef Py_ssize_t matrix = n * (s.request.method != EXPLICIT)
    s.step.c = _take(s, &used, m.frozen)
    s.step.cursors = <Cursor*>_take(s, &used, m.slots * sizeof(Cursor) // sizeof(double) + 1)
    s.step.y, s.step.y_new = _take(s, &used, width), _take(s, &used, width)
    s.step.f, s.step.f_new = _take(s, &used, width), _take(s, &used, width)
    s.step.y_gap, s.step.f_gap = _take(s, &used, width), _take(s, &used, width)
    s.step.error, s.samples = _take(s, &used, width), _take(s, &used, 2 * width)
    s.floors, s.weights = _take(s, &used, width), _take(s, &used, width)
    s.peaks, s.is_negative = _take(s, &used, n), _take(s, &used, n)
    s.signs, s.depths, s.sunk_at = _take(s, &used, n), _take(s, &used, n), _take(s, &used, n)
    s.x = _take(s, &used, m.slots * width)
    s.rates, s.dx = _take(s, &used, m.slots * n), _take(s, &used, m.slots * n)
    s.lags, s.dlags = _take(s, &used, m.slots), _take(s, &used, layers * m.slots)
    s.switch_values, s.no_change = _take(s, &used, m.switches), _take(s, &used, m.values + n)
    s.next_source, s.shift = _take(s, &used, m.slots), _take(s, &used, layers)
    s.schedule = _take(s, &used, 6 * m.jumps)
    s.jumps_done, s.jump_times = _take(s, &used, m.jumps), _take(s, &used, m.jumps)
    s.stages, s.forcing = _take(s, &used, MOST_STAGES * width), _take(s, &used, width)
    s.y_stage, s.f_stage = _take(s, &used, width), _take(s, &used, width)
    s.entries, s.swaps = _take(s, &used, m.entries), _take(s, &used, n)
    s.jacobian, s.factors = _take(s, &used, matrix * width), _take(s, &used, matrix * n)
    s.scratch = _take(s, &used, 2 * (n * (1 + m.jumps) + m.definitions) + 3 * m.hazards)
    w.low, w.high = _take(s, &used, w.count), _take(s, &used, w.count)
    w.left, w.right = _take(s, &used, w.count), _take(s, &used, w.count)
    w.middle, w.is_pending = _take(s, &used, w.count), _take(s, &used, w.count)
    w.anchors = _take(s, &used, s.request.event_count)
    return used


cdef bint _allocate(Solver* s, const Start* start) noexcept nogil:
    cdef const Model* model = s.model
    cdef Watches* w = &s.watches
    w.first_slot = model.switches
    w.first_event = w.first_slot + model.slots * model.has_variable_lags
    w.count = w.first_event + s.request.event_count + model.has_variable_lags
    s.memory = <double*>calloc(_lay_out(s), sizeof(double))
    _lay_out(s)
    s.pieces.width = HEADER + TERMS * s.width
    s.sources.width = SHIFT + s.request.directions
    s.outputs.width = 1 + (model.states + model.definitions) * (1 + s.request.directions)
    s.hits.width = 2 + model.states
    s.remarks.width = 3 + model.slots * model.states
    return (
        s.memory != NULL
        and reserve(s, &s.pieces, start.pieces.rows + SPARE_PIECES)
        and reserve(s, &s.sources, start.sources.rows + 16)
        and reserve(s, &s.outputs, s.request.time_count)
    )


cdef void _copy(const Table* source, Table* target) noexcept nogil:
    target.rows = source.rows
    if source.rows:
        memcpy(target.data, source.data, source.rows * target.width * sizeof(double))


cdef void _load_past(Solver* s, const Start* start) noexcept nogil:
    cdef const void* arguments[3]
    cdef int i
    _copy(&start.pieces, &s.pieces)
    _copy(&start.sources, &s.sources)
    if not s.pieces.rows:
        arguments[:] = [&s.step.t, start.values, s.step.y]
        s.model.history(<void**>arguments)
        s.step.trial, s.pieces.rows = s.pieces.data, 1
        hold_trial(s)
        s.pieces.data[0] = -1e300
    arguments[:] = [start.values, s.step.y, NULL]
    s.model.initial(<void**>arguments)
    for i in range(s.width if start.y != NULL else 0):
        if not isnan(start.y[i]):
            s.step.y[i] = start.y[i]
    s.step.trial = row(&s.pieces, s.pieces.rows)
    s.step.trial[s.pieces.width] = INFINITY
    hold_trial(s)


cdef void _read_lags(Solver* s) noexcept nogil:
    cdef const Model* model = s.model
    cdef Cursor* cursor
    cdef int slot, j
    evaluate(model.watches, s.step.t, s.x, s.step.c, s.switch_values, s.lags)
    for j in range(s.request.directions):
        differentiate(
            model.watches_tangent, s, s.step.t, 0, s.dx, values_along(s, j), s.switch_values,
            s.dlags + (1 + j) * model.slots,
        )
    s.shortest_lag = s.least_lag = INFINITY
    for slot in range(1, model.slots):
        cursor = &s.step.cursors[slot]
        cursor.piece = s.pieces.data
        if model.lag_kinds[slot] != CONSTANT_LAG:
            continue
        cursor.lag = s.lags[slot]
        if not 0 <= cursor.lag < INFINITY:
            s.status, s.culprit = NEGATIVE_LAG, slot
        s.reach, s.least_lag = larger(s.reach, cursor.lag), smaller(s.least_lag, cursor.lag)
        if cursor.lag > 0:
            s.shortest_lag = smaller(s.shortest_lag, cursor.lag)
        while s.next_source[slot] < s.sources.rows and (
            row(&s.sources, <Py_ssize_t>s.next_source[slot])[TIME] + cursor.lag < s.step.t
        ):
            s.next_source[slot] += 1


cdef void _start_control(Solver* s) noexcept nogil:
    cdef int lags = s.model.slots - 1, depth = 1
    cdef int order = METHOD_ORDER + (s.request.directions > 0)
    cdef double echoes = lags
    while depth + 1 < order and echoes * (lags + depth) / (depth + 1) <= MOST_ECHOES:
        echoes *= (lags + depth) / (depth + 1.0)
        depth += 1
    s.deepest_order = depth + 1 if lags else 0
    use_method(s, s.request.method == IMPLICIT)
    s.control.passes, s.control.patience, s.control.contraction = 1, FIRST_PATIENCE, 1
    s.control.checkpoint = s.step.t


cdef void _start_watches(Solver* s) noexcept nogil:
    """Note the discontinuity at the start, and choose the modes."""
    cdef Watches* w = &s.watches
    cdef const double* last = s.step.trial - s.pieces.width
    cdef int i, order = 1
    cdef double gap
    for i in range(w.first_event):
        # An empty range, which `settle` must correct; or none at all, for a constant lag.
        w.low[i] = INFINITY if i < w.first_slot else -INFINITY
        w.high[i] = -w.low[i]
    for i in range(s.model.states):
        gap = value_at(last, i, s.step.t) - s.step.y[i]
        if fabs(gap) > 1e-3 * s.request.rtol * fabs(s.step.y[i]):
            order = 0
    if s.model.has_variable_lags:
        w.high[w.count - 1] = INFINITY
    add_source(s, order)
    bound_cursors(s)
    settle(s)
    w.width = 1e-6 * (s.request.until - s.step.t)
    if s.request.event_count:
        measure(s, s.step.t, s.step.y, w.left)
    for i in range(s.request.event_count):
        w.anchors[i] = s.scratch[s.request.events[i].signal]
