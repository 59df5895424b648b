"""Survey the imaginary axis for a linear delay equation that is changing along a path."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, NAN, atan2, fabs, fmax, fmin, isfinite, log, remainder, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from hopfgen.native.linalg cimport factorise
from hopfgen.native.scalars cimport complex_exp, magnitude

# The walk leans to the right by this much, so a root that stays on the axis counts as stable.
LEAN = 1e-11
# Delayed terms that change det D by less than this fraction cannot wind it around zero.
cdef double QUIET = 0.15
cdef long MOST_STEPS = 100_000
cdef int NEIGHBOURS = 6

cdef struct Entry:
    int slot, row, column
    double value, change

# log det D at one point, and its derivatives.
cdef struct Probe:
    double complex point, value, slope, undelayed_slope, drift, lag_drift
    # The sizes of the delayed terms, and of all terms, relative to det D.
    double gain, terms

cdef struct Root:
    double complex place, velocity
    int multiplicity


cdef class MovingCharacteristic:
    """det(l I - sum M_k exp(-l lag_k)), given the rates of change of each M_k and lag_k."""

    cdef int n, slots, count
    cdef double longest_lag
    # A bound on the modulus of the unstable roots.
    cdef readonly double rate
    cdef Entry* entries
    cdef double* lags
    cdef double* lag_changes
    cdef double* scales
    cdef int* swaps
    cdef double complex* matrix
    cdef double complex* inverse
    cdef double complex* factors

    def __cinit__(
        self, const double[:, :, ::1] matrices, const double[:, :, ::1] changes,
        const double[::1] lags, const double[::1] lag_changes
    ):
        cdef int k, n = matrices.shape[1], slots = matrices.shape[0]
        self.n, self.slots = n, slots
        self.entries = <Entry*>calloc(slots * n * n + 1, sizeof(Entry))
        self.lags = <double*>calloc(2 * slots + 2 * n, sizeof(double))
        self.swaps = <int*>calloc(n * n + 1, sizeof(int))
        self.matrix = <double complex*>calloc(2 * n * n + slots, sizeof(double complex))
        if not (self.entries and self.lags and self.swaps and self.matrix):
            raise MemoryError()
        self.lag_changes, self.scales = self.lags + slots, self.lags + 2 * slots
        self.inverse, self.factors = self.matrix + n * n, self.matrix + 2 * n * n
        for k in range(slots):
            self.lags[k], self.lag_changes[k] = lags[k], lag_changes[k]
        self._keep_feedback(matrices, changes)
        self._balance()

    def __dealloc__(self):
        free(self.entries)
        free(self.lags)
        free(self.swaps)
        free(self.matrix)

    def refine(self, double complex guess):
        """Return the root that Newton's method reaches (or NaN), and its velocity."""
        cdef Root root = self._newton(guess)
        return root.place, root.velocity

    def survey(self, double abscissa=0):
        """Walk up the line Re l = abscissa. Returns None where that cannot be done, or else:

        the number of roots to its right; (root, velocity, multiplicity) for those in the upper
        half-plane that dent |det D| on it; and how fast log det D changes apart from them.
        """
        cdef Probe here, there
        cdef Root root
        cdef double turn, omega = 0, total = 0, top = 2 * self.n * (self.rate + fabs(abscissa))
        cdef double step = top
        cdef double complex heading = LEAN + 1j
        cdef list roots = [], drifts = []
        cdef long steps
        if not self._evaluate(abscissa, &here):
            return None
        _remember(roots, self._newton(abscissa), self.rate)
        step = fmin(top, 0.25 / _length(here.slope))
        for steps in range(MOST_STEPS):
            drifts.append((here.point, here.drift + (here.lag_drift if here.gain > QUIET else 0)))
            if omega >= top:
                return round(self.n / 2.0 - total / M_PI), roots, _pace(drifts, roots)
            step *= 1.6
            if here.gain > QUIET and step * self.longest_lag > 1.5:
                step = 1.5 / self.longest_lag
            while True:
                if step <= 1e-15 * omega + 1e-30 * top:
                    return None
                if self._evaluate(abscissa + heading * (omega + step), &there):
                    turn = self._turn(&here, &there, step)
                    if isfinite(turn):
                        break
                step /= 2
            if here.slope.imag > 0 >= there.slope.imag:
                root = self._newton(
                    here.point if magnitude(here.slope) > magnitude(there.slope) else there.point
                )
                _remember(roots, root, self.rate)
            omega, total, here = omega + step, total + turn, there
            if steps % 1024 == 0:
                PyErr_CheckSignals()
        return None

    cdef double _turn(self, Probe* here, Probe* there, double step) noexcept:
        """Return the change in arg det D over a step, or NaN if the step may hide a root."""
        cdef double complex first = here.slope, last = there.slope, expected, surplus
        cdef double allowed = 0.1
        if step * self.longest_lag > 1.501:
            if fmax(here.gain, there.gain) > QUIET:
                return NAN
            first, last = here.undelayed_slope, there.undelayed_slope
            allowed += here.gain + there.gain
        expected = 0.5j * step * (first + last)
        surplus = there.value - here.value - expected
        surplus.imag = remainder(surplus.imag, 2 * M_PI)
        # A root beside the step would add 4 or more to the second measure.
        if _length(surplus) < allowed and step * _length(last - first) < 1:
            return expected.imag + surplus.imag
        return NAN

    cdef Root _newton(self, double complex guess) noexcept:
        cdef Root root = Root(guess, NAN, 1)
        cdef Probe probe
        cdef double complex step
        cdef double length, scale, previous = INFINITY
        cdef double nudge = 2e-16 * (magnitude(guess) + self.rate) + 1e-100
        cdef bint is_noise
        cdef int _
        for _ in range(100):
            if not root.place.real * self.longest_lag > -100:
                break
            # Exactly on a root D has no inverse, from which the velocity comes.
            if not self._evaluate(root.place, &probe):
                root.place, nudge = root.place + nudge, 4 * nudge
                continue
            step = 1 / probe.slope
            length, scale = _length(step), _length(root.place) + _length(root.place - guess)
            root.velocity = -(probe.drift + probe.lag_drift) * step
            is_noise = probe.terms > 1e15 or (probe.terms > 1e12 and length >= previous)
            if length <= 1e-8 * scale + 1e-30 * self.rate + 1e-99 or is_noise:
                # At a root of multiplicity m, each step is 1 - 1/m times the one before.
                if length < 0.95 * previous and length > 1e-9 * scale and not is_noise:
                    root.multiplicity = <int>(0.5 + 1 / (1 - length / previous))
                root.place = root.place - root.multiplicity * step
                if fabs(root.place.imag) <= 1e-9 * scale:
                    root.place.imag = root.velocity.imag = 0
                elif root.place.imag < 0:
                    root.place, root.velocity = root.place.conjugate(), root.velocity.conjugate()
                return root
            root.place, previous = root.place - step, length
        root.place = NAN
        return root

    cdef bint _evaluate(self, double complex point, Probe* probe) noexcept:
        cdef int i, sign, n = self.n
        cdef Entry* entry
        cdef double complex weight, term
        if not isfinite(magnitude(point)):
            return False
        memset(self.matrix, 0, n * n * sizeof(double complex))
        for i in range(n):
            self.matrix[i * n + i] = point
        for i in range(self.slots):
            self.factors[i] = complex_exp(-point * self.lags[i]) if self.lags[i] else 1
        for i in range(self.count):
            entry = &self.entries[i]
            self.matrix[entry.row * n + entry.column] -= entry.value * self.factors[entry.slot]
        sign = factorise(n, self.matrix, self.swaps, self.scales)
        if not sign:
            return False
        _invert(n, self.matrix, self.swaps, self.inverse)
        memset(probe, 0, sizeof(Probe))
        probe.point, probe.value, term = point, 0, sign
        for i in range(n):
            probe.undelayed_slope += self.inverse[i * n + i]
            term = term * self.matrix[i * n + i]
            if i == n - 1 or not 1e-60 < magnitude(term) < 1e60:
                probe.value += log(_length(term)) + 1j * atan2(term.imag, term.real)
                term = 1
        probe.slope = probe.undelayed_slope
        for i in range(self.count):
            entry = &self.entries[i]
            weight = self.inverse[entry.column * n + entry.row] * self.factors[entry.slot]
            term = weight * entry.value
            probe.drift -= weight * entry.change
            probe.terms += magnitude(term)
            if entry.slot:
                probe.slope += term * self.lags[entry.slot]
                probe.lag_drift += term * point * self.lag_changes[entry.slot]
                probe.gain += _length(term)
        return isfinite(magnitude(probe.slope) + magnitude(probe.value))

    cdef void _keep_feedback(
        self, const double[:, :, ::1] matrices, const double[:, :, ::1] changes
    ) noexcept:
        """List the entries that lie on a feedback loop; no other enters the determinant."""
        cdef int i, j, k, n = self.n
        cdef int* drives = self.swaps
        for k in range(self.slots):
            for i in range(n):
                for j in range(n):
                    drives[i * n + j] |= i == j or matrices[k, i, j] != 0 or changes[k, i, j] != 0
        for k in range(n):
            for i in range(n):
                for j in range(n if drives[i * n + k] else 0):
                    drives[i * n + j] |= drives[k * n + j]
        for k in range(self.slots):
            for i in range(n):
                for j in range(n):
                    if drives[j * n + i] and (matrices[k, i, j] != 0 or changes[k, i, j] != 0):
                        self.entries[self.count] = Entry(k, i, j, matrices[k, i, j], changes[k, i, j])
                        self.count += 1
                        self.longest_lag = fmax(self.longest_lag, self.lags[k])

    cdef void _balance(self) noexcept:
        """Take the units out of the states, and bound the unstable roots by the largest row sum."""
        cdef int i, sweep, n = self.n
        cdef double factor
        cdef double* rows = self.scales
        cdef double* columns = self.scales + n
        cdef Entry* entry
        for sweep in range(13):
            memset(rows, 0, 2 * n * sizeof(double))
            for i in range(self.count):
                entry = &self.entries[i]
                if entry.row != entry.column or sweep == 12:
                    rows[entry.row] += fabs(entry.value)
                    columns[entry.column] += fabs(entry.value)
            for i in range(n if sweep < 12 else 0):
                rows[i] = sqrt(sqrt(rows[i] / columns[i])) if rows[i] and columns[i] else 1
            for i in range(self.count if sweep < 12 else 0):
                entry = &self.entries[i]
                factor = rows[entry.column] / rows[entry.row]
                entry.value *= factor
                entry.change *= factor
        for i in range(n):
            self.rate = fmax(self.rate, rows[i])


cdef inline double _length(double complex z) noexcept:
    """The modulus, without the guard against overflow that makes hypot slow."""
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef void _invert(int n, const double complex* lu, const int* swaps, double complex* inverse) noexcept:
    """Work by whole rows, so that the zeros of a sparse model cost nothing."""
    cdef int i, j, k
    cdef double complex factor
    memset(inverse, 0, n * n * sizeof(double complex))
    for i in range(n):
        inverse[i * n + i] = 1
    for i in range(n):
        for j in range(n if swaps[i] != i else 0):
            inverse[i * n + j], inverse[swaps[i] * n + j] = inverse[swaps[i] * n + j], inverse[i * n + j]
        for k in range(i):
            _subtract_row(n, inverse + i * n, lu[i * n + k], inverse + k * n)
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            _subtract_row(n, inverse + i * n, lu[i * n + k], inverse + k * n)
        factor = 1 / lu[i * n + i]
        for j in range(n):
            inverse[i * n + j] = inverse[i * n + j] * factor


cdef inline void _subtract_row(
    int n, double complex* row, double complex factor, const double complex* other
) noexcept:
    cdef int j
    for j in range(n if factor != 0 else 0):
        row[j] = row[j] - factor * other[j]


cdef _remember(list roots, Root root, double rate):
    """Keep the list in order of height, with each root once."""
    cdef double complex other
    cdef double blur = 1e-7 * magnitude(root.place) + 1e-15 * rate
    cdef Py_ssize_t k, place = len(roots)
    if not isfinite(magnitude(root.place) + magnitude(root.velocity)):
        return
    for k in range(len(roots) - 1, -1, -1):
        other = roots[k][0]
        if magnitude(other - root.place) <= blur:
            return
        if other.imag < root.place.imag - blur:
            break
        place -= other.imag > root.place.imag
    roots.insert(place, (root.place, root.velocity, root.multiplicity))


cdef double _pace(list drifts, list roots) except -1:
    """Return the largest change of log det D on the line that the listed roots do not explain."""
    cdef double complex point, drift, rest, term
    cdef double complex[:, ::1] table = np.array(roots, complex).reshape(-1, 3)
    cdef double pace = 0, explained
    cdef Py_ssize_t k, nearest = 0, count = len(roots)
    for point, drift in drifts:
        if _length(drift) <= pace:
            continue
        while nearest < count - 1 and table[nearest, 0].imag < point.imag:
            nearest += 1
        rest, explained = drift, 0
        for k in range(max(0, nearest - NEIGHBOURS), min(count, nearest + NEIGHBOURS)):
            term = table[k, 1] / (point - table[k, 0])
            if table[k, 0].imag:
                term += table[k, 1].conjugate() / (point - table[k, 0].conjugate())
            rest += table[k, 2] * term
            explained += magnitude(term)
        # Beside a root the subtraction is only as exact as that root is.
        pace = fmax(pace, fmin(_length(drift), _length(rest) - 1e-2 * explained))
    return pace
