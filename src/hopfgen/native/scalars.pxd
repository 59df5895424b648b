# Scalar helpers that generated code inlines.

from libc.math cimport cos, exp, fabs, hypot, log, pow, sin

ctypedef fused scalar:
    double
    double complex


cdef inline double step(double x) noexcept nogil:
    return 1.0 if x > 0 else 0.0


cdef inline double choose(double condition, double chosen, double other) noexcept nogil:
    return chosen if condition != 0 else other


cdef inline double complex choose_complex(
    double condition, double complex chosen, double complex other
) noexcept nogil:
    return chosen if condition != 0 else other


cdef inline double whole_power(double base, int exponent) noexcept nogil:
    cdef double result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


cdef inline double scaled_power(double scale, double base, double exponent) noexcept nogil:
    if scale == 0:
        return 0.0
    # A Hill exponent is usually whole, and then multiplying is several times faster than pow.
    if 0 <= exponent <= 32 and exponent == <int>exponent:
        return scale * whole_power(base, <int>exponent)
    return scale * pow(base, exponent)


cdef inline double power_log(double x) noexcept nogil:
    return 0.0 if x == 0 else log(fabs(x))


cdef inline double modulus(double complex z) noexcept nogil:
    return hypot(z.real, z.imag)


cdef inline double complex conjugate(double complex z) noexcept nogil:
    return z.conjugate()


cdef inline double complex complex_exp(double complex z) noexcept nogil:
    cdef double length = 1.0 if z.real == 0 else exp(z.real)
    cdef double complex result = 0
    result.real = length * cos(z.imag)
    result.imag = length * sin(z.imag)
    return result


# Within a factor of sqrt(2) of the modulus, and much cheaper.
cdef inline double magnitude(scalar z) noexcept nogil:
    if scalar is double:
        return fabs(z)
    else:
        return fabs(z.real) + fabs(z.imag)
