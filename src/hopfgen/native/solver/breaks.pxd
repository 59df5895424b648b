from hopfgen.native.solver.state cimport Solver

cdef void settle(Solver* s) noexcept nogil
cdef void plan_jumps(Solver* s, bint includes_now) noexcept nogil
cdef void cross(Solver* s) noexcept nogil
cdef bint force_switch(Solver* s) noexcept nogil
