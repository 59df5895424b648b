"""det D written out in powers of l and of exp(-l lag), and evaluated on the imaginary axis."""

import numpy as np

from libc.math cimport M_PI, atan2, fabs, frexp, isfinite, ldexp, lround, sqrt

from hopfgen.native.scalars cimport complex_exp, magnitude

cdef enum:
    MOST_STEPS = 50000

# A value this small beside its terms may be a root.
cdef double CANCELLED = 1e-10
# Below this, products of values could underflow.
cdef double SMALLEST = 1e-90


cdef class QuasiPolynomial:
    """Holds scratch space, so each thread needs its own.

    `terms` are as `Layout.characteristic_terms`, and `zero_roots` of them are divided out.
    """

    def __init__(self, terms, int zero_roots):
        table = np.array(terms, np.intc)
        exponents, monomials = np.unique(table[:, 1:], axis=0, return_inverse=True)
        self._exponents = np.ascontiguousarray(exponents)
        self._monomials = monomials.ravel().astype(np.intc)
        self._powers = table[:, 0] - np.intc(zero_roots)
        self.degree = table[:, 0].max() - zero_roots
        shape = (len(exponents), self.degree + 1)
        self.coefficients, self.taylor_sizes = np.zeros((2, *shape))
        self.taylor = np.zeros(shape, complex)
        self.lags, self._sizes = np.zeros(shape[0]), np.zeros(shape[1])
        self.multiples, self._group_of = np.zeros((2, shape[0]), np.intc)

    cdef bint load(self, const double* terms, const double* lags, const int* multiples) noexcept nogil:
        """Let slot k stand for exp(-l lags[k]) z**multiples[k]; `multiples` may be NULL.

        Returns False if the coefficients are beyond the range of floating point.
        """
        cdef int term, slot, monomial, power, multiple
        cdef double lag
        self.groups = 0
        for monomial in range(self._group_of.shape[0]):
            self._group_of[monomial] = -1
        for power in range(self.degree + 1):
            self._sizes[power] = 0
        for term in range(self._powers.shape[0]):
            monomial, power = self._monomials[term], self._powers[term]
            if power < 0 or terms[term] == 0:
                continue
            if self._group_of[monomial] < 0:
                lag, multiple = 0, 0
                for slot in range(self._exponents.shape[1]):
                    lag += self._exponents[monomial, slot] * lags[slot + 1]
                    if multiples != NULL:
                        multiple += self._exponents[monomial, slot] * multiples[slot + 1]
                self._group_of[monomial] = self._group(lag, multiple)
            self.coefficients[self._group_of[monomial], power] += terms[term]
            self._sizes[power] += fabs(terms[term])
        return self._rescale()

    cdef void expand(self, double omega) noexcept nogil:
        # Horner's rule, repeated. It runs in real numbers, which stay in registers.
        cdef int group, j, k, degree = self.degree
        cdef double real, imaginary
        cdef double* parts
        for group in range(self.groups):
            parts = <double*>&self.taylor[group, 0]
            for j in range(degree + 1):
                parts[2 * j], parts[2 * j + 1] = self.coefficients[group, j], 0
            for k in range(degree + 1):
                real, imaginary = parts[2 * degree], 0
                for j in range(degree - 1, k - 1, -1):
                    real, imaginary = parts[2 * j] - omega * imaginary, parts[2 * j + 1] + omega * real
                    parts[2 * j], parts[2 * j + 1] = real, imaginary
                self.taylor_sizes[group, k] = sqrt(real * real + imaginary * imaginary)

    cdef double complex value_at(self, double omega) noexcept nogil:
        """Expand at i*omega, and return the value there with z = 1."""
        cdef double complex factor, value = 0
        cdef int group
        self.expand(omega)
        self._slope = 0
        for group in range(self.groups):
            factor = complex_exp(-1j * (omega * self.lags[group])) if self.lags[group] != 0 else 1
            value += self.taylor[group, 0] * factor
            self._slope += (self.taylor[group, 1] - self.lags[group] * self.taylor[group, 0]) * factor
        return value

    cdef double size_at(self, double omega) noexcept nogil:
        """Return the sum of the moduli of all terms."""
        cdef double size = 0
        cdef int power
        for power in range(self.degree, -1, -1):
            size = size * omega + self._sizes[power]
        return size

    cdef int unstable_count(self) noexcept nogil:
        """Count the roots right of the axis at z = 1; -1 if one is on it, or they are too many."""
        cdef int count = self._routh_count() if self.groups == 1 else -1
        return count if count >= 0 else self._winding_count()

    cdef int _routh_count(self) noexcept nogil:
        """Apply Routh's criterion to a plain polynomial, with a running bound on what cancels."""
        cdef double* c = <double*>&self.taylor[0, 0]
        cdef double* size = &self.taylor_sizes[0, 0]
        cdef double ratio, doubt
        cdef int j, k, count = 0
        for j in range(self.degree + 1):
            c[j], size[j] = self.coefficients[0, j], self._sizes[j]
        for k in range(self.degree, 0, -1):
            if not fabs(c[k - 1]) > CANCELLED * size[k - 1]:
                return -1
            ratio, doubt = c[k] / c[k - 1], size[k] / fabs(c[k]) + size[k - 1] / fabs(c[k - 1])
            count += ratio < 0
            for j in range(k - 2, 0, -2):
                c[j] -= ratio * c[j - 1]
                size[j] += fabs(ratio) * (size[j - 1] + doubt * fabs(c[j - 1]))
        return count

    cdef int _winding_count(self) noexcept nogil:
        """Apply the argument principle. No step can move the value by its own modulus."""
        cdef double complex value, previous = 1
        cdef double length, sign = 0, omega = 0, step = 0.5
        cdef int _, turns = 0
        for _ in range(MOST_STEPS):
            value = self.value_at(omega)
            length = sqrt(value.real * value.real + value.imag * value.imag)
            if not length > CANCELLED * self.size_at(omega):
                break
            if sign == 0:
                sign = 1 if value.real > 0 else -1
            value.real, value.imag = sign * value.real, sign * value.imag + 0.0
            if (value.imag < 0) != (previous.imag < 0) and value.real < 0:
                turns += 1 if value.imag < 0 else -1
            if omega >= 1:
                # From here on the leading term dominates, and the rest is less than a quarter turn.
                return lround(0.5 * self.degree - 2 * turns - atan2(value.imag, value.real) / M_PI)
            step *= 2
            while not self._drift(step) <= 0.95 * length:
                step *= 0.7
            omega, previous = omega + step, value
        return -1

    cdef int _group(self, double lag, int multiple) noexcept nogil:
        cdef int group, power
        for group in range(self.groups):
            if self.lags[group] == lag and self.multiples[group] == multiple:
                return group
        group = self.groups
        self.groups += 1
        self.lags[group], self.multiples[group] = lag, multiple
        for power in range(self.degree + 1):
            self.coefficients[group, power] = 0
        return group

    cdef bint _rescale(self) noexcept nogil:
        """Measure l in a power of two above Fujiwara's bound, which rounds nothing."""
        cdef int power, group, exponent, gap, largest = -1000
        cdef double factor = 1
        if self.degree == 0:
            return False
        for power in range(self.degree):
            if not isfinite(self._sizes[power]):
                return False
            if self._sizes[power] != 0:
                frexp(self._sizes[power], &exponent)
                gap = self.degree - power
                largest = max(largest, (exponent + gap - 1) // gap if exponent > 0 else exponent // gap)
        self.scale = ldexp(2, largest)
        for power in range(self.degree - 1, -1, -1):
            factor /= self.scale
            self._sizes[power] *= factor
            for group in range(self.groups):
                self.coefficients[group, power] *= factor
        for group in range(self.groups):
            self.lags[group] *= self.scale
            if not isfinite(self.lags[group]):
                return False
        return isfinite(factor) and self._sizes[0] > SMALLEST

    cdef double _drift(self, double step) noexcept nogil:
        """Bound the change in value over a step from the last point given to `value_at`.

        The bound by the slope sees groups cancel; the one without it suits a long lag.
        """
        cdef int group, k
        cdef double higher, linear, turn, crude = 0, sharp = magnitude(self._slope) * step
        for group in range(self.groups):
            higher = 0
            for k in range(self.degree, 1, -1):
                higher = (higher + self.taylor_sizes[group, k]) * step
            linear, turn = self.taylor_sizes[group, 1] * step, fabs(self.lags[group]) * step
            crude += higher * step + linear + self.taylor_sizes[group, 0] * min(turn, 2.0)
            sharp += higher * step + (linear + self.taylor_sizes[group, 0] * turn / 2) * turn
        return min(crude, sharp)
