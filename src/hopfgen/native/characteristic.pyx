"""The characteristic function det(l I - sum M_k exp(-l lag_k)): its roots and its phase."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, NAN, atan2, fmin, isfinite, log, remainder

from hopfgen.native.linalg cimport factorise, substitute
from hopfgen.native.scalars cimport complex_exp, magnitude, modulus


cdef class CharacteristicFunction:
    """Holds scratch space, so each thread needs its own."""

    cdef int n
    cdef double longest_lag
    cdef const double[:, :, ::1] matrices
    cdef const double[::1] lags
    cdef double complex[:, ::1] matrix, slope_columns
    cdef double[::1] row_scale
    cdef int[::1] swaps

    def __init__(self, const double[:, :, ::1] matrices, const double[::1] lags):
        self.n, self.matrices, self.lags = matrices.shape[1], matrices, lags
        self.longest_lag = max(lags)
        self.matrix, self.slope_columns = np.zeros((2, self.n, self.n), complex)
        self.row_scale, self.swaps = np.zeros(self.n), np.zeros(self.n, np.intc)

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

    cdef double complex _newton(self, double complex root, double rate) noexcept:
        cdef double complex slope, step
        cdef double length, previous = 1e308
        cdef int _
        for _ in range(60):
            if not self._evaluate(root, &slope, NULL):
                return root if isfinite(magnitude(self.matrix[0, 0])) else NAN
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
        cdef int i, j, k, sign, n = self.n
        cdef double complex factor, term
        for i in range(n):
            for j in range(n):
                self.matrix[i, j] = point if i == j else 0
                self.slope_columns[j, i] = 1.0 if i == j else 0.0
        for k in range(self.lags.shape[0]):
            factor = complex_exp(-point * self.lags[k])
            if not isfinite(magnitude(factor) * 1e100):
                self.matrix[0, 0] = NAN
                return False
            for i in range(n):
                for j in range(n):
                    if self.matrices[k, i, j] != 0:
                        term = self.matrices[k, i, j] * factor
                        self.matrix[i, j] = self.matrix[i, j] - term
                        self.slope_columns[j, i] = self.slope_columns[j, i] + self.lags[k] * term
        sign = factorise(n, &self.matrix[0, 0], &self.swaps[0], &self.row_scale[0])
        if not sign:
            return False
        slope[0] = 0
        for j in range(n):
            substitute(n, &self.matrix[0, 0], &self.swaps[0], &self.slope_columns[j, 0])
            slope[0] = slope[0] + self.slope_columns[j, j]
        if value != NULL:
            value[0] = 0 if sign > 0 else 1j * M_PI
            for j in range(n):
                term = self.matrix[j, j]
                value[0] = value[0] + log(modulus(term)) + 1j * atan2(term.imag, term.real)
        return True
