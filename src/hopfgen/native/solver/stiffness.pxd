from hopfgen.native.solver.state cimport Solver

cdef enum:
    # The method is reviewed once in this many steps.
    REVIEW_PERIOD = 4

cdef void review_method(Solver* s) noexcept nogil
cdef bint change_method(Solver* s) noexcept nogil
