from hopfgen.native.solver.state cimport Solver

cdef double attempt(Solver* s) noexcept nogil
