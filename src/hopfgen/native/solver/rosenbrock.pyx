"""The linearly implicit step, on the generated Jacobian.

The past acts as a known forcing. Sensitivities share the state's factorisation, since their
Jacobian is block triangular with the state's own on the diagonal.
"""

from libc.math cimport NAN, fabs
from libc.string cimport memcpy, memset

from hopfgen.native cimport linalg
from hopfgen.native.solver.flow cimport derivative, interpolate, is_short, look_up, spread
from hopfgen.native.solver.state cimport Model, differentiate, evaluate, larger, resolution
from hopfgen.native.solver.step cimport HEADER, TERMS, Step, rate_at

from hopfgen.native.solver.tableaux import RODAS5P

cdef enum:
    STAGES = 8

cdef double GAMMA = RODAS5P.gamma
cdef double[STAGES] NODES = RODAS5P.nodes
cdef double[STAGES] TIME_WEIGHTS = RODAS5P.time_weights
cdef double[STAGES][STAGES] WEIGHTS = [(*row, *[0] * (STAGES - len(row))) for row in RODAS5P.stages]
cdef double[STAGES][STAGES] COUPLINGS = [
    (*row, *[0] * (STAGES - len(row))) for row in RODAS5P.couplings
]
cdef double[3][STAGES] DENSE = RODAS5P.dense
cdef double DIFFERENCE = 1e-7
cdef double DEFECT_NODE = 0.4


cdef void _linearise(Solver* s) noexcept nogil:
    """Find f, its derivative in the state and its derivative in time, at the step's start."""
    cdef const Model* model = s.model
    cdef Step* step = &s.step
    cdef int n = model.states, i, j
    cdef const int* place
    if s.request.directions:
        _linearise_sensitivities(s)
    look_up(s, step.t, step.y, 1, True)
    evaluate(model.flow, step.t, s.x, step.c, step.f, NULL)
    spread(s, step.t, 1, s.no_change, step.f)
    differentiate(model.flow_tangent, s, step.t, 1, s.dx, s.no_change, s.forcing, NULL)
    memset(s.jacobian, 0, n * n * sizeof(double))
    if model.has_state_lags:
        for j in range(n):
            memset(s.y_stage, 0, n * sizeof(double))
            s.y_stage[j] = 1
            spread(s, step.t, 0, s.y_stage, step.f)
            differentiate(model.flow_tangent, s, step.t, 0, s.dx, s.no_change, s.f_stage, NULL)
            for i in range(n):
                s.jacobian[i * n + j] = s.f_stage[i]
        return
    evaluate(model.jacobian, step.t, s.x, step.c, s.entries, NULL)
    for i in range(model.entries):
        place = model.pattern + 3 * i
        if place[0] == 0 or is_short(s, place[0]):
            s.jacobian[place[1] * n + place[2]] += s.entries[i]


cdef void _linearise_sensitivities(Solver* s) noexcept nogil:
    """Difference the sensitivity equations in the state and in time."""
    cdef Step* step = &s.step
    cdef int n = s.model.states, i, j
    cdef double delta
    derivative(s, step.t, step.y, step.f)
    memcpy(s.y_stage, step.y, s.width * sizeof(double))
    for j in range(n):
        delta = DIFFERENCE * larger(fabs(step.y[j]), 1e-3 * s.peaks[j])
        s.y_stage[j] += delta if delta > 0 else DIFFERENCE**2
        derivative(s, step.t, s.y_stage, s.f_stage)
        for i in range(n, s.width):
            s.jacobian[i * n + j] = (s.f_stage[i] - step.f[i]) / (s.y_stage[j] - step.y[j])
        s.y_stage[j] = step.y[j]
    delta = (step.t + larger(10 * DIFFERENCE * step.h, resolution(step.t))) - step.t
    derivative(s, step.t + delta, step.y, s.f_stage)
    for i in range(n, s.width):
        s.forcing[i] = (s.f_stage[i] - step.f[i]) / delta


cdef bint _factorise(Solver* s) noexcept nogil:
    cdef int n = s.model.states, i
    for i in range(n * n):
        s.factors[i] = -s.jacobian[i]
    for i in range(n):
        s.factors[i * n + i] += 1 / (GAMMA * s.step.h)
    return linalg.factorise(n, s.factors, <int*>s.swaps, s.scratch) != 0


cdef inline void _solve(Solver* s, double* b) noexcept nogil:
    cdef int n = s.model.states, i, j
    linalg.substitute(n, <const double*>s.factors, <int*>s.swaps, b)
    for i in range(n, s.width):
        for j in range(n):
            b[i] += s.jacobian[i * n + j] * b[j]
    for j in range(1, 1 + s.request.directions):
        linalg.substitute(n, <const double*>s.factors, <int*>s.swaps, b + j * n)


cdef inline double _combined(
    const double* weights, const double* k, int count, int width
) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(count):
        total += weights[j] * k[j * width]
    return total


cdef void rosenbrock_step(Solver* s) noexcept nogil:
    cdef Step* step = &s.step
    cdef int width = s.width, stage, i
    cdef double h = step.h, inverse = 1 / step.h, d0, d1, d2
    cdef double* k = s.stages
    cdef double* a
    _linearise(s)
    if not _factorise(s):
        step.error[0] = NAN
        return
    for stage in range(STAGES):
        k = s.stages + stage * width
        if stage == 0:
            memcpy(k, step.f, width * sizeof(double))
        else:
            for i in range(width):
                s.y_stage[i] = step.y[i] + _combined(WEIGHTS[stage], s.stages + i, stage, width)
            derivative(s, step.t + NODES[stage] * h, s.y_stage, k)
        for i in range(width):
            k[i] += (
                inverse * _combined(COUPLINGS[stage], s.stages + i, stage, width)
                + h * TIME_WEIGHTS[stage] * s.forcing[i]
            )
        _solve(s, k)
    for i in range(width):
        step.y_new[i], step.error[i] = s.y_stage[i] + k[i], k[i]
        d0 = _combined(DENSE[0], s.stages + i, STAGES, width)
        d1 = _combined(DENSE[1], s.stages + i, STAGES, width)
        d2 = _combined(DENSE[2], s.stages + i, STAGES, width)
        a = step.trial + HEADER + TERMS * i
        a[0], a[1] = step.y[i], step.y_new[i] - step.y[i] + d0
        a[2], a[3], a[4] = d1 - d0, d2 - d1, -d2


cdef void add_interpolation_error(Solver* s) noexcept nogil:
    """Bound the dense output too: a stiff component can be right at both ends and wrong between."""
    cdef Step* step = &s.step
    cdef double time = step.t + DEFECT_NODE * step.h
    cdef int i
    interpolate(s, time, s.width, s.y_stage)
    derivative(s, time, s.y_stage, s.f_stage)
    for i in range(s.width):
        s.f_stage[i] -= rate_at(step.trial, i, time)
    _solve(s, s.f_stage)
    for i in range(s.width):
        step.error[i] = larger(fabs(s.f_stage[i]), fabs(step.error[i]))
    derivative(s, step.t + step.h, step.y_new, step.f_new)
