"""Evaluate the periodic piecewise polynomials of hopfgen.orbits.mesh.

`points` are the interpolation points in [0, 1], both ends included. Interval i passes through
rows i*degree - 1 to (i + 1)*degree - 1 of a profile, and row -1 is the last.
"""

import numpy as np

from libc.math cimport NAN, ceil, fabs, fmax, fmin

cdef enum:
    MOST_POINTS = 16
    SAMPLES_PER_POINT = 2
    BISECTIONS = 30


cdef struct Basis:
    int size
    const double* points
    double scale[MOST_POINTS]
    double value[MOST_POINTS]
    double slope[MOST_POINTS]


def stencil(const double[::1] breaks, const double[::1] points, const double[::1] phases):
    """Return the first row, counted on across periods, and the Lagrange weights for each phase."""
    cdef Basis basis = _basis(points)
    cdef Py_ssize_t[::1] first = np.empty(phases.shape[0], np.intp)
    cdef double[:, ::1] weights = np.empty((phases.shape[0], basis.size))
    cdef Py_ssize_t index, interval, turns, j
    for index in range(phases.shape[0]):
        interval = _locate(breaks, phases[index], &basis, &turns)
        first[index] = (turns * (breaks.shape[0] - 1) + interval) * (basis.size - 1) - 1
        for j in range(basis.size):
            weights[index, j] = basis.value[j]
    return first.base, weights.base


def interpolate(
    const double[::1] breaks, const double[::1] points, const double[:, ::1] profile,
    const double[::1] phases
):
    """Return the values and the slopes of a profile at the phases."""
    cdef Basis basis = _basis(points)
    cdef double[:, ::1] values = np.empty((phases.shape[0], profile.shape[1]))
    cdef double[:, ::1] slopes = np.empty((phases.shape[0], profile.shape[1]))
    cdef Py_ssize_t index, interval, turns, state
    for index in range(phases.shape[0]):
        interval = _locate(breaks, phases[index], &basis, &turns)
        for state in range(profile.shape[1]):
            values[index, state] = _combine(&basis, profile, interval, state, &slopes[index, state])
            slopes[index, state] /= breaks[interval + 1] - breaks[interval]
    return values.base, slopes.base


def extrema(const double[::1] points, const double[:, ::1] profile):
    """Return the least and the greatest value of each state."""
    cdef Basis basis = _basis(points)
    cdef double[::1] least = np.min(profile, axis=0), greatest = np.max(profile, axis=0)
    cdef double[::1] previous = np.empty(profile.shape[1])
    cdef Py_ssize_t interval, sample, state, samples = SAMPLES_PER_POINT * basis.size
    cdef double slope, value, gap = 1.0 / samples
    for interval in range(profile.shape[0] // (basis.size - 1)):
        for sample in range(samples + 1):
            _move(&basis, sample * gap)
            for state in range(profile.shape[1]):
                _combine(&basis, profile, interval, state, &slope)
                if sample and (slope > 0) != (previous[state] > 0):
                    value = _turn(basis, profile, interval, state, sample * gap, -gap, slope > 0)
                    least[state] = fmin(least[state], value)
                    greatest[state] = fmax(greatest[state], value)
                previous[state] = slope
    return least.base, greatest.base


cdef double _turn(
    Basis basis, const double[:, ::1] profile, Py_ssize_t interval, Py_ssize_t state,
    double start, double gap, bint rises
) noexcept:
    """Return the value where the slope changes sign, between `start` and `start + gap`."""
    cdef double slope, value = NAN
    cdef int _
    for _ in range(BISECTIONS):
        gap /= 2
        _move(&basis, start + gap)
        value = _combine(&basis, profile, interval, state, &slope)
        if (slope > 0) == rises:
            start += gap
    return value


cdef Basis _basis(const double[::1] points) except *:
    assert points.shape[0] <= MOST_POINTS
    cdef Basis basis
    cdef int j, k
    basis.size, basis.points = points.shape[0], &points[0]
    for j in range(basis.size):
        basis.scale[j] = 1
        for k in range(basis.size):
            if k != j:
                basis.scale[j] /= points[j] - points[k]
    return basis


cdef void _move(Basis* basis, double position) noexcept:
    """Evaluate the Lagrange polynomials, as products from the left times products from the right."""
    cdef double product = 1, slope = 0
    cdef int j
    for j in range(basis.size):
        basis.value[j], basis.slope[j] = product * basis.scale[j], slope * basis.scale[j]
        slope = slope * (position - basis.points[j]) + product
        product *= position - basis.points[j]
    product, slope = 1, 0
    for j in range(basis.size - 1, -1, -1):
        basis.slope[j] = basis.slope[j] * product + basis.value[j] * slope
        basis.value[j] *= product
        slope = slope * (position - basis.points[j]) + product
        product *= position - basis.points[j]


cdef Py_ssize_t _locate(
    const double[::1] breaks, double phase, Basis* basis, Py_ssize_t* turns
) noexcept:
    """Move the basis to a phase and return its interval, which includes its right end."""
    cdef Py_ssize_t middle, low = 0, high = breaks.shape[0] - 1
    if not fabs(phase) < 1e15:
        turns[0] = 0
        _move(basis, NAN)
        return 0
    turns[0] = <Py_ssize_t>ceil(phase) - 1
    phase -= turns[0]
    while high - low > 1:
        middle = (low + high) // 2
        if breaks[middle] < phase:
            low = middle
        else:
            high = middle
    _move(basis, (phase - breaks[low]) / (breaks[high] - breaks[low]))
    return low


cdef inline double _combine(
    const Basis* basis, const double[:, ::1] profile, Py_ssize_t interval, Py_ssize_t state,
    double* slope
) noexcept:
    """Return a state's value at the basis's position, and write its slope."""
    cdef Py_ssize_t j, row = interval * (basis.size - 1) - 1
    # Differences from the first value keep the digits of a small swing about a large mean.
    cdef double start = profile[row if interval else profile.shape[0] - 1, state]
    cdef double rise, value = 0, rate = 0
    for j in range(1, basis.size):
        rise = profile[row + j, state] - start
        value += basis.value[j] * rise
        rate += basis.slope[j] * rise
    slope[0] = rate
    return start + value
