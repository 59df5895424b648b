"""The equilibria of one sample of a sweep, the one that its row reports, and R0.

The search and R0 follow `hopfgen.stability.equilibria` and `r0`, for well-isolated equilibria.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.string cimport memcpy

from hopfgen.native.eigenvalues cimport eigenvalues
from hopfgen.native.kernel cimport Kernel
from hopfgen.native.linalg cimport factorise, substitute
from hopfgen.native.scalars cimport modulus

from hopfgen.stability.equilibria import FAMILY_SAMPLES, MOST_FOUND_NUMERICALLY

cdef enum:
    ANY, ENDEMIC, DISEASE_FREE, BY_PLACE

cdef int MOST_POINTS = MOST_FOUND_NUMERICALLY
cdef double ILL_CONDITIONED = 1e8, SAME = 1e-7


cdef class EquilibriumPicker:
    """Holds scratch space, so each thread needs its own.

    `starts` are in typical sizes of the states.
    """

    def __init__(self, compiled, wanted, starts):
        layout, kernels = compiled.layout, compiled.kernels
        cdef int n = len(layout.states)
        self._solver = SteadySolver(kernels, layout)
        self._initial = (<Kernel?>kernels.initial).function
        self._steady = (<Kernel?>kernels.steady).function
        self._linearisation = (<Kernel?>kernels.linearisation).function
        if layout.infected:
            self._next_generation = (<Kernel?>kernels.next_generation).function
        self._states, self._totals = n, len(layout.conserved_rows)
        self._eliminates, self._nonnegative = not layout.elimination_failure, layout.nonnegative
        self._wanted = {None: ANY, "endemic": ENDEMIC, "disease-free": DISEASE_FREE}.get(wanted, BY_PLACE)
        self._place = wanted if self._wanted == BY_PLACE else 0
        self._starts, self._family_samples = starts, np.array(FAMILY_SAMPLES)
        self._infected = np.array(layout.infected, np.intc)
        self._others = np.array([i for i in range(n) if i not in layout.infected], np.intc)
        self._places = np.array([row * n + column for _, row, column in layout.pattern], np.intc)
        self._entries, self._lags = np.zeros(len(layout.pattern) + 1), np.zeros(len(layout.lags) + 1)
        self.points, self._swaps = np.zeros((MOST_POINTS, n)), np.zeros(n, np.intc)
        self._sizes, self._start, self._residual, self._terms, self._row_scale = np.zeros((5, n))
        self._jacobian, self._matrix, self._new, self._transitions = np.zeros((4, n * n))
        self._rates, self._work = np.zeros(n, complex), np.zeros(n * n, complex)

    def choose(self, points, const double[::1] p):
        """Return the one of `points`, which are in the order of `analyze`, to report; or None."""
        self.count = len(points)
        self.points = np.vstack([*points, np.zeros((MOST_POINTS, self._states))])
        cdef int index = self.pick(&p[0])
        return points[index] if index >= 0 else None

    cdef bint find(self, const double* p) noexcept nogil:
        """List the equilibria in `points`. Return False if the list is in doubt."""
        cdef int i, k, n = self._states
        cdef double largest = 0
        cdef void* arguments[2]
        arguments[:] = [<void*>p, &self._sizes[0]]
        self._initial(arguments)
        for i in range(n):
            if not isfinite(self._sizes[i]):
                return False
            largest = max(largest, fabs(self._sizes[i]))
        for i in range(n):
            self._sizes[i] = fabs(self._sizes[i]) or largest or 1.0
        self.count = 0
        if self._eliminates and self._solver.zero_pivot_at(p) < 0:
            for k in range(self._family_samples.shape[0]):
                for i in range(n):
                    self._start[i] = self._family_samples[k] * self._sizes[i]
                self.count = self._solver.enumerate_at(p, &self._start[0], &self.points[0, 0], MOST_POINTS)
                if self.count:
                    break
            if not (self.count or self._differentiate(&self._sizes[0], p)):
                return False  # the values may leave the equations undefined
        elif not self._eliminates:
            self._multi_start(p)
            if not self.count:
                return False
        else:
            return False
        for k in range(self.count):
            if not self._is_well_isolated(&self.points[k, 0], p):
                return False
        self._sort()
        return self.count < MOST_POINTS

    cdef int pick(self, const double* p) noexcept nogil:
        """Return the last wanted point that is no saddle, or else the last wanted one, or -1."""
        cdef int k, last = -1
        if self._wanted == BY_PLACE:
            k = self._place + (self.count if self._place < 0 else 0)
            return k if 0 <= k < self.count else -1
        for k in range(self.count - 1, -1, -1):
            if self._wanted == ANY or (self._wanted == ENDEMIC) == (self._infection(&self.points[k, 0]) > 0):
                if not self._is_saddle(&self.points[k, 0], p):
                    return k
                last = max(last, k)
        return last

    cdef int disease_free(self, const double* p) noexcept nogil:
        """Return the point that R0 refers to, or -1."""
        cdef int i, k, healthy = 0, best = -1
        cdef bint attracts, best_attracts = False
        cdef double total, largest = -INFINITY
        while healthy < self.count and self._infection(&self.points[healthy, 0]) == 0:
            healthy += 1
        if healthy < 2 or not self._infected.shape[0]:
            return healthy - 1 if self._infected.shape[0] else -1
        for k in range(healthy):
            attracts, total = self._attracts_without_disease(&self.points[k, 0], p), 0
            for i in range(self._states):
                total += self.points[k, i]
            if attracts > best_attracts or (attracts == best_attracts and total > largest):
                best, best_attracts, largest = k, attracts, total
        return best

    cdef double reproduction_number(self, const double* x, const double* p) noexcept nogil:
        """Return the spectral radius of V^-1 F, or NaN where R0 is undefined."""
        cdef int i, j, m = self._infected.shape[0]
        cdef double radius = 0
        cdef void* arguments[4]
        self._linearise(x, p)
        for i in range(m):
            for j in range(self._others.shape[0]):
                if self._jacobian[self._infected[i] * self._states + self._others[j]] != 0:
                    return NAN  # a state that is not listed as infected starts infections
        arguments[:] = [<void*>x, <void*>p, &self._new[0], &self._transitions[0]]
        self._next_generation(arguments)
        memcpy(&self._matrix[0], &self._transitions[0], m * m * sizeof(double))
        if not self._eigenvalues(m):
            return NAN
        for i in range(m):
            if self._rates[i].real <= 0:
                return NAN
        if not factorise(m, &self._transitions[0], &self._swaps[0], &self._row_scale[0]):
            return NAN
        for j in range(m):
            for i in range(m):
                self._matrix[j * m + i] = self._new[i * m + j]
            substitute(m, &self._transitions[0], &self._swaps[0], &self._matrix[j * m])
        if not self._eigenvalues(m):
            return NAN
        for i in range(m):
            radius = max(radius, modulus(self._rates[i]))
        return radius

    cdef void _multi_start(self, const double* p) noexcept nogil:
        cdef int i, k, index, n = self._states
        cdef double* point
        cdef bint is_new
        for index in range(self._starts.shape[0]):
            if self.count == MOST_POINTS:
                return
            point = &self.points[self.count, 0]
            for i in range(n):
                point[i] = self._starts[index, i] * self._sizes[i]
            is_new = self._solver.search_from(
                point, p, &self._sizes[0], &self.points[0, 0], self.count * (index & 1)
            )
            for i in range(n):
                is_new &= not (self._nonnegative and point[i] < 0)
            for k in range(self.count):
                is_new = is_new and _differ(n, point, &self.points[k, 0])
            self.count += is_new

    cdef void _sort(self) noexcept nogil:
        cdef int i, j, k
        for k in range(1, self.count):
            for j in range(k, 0, -1):
                if not self._precedes(&self.points[j, 0], &self.points[j - 1, 0]):
                    break
                for i in range(self._states):
                    self.points[j, i], self.points[j - 1, i] = self.points[j - 1, i], self.points[j, i]

    cdef bint _precedes(self, const double* a, const double* b) noexcept nogil:
        cdef int i
        cdef double difference = self._infection(a) - self._infection(b)
        for i in range(self._states):
            difference = difference or a[i] - b[i]
        return difference < 0

    cdef double _infection(self, const double* x) noexcept nogil:
        cdef int i
        cdef double total = 0
        for i in range(self._infected.shape[0]):
            total += fabs(x[self._infected[i]])
        return total

    cdef bint _differentiate(self, const double* x, const double* p) noexcept nogil:
        """Fill in the Jacobian of the equilibrium equations, and return whether it is finite."""
        cdef void* arguments[5]
        arguments[:] = [<void*>x, <void*>p, &self._residual[0], &self._terms[0], &self._jacobian[0]]
        self._steady(arguments)
        return _all_finite(self._states * self._states, &self._jacobian[0]) and _all_finite(
            self._states, &self._residual[0]
        )

    cdef bint _is_well_isolated(self, const double* x, const double* p) noexcept nogil:
        """Whether a relative change of the equations' terms moves no state far beside its size."""
        cdef int i, _, n = self._states
        cdef double* scales = &self._start[0]
        cdef double* moves = &self._matrix[0]
        cdef double worst
        for i in range(n):
            scales[i] = fabs(x[i]) or self._sizes[i]
        for _ in range(2):
            if not self._differentiate(x, p):
                return True
            if not self._bound_moves(scales, moves):
                return False
            worst = 0
            for i in range(n):
                worst = max(worst, moves[i] / scales[i])
            if worst < ILL_CONDITIONED:
                return True
            # States at zero have no size of their own, so put them in proportion and try again.
            for i in range(n):
                scales[i] = fabs(x[i]) or moves[i] / worst
        return False

    cdef bint _bound_moves(self, const double* scales, double* moves) noexcept nogil:
        """Write |J^-1| (terms + |J| scales), and return whether it is finite."""
        cdef int i, j, n = self._states
        for i in range(n):
            moves[i] = 0
            for j in range(n):
                self._terms[i] += fabs(self._jacobian[i * n + j]) * scales[j]
        if not factorise(n, &self._jacobian[0], &self._swaps[0], &self._row_scale[0]):
            return False
        for j in range(n):
            for i in range(n):
                self._residual[i] = self._terms[j] if i == j else 0
            substitute(n, &self._jacobian[0], &self._swaps[0], &self._residual[0])
            for i in range(n):
                moves[i] += fabs(self._residual[i])
        return _all_finite(n, moves)

    cdef bint _is_saddle(self, const double* x, const double* p) noexcept nogil:
        """Whether det D(0) < 0, which leaves a positive real root whatever the delays."""
        cdef int i, sign, n = self._states
        if not self._differentiate(x, p):
            return True
        sign = factorise(n, &self._jacobian[0], &self._swaps[0], &self._row_scale[0])
        for i in range(n):
            sign *= 1 if self._jacobian[i * n + i] > 0 else -1
        return sign * (-1 if (n - self._totals) & 1 else 1) < 0

    cdef void _linearise(self, const double* x, const double* p) noexcept nogil:
        """Fill in the Jacobian of the model with its delays taken out."""
        cdef int i
        cdef void* arguments[4]
        arguments[:] = [<void*>x, <void*>p, &self._entries[0], &self._lags[0]]
        self._linearisation(arguments)
        for i in range(self._jacobian.shape[0]):
            self._jacobian[i] = 0
        for i in range(self._places.shape[0]):
            self._jacobian[self._places[i]] += self._entries[i]

    cdef bint _attracts_without_disease(self, const double* x, const double* p) noexcept nogil:
        cdef int i, j, m = self._others.shape[0]
        cdef double largest = 0, rightmost = -INFINITY
        self._linearise(x, p)
        for i in range(m):
            for j in range(m):
                self._matrix[i * m + j] = self._jacobian[self._others[i] * self._states + self._others[j]]
        if not self._eigenvalues(m):
            return False
        for i in range(m):
            largest = max(largest, modulus(self._rates[i]))
            rightmost = max(rightmost, self._rates[i].real)
        return rightmost <= 1e-12 * largest

    cdef bint _eigenvalues(self, int n) noexcept nogil:
        return eigenvalues(n, &self._matrix[0], &self._rates[0], &self._work[0])


cdef inline bint _all_finite(int count, const double* values) noexcept nogil:
    cdef int i
    for i in range(count):
        if not isfinite(values[i]):
            return False
    return True


cdef inline bint _differ(int n, const double* a, const double* b) noexcept nogil:
    cdef int i
    for i in range(n):
        if fabs(a[i] - b[i]) > SAME * max(fabs(a[i]), fabs(b[i])):
            return True
    return False
