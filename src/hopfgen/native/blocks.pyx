"""Small operations on the matrices of a linear delay equation, at less than NumPy's cost per call."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, hypot, isfinite

from hopfgen.native.eigenvalues cimport balance, eigenvalues
from hopfgen.native.scalars cimport modulus

cdef enum:
    LARGEST_WITHOUT_LAPACK = 8


def strong_blocks(const double[:, :, :] matrices):
    """Return the matrices of each set of states that all drive each other, balanced."""
    cdef int i, j, k, n = matrices.shape[1]
    cdef double[:, ::1] coupling = np.zeros((n, n))
    cdef unsigned char[:, ::1] reaches = np.eye(n, dtype=np.uint8)
    for k in range(matrices.shape[0]):
        for i in range(n):
            for j in range(n):
                coupling[i, j] += fabs(matrices[k, i, j])
                reaches[i, j] |= matrices[k, i, j] != 0
    for k in range(n):
        for i in range(n):
            for j in range(n if reaches[i, k] else 0):
                reaches[i, j] |= reaches[k, j]
    blocks = []
    for i in range(n):
        members = [j for j in range(n) if reaches[i, j] and reaches[j, i]]
        if members[0] == i:
            blocks.append(_balanced(matrices, coupling, members))
    return blocks


cdef _balanced(const double[:, :, :] matrices, const double[:, ::1] coupling, list members):
    cdef int i, j, k, n = len(members)
    cdef int[::1] states = np.array(members, np.intc)
    cdef double[:, :, ::1] block = np.empty((matrices.shape[0], n, n))
    cdef double[::1] scales = np.empty(n)
    for i in range(n):
        for j in range(n):
            block[0, i, j] = coupling[states[i], states[j]]
    balance(n, &block[0, 0, 0], &scales[0])
    for k in range(matrices.shape[0]):
        for i in range(n):
            for j in range(n):
                block[k, i, j] = matrices[k, states[i], states[j]] * (scales[j] / scales[i])
    return block.base


def spectral_radius(const double[:, :] matrix):
    cdef double copy[LARGEST_WITHOUT_LAPACK * LARGEST_WITHOUT_LAPACK]
    cdef double complex work[LARGEST_WITHOUT_LAPACK * LARGEST_WITHOUT_LAPACK]
    cdef double complex values[LARGEST_WITHOUT_LAPACK]
    cdef int i, n = matrix.shape[0]
    if n <= LARGEST_WITHOUT_LAPACK:
        for i in range(n * n):
            copy[i] = matrix[i // n, i % n]
        if eigenvalues(n, copy, values, work):
            return max([modulus(values[i]) for i in range(n)])
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def dominance_height(const double[:, :, :] matrices, const double[:] lags, double abscissa, double rate):
    """Return a height above which D(l), rescaled, is diagonally dominant for all Re l >= abscissa."""
    cdef int i, j, k, n = matrices.shape[1]
    cdef double[:, :, ::1] space = np.zeros((2, n, n))
    cdef double[:, ::1] coupling = space[0]
    cdef double weight, row, factor, height = 0
    for k in range(matrices.shape[0]):
        weight = exp(-abscissa * lags[k])
        for i in range(n):
            for j in range(n):
                if matrices[k, i, j] != 0 and (k or i != j):
                    coupling[i, j] += weight * fabs(matrices[k, i, j])
    for i in range(n):
        row = 0
        for j in range(n):
            row += coupling[i, j]
        height = max(height, row)
        if not isfinite(row):
            return INFINITY
    height = 1.05 * (height or rate)
    # Bisect over nine decades, to within a fifth.
    for factor in (3e-5, 6e-3, 0.075, 0.27, 0.52, 0.72, 0.85):
        if _dominates(matrices[0], coupling, abscissa, factor * height, space[1]):
            height *= factor
    return height


cdef bint _dominates(
    const double[:, :] present, const double[:, ::1] coupling, double abscissa, double height,
    double[:, ::1] work,
) noexcept:
    """Whether diagonal - coupling is an M-matrix with room to spare, as its pivots then show."""
    cdef int i, j, k, n = coupling.shape[0]
    cdef double factor
    for i in range(n):
        for j in range(n):
            work[i, j] = -coupling[i, j]
        work[i, i] += 0.97 * hypot(height, max(abscissa - present[i, i], 0.0))
    for k in range(n):
        if not work[k, k] > 0:
            return False
        for i in range(k + 1, n):
            factor = work[i, k] / work[k, k]
            for j in range(k + 1, n if factor != 0 else 0):
                work[i, j] -= factor * work[k, j]
    return True
