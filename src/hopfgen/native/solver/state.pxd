# The solver's data. A vector of `width` numbers holds the state, and then its derivative along
# each direction of sensitivity.

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport fabs

from hopfgen.native.kernel cimport kernel_function
from hopfgen.native.solver.step cimport Step, step_function

cdef enum:
    MOST_STAGES = 8

cdef enum Status:
    RUNNING, FINISHED, STOPPED_BY_EVENT, STEP_VANISHED, STALLED, POLE, CHATTERING, NEGATIVE_LAG,
    BAD_SCHEDULE, PAST_TOO_SHORT, NOT_DIFFERENTIABLE, TOO_MANY_STEPS, OUT_OF_MEMORY

cdef enum Method:
    AUTO, EXPLICIT, IMPLICIT

cdef enum LagKind:
    CONSTANT_LAG, TIME_LAG, STATE_LAG

cdef enum Remark:
    DRAINED, SET_NEGATIVE, RESURFACED

# The columns of `Solver.sources`. ORDER is the lowest derivative that jumps, and from SHIFT on
# stands the derivative of TIME along each direction.
cdef enum:
    TIME, ORDER, SHIFT


cdef struct Table:
    double* data
    Py_ssize_t rows, capacity
    int width


# A compiled model. The sizes and kernels are those of hopfgen.signatures.
cdef struct Model:
    int states, slots, values, frozen, switches, definitions, jumps, entries, hazards
    bint is_nonnegative, has_variable_lags, has_state_lags
    const int* lag_kinds
    # Slot k reads the states reads[first_read[k]:first_read[k + 1]].
    const int* first_read
    const int* reads
    const int* pattern
    const int* is_floor
    const int* is_divisor
    kernel_function freeze, flow, flow_tangent, watches, watches_tangent, jacobian, history, initial
    kernel_function observe, observe_tangent, schedule, resets, measure_hazards
    # The step written out, for one run and for LANES of them; NULL for a large model.
    step_function step, steps


cdef struct Event:
    # Signals count the states first, and then the definitions.
    int signal, direction
    bint is_extremum, is_terminal
    double level


cdef struct Request:
    double start, until, rtol, first_step, max_step, max_steps
    Method method
    # NULL: follow the size of each state.
    const double* atol
    # NULL: give the end of every step, and keep the whole past.
    const double* times
    Py_ssize_t time_count
    int directions, event_count
    # For each direction: the change in p, and the inverse of the unknown's own size.
    const double* dp
    const double* inverse_sizes
    const Event* events


# Quantities that must stay within bounds: the switches, each slot's time t - lag, the events,
# and last, where lags vary, the least of them.
cdef struct Watches:
    int count, first_slot, first_event
    bint are_current
    double width
    double* low
    double* high
    double* left
    double* middle
    double* right
    double* is_pending
    # For each event, its signal at the last turning point.
    double* anchors


cdef struct Control:
    double cost, h, last_log_error, last_error, contraction
    int rejections, passes, suspicion, repeats
    bint is_implicit
    # Choosing the method: see stiffness.pyx.
    int stiff_votes, patience, trial_steps
    double explicit_h, trial_start
    double checkpoint, last_cut
    long long accepted, rejected, implicit_steps, stiff_steps


cdef struct Solver:
    const Model* model
    Request request
    Step step
    # Where the step under way will end, exactly.
    double step_end
    Control control
    Watches watches
    Status status
    int width, deepest_order, culprit
    double shortest_lag, least_lag, short_lag, reach, next_break, earliest_read
    bint is_smooth, reads_trial
    Py_ssize_t next_time
    Table pieces, sources, outputs, hits, remarks

    # One block holds all the arrays below.
    double* memory
    # (1 + directions, slots, states): each slot's state, and its change along each direction.
    double* x
    # (slots, states): each slot's rate of change, and its change along a passing direction.
    double* rates
    double* dx
    double* lags
    double* dlags
    double* switch_values
    double* no_change
    double* next_source
    double* shift
    double* schedule
    double* jumps_done
    double* jump_times
    # Error control.
    double* floors
    double* peaks
    double* weights
    double* is_negative
    # See troughs.pyx. A sign is zero once the state has changed it.
    double* signs
    double* depths
    double* sunk_at
    double* samples
    # The methods' work space.
    double* stages
    double* y_stage
    double* f_stage
    double* entries
    double* jacobian
    double* forcing
    double* factors
    double* swaps
    double* scratch


cdef inline double* row(const Table* table, Py_ssize_t index) noexcept nogil:
    return table.data + index * table.width


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double resolution(double time) noexcept nogil:
    """Times this close are one and the same."""
    return 8 * DBL_EPSILON * fabs(time) + DBL_MIN


cdef inline void evaluate(
    kernel_function kernel, double t, const double* x, const double* c, double* first,
    double* second,
) noexcept nogil:
    cdef const void* arguments[5]
    arguments[:] = [&t, x, c, first, second]
    kernel(<void**>arguments)


cdef inline void differentiate(
    kernel_function kernel, const Solver* s, double t, double dt, const double* dx,
    const double* dp, double* first, double* second,
) noexcept nogil:
    """Call a tangent kernel at the slots that were last looked up."""
    cdef const void* arguments[8]
    arguments[:] = [&t, s.x, s.step.c, &dt, dx, dp, first, second]
    kernel(<void**>arguments)


cdef inline double* slots_along(const Solver* s, int direction) noexcept nogil:
    return s.x + (1 + direction) * s.model.slots * s.model.states


cdef inline const double* values_along(const Solver* s, int direction) noexcept nogil:
    return s.request.dp + direction * s.model.values
