from hopfgen.native.solver.state cimport Solver

cdef void explicit_step(Solver* s) noexcept nogil
