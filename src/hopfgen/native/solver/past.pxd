from hopfgen.native.solver.state cimport Solver, Table

cdef bint reserve(Solver* s, Table* table, Py_ssize_t rows) noexcept nogil
cdef double* new_row(Solver* s, Table* table) noexcept nogil
cdef void make_room(Solver* s) noexcept nogil
cdef void hold_trial(Solver* s) noexcept nogil
cdef void predict_trial(Solver* s) noexcept nogil
cdef void add_source(Solver* s, int order) noexcept nogil
cdef void bound_cursors(Solver* s) noexcept nogil
