"""Eigenvalues of small real matrices without the GIL, where a call to NumPy costs more than the work."""

from libc.math cimport copysign, fabs, frexp, isfinite, ldexp, sqrt

from hopfgen.native.scalars cimport magnitude, modulus

cdef enum:
    MOST_STATES = 256  # above hopfgen.limits.STATES


cdef void balance(int n, double* matrix, double* scales) noexcept nogil:
    """Scale each state by a power of two, until its row and its column are alike in size."""
    cdef int i, j, exponent, _
    cdef double row, column, factor
    cdef bint changed
    for i in range(n):
        scales[i] = 1
    for _ in range(1000):
        changed = False
        for i in range(n):
            row = column = 0
            for j in range(n):
                if j != i:
                    row += fabs(matrix[i * n + j])
                    column += fabs(matrix[j * n + i])
            if row == 0 or column == 0:
                continue
            frexp(sqrt(0.5 * row) / sqrt(column), &exponent)
            factor = ldexp(1, exponent)
            if row / factor + column * factor < 0.95 * (row + column):
                changed = True
                scales[i] *= factor
                for j in range(n):
                    matrix[i * n + j] /= factor
                    matrix[j * n + i] *= factor
        if not changed:
            return


cdef bint eigenvalues(int n, double* matrix, double complex* values, double complex* work) noexcept nogil:
    """Overwrite `matrix`, and n*n numbers of `work`. Return False if it is not finite."""
    cdef double scales[MOST_STATES]
    cdef int i
    for i in range(n * n):
        if not isfinite(matrix[i]):
            return False
    n = _isolate(n, matrix, values)
    balance(n, matrix, scales)
    for i in range(n * n):
        work[i] = matrix[i]
    _to_hessenberg(n, work)
    return _shifted_qr(n, work, values)


cdef int _isolate(int n, double* matrix, double complex* values) noexcept nogil:
    """Remove each state that drives no other or that no other drives, and return the size left.

    Its diagonal entry is an eigenvalue exactly, however often a chain of stages repeats it.
    """
    cdef int i, j, place, state = n - 1
    cdef bint drives, is_driven
    while state >= 0:
        drives = is_driven = False
        for j in range(n):
            drives |= j != state and matrix[j * n + state] != 0
            is_driven |= j != state and matrix[state * n + j] != 0
        if drives and is_driven:
            state -= 1
            continue
        values[n - 1], place = matrix[state * n + state], 0
        for i in range(n):
            for j in range(n):
                if i != state and j != state:
                    matrix[place] = matrix[i * n + j]
                    place += 1
        n -= 1
        state = n - 1
    return n


cdef inline void _rotate(
    int count, int stride, double complex* x, double complex* y, double complex c, double complex s
) noexcept nogil:
    cdef int k
    cdef double complex first
    for k in range(count):
        first = c.conjugate() * x[k * stride] + s.conjugate() * y[k * stride]
        y[k * stride] = c * y[k * stride] - s * x[k * stride]
        x[k * stride] = first


cdef void _turn(int n, int size, double complex* a, int i, double complex c, double complex s) noexcept nogil:
    """Apply, as a similarity, the rotation of states i and i + 1 that takes (c, s) to (r, 0)."""
    cdef double largest = max(magnitude(c), magnitude(s))
    if s == 0:
        return
    c, s = c / largest, s / largest
    cdef double inverse = 1 / sqrt((c * c.conjugate() + s * s.conjugate()).real)
    c, s = c * inverse, s * inverse
    _rotate(size, 1, &a[i * n], &a[(i + 1) * n], c, s)
    _rotate(size, n, &a[i], &a[i + 1], c.conjugate(), s.conjugate())


cdef void _to_hessenberg(int n, double complex* a) noexcept nogil:
    cdef int i, j
    for j in range(n - 2):
        for i in range(n - 2, j, -1):
            _turn(n, n, a, i, a[i * n + j], a[(i + 1) * n + j])
            a[(i + 1) * n + j] = 0


cdef bint _shifted_qr(int n, double complex* a, double complex* values) noexcept nogil:
    cdef int i, first, sweeps = 0, last = n - 1
    cdef double complex shift
    cdef double norm = 0
    for i in range(n * n):
        norm = max(norm, magnitude(a[i]))
    while last >= 0:
        first = last
        while first > 0 and magnitude(a[first * n + first - 1]) > 2e-16 * norm:
            first -= 1
        if first == last:
            values[last], sweeps = a[last * n + last], 0
            last -= 1
            continue
        sweeps += 1
        if sweeps == 300:
            return False
        shift = _corner_eigenvalue(&a[(last - 1) * n + last - 1], n)
        if sweeps % 10 == 0:  # a cycle of states can stall the usual shift
            shift += (0.75 + 0.5j) * magnitude(a[last * n + last - 1])
        if first:
            a[first * n + first - 1] = 0
        _turn(n, last + 1, a, first, a[first * n + first] - shift, a[(first + 1) * n + first])
        for i in range(first + 1, last):
            _turn(n, last + 1, a, i, a[i * n + i - 1], a[(i + 1) * n + i - 1])
            a[(i + 1) * n + i - 1] = 0
    return True


cdef double complex _corner_eigenvalue(const double complex* a, int n) noexcept nogil:
    """Return the eigenvalue of a 2 by 2 block that is nearer to its last entry."""
    cdef double complex half = (a[0] - a[n + 1]) * 0.5, product = a[1] * a[n]
    cdef double complex square = half * half + product, root = 0
    cdef double larger = sqrt((modulus(square) + fabs(square.real)) / 2)
    if larger == 0:
        return a[n + 1] + half
    if square.real >= 0:
        root.real, root.imag = larger, square.imag / (2 * larger)
    else:
        root.real, root.imag = fabs(square.imag) / (2 * larger), copysign(larger, square.imag)
    return a[n + 1] - product / (half + root if (half * root.conjugate()).real >= 0 else half - root)
