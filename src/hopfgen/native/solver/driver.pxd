from hopfgen.native.solver.state cimport Solver

cdef void advance(Solver** lanes, int count, double* effort) noexcept nogil
cdef void finish(Solver* s) noexcept nogil
