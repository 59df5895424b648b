cdef void balance(int n, double* matrix, double* scales) noexcept nogil
cdef bint eigenvalues(int n, double* matrix, double complex* values, double complex* work) noexcept nogil
