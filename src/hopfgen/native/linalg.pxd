from hopfgen.native.scalars cimport scalar

cdef int factorise(int n, scalar* matrix, int* swaps, double* row_scale) noexcept nogil
cdef void substitute(int n, const scalar* lu, const int* swaps, scalar* b) noexcept nogil

# The ROUTINES of hopfgen.signatures.
cdef void solve(
    int n, const double complex* matrix, const double complex* b, double complex* y
) noexcept nogil
cdef void mode_from_adjugate(
    int n, const double complex* matrix, const double complex* adjugate,
    const double complex* root, double complex* q, double complex* adjoint
) noexcept nogil
cdef void mode_from_lu(
    int n, const double complex* matrix, const double complex* root,
    double complex* q, double complex* adjoint
) noexcept nogil
