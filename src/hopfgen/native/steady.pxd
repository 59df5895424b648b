from hopfgen.native.kernel cimport kernel_function


cdef class SteadySolver:
    cdef kernel_function _steady, _eliminants, _pivots
    cdef int states, _pivot_count, _chain_count, _highest_degree, _found, _capacity
    cdef bint _nonnegative
    cdef int[::1] _chain_starts, _swaps
    cdef int[:, ::1] _links
    cdef double[::1] _g, _size, _dg, _row_scale, _best, _trial, _candidate
    cdef double[::1] _terms, _term_sizes, _root_work
    cdef double[:, ::1] _roots
    cdef double* _results

    cdef double residual_at(self, const double* x, const double* p) noexcept nogil
    cdef bint newton_step(self, double* step) noexcept nogil
    cdef bint polish_at(self, double* x, const double* p) noexcept nogil
    cdef bint search_from(
        self, double* x, const double* p, const double* scale, const double* known, int known_count
    ) noexcept nogil
    cdef int zero_pivot_at(self, const double* p) noexcept nogil
    cdef int enumerate_at(
        self, const double* p, const double* free, double* results, int capacity
    ) noexcept nogil
    cdef void _descend(self, int link, int last, double* x, const double* p, const double* free) noexcept nogil
    cdef void _keep(self, const double* x, const double* p) noexcept nogil
    cdef bint _settle(self, double* x, const double* p, const double* scale) noexcept nogil
