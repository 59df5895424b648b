from hopfgen.native.solver.state cimport Solver

cdef void rosenbrock_step(Solver* s) noexcept nogil
cdef void add_interpolation_error(Solver* s) noexcept nogil
