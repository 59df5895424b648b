"""Small dense linear algebra on row-major arrays, where a call to LAPACK costs more than the work."""

from libc.math cimport NAN, fmax
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from hopfgen.native.scalars cimport magnitude, scalar

cdef enum:
    MOST_STATES = 256  # above hopfgen.limits.STATES

# An entry of a null vector is zero if it is this small beside the terms that drive it.
cdef double CANCELLED = 1e-11


cdef int factorise(int n, scalar* matrix, int* swaps, double* row_scale) noexcept nogil:
    """Overwrite `matrix` with its LU factors. Return the permutation's sign, or 0 if singular."""
    cdef int i, j, k, best, sign = 1
    cdef double largest, size
    cdef scalar factor, inverse
    # Pivots are judged against their own row, so that the units of an equation do not matter.
    for i in range(n):
        largest = 0
        for j in range(n):
            size = magnitude(matrix[i * n + j])
            largest = size if size > largest else largest
        row_scale[i] = 1 / largest if largest > 0 else 0
    for k in range(n):
        best, largest = k, 0
        for i in range(k, n):
            size = magnitude(matrix[i * n + k]) * row_scale[i]
            if size > largest:
                best, largest = i, size
        if largest == 0:
            return 0
        swaps[k] = best
        if best != k:
            sign = -sign
            row_scale[best] = row_scale[k]
            for j in range(n):
                matrix[k * n + j], matrix[best * n + j] = matrix[best * n + j], matrix[k * n + j]
        inverse = 1 / matrix[k * n + k]
        for i in range(k + 1, n):
            if matrix[i * n + k] != 0:
                factor = matrix[i * n + k] * inverse
                matrix[i * n + k] = factor
                for j in range(k + 1, n):
                    matrix[i * n + j] = matrix[i * n + j] - factor * matrix[k * n + j]
    return sign


cdef void substitute(int n, const scalar* lu, const int* swaps, scalar* b) noexcept nogil:
    """Overwrite `b` with the solution, given the factors from `factorise`."""
    cdef int i, j
    cdef scalar total
    for i in range(n):
        total = b[swaps[i]]
        b[swaps[i]] = b[i]
        for j in range(i):
            total = total - lu[i * n + j] * b[j]
        b[i] = total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, n):
            total = total - lu[i * n + j] * b[j]
        b[i] = total / lu[i * n + i]


cdef void _undefined(int n, double complex* vector) noexcept nogil:
    cdef int i
    for i in range(n):
        vector[i] = NAN


cdef void _solve_in_place(int n, double complex* matrix, double complex* b) noexcept nogil:
    cdef int swaps[MOST_STATES]
    cdef double row_scale[MOST_STATES]
    if matrix != NULL and factorise(n, matrix, &swaps[0], &row_scale[0]):
        substitute(n, matrix, &swaps[0], b)
    else:
        _undefined(n, b)


cdef double complex* _copy(int n, const double complex* matrix) noexcept nogil:
    cdef double complex* copy = <double complex*>malloc(n * n * sizeof(double complex))
    if copy != NULL:
        memcpy(copy, matrix, n * n * sizeof(double complex))
    return copy


cdef void solve(
    int n, const double complex* matrix, const double complex* b, double complex* y
) noexcept nogil:
    cdef double complex* lu = _copy(n, matrix)
    memcpy(y, b, n * sizeof(double complex))
    _solve_in_place(n, lu, y)
    free(lu)


cdef void _clear_noise(
    int n, const double complex* matrix, int down, int across, double rate, int pivot,
    double complex* vector
) noexcept nogil:
    """Zero the states that take no part in a null vector, judged without reference to units.

    A state takes part if one that does drives it, and the driving terms do not cancel.
    """
    cdef bint takes_part[MOST_STATES]
    cdef int queue[MOST_STATES]
    cdef int i, j, source, done = 0, queued = 1
    cdef double drive
    for i in range(n):
        takes_part[i] = i == pivot
    queue[0] = pivot
    while done < queued:
        source = queue[done]
        done += 1
        for i in range(n):
            if takes_part[i] or matrix[i * down + source * across] == 0:
                continue
            drive = 0
            for j in range(n):
                drive += magnitude(matrix[i * down + j * across]) * magnitude(vector[j])
            if not magnitude(vector[i]) * fmax(magnitude(matrix[i * n + i]), rate) <= CANCELLED * drive:
                takes_part[i] = True
                queue[queued] = i
                queued += 1
    for i in range(n):
        if not takes_part[i]:
            vector[i] = 0


cdef void _finish_mode(
    int n, const double complex* matrix, double complex root, int pivot,
    double complex* q, double complex* adjoint
) noexcept nogil:
    cdef int i, first = 0
    _clear_noise(n, matrix, n, 1, magnitude(root), pivot, q)
    _clear_noise(n, matrix, 1, n, magnitude(root), pivot, adjoint)
    while first < n - 1 and q[first] == 0:
        first += 1
    cdef double complex inverse = 1 / q[first]
    for i in range(first + 1, n):
        q[i] = q[i] * inverse
    q[first] = 1


cdef void mode_from_adjugate(
    int n, const double complex* matrix, const double complex* adjugate,
    const double complex* root, double complex* q, double complex* adjoint
) noexcept nogil:
    # Diagonal entry j is proportional to q_j adjoint_j, which does not depend on the units.
    cdef int i, pivot = 0
    for i in range(n):
        if magnitude(adjugate[i * n + i]) > magnitude(adjugate[pivot * n + pivot]):
            pivot = i
    for i in range(n):
        q[i] = adjugate[i * n + pivot]
        adjoint[i] = adjugate[pivot * n + i]
    _finish_mode(n, matrix, root[0], pivot, q, adjoint)


cdef void _null_vector(
    int n, const double complex* matrix, int down, int across, int pivot, double complex* vector
) noexcept nogil:
    """Solve with equation `pivot` replaced by vector[pivot] = 1."""
    cdef int i, j
    cdef double complex* work = _copy(n, matrix)
    for i in range(n if work != NULL else 0):
        vector[i] = 1 if i == pivot else -matrix[i * down + pivot * across]
        for j in range(n):
            work[i * n + j] = matrix[i * down + j * across] if i != pivot and j != pivot else 0
        work[pivot * n + pivot] = 1
    _solve_in_place(n, work, vector)
    free(work)


cdef void mode_from_lu(
    int n, const double complex* matrix, const double complex* root,
    double complex* q, double complex* adjoint
) noexcept nogil:
    cdef int swaps[MOST_STATES]
    cdef double row_scale[MOST_STATES]
    cdef int i, j, pivot = 0
    cdef double largest = 0
    cdef double complex* lu = _copy(n, matrix)
    # Just beside the root, the diagonal of the inverse is proportional to q_j adjoint_j.
    for i in range(n if lu != NULL else 0):
        lu[i * n + i] = lu[i * n + i] + 1e-12 * (magnitude(root[0]) + magnitude(lu[i * n + i]))
    if lu != NULL and factorise(n, lu, &swaps[0], &row_scale[0]):
        for j in range(n):
            for i in range(n):
                q[i] = 1.0 if i == j else 0.0
            substitute(n, lu, &swaps[0], q)
            if magnitude(q[j]) > largest:
                pivot, largest = j, magnitude(q[j])
    free(lu)
    _null_vector(n, matrix, n, 1, pivot, q)
    _null_vector(n, matrix, 1, n, pivot, adjoint)
    _finish_mode(n, matrix, root[0], pivot, q, adjoint)
