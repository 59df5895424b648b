cdef class QuasiPolynomial:
    cdef int degree, groups
    # The unit of frequency of everything below; no root on the axis lies above it.
    cdef double scale
    # Group g is a polynomial times exp(-l lags[g]) z**multiples[g].
    cdef double[:, ::1] coefficients
    cdef double[::1] lags
    cdef int[::1] multiples
    # Each group's Taylor coefficients at the last point given to `expand`, and their moduli.
    cdef double complex[:, ::1] taylor
    cdef double[:, ::1] taylor_sizes
    cdef double complex _slope
    cdef double[::1] _sizes
    cdef int[::1] _powers, _monomials, _group_of
    cdef int[:, ::1] _exponents

    cdef bint load(self, const double* terms, const double* lags, const int* multiples) noexcept nogil
    cdef void expand(self, double omega) noexcept nogil
    cdef double complex value_at(self, double omega) noexcept nogil
    cdef double size_at(self, double omega) noexcept nogil
    cdef int unstable_count(self) noexcept nogil
    cdef int _routh_count(self) noexcept nogil
    cdef int _winding_count(self) noexcept nogil
    cdef int _group(self, double lag, int multiple) noexcept nogil
    cdef bint _rescale(self) noexcept nogil
    cdef double _drift(self, double step) noexcept nogil
