"""The right-hand side along the solution, and the forward sensitivity equations.

A short lag is read as y + P(t - lag) - P(t), where y is the stage and P the dense output. That
is exact for a zero lag, and leaves the iteration on P only a small correction to converge.
"""

from libc.string cimport memset

from hopfgen.native.solver.state cimport (
    STATE_LAG, Model, differentiate, evaluate, slots_along, smaller, values_along,
)
from hopfgen.native.solver.step cimport rate_at, seek, value_at

cdef enum:
    # In lengths of the piece.
    FURTHEST_REACH = 30
    PIECES_SEARCHED = 32


cdef void interpolate(const Solver* s, double t, int count, double* y) noexcept nogil:
    cdef int i
    for i in range(count):
        y[i] = value_at(s.step.trial, i, t)


cdef void look_up(Solver* s, double t, const double* y, int layers, bint with_rates) noexcept nogil:
    """Fill the slots for the state and `layers - 1` sensitivities, with the lags held fixed."""
    cdef const Model* model = s.model
    cdef int n = model.states, size = model.slots * n, slot, layer, i
    cdef bint has_lags = False
    for layer in range(layers):
        for i in range(n):
            s.x[layer * size + i] = y[layer * n + i]
    for slot in range(1, model.slots):
        if model.lag_kinds[slot] != CONSTANT_LAG:
            if not has_lags or model.lag_kinds[slot] == STATE_LAG:
                evaluate(model.watches, t, s.x, s.step.c, s.switch_values, s.lags)
                has_lags = True
            s.step.cursors[slot].lag = s.lags[slot]
            s.earliest_read = smaller(t - s.lags[slot], s.earliest_read)
        _read_slot(s, slot, t, y, layers, with_rates)


cdef const double* _steadier_piece(Solver* s, const double* piece, double time) noexcept nogil:
    """Find a longer piece to extrapolate from, where a lag overshoots a source behind a sliver."""
    cdef const double* best = piece
    cdef int _
    for _ in range(PIECES_SEARCHED):
        if piece == s.pieces.data:
            break
        piece -= s.pieces.width
        if 0 < (time - piece[0]) * piece[1] < (time - best[0]) * best[1]:
            best = piece
    return best


cdef inline void _read_slot(
    Solver* s, int slot, double t, const double* y, int layers, bint with_rates
) noexcept nogil:
    cdef const Model* model = s.model
    cdef int n = model.states, size = model.slots * n, read, layer, i, k
    cdef double time = t - s.step.cursors[slot].lag
    cdef bint is_relative = is_short(s, slot)
    cdef const double* trial = s.step.trial
    cdef double* x = s.x + slot * n
    cdef double* rates = s.rates + slot * n
    if is_relative and time == t:
        for read in range(model.first_read[slot], model.first_read[slot + 1]):
            i = model.reads[read]
            rates[i] = 0
            for layer in range(layers):
                x[layer * size + i] = y[layer * n + i]
        return
    cdef const double* piece = seek(&s.step.cursors[slot], time, s.pieces.width)
    if (time - piece[0]) * piece[1] > FURTHEST_REACH and model.lag_kinds[slot] != CONSTANT_LAG:
        piece = _steadier_piece(s, piece, time)
    s.reads_trial |= piece == trial
    for read in range(model.first_read[slot], model.first_read[slot + 1]):
        i = model.reads[read]
        for layer in range(layers):
            k = layer * n + i
            x[layer * size + i] = value_at(piece, k, time)
            if is_relative:
                x[layer * size + i] += y[k] - value_at(trial, k, t)
        if with_rates:
            rates[i] = rate_at(piece, i, time) - (rate_at(trial, i, t) if is_relative else 0)


cdef inline void _follow_lags(
    Solver* s, double t, double dt, const double* dp, const double* f, double* dx, double* dlags
) noexcept nogil:
    """Add to each slot of dx what it gains because its time, t - lag, moves."""
    cdef const Model* model = s.model
    cdef int n = model.states, slot, read, i
    cdef bint has_lags = False
    cdef double move
    for slot in range(1, model.slots):
        if model.lag_kinds[slot] != CONSTANT_LAG:
            if not has_lags or model.lag_kinds[slot] == STATE_LAG:
                differentiate(model.watches_tangent, s, t, dt, dx, dp, s.switch_values, dlags)
                has_lags = True
        move = dt - dlags[slot]
        if move == 0:
            continue
        for read in range(model.first_read[slot], model.first_read[slot + 1]):
            i = model.reads[read]
            dx[slot * n + i] += move * s.rates[slot * n + i]
            if is_short(s, slot):
                dx[slot * n + i] -= dlags[slot] * f[i]


cdef void derivative(Solver* s, double t, const double* y, double* f) noexcept nogil:
    """Evaluate f for the state and every sensitivity, and leave their slots in `s.x`."""
    cdef const Model* model = s.model
    cdef int j, directions = s.request.directions
    cdef double* dx
    cdef const double* dp
    look_up(s, t, y, 1 + directions, directions > 0)
    evaluate(model.flow, t, s.x, s.step.c, f, NULL)
    for j in range(directions):
        dx, dp = slots_along(s, j), values_along(s, j)
        _follow_lags(s, t, 0, dp, f, dx, s.dlags + (1 + j) * model.slots)
        differentiate(model.flow_tangent, s, t, 0, dx, dp, f + (1 + j) * model.states, NULL)


cdef void spread(Solver* s, double t, double dt, const double* dy, const double* f) noexcept nogil:
    """Fill `s.dx` with the change in each slot as t moves by dt and the state by dy.

    The slots must have been looked up with their rates.
    """
    cdef int n = s.model.states, slot, i
    memset(s.dx, 0, s.model.slots * n * sizeof(double))
    for slot in range(s.model.slots):
        if slot == 0 or is_short(s, slot):
            for i in range(n):
                s.dx[slot * n + i] = dy[i]
    _follow_lags(s, t, dt, s.no_change, f, s.dx, s.dlags)
