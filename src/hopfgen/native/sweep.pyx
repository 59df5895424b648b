"""The compiled part of a sweep: from a sample's values to its row, without the GIL."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from hopfgen.native.crossings cimport CrossingSearch
from hopfgen.native.kernel cimport Kernel, kernel_function
from hopfgen.native.quasipolynomial cimport QuasiPolynomial
from hopfgen.native.scalars cimport magnitude
from hopfgen.native.selection cimport EquilibriumPicker

from hopfgen.sweeps.rows import Criticality, Status

cdef int OK = Status.OK, NO_CROSSING = Status.NO_CROSSING, NO_EQUILIBRIUM = Status.NO_EQUILIBRIUM
cdef int UNSETTLED = Status.FAILED
cdef int SUPERCRITICAL = Criticality.SUPERCRITICAL, SUBCRITICAL = Criticality.SUBCRITICAL
cdef int DEGENERATE = Criticality.DEGENERATE

# Anything this near to a degenerate case is left to the general code, which tells them apart.
cdef double DELICATE = 1e-7


# The leading fields of hopfgen.sweeps.rows.row_type; three arrays of states follow them.
cdef struct Row:
    int status, criticality, equilibria, unstable_roots, unstable_before, unstable_after
    double R0, critical, omega, l1


cdef class SampleSolver:
    """Holds scratch space, so each thread needs its own."""

    cdef EquilibriumPicker picker
    cdef QuasiPolynomial function
    cdef CrossingSearch search
    cdef kernel_function linearisation, coefficients, matrix_at, eigenvectors, root_derivative
    cdef kernel_function kinks, normal_form
    cdef int n, kink_count
    cdef bint moves
    cdef double unit, low, high
    cdef const int[::1] varied, multiples
    cdef const int[:, ::1] program
    cdef const double[::1] direction
    cdef double[::1] p, entries, lags, terms, zeros, kink_values, kink_sizes
    cdef double complex[::1] q, adjoint, matrix, unused

    def __init__(self, plan, EquilibriumPicker picker):
        layout, kernels = plan.system.compiled.layout, plan.system.compiled.kernels
        sizes, expansion = layout.sizes, plan.expansion
        self.n, self.kink_count, self.picker = sizes["states"], sizes["kinks"], picker
        self.moves = plan.moves
        if expansion is not None:
            self.function = QuasiPolynomial(expansion.terms, sizes["totals"])
            self.search = CrossingSearch(self.function)
            self.program, self.terms = expansion.program, np.zeros(expansion.size)
        self.coefficients = _function(kernels, "characteristic_coefficients")
        self.linearisation = _function(kernels, "linearisation")
        self.matrix_at = _function(kernels, "characteristic_matrix")
        self.eigenvectors = _function(kernels, "eigenvectors")
        self.root_derivative = _function(kernels, "root_derivative")
        self.kinks, self.normal_form = _function(kernels, "kinks"), _function(kernels, "normal_form")
        self.direction = plan.direction
        self.varied = np.flatnonzero(plan.direction).astype(np.intc)
        if plan.line is not None:
            self.multiples, self.unit = plan.line.multiples.astype(np.intc), plan.line.unit
            self.low, self.high = plan.bounds or (0.0, np.inf)
        self.p, self.entries = np.zeros(sizes["values"]), np.zeros(sizes["entries"] + 1)
        self.lags, self.zeros = np.zeros(sizes["slots"]), np.zeros(self.n)
        self.kink_values, self.kink_sizes = np.zeros((2, self.kink_count + 1))
        self.q, self.adjoint = np.zeros((2, self.n), complex)
        self.matrix = np.zeros(self.n * self.n, complex)
        self.unused = np.zeros(self.n * (self.n + 2 + 2 * sizes["slots"]), complex)

    def fill(self, const double[:, ::1] values, rows):
        """Fill blank rows. In those that keep the status FAILED, only the equilibria are sound."""
        assert len(rows) == len(values) and rows.itemsize == sizeof(Row) + 3 * self.n * sizeof(double)
        cdef unsigned char[:, ::1] memory = rows.view(np.uint8).reshape(len(rows), rows.itemsize)
        cdef Py_ssize_t index
        cdef Row* row
        with nogil:
            for index in range(values.shape[0]):
                row = <Row*>&memory[index, 0]
                row.status = self._solve(&values[index, 0], row, <double*>(row + 1))

    cdef int _solve(self, const double* p, Row* row, double* states) noexcept nogil:
        cdef int index, status, n = self.n
        for index in range(self.p.shape[0]):
            self.p[index] = p[index]
            if not isfinite(p[index]):
                return UNSETTLED
        if not self.picker.find(p):
            return UNSETTLED
        row.equilibria = self.picker.count
        index = self.picker.disease_free(p)
        if index >= 0:
            memcpy(states + n, &self.picker.points[index, 0], n * sizeof(double))
            row.R0 = self.picker.reproduction_number(states + n, p)
        index = self.picker.pick(p)
        if index < 0:
            return NO_EQUILIBRIUM if self._linearise(&self.zeros[0]) and not self.moves else UNSETTLED
        memcpy(states, &self.picker.points[index, 0], n * sizeof(double))
        if self.moves or self.function is None or not self._linearise(states) or self._is_on_kink(states):
            return UNSETTLED
        self._expand()
        status = self._cross(row, states) if self.varied.shape[0] else OK
        if status == UNSETTLED or self._precedes_crossing(p):
            row.unstable_roots = row.unstable_before
            return status
        memcpy(&self.p[0], p, self.p.shape[0] * sizeof(double))
        self._linearise(states)
        row.unstable_roots = self._count()
        return status if row.unstable_roots >= 0 else UNSETTLED

    cdef bint _precedes_crossing(self, const double* p) noexcept nogil:
        """Whether the sample's own delay lies in the stretch that `unstable_before` is for."""
        cdef int index
        cdef double end = min(self.search.lag / self.unit, self.high) * (1 - DELICATE)
        for index in range(self.varied.shape[0]):
            if not self.low <= p[self.varied[index]] == p[self.varied[0]] < end:
                return False
        return self.varied.shape[0] > 0

    cdef int _cross(self, Row* row, double* x) noexcept nogil:
        cdef int slot
        cdef double low = self.low
        self._move_to(0, x)
        for slot in range(self.lags.shape[0]):
            if self.lags[slot] < 0 and self.high == INFINITY:
                low = max(low, -self.lags[slot] / (self.multiples[slot] * self.unit))
        if not self.function.load(&self.terms[0], &self.lags[0], &self.multiples[0]):
            return UNSETTLED
        if not self.search.find_first(low * self.unit, self.high * self.unit):
            return UNSETTLED
        if low != 0 and not self._move_to(low, x):
            return UNSETTLED
        row.unstable_before = self._count()
        if row.unstable_before < 0:
            return UNSETTLED
        if self.search.lag == INFINITY:
            return NO_CROSSING
        row.critical, row.omega = self.search.lag / self.unit, self.search.omega
        row.unstable_after = row.unstable_before + self._polish(row, x)
        if row.unstable_after < 0 or row.unstable_after == row.unstable_before:
            return UNSETTLED
        memcpy(x + 2 * self.n, x, self.n * sizeof(double))
        return OK if self.normal_form == NULL or self._classify(row, x) else UNSETTLED

    cdef bint _linearise(self, const double* x) noexcept nogil:
        """Fill in `entries` and `lags`, and return whether no lag is negative or infinite."""
        cdef int slot
        cdef void* arguments[4]
        arguments[:] = [<void*>x, &self.p[0], &self.entries[0], &self.lags[0]]
        self.linearisation(arguments)
        for slot in range(self.lags.shape[0]):
            if not 0 <= self.lags[slot] < INFINITY:
                return False
        return True

    cdef bint _move_to(self, double delay, const double* x) noexcept nogil:
        cdef int index
        for index in range(self.varied.shape[0]):
            self.p[self.varied[index]] = delay
        return self._linearise(x)

    cdef void _expand(self) noexcept nogil:
        """Write the coefficients of det D to `terms`, by the kernel or else by the program."""
        cdef Py_ssize_t step
        cdef const int* line
        cdef void* arguments[2]
        if self.coefficients != NULL:
            arguments[:] = [&self.entries[0], &self.terms[0]]
            self.coefficients(arguments)
            return
        for step in range(self.terms.shape[0]):
            self.terms[step] = 0
        self.terms[self.terms.shape[0] - 1] = self.entries[self.entries.shape[0] - 1] = 1
        for step in range(self.program.shape[0]):
            line = &self.program[step, 0]
            self.terms[line[0]] += self.terms[line[1]] * self.entries[line[2]] * line[3]

    cdef int _count(self) noexcept nogil:
        if not self.function.load(&self.terms[0], &self.lags[0], NULL):
            return -1
        return self.function.unstable_count()

    cdef bint _is_on_kink(self, const double* x) noexcept nogil:
        cdef int index
        cdef void* arguments[4]
        arguments[:] = [<void*>x, &self.p[0], &self.kink_values[0], &self.kink_sizes[0]]
        self.kinks(arguments)
        for index in range(self.kink_count):
            if fabs(self.kink_values[index]) <= DELICATE * self.kink_sizes[index]:
                return True
        return False

    cdef int _polish(self, Row* row, const double* x) noexcept nogil:
        """Confirm the crossing by a Newton step on D itself, which the expansion has no part in.

        Return the change in the number of unstable roots, or 0 if the step is not tiny.
        """
        cdef int i, j, n = self.n
        cdef double complex speed, error = 0, root = 1j * row.omega
        cdef void* linear[5]
        cdef void* moving[8]
        self._move_to(row.critical, x)
        linear[:] = [&self.entries[0], &self.lags[0], &root, &self.q[0], &self.adjoint[0]]
        self.eigenvectors(linear)
        linear[3], linear[4] = &self.matrix[0], &self.unused[0]
        self.matrix_at(linear)
        for i in range(n):
            for j in range(n):
                error += self.adjoint[i] * self.matrix[i * n + j] * self.q[j]
        moving[:] = [
            <void*>x, &self.p[0], &root, &self.q[0], &self.adjoint[0], &self.zeros[0],
            <void*>&self.direction[0], &speed,
        ]
        self.root_derivative(moving)
        cdef double step = error.real / speed.real, turn = speed.imag * step - error.imag
        if not (fabs(step) < DELICATE * row.critical and fabs(turn) < DELICATE * row.omega):
            return 0
        row.critical, row.omega = row.critical + step, row.omega + turn
        self._move_to(row.critical, x)
        return 2 if speed.real > 0 else -2

    cdef bint _classify(self, Row* row, const double* x) noexcept nogil:
        """Fill in l1 and the criticality; False near a resonance, or if l1 is near zero."""
        cdef int i, n = self.n
        cdef double complex g[4]
        cdef double complex c1
        cdef double complex* rest = &self.unused[0]
        cdef double c1_size, norm = 0
        cdef void* arguments[15]
        if self._is_near_root(2 * row.omega):
            return False
        arguments[:] = [
            <void*>x, &self.p[0], &row.omega, &self.q[0], &self.adjoint[0], &g[0], &g[1], &g[2], &g[3],
            &c1, rest, rest + n, rest + 2 * n, rest + (2 + self.lags.shape[0]) * n, &c1_size,
        ]
        self.normal_form(arguments)
        for i in range(n):
            norm += (self.q[i] * self.q[i].conjugate()).real
        row.l1 = c1.real / (row.omega * norm)
        row.criticality = DEGENERATE if c1_size == 0 else SUPERCRITICAL if c1.real < 0 else SUBCRITICAL
        return fabs(c1.real) >= DELICATE * c1_size

    cdef bint _is_near_root(self, double omega) noexcept nogil:
        if not self.function.load(&self.terms[0], &self.lags[0], NULL):
            return True
        omega /= self.function.scale
        return not magnitude(self.function.value_at(omega)) > 0.1 * DELICATE * self.function.size_at(omega)


cdef kernel_function _function(kernels, name):
    if name not in kernels:
        return NULL
    return (<Kernel?>getattr(kernels, name)).function
