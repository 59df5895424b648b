"""The characteristic function det(l I - sum M_k exp(-l lag_k)): its roots and its phase."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, NAN, atan2, fmin, frexp, isfinite, ldexp, log, remainder
from libc.string cimport memset

from hopfgen.native.scalars cimport complex_exp, magnitude, modulus


cdef class CharacteristicFunction:
    """Holds scratch space, so each thread needs its own."""

    cdef int n
    cdef double longest_lag
    cdef const double[:, :, ::1] matrices
    cdef const double[::1] lags
    # D and its derivative, side by side in each entry.
    cdef double complex[:, :, ::1] work
    cdef double[::1] row_scale

    def __init__(self, const double[:, :, ::1] matrices, const double[::1] lags):
        self.n, self.matrices, self.lags = matrices.shape[1], matrices, lags
        self.longest_lag = max([lags[k] for k in range(lags.shape[0])])
        self.work, self.row_scale = np.empty((self.n, self.n, 2), complex), np.empty(self.n)

    def refine(self, const double complex[::1] guesses, double rate):
        """Return the root that Newton's method reaches from each guess, or NaN.

        `rate` is the size of the matrices' entries, which sets the rounding floor.
        """
        cdef double complex[::1] roots = np.empty(guesses.shape[0], complex)
        cdef Py_ssize_t index
        for index in range(guesses.shape[0]):
            roots[index] = self._newton(guesses[index], rate)
        return roots.base

    def phase_change(self, double abscissa, double height):
        """Return the change in argument from `abscissa` up to abscissa + i*height.

        Returns None if a root lies on that line, to working precision.
        """
        cdef double complex here, there, slope_here, slope_there, change
        cdef double omega = 0, total = 0, step = height
        # Longer steps could skip whole turns of exp(-i omega lag).
        cdef double longest = 1 / self.longest_lag if self.longest_lag > 0 else height
        cdef long steps = 0
        if not self._evaluate(abscissa, &slope_here, &here):
            return None
        while omega < height:
            step = fmin(fmin(2 * step, longest), fmin(0.8 / modulus(slope_here), height - omega))
            while True:
                if step <= 1e-14 * omega + 1e-17 * height and omega + step < height:
                    return None
                if self._evaluate(abscissa + 1j * (omega + step), &slope_there, &there):
                    change = there - here
                    change.imag = remainder(change.imag, 2 * M_PI)
                    if modulus(change - 0.5j * step * (slope_here + slope_there)) < 0.1:
                        break
                step /= 2
            omega, total = omega + step, total + change.imag
            here, slope_here = there, slope_there
            steps += 1
            if steps % 1024 == 0:
                PyErr_CheckSignals()
        return total

    def phase_above(self, double complex top):
        """Return the change in argument from `top`, where D is diagonally dominant, to i*infinity.

        Dominance keeps each pivot within a quarter turn of its diagonal entry all the way up.
        """
        cdef double complex distance, ratio
        cdef double total = 0
        cdef int k
        self._assemble(top)
        for k in range(self.n):
            distance = top - self.matrices[0, k, k]
            ratio = self.work[k, k, 0] / distance
            total += M_PI / 2 - atan2(distance.imag, distance.real) - atan2(ratio.imag, ratio.real)
            self._eliminate(k)
        return total

    cdef double complex _newton(self, double complex root, double rate) noexcept:
        cdef double complex slope, step
        cdef double length, previous = 1e308
        cdef int _
        for _ in range(60):
            if not self._evaluate(root, &slope, NULL):
                return root if isfinite(magnitude(self.work[0, 0, 0])) else NAN
            step = 1 / slope
            length = magnitude(step)
            if not isfinite(length):
                break
            # Rounding stalls Newton's method early at a multiple root.
            if length >= previous and previous <= 1e-6 * magnitude(root) + 1e-9 * rate:
                return root
            root, previous = root - step, length
            if length <= 1e-14 * magnitude(root) + 1e-17 * rate:
                return root
        return NAN

    cdef bint _evaluate(self, double complex point, double complex* slope, double complex* value) noexcept:
        """Write the derivative of log det and, unless NULL, log det. False where det is 0."""
        cdef double complex product = 1
        cdef int k, exponent, doublings = 0
        if not self._assemble(point):
            return False
        slope[0] = 0
        for k in range(self.n):
            product = product * self._pivot(k)
            if self.work[k, k, 0] == 0:
                return False
            slope[0] = slope[0] + self._eliminate(k)
            product = product * self.work[k, k, 0]
            if not 1e-100 < magnitude(product) < 1e100:
                frexp(magnitude(product), &exponent)
                product, doublings = product * ldexp(1, -exponent), doublings + exponent
        if value != NULL:
            value[0] = log(modulus(product)) + doublings * log(2) + 1j * atan2(product.imag, product.real)
        return True

    cdef bint _assemble(self, double complex point) noexcept:
        cdef int i, j, k, n = self.n
        cdef double complex factor, term
        cdef double complex* work = &self.work[0, 0, 0]
        cdef const double* entries
        cdef double largest
        memset(work, 0, 2 * n * n * sizeof(double complex))
        for i in range(n):
            self.work[i, i, 0], self.work[i, i, 1] = point, 1
        for k in range(self.lags.shape[0]):
            factor = complex_exp(-point * self.lags[k]) if self.lags[k] != 0 else 1
            if not isfinite(magnitude(factor) * 1e100):
                work[0] = NAN
                return False
            entries = &self.matrices[k, 0, 0]
            for i in range(n * n):
                if entries[i] != 0:
                    term = entries[i] * factor
                    work[2 * i] = work[2 * i] - term
                    work[2 * i + 1] = work[2 * i + 1] + self.lags[k] * term
        # Pivots are judged against their own row, so that a fast state does not take them all.
        for i in range(n):
            largest = 0
            for j in range(n):
                largest = max(largest, magnitude(self.work[i, j, 0]))
            self.row_scale[i] = 1 / largest if largest > 0 else 0
        return True

    cdef double _pivot(self, int k) noexcept:
        """Swap the best row into place k, and return what that does to the sign of det."""
        cdef int i, best = k
        cdef double size, largest = 0
        for i in range(k, self.n):
            size = magnitude(self.work[i, k, 0]) * self.row_scale[i]
            if size > largest:
                best, largest = i, size
        if best == k:
            return 1
        cdef double complex* upper = &self.work[k, k, 0]
        cdef double complex* lower = &self.work[best, k, 0]
        for i in range(2 * (self.n - k)):
            upper[i], lower[i] = lower[i], upper[i]
        self.row_scale[best] = self.row_scale[k]
        return -1

    cdef double complex _eliminate(self, int k) noexcept:
        """Clear column k below its pivot, derivatives too. Return the pivot's log derivative.

        Differentiating the elimination keeps its sparsity, which solving for D^-1 D' would lose.
        """
        cdef const double complex* pivot = &self.work[k, k, 0]
        cdef double complex* row
        cdef double complex factor, change, inverse = 1 / pivot[0]
        cdef int i, j
        for i in range(k + 1, self.n):
            row = &self.work[i, k, 0]
            if row[0] == 0 and row[1] == 0:
                continue
            factor = row[0] * inverse
            change = (row[1] - factor * pivot[1]) * inverse
            for j in range(2, 2 * (self.n - k), 2):
                row[j] = row[j] - factor * pivot[j]
                row[j + 1] = row[j + 1] - factor * pivot[j + 1] - change * pivot[j]
        return pivot[1] * inverse
