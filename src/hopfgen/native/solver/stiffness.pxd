from hopfgen.native.solver.state cimport Solver

cdef enum:
    # The method is reviewed once in this many steps.
    REVIEW_PERIOD = 4
    # So many reviews must find stiffness before the implicit method gets its first trial.
    FIRST_PATIENCE = 24

cdef void review_method(Solver* s) noexcept nogil
cdef void use_method(Solver* s, bint is_implicit) noexcept nogil
cdef bint change_method(Solver* s) noexcept nogil
