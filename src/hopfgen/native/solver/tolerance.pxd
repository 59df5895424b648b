from libc.math cimport fabs

from hopfgen.native.solver.state cimport Solver, larger

cdef void start_tolerances(Solver* s) noexcept nogil
cdef void scale_unborn_states(Solver* s) noexcept nogil
cdef void forgive_unborn_states(Solver* s) noexcept nogil


cdef inline double squared_error(Solver* s) noexcept nogil:
    """Return the square of the last step's error, in units of the tolerance."""
    cdef int n = s.model.states, i, j, k
    cdef double total = 0, ratio, size
    for i in range(n):
        size = larger(fabs(s.step.y[i]), fabs(s.step.y_new[i]))
        s.weights[i] = s.floors[i] + s.request.rtol * size
        # Adding 0 * size makes an overflow fail the step.
        ratio = s.step.error[i] / s.weights[i] + 0 * size
        total += ratio * ratio
    for j in range(s.request.directions):
        for i in range(n):
            k = (1 + j) * n + i
            size = larger(fabs(s.step.y[k]), fabs(s.step.y_new[k]))
            s.weights[k] = (
                s.floors[k] + s.weights[i] * s.request.inverse_sizes[j] + s.request.rtol * size
            )
            ratio = s.step.error[k] / s.weights[k]
            total += ratio * ratio
    return total


cdef inline double usual_floor(const Solver* s, double peak) noexcept nogil:
    """Without atol, a state is held to rtol down to 1e-6 of its largest size, or further."""
    return peak * larger(1e-6 * s.request.rtol, 1e-16)


cdef inline void note_size(Solver* s, int i, double size) noexcept nogil:
    if size > s.peaks[i]:
        s.peaks[i] = size
        if s.request.atol == NULL:
            s.floors[i] = larger(s.floors[i], usual_floor(s, size))
