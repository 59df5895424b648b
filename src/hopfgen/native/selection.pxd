from hopfgen.native.kernel cimport kernel_function
from hopfgen.native.steady cimport SteadySolver


cdef class EquilibriumPicker:
    cdef int count
    cdef double[:, ::1] points
    cdef SteadySolver _solver
    cdef kernel_function _initial, _steady, _linearisation, _next_generation
    cdef int _states, _totals, _wanted, _place
    cdef bint _eliminates, _nonnegative
    cdef const double[::1] _family_samples
    cdef const double[:, ::1] _starts
    cdef int[::1] _infected, _others, _places, _swaps
    cdef double[::1] _sizes, _start, _residual, _terms, _row_scale, _entries, _lags
    cdef double[::1] _jacobian, _matrix, _new, _transitions
    cdef double complex[::1] _rates, _work

    cdef bint find(self, const double* p) noexcept nogil
    cdef int pick(self, const double* p) noexcept nogil
    cdef int disease_free(self, const double* p) noexcept nogil
    cdef double reproduction_number(self, const double* x, const double* p) noexcept nogil
    cdef void _multi_start(self, const double* p) noexcept nogil
    cdef void _sort(self) noexcept nogil
    cdef bint _precedes(self, const double* a, const double* b) noexcept nogil
    cdef double _infection(self, const double* x) noexcept nogil
    cdef bint _differentiate(self, const double* x, const double* p) noexcept nogil
    cdef bint _is_well_isolated(self, const double* x, const double* p) noexcept nogil
    cdef bint _bound_moves(self, const double* scales, double* moves) noexcept nogil
    cdef bint _is_saddle(self, const double* x, const double* p) noexcept nogil
    cdef void _linearise(self, const double* x, const double* p) noexcept nogil
    cdef bint _attracts_without_disease(self, const double* x, const double* p) noexcept nogil
    cdef bint _eigenvalues(self, int n) noexcept nogil
