from hopfgen.native.solver.state cimport Solver

cdef void advance(Solver* s, double* effort) noexcept nogil
