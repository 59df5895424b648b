"""Deep troughs, as between two outbreaks: the relative error there shifts the next rise.

Without atol, a state that keeps its sign is followed down for as long as rounding allows. One that
sinks below its absolute tolerance and later grows back out of the noise is reported.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport fabs
from libc.string cimport memset

from hopfgen.native.solver.flow cimport look_up
from hopfgen.native.solver.records cimport record_remark
from hopfgen.native.solver.state cimport RESURFACED, evaluate, larger, smaller
from hopfgen.native.solver.tolerance cimport usual_floor

# A state's progress, in `Solver.depths`.
cdef enum:
    UNBORN, AFLOAT, SUNK, RISING, REPORTED

# Below this share of its largest size, a state is in a trough.
cdef double TROUGH = 1e-3
# It is followed down to this share at most.
cdef double DEEPEST = 1e-200
cdef double ROUNDING = 100 * DBL_EPSILON
# In multiples of the floor. Growth from noise lingers in this range; a fresh inflow shoots through.
cdef double LOW_WATER = 10, HIGH_WATER = 1e5


cdef void review_troughs(Solver* s) noexcept nogil:
    cdef double size
    cdef bint is_any_deep = False
    cdef int i
    for i in range(s.model.states):
        size = fabs(s.step.y[i])
        if s.depths[i] != AFLOAT or size < s.floors[i]:
            _follow(s, i, size)
        if s.step.y[i] * s.signs[i] < 0 and s.request.atol == NULL and s.depths[i] == AFLOAT:
            s.signs[i], s.floors[i] = 0, larger(s.floors[i], usual_floor(s, s.peaks[i]))
        is_any_deep |= _is_deep(s, i)
    if is_any_deep and s.request.atol == NULL:
        _lower_floors(s)


cdef bint restore_floors(Solver* s) noexcept nogil:
    """Stop following the deep states that failed the last step. Return whether there were any."""
    cdef bint has_changed = False
    cdef int i
    for i in range(s.model.states if s.request.atol == NULL else 0):
        if s.floors[i] < usual_floor(s, s.peaks[i]) and fabs(s.step.error[i]) > s.weights[i]:
            s.signs[i], s.floors[i], has_changed = 0, usual_floor(s, s.peaks[i]), True
    return has_changed


cdef inline bint _is_deep(const Solver* s, int i) noexcept nogil:
    return 0 < s.step.y[i] * s.signs[i] < TROUGH * s.peaks[i]


cdef void _follow(Solver* s, int i, double size) noexcept nogil:
    cdef bint is_between = LOW_WATER * s.floors[i] < size < HIGH_WATER * s.floors[i]
    if s.depths[i] == UNBORN:
        if size > TROUGH * s.peaks[i] and size > s.floors[i]:
            s.depths[i], s.signs[i] = AFLOAT, 1 if s.step.y[i] > 0 else -1
    elif s.depths[i] == AFLOAT:
        s.depths[i], s.sunk_at[i] = SUNK, s.step.t
    elif s.depths[i] == RISING and is_between and s.step.y[i] * s.step.f[i] > 0:
        s.depths[i] = REPORTED
        record_remark(s, RESURFACED, i, s.sunk_at[i])
    elif s.depths[i] != REPORTED:
        s.depths[i] = RISING if is_between else SUNK if size < HIGH_WATER * s.floors[i] else AFLOAT


cdef void _lower_floors(Solver* s) noexcept nogil:
    """Leave each deep state only the rounding error of the terms in its equation."""
    cdef int n = s.model.states, i
    cdef double* terms = s.y_stage
    cdef const int* place
    cdef double floor
    look_up(s, s.step.t, s.step.y, 1, False)
    evaluate(s.model.jacobian, s.step.t, s.x, s.step.c, s.entries, NULL)
    memset(terms, 0, n * sizeof(double))
    for i in range(s.model.entries):
        place = s.model.pattern + 3 * i
        terms[place[1]] += fabs(s.entries[i] * s.x[place[0] * n + place[2]])
    for i in range(n):
        if _is_deep(s, i):
            floor = larger(DEEPEST * s.peaks[i] + DBL_MIN, ROUNDING * s.control.h * terms[i])
            s.floors[i] = smaller(floor, usual_floor(s, s.peaks[i]))
