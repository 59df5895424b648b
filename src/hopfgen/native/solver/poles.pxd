from hopfgen.native.solver.state cimport Solver

cdef bint crosses_pole(Solver* s, double* end) noexcept nogil
