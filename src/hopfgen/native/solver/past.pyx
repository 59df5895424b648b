"""The stored past: polynomial pieces, and the discontinuities that the lags have yet to pass.

Behind the last piece stand the trial piece of the step under way and a sentinel. Either is out
of the cursors' sight while its start is infinite.
"""

from libc.math cimport INFINITY, fabs, nextafter
from libc.stdlib cimport realloc
from libc.string cimport memcpy, memmove, memset

from hopfgen.native.solver.state cimport (
    CONSTANT_LAG, NOT_DIFFERENTIABLE, ORDER, OUT_OF_MEMORY, SHIFT, TIME, larger, resolution, row,
    smaller,
)
from hopfgen.native.solver.step cimport HEADER, TERMS, Cursor

# A piece predicts the next step only this many of its own lengths ahead.
cdef double FURTHEST_PREDICTION = 4


cdef bint reserve(Solver* s, Table* table, Py_ssize_t rows) noexcept nogil:
    if rows <= table.capacity:
        return True
    cdef double* data = <double*>realloc(table.data, rows * table.width * sizeof(double))
    if data == NULL:
        s.status = OUT_OF_MEMORY
        return False
    table.data, table.capacity = data, rows
    return True


cdef double* new_row(Solver* s, Table* table) noexcept nogil:
    if table.rows == table.capacity and not reserve(s, table, 2 * table.rows + 16):
        return NULL
    table.rows += 1
    return row(table, table.rows - 1)


cdef void _drop(Table* table, Py_ssize_t count) noexcept nogil:
    table.rows -= count
    memmove(table.data, row(table, count), table.rows * table.width * sizeof(double))


cdef void make_room(Solver* s) noexcept nogil:
    """Forget what no lag can reach, and grow the store if it is still half full."""
    cdef Table* pieces = &s.pieces
    cdef Py_ssize_t stale = 0, passed = 0
    cdef int slot
    cdef double horizon = s.step.t - s.reach
    if s.request.times != NULL:
        while stale + 2 < pieces.rows and row(pieces, stale + 2)[0] < horizon:
            stale += 1
        _drop(pieces, stale)
        while passed < s.sources.rows and row(&s.sources, passed)[TIME] < pieces.data[0]:
            passed += 1
        _drop(&s.sources, passed)
    if 2 * (pieces.rows + 2) > pieces.capacity:
        reserve(s, pieces, 2 * pieces.capacity)
    for slot in range(1, s.model.slots):
        s.step.cursors[slot].piece = pieces.data
        s.next_source[slot] = larger(s.next_source[slot] - passed, 0)
    bound_cursors(s)


cdef void hold_trial(Solver* s) noexcept nogil:
    """Show the present state as the trial piece, for lags too short to reach any other."""
    cdef double* trial = s.step.trial
    cdef int i
    memset(trial, 0, s.pieces.width * sizeof(double))
    trial[0] = s.step.t
    for i in range(s.width):
        trial[HEADER + TERMS * i] = s.step.y[i]


cdef void predict_trial(Solver* s) noexcept nogil:
    """Guess the coming piece, for lags shorter than the step."""
    cdef double* trial = s.step.trial
    cdef const double* last = trial - s.pieces.width
    cdef double* a
    cdef double theta = (s.step.t - last[0]) * last[1], ratio = s.step.h * last[1], power
    cdef int i, j, k
    if not s.is_smooth or ratio > FURTHEST_PREDICTION:
        hold_trial(s)
        for i in range(s.width):
            trial[HEADER + TERMS * i + 1] = s.step.h * s.step.f[i]
    else:
        memcpy(trial, last, s.pieces.width * sizeof(double))
        for i in range(s.width):
            a = trial + HEADER + TERMS * i
            power = 1
            for j in range(TERMS):
                for k in range(TERMS - 2, j - 1, -1):
                    a[k] += theta * a[k + 1]
                a[j] *= power
                power *= ratio
    trial[0], trial[1] = s.step.t, 1 / s.step.h


cdef void add_source(Solver* s, int order) noexcept nogil:
    """Note that derivative `order` jumps now, at a time that moves by `s.shift`."""
    if order >= s.deepest_order:
        return
    cdef double* source = row(&s.sources, s.sources.rows - 1) if s.sources.rows else NULL
    cdef int j
    if source == NULL or source[TIME] != s.step.t:
        source = new_row(s, &s.sources)
        if source == NULL:
            return
    elif source[ORDER] <= order:
        for j in range(s.request.directions if order == 0 else 0):
            if fabs(source[SHIFT + j] - s.shift[j]) > 1e-9 * fabs(s.shift[j]):
                s.status, s.culprit = NOT_DIFFERENTIABLE, j
        return
    source[TIME], source[ORDER] = s.step.t, order
    memcpy(source + SHIFT, s.shift, s.request.directions * sizeof(double))
    bound_cursors(s)


cdef void bound_cursors(Solver* s) noexcept nogil:
    """Confine each cursor between its sources, and find when a constant lag next meets one."""
    cdef Cursor* cursor
    cdef Py_ssize_t ahead
    cdef int slot, watch
    s.next_break = INFINITY
    for slot in range(1, s.model.slots):
        cursor, ahead = &s.step.cursors[slot], <Py_ssize_t>s.next_source[slot]
        cursor.high = row(&s.sources, ahead)[TIME] if ahead < s.sources.rows else INFINITY
        cursor.low = s.pieces.data[0]
        if ahead:
            cursor.low = larger(cursor.low, nextafter(row(&s.sources, ahead - 1)[TIME], INFINITY))
        if s.model.lag_kinds[slot] == CONSTANT_LAG:
            s.next_break = smaller(s.next_break, cursor.high + cursor.lag)
            continue
        # A time that rests on a source, as in x(floor(t)), lies past it despite any rounding.
        watch = s.watches.first_slot + slot
        s.watches.low[watch] = cursor.low - 3 * resolution(cursor.low) if ahead else -INFINITY
        s.watches.high[watch] = cursor.high - resolution(smaller(cursor.high, s.request.until))
    for slot in range(s.model.jumps):
        s.next_break = smaller(s.next_break, s.jump_times[slot])
