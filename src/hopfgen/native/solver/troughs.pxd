from hopfgen.native.solver.state cimport Solver

cdef void review_troughs(Solver* s) noexcept nogil
cdef bint restore_floors(Solver* s) noexcept nogil
