cdef int real_roots(const double* coefficients, int degree, double* roots, double* work) noexcept nogil
