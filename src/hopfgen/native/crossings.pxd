from hopfgen.native.quasipolynomial cimport QuasiPolynomial

cdef enum:
    MOST_POWERS = 25

# The coefficients of the powers of z across the frequencies omega - reach to omega + reach.
cdef struct Band:
    double omega, reach
    double complex value[MOST_POWERS]
    double complex slope[MOST_POWERS]
    # Bounds on the function's second derivatives: by omega twice, by each once, by the phase twice.
    double bend, twist, turn


cdef class CrossingSearch:
    # The first crossing; `lag` is infinite if there is none.
    cdef double lag, omega
    cdef QuasiPolynomial _function
    cdef double _low, _high, _runner_up
    cdef int _top, _boxes_left
    cdef bint _settled

    cdef bint find_first(self, double low, double high) noexcept nogil
    cdef void _restart(self) noexcept nogil
    cdef void _record(self, double omega, double phase) noexcept nogil
    cdef bint _solve_moduli(self) noexcept nogil
    cdef void _fill(self, Band* band, double omega, double reach) noexcept nogil
    cdef void _search_band(self, double omega, double reach, double phase, double spread) noexcept nogil
    cdef void _search_box(self, const Band* band, double phase, double spread) noexcept nogil
    cdef bint _converge(self, const Band* box, double centre, double spread) noexcept nogil
