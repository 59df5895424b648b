"""Solve a block lower triangular system by marching through its blocks."""

import numpy as np


cdef class March:
    """Equations in `known` given unknowns, and then as many more as there are equations.

    Entries are triplets, and repeated places add up. No equation looks past its own block.
    """

    cdef int block
    cdef Py_ssize_t known, size
    cdef double[:, :, ::1] inverses
    # The entries left of the diagonal blocks, row by row.
    cdef Py_ssize_t[::1] starts, columns
    cdef double[::1] entries

    def __init__(
        self, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns, const double[::1] entries,
        Py_ssize_t known, Py_ssize_t size, int block
    ):
        """Raise LinAlgError if a diagonal block is singular."""
        self.known, self.size, self.block = known, size, block
        cdef double[:, ::1] diagonal = np.zeros((size, block))
        cdef Py_ssize_t[::1] filled = np.zeros(size + 1, np.intp)
        cdef Py_ssize_t[::1] corners = known + np.arange(size) // block * block
        cdef Py_ssize_t index, row
        for index in range(rows.shape[0]):
            row = rows[index]
            if columns[index] < corners[row]:
                filled[row + 1] += 1
            else:
                assert columns[index] < corners[row] + block
                diagonal[row, columns[index] - corners[row]] += entries[index]
        self.inverses = np.linalg.inv(diagonal.base.reshape(-1, block, block))
        self.starts = np.cumsum(filled)
        filled[:] = self.starts
        self.columns = np.empty(self.starts[size], np.intp)
        self.entries = np.empty(self.starts[size])
        for index in range(rows.shape[0]):
            row = rows[index]
            if columns[index] < corners[row]:
                self.columns[filled[row]], self.entries[filled[row]] = columns[index], entries[index]
                filled[row] += 1

    def solve(self, const double[:, ::1] given):
        """Return all the unknowns, the given ones first, for each column of `given`."""
        cdef Py_ssize_t number, row, index, first, cases = given.shape[1]
        cdef double[:, ::1] unknowns = np.zeros((self.known + self.size, cases))
        cdef double[:, ::1] inflow = np.empty((self.block, cases))
        unknowns[: self.known] = given
        with nogil:
            for number in range(self.inverses.shape[0]):
                first = number * self.block
                inflow[:, :] = 0
                for row in range(self.block):
                    for index in range(self.starts[first + row], self.starts[first + row + 1]):
                        _subtract(
                            &inflow[row, 0], self.entries[index], &unknowns[self.columns[index], 0],
                            cases
                        )
                for index in range(self.block):
                    for row in range(self.block):
                        _subtract(
                            &unknowns[self.known + first + row, 0],
                            -self.inverses[number, row, index], &inflow[index, 0], cases
                        )
        return unknowns.base


cdef inline void _subtract(
    double* target, double factor, const double* source, Py_ssize_t length
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(length):
        target[k] -= factor * source[k]
