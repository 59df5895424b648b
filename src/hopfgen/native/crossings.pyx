"""The shortest lag s at which a quasi-polynomial, with z = exp(-l s), has a root l = i*omega.

Such roots are the zeros of f(omega, phase), the function at l = i*omega and z = exp(-i*phase).
Where f = P + Q z for polynomials P and Q, they are the real roots of |P|**2 - |Q|**2. Otherwise
the (omega, phase) plane is cut into boxes until Taylor's bound shows each to hold no zero, or one.
"""

from libc.math cimport INFINITY, M_PI, atan2, ceil, fabs, sqrt

from hopfgen.native.polynomial cimport real_roots
from hopfgen.native.scalars cimport complex_exp

cdef enum:
    # Multiplications, roughly, after which the general code is the quicker way.
    MOST_WORK = 6000000
    # Squaring costs digits in proportion to the degree.
    HIGHEST_SQUARED = 12

# A zero this close to a tangency, to another or to an end of the range is not settled here.
cdef double DELICATE = 1e-7
cdef double SAME = 1e-9, ROUNDING = 1e-14


cdef struct Jet:
    double complex value, by_omega, by_phase


cdef class CrossingSearch:
    """Holds scratch space, so each thread needs its own."""

    def __init__(self, QuasiPolynomial function):
        self._function = function

    cdef bint find_first(self, double low, double high) noexcept nogil:
        """Find the first crossing of the function as last loaded; False if that is in doubt."""
        cdef int group
        cdef bint has_fixed_lags = False
        cdef double scale = self._function.scale
        self._low, self._high, self._top = low * scale, high * scale, 0
        for group in range(self._function.groups):
            self._top = max(self._top, self._function.multiples[group])
            has_fixed_lags |= self._function.lags[group] != 0
        self._restart()
        if self._top >= MOST_POWERS:
            return False
        if self._top > 1 or (self._top == 1 and (has_fixed_lags or not self._solve_moduli())):
            self._restart()
            self._search_band(0.5, 0.5, M_PI, M_PI)
        if self.lag > self._high * (1 + DELICATE) or self.lag == INFINITY:
            self.lag = INFINITY
        elif self.lag * (1 + DELICATE) > min(self._runner_up, self._high):
            return False
        self.lag, self.omega = self.lag / scale, self.omega * scale
        return self._settled

    cdef void _restart(self) noexcept nogil:
        cdef int terms = self._function.degree + 1
        self.lag = self._runner_up = INFINITY
        self._settled = True
        self._boxes_left = 1 + MOST_WORK // (self._function.groups * terms * terms)

    cdef void _record(self, double omega, double phase) noexcept nogil:
        cdef double start = self._low * omega
        cdef double angle = phase + 2 * M_PI * ceil((start - phase - DELICATE) / (2 * M_PI))
        cdef double lag = angle / omega
        if not (omega > 0 and angle > start + DELICATE):
            self._settled = False
        elif fabs(lag - self.lag) > SAME * lag or fabs(omega - self.omega) > SAME * omega:
            self._runner_up = min(self._runner_up, max(lag, self.lag))
            if lag < self.lag:
                self.lag, self.omega = lag, omega

    cdef bint _solve_moduli(self) noexcept nogil:
        """Record the zeros of P + Q z, unless they are ill-conditioned in squared form."""
        cdef int j, k, degree = self._function.degree
        cdef int delayed = 0 if self._function.multiples[0] else 1
        cdef double squared[HIGHEST_SQUARED + 1]
        cdef double roots[HIGHEST_SQUARED]
        cdef double work[(HIGHEST_SQUARED + 1) * (HIGHEST_SQUARED + 1)]
        cdef const double* p = &self._function.coefficients[1 - delayed, 0]
        cdef const double* q = &self._function.coefficients[delayed, 0]
        cdef double omega, slope
        cdef double complex z
        if degree > HIGHEST_SQUARED:
            return False
        for k in range(degree + 1):
            squared[k] = 0
            for j in range(max(0, 2 * k - degree), min(2 * k, degree) + 1):
                squared[k] += (-1 if (j + k) & 1 else 1) * (p[j] * p[2 * k - j] - q[j] * q[2 * k - j])
        for k in range(real_roots(squared, degree, roots, work)):
            if roots[k] <= 0:
                continue
            omega, slope = sqrt(roots[k]), 0
            for j in range(degree, 0, -1):
                slope = (slope + j * squared[j]) * roots[k]
            if not sqrt(fabs(slope) / DELICATE) > self._function.size_at(omega):
                return False
            self._function.expand(omega)
            z = -self._function.taylor[1 - delayed, 0] * self._function.taylor[delayed, 0].conjugate()
            self._record(omega, -atan2(z.imag, z.real))
        return True

    cdef void _fill(self, Band* band, double omega, double reach) noexcept nogil:
        cdef int group, k, m
        cdef double lag, size, slope, half_bend
        cdef double complex factor
        cdef const double complex* taylor
        band.omega, band.reach, band.bend, band.twist, band.turn = omega, reach, 0, 0, 0
        for m in range(self._top + 1):
            band.value[m] = band.slope[m] = 0
        self._function.expand(omega)
        for group in range(self._function.groups):
            lag, m = self._function.lags[group], self._function.multiples[group]
            taylor = &self._function.taylor[group, 0]
            factor = complex_exp(-1j * (omega * lag)) if lag != 0 else 1
            band.value[m] += taylor[0] * factor
            band.slope[m] += 1j * (taylor[1] - lag * taylor[0]) * factor
            size = slope = half_bend = 0
            for k in range(self._function.degree, -1, -1):
                half_bend = half_bend * reach + slope
                slope = slope * reach + size
                size = size * reach + self._function.taylor_sizes[group, k]
            band.bend += 2 * half_bend + 2 * fabs(lag) * slope + lag * lag * size
        for m in range(1, self._top + 1):
            band.twist += m * _length(band.slope[m])
            band.turn += m * m * _length(band.value[m])

    cdef void _search_band(self, double omega, double reach, double phase, double spread) noexcept nogil:
        cdef Band band
        cdef int m
        cdef double length, largest = 0, total
        self._fill(&band, omega, reach)
        total = band.bend * reach * reach / 2 + ROUNDING * self._function.size_at(omega)
        for m in range(self._top + 1):
            length = _length(band.value[m])
            largest = max(largest, length)
            total += length + _length(band.slope[m]) * reach
        # Where one power of z outweighs the rest, no phase gives a zero.
        if not 2 * largest > total:
            self._search_box(&band, phase, spread)

    cdef void _search_box(self, const Band* band, double phase, double spread) noexcept nogil:
        cdef double reach = band.reach
        cdef double shortest_lag = (phase - spread) / (band.omega + reach)
        if not self._settled or shortest_lag > min(self.lag, self._high) * (1 + 2 * DELICATE):
            return
        self._boxes_left -= 1
        if self._boxes_left == 0 or spread < SAME or reach < 1e-11 * band.omega + 1e-18:
            self._settled = False
            return
        cdef Jet f = _evaluate(band, self._top, phase)
        cdef double curved_in_omega = band.bend * reach * reach, curved_in_phase = band.turn * spread * spread
        cdef double curved = curved_in_omega + 2 * band.twist * reach * spread + curved_in_phase
        cdef double complex across = f.by_omega * reach, along = f.by_phase * spread
        cdef double error = curved / 2 + ROUNDING * self._function.size_at(band.omega)
        if _is_clear(f.value, across, along, error):
            return
        # The derivative changes so little that f is one to one in the box.
        curved += self._top * curved_in_omega * spread / 2
        if curved * max(_length(across), _length(along)) < 0.9 * fabs(_cross(across, along)):
            if self._converge(band, phase, spread):
                return
        # Short lags come first, as they cut off the search for longer ones.
        if _length(across) + curved_in_omega > _length(along) + curved_in_phase:
            self._search_band(band.omega + reach / 2, reach / 2, phase, spread)
            self._search_band(band.omega - reach / 2, reach / 2, phase, spread)
        else:
            self._search_box(band, phase - spread / 2, spread / 2)
            self._search_box(band, phase + spread / 2, spread / 2)

    cdef bint _converge(self, const Band* box, double centre, double spread) noexcept nogil:
        """Record the zero that Newton's method reaches, if it lies in the box."""
        cdef Band here
        cdef Jet f = _evaluate(box, self._top, centre)
        cdef double area, omega_step, phase_step, omega = box.omega, phase = centre
        cdef int _
        for _ in range(10):
            area = _cross(f.by_omega, f.by_phase)
            omega_step, phase_step = _cross(f.by_phase, f.value) / area, _cross(f.value, f.by_omega) / area
            omega, phase = omega + omega_step, phase + phase_step
            if not (fabs(omega - box.omega) < 2 * box.reach and fabs(phase - centre) < 2 * spread):
                return False
            if fabs(omega_step) <= SAME * omega and fabs(phase_step) <= SAME:
                if fabs(omega - box.omega) > 1.001 * box.reach or fabs(phase - centre) > 1.001 * spread:
                    return False
                self._record(omega, phase)
                return True
            self._fill(&here, omega, 0)
            f = _evaluate(&here, self._top, phase)
        return False


cdef inline double _length(double complex z) noexcept nogil:
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef inline double _cross(double complex a, double complex b) noexcept nogil:
    return a.real * b.imag - a.imag * b.real


cdef inline Jet _evaluate(const Band* band, int top, double phase) noexcept nogil:
    cdef double complex z = complex_exp(-1j * phase)
    cdef Jet f
    cdef int m
    f.value = f.by_omega = f.by_phase = 0
    for m in range(top, -1, -1):
        f.value = f.value * z + band.value[m]
        f.by_omega = f.by_omega * z + band.slope[m]
        f.by_phase = f.by_phase * z - 1j * m * band.value[m]
    return f


cdef inline bint _is_clear(
    double complex centre, double complex across, double complex along, double error
) noexcept nogil:
    """Whether the parallelogram centre +- across +- along stays more than `error` from zero."""
    cdef double area = fabs(_cross(across, along)), length = _length(centre)
    cdef double complex normal = 1j * centre
    return (
        fabs(_cross(centre, along)) > area + error * _length(along)
        or fabs(_cross(centre, across)) > area + error * _length(across)
        or length * (length - error) > fabs(_cross(normal, across)) + fabs(_cross(normal, along))
    )
