"""The explicit step for any model: with sensitivities, short or variable lags, or many states.

A small model's module holds the same step written out; see templates/step.pyx.j2.
"""

from hopfgen.native.solver.flow cimport derivative
from hopfgen.native.solver.step cimport TERMS, Step, store

from hopfgen.native.solver.tableaux import TSIT5

cdef enum:
    STAGES = 7

cdef double[STAGES] NODES = TSIT5.nodes
cdef double[STAGES] ERROR = TSIT5.error
cdef double[STAGES][STAGES] WEIGHTS = [(*row, *[0] * (STAGES - len(row))) for row in TSIT5.stages]
cdef double[TERMS - 2][STAGES] DENSE = TSIT5.dense


cdef inline double _combined(const double* w, const double** k, int count, int i) noexcept nogil:
    """Written out, because a loop this short costs more than its work."""
    cdef double total = w[0] * k[0][i]
    if count > 1:
        total += w[1] * k[1][i]
    if count > 2:
        total += w[2] * k[2][i]
    if count > 3:
        total += w[3] * k[3][i]
    if count > 4:
        total += w[4] * k[4][i]
    if count > 5:
        total += w[5] * k[5][i]
    return total + w[6] * k[6][i] if count > 6 else total


cdef void explicit_step(Solver* s) noexcept nogil:
    cdef Step* step = &s.step
    cdef const double* k[STAGES]
    cdef double* y
    cdef double* f
    cdef double h = step.h
    cdef int stage, i
    k[0] = step.f
    for stage in range(1, STAGES):
        y = step.y_new if stage == STAGES - 1 else s.y_stage
        f = step.f_new if stage == STAGES - 1 else s.stages + stage * s.width
        for i in range(s.width):
            y[i] = step.y[i] + h * _combined(WEIGHTS[stage], k, stage, i)
        derivative(s, step.t + NODES[stage] * h, y, f)
        k[stage] = f
    for i in range(s.width):
        store(
            step, i, step.y_new[i], s.y_stage[i], step.f_new[i], k[STAGES - 2][i],
            h * _combined(ERROR, k, STAGES, i), step.y[i], h * step.f[i],
            h * _combined(DENSE[0], k, STAGES, i), h * _combined(DENSE[1], k, STAGES, i),
            h * _combined(DENSE[2], k, STAGES, i),
        )
