"""All real roots of a polynomial, each bracketed by the roots of the derivative."""

from libc.math cimport fabs, fmax, pow

# A turning point whose value is this small beside its terms is a double root.
cdef double TANGENT = 4e-15


cdef inline double _value(const double* c, int degree, double x, double* slope, double* size) noexcept nogil:
    cdef double value = c[degree]
    cdef int k
    slope[0], size[0] = 0, fabs(value)
    for k in range(degree - 1, -1, -1):
        slope[0] = slope[0] * x + value
        value = value * x + c[k]
        size[0] = size[0] * fabs(x) + fabs(c[k])
    return value


cdef double _root_between(const double* c, int degree, double low, double high, bint rises) noexcept nogil:
    cdef double x = 0 if low <= 0 <= high else (low + high) / 2
    cdef double value, slope, size, step, last_step = high - low
    cdef int _
    for _ in range(400):
        value = _value(c, degree, x, &slope, &size)
        if value == 0:
            break
        if (value > 0) == rises:
            high = x
        else:
            low = x
        step = value / slope
        if fabs(step) <= 4e-16 * fabs(x):
            break
        if not (low < x - step < high and fabs(step) <= 0.75 * last_step):
            step = x - (low + high) / 2
            if step == 0:
                break
        x -= step
        last_step = fabs(step)
    return x


cdef int real_roots(const double* coefficients, int degree, double* roots, double* work) noexcept nogil:
    """Write the distinct real roots in rising order, and return their number.

    Coefficients run from the constant term up, the last is not zero, and `work` has room for
    (degree + 1)**2 numbers.
    """
    if degree == 1:
        roots[0] = 0 - coefficients[0] / coefficients[1]
    if degree <= 1:
        return degree
    cdef int k, found = 0
    cdef double bound = 0, slope, size
    cdef double* turns = work + degree
    for k in range(degree):
        work[k] = (k + 1) * coefficients[k + 1]
        bound = fmax(bound, 2.5 * pow(fabs(coefficients[k] / coefficients[degree]), 1.0 / (degree - k)))
    if bound == 0:
        roots[0] = 0
        return 1
    cdef int turn_count = real_roots(work, degree - 1, turns, turns + degree)
    cdef double right, at_right, left = -bound
    cdef double at_left = _value(coefficients, degree, left, &slope, &size)
    for k in range(turn_count + 1):
        right = turns[k] if k < turn_count else bound
        at_right = _value(coefficients, degree, right, &slope, &size)
        if k < turn_count and fabs(at_right) <= TANGENT * size:
            at_right = 0
            roots[found] = right
            found += 1
        elif at_left != 0 and (at_left < 0) != (at_right < 0):
            roots[found] = _root_between(coefficients, degree, left, right, at_right > 0)
            found += 1
        left, at_left = right, at_right
    return found
