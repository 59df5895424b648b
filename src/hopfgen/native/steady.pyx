"""Solve a model's equilibrium equations: along its triangular chains, or by deflated Newton."""

import numpy as np

from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite
from libc.string cimport memcpy

from hopfgen.native.kernel cimport Kernel
from hopfgen.native.linalg cimport factorise, substitute
from hopfgen.native.polynomial cimport real_roots

# Each is relative to the terms of an equation, or to the typical size of a state.
cdef double SOLVED = 1e-11, ROUNDING = 4e-15, SAME = 1e-7, NEGLIGIBLE = 1e-11
# A search gives up after this many steps without progress; most that fail would wander for ever.
cdef int PATIENCE = 25


cdef class SteadySolver:
    """Holds scratch space, so each thread needs its own."""

    def __init__(self, kernels, layout):
        cdef int n = len(layout.states)
        chains = layout.chains or ()
        links = [link for chain in chains for link in chain]
        self.states, self._nonnegative = n, layout.nonnegative
        self._steady = (<Kernel?>kernels.steady).function
        if layout.chains is not None:
            self._eliminants = (<Kernel?>kernels.eliminants).function
            self._pivots = (<Kernel?>kernels.pivots).function
        self._pivot_count, self._chain_count = len(layout.pivots), len(chains)
        self._highest_degree = max([degree for _, degree, _ in links], default=1)
        self._links = np.array(links, np.intc).reshape(-1, 3)
        self._chain_starts = np.cumsum([0] + [len(chain) for chain in chains]).astype(np.intc)
        self._swaps, self._dg = np.zeros(n, np.intc), np.zeros(n * n)
        self._g, self._size, self._row_scale, self._best, self._trial, self._candidate = np.zeros((6, n))
        self._terms, self._term_sizes = np.zeros((2, max(layout.eliminant_terms, self._pivot_count, 1)))
        self._root_work = np.zeros((self._highest_degree + 1) ** 2)
        self._roots = np.zeros((len(links) + 1, self._highest_degree))

    def residual(self, const double[::1] x, const double[::1] p):
        """Return the largest residual, relative to the terms of its equation."""
        return self.residual_at(&x[0], _first(p))

    def polish(self, x, const double[::1] p):
        """Return the equilibrium beside `x` with the same zero states, or None."""
        cdef double[::1] point = np.array(x, float)
        return point.base if self.polish_at(&point[0], _first(p)) else None

    def search(self, start, const double[::1] p, const double[::1] scale, const double[:, ::1] known):
        """Return an equilibrium reached from `start` while steering clear of `known`, or None."""
        cdef double[::1] point = np.array(start, float)
        cdef const double* avoided = &known[0, 0] if known.shape[0] else NULL
        found = self.search_from(&point[0], _first(p), &scale[0], avoided, known.shape[0])
        return point.base if found else None

    def zero_pivot(self, const double[::1] p):
        """Return the index of a pivot of the elimination that is zero at `p`, or None."""
        index = self.zero_pivot_at(_first(p))
        return None if index < 0 else index

    def enumerate(self, const double[::1] p, const double[::1] free):
        """Return the equilibria on all chains, taking `free` values for undetermined states."""
        cdef double[:, ::1] results
        cdef int found = 8, capacity = 8
        while found == capacity:
            capacity *= 4
            results = np.empty((capacity, self.states))
            found = self.enumerate_at(_first(p), &free[0], &results[0, 0], capacity)
        return results.base[:found]

    cdef double residual_at(self, const double* x, const double* p) noexcept nogil:
        cdef void* arguments[5]
        cdef int i, j, n = self.states
        cdef double size, term, worst = 0
        arguments[:] = [<void*>x, <void*>p, &self._g[0], &self._size[0], &self._dg[0]]
        self._steady(arguments)
        for i in range(n):
            size = self._size[i]
            if not isfinite(size):
                return INFINITY
            for j in range(n):
                # Rounding x moves the equation too, as with log(x) at x = 1.
                term = fabs(self._dg[i * n + j] * x[j])
                size += term if isfinite(term) else 0
            if self._g[i] != 0:
                worst = fmax(worst, fabs(self._g[i]) / size)
        return worst

    cdef bint newton_step(self, double* step) noexcept nogil:
        """Write Newton's step from the point last given to `residual_at`."""
        cdef int i
        if not factorise(self.states, &self._dg[0], &self._swaps[0], &self._row_scale[0]):
            return False
        for i in range(self.states):
            step[i] = -self._g[i]
        substitute(self.states, &self._dg[0], &self._swaps[0], step)
        for i in range(self.states):
            if not isfinite(step[i]):
                return False
        return True

    cdef bint polish_at(self, double* x, const double* p) noexcept nogil:
        cdef int i, _, n = self.states
        cdef double residual, least = INFINITY
        for _ in range(12):
            residual = self.residual_at(x, p)
            if residual < least:
                least = residual
                memcpy(&self._best[0], x, n * sizeof(double))
            elif least <= SOLVED:
                break
            if residual <= 1e-16 or residual == INFINITY or not self.newton_step(&self._trial[0]):
                break
            for i in range(n):
                x[i] += self._trial[i] if x[i] != 0 else 0
        if least <= SOLVED:
            memcpy(x, &self._best[0], n * sizeof(double))
        return least <= SOLVED

    cdef bint search_from(
        self, double* x, const double* p, const double* scale, const double* known, int known_count
    ) noexcept nogil:
        cdef int i, _, n = self.states
        cdef double* step = &self._trial[0]
        cdef double factor, moved, length, shortest = INFINITY
        cdef int stalled = 0
        cdef bint converged
        for _ in range(150):
            if self.residual_at(x, p) == INFINITY or not self.newton_step(step):
                return False
            converged, length = True, 0
            for i in range(n):
                length = fmax(length, fabs(step[i]) / fmax(fabs(x[i]), scale[i]))
                converged &= fabs(step[i]) <= 1e-9 * fabs(x[i]) + 1e-3 * NEGLIGIBLE * scale[i]
            if converged:
                return self._settle(x, p, scale)
            stalled = 0 if length < 0.9 * shortest else stalled + 1
            shortest = fmin(shortest, length)
            if stalled == PATIENCE:
                return False
            factor = _deflation(n, x, step, scale, known, known_count)
            for i in range(n):
                factor /= fmax(1, fabs(factor * step[i]) / (100 * fmax(fabs(x[i]), scale[i])))
            for i in range(n):
                moved = x[i] + factor * step[i]
                x[i] = fmin(-moved, x[i] / 10) if self._nonnegative and moved < 0 else moved
        return False

    cdef bint _settle(self, double* x, const double* p, const double* scale) noexcept nogil:
        """Polish, with negligible states made exactly zero if the equations allow it."""
        cdef int i
        for i in range(self.states):
            self._candidate[i] = x[i]
            x[i] = 0 if fabs(x[i]) <= NEGLIGIBLE * scale[i] else x[i]
        if self.polish_at(x, p):
            return True
        memcpy(x, &self._candidate[0], self.states * sizeof(double))
        return self.polish_at(x, p)

    cdef int zero_pivot_at(self, const double* p) noexcept nogil:
        cdef void* arguments[3]
        cdef int i
        if self._pivot_count:
            arguments[:] = [<void*>p, &self._terms[0], &self._term_sizes[0]]
            self._pivots(arguments)
        for i in range(self._pivot_count):
            if not fabs(self._terms[i]) > 1e-13 * self._term_sizes[i]:
                return i
        return -1

    cdef int enumerate_at(
        self, const double* p, const double* free, double* results, int capacity
    ) noexcept nogil:
        """Write up to `capacity` distinct admissible equilibria, and return their number."""
        cdef double x[256]  # above hopfgen.limits.STATES
        cdef int chain
        self._results, self._capacity, self._found = results, capacity, 0
        for chain in range(self._chain_count):
            memcpy(x, free, self.states * sizeof(double))
            self._descend(self._chain_starts[chain], self._chain_starts[chain + 1], x, p, free)
        return self._found

    cdef void _descend(self, int link, int last, double* x, const double* p, const double* free) noexcept nogil:
        if link == last:
            self._keep(x, p)
            return
        cdef int k, count = 1, state = self._links[link, 0], degree = -1, first = self._links[link, 2]
        cdef double* roots = &self._roots[link, 0]
        cdef void* arguments[4]
        arguments[:] = [x, <void*>p, &self._terms[0], &self._term_sizes[0]]
        self._eliminants(arguments)
        for k in range(first, first + self._links[link, 1] + 1):
            if not isfinite(self._terms[k]):
                return
            if fabs(self._terms[k]) <= ROUNDING * self._term_sizes[k]:
                self._terms[k] = 0
            else:
                degree = k - first
        if degree < 0:
            roots[0] = free[state]
        else:
            count = real_roots(&self._terms[first], degree, roots, &self._root_work[0])
        for k in range(count):
            x[state] = roots[k]
            self._descend(link + 1, last, x, p, free)

    cdef void _keep(self, const double* x, const double* p) noexcept nogil:
        cdef int i, k, n = self.states
        cdef double* point = self._results + self._found * n
        if self._found == self._capacity:
            return
        memcpy(point, x, n * sizeof(double))
        if not self.polish_at(point, p):
            return
        for i in range(n):
            if self._nonnegative and point[i] < 0:
                return
        for k in range(self._found):
            if _same(n, point, self._results + k * n):
                return
        self._found += 1


def same_point(const double[::1] a, const double[::1] b):
    """Whether two equilibria agree in every state, each judged by its own size."""
    return _same(a.shape[0], &a[0], &b[0])


cdef inline const double* _first(const double[::1] array) noexcept:
    return &array[0] if array.shape[0] else NULL


cdef bint _same(int n, const double* a, const double* b) noexcept nogil:
    cdef int i
    for i in range(n):
        if fabs(a[i] - b[i]) > SAME * fmax(fabs(a[i]), fabs(b[i])):
            return False
    return True


cdef double _deflation(
    int n, const double* x, const double* step, const double* scale, const double* known, int count
) noexcept nogil:
    """Return what multiplying the equations by each 1 + 1/distance**2 does to Newton's step."""
    cdef int i, k
    cdef double weight, offset, squared, along, slope = 0
    for k in range(count):
        squared = along = 0
        for i in range(n):
            weight = 1 / (fabs(known[k * n + i]) if known[k * n + i] != 0 else scale[i])
            offset = (x[i] - known[k * n + i]) * weight
            squared += offset * offset
            along += offset * step[i] * weight
        slope -= 2 * along / (squared * (1 + squared))
    return 1 / (1 - slope)
