from hopfgen.native.solver.state cimport Remark, Solver

cdef void record(Solver* s, double t, const double* y) noexcept nogil
cdef void record_until(Solver* s, double end) noexcept nogil
cdef void record_hit(Solver* s, int event, double t, const double* y) noexcept nogil
cdef void record_remark(Solver* s, Remark kind, int state, double t) noexcept nogil
cdef void check_sign(Solver* s, int state, double end) noexcept nogil
