# What a generated Runge-Kutta step shares with the runtime.
#
# The past is a row of pieces. A piece holds its start and the inverse of its step size, and then,
# for each component, the coefficients of a polynomial in theta = (t - start) / step size.
# It ends where the next piece starts.

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define HOPFGEN_FLAT_VOID __attribute__((flatten)) void
    #else
    #define HOPFGEN_FLAT_VOID void
    #endif
    """
    # As a return type: inline every call in the function, so that its loops can be vectorised.
    ctypedef void flat_void "HOPFGEN_FLAT_VOID"

cdef enum:
    HEADER = 2
    TERMS = 5
    # How many runs of an ensemble are stepped side by side.
    LANES = 4


# Where one lag reads the past. It sees only the smooth stretch from `low` to `high`, and
# extrapolates beyond, so that no step ever straddles a discontinuity.
cdef struct Cursor:
    double* piece
    double lag, low, high


cdef struct Step:
    double t, h
    # The run-time values, the constants hoisted out of f, and the mode of each switch.
    double* c
    Cursor* cursors
    # The state and its derivative at t, and at t + h.
    double* y
    double* f
    double* y_new
    double* f_new
    double* error
    # The last stage less the one before it. Both lie at t + h, so their ratio shows stiffness.
    double* y_gap
    double* f_gap
    # The piece that this step writes.
    double* trial


ctypedef void (*step_function)(Step** steps) noexcept nogil


cdef inline void store(
    Step* step, int i, double y_new, double y_before, double f_new, double f_before, double error,
    double a0, double a1, double a2, double a3, double a4,
) noexcept nogil:
    """Keep component i of a finished step."""
    cdef double* a = step.trial + HEADER + TERMS * i
    step.y_new[i], step.y_gap[i] = y_new, y_new - y_before
    step.f_new[i], step.f_gap[i] = f_new, f_new - f_before
    step.error[i] = error
    a[0], a[1], a[2], a[3], a[4] = a0, a1, a2, a3, a4


cdef inline double* seek(Cursor* cursor, double time, int stride) noexcept nogil:
    cdef double* piece = cursor.piece
    time = cursor.high if time > cursor.high else time
    time = time if time > cursor.low else cursor.low
    while piece[stride] < time:
        piece += stride
    while piece[0] > time:
        piece -= stride
    cursor.piece = piece
    return piece


cdef inline double value_at(const double* piece, int component, double time) noexcept nogil:
    cdef const double* a = piece + HEADER + TERMS * component
    cdef double theta = (time - piece[0]) * piece[1]
    cdef double square = theta * theta
    return a[0] + (theta * a[1] + square * (a[2] + theta * a[3] + square * a[4]))


cdef inline double rate_at(const double* piece, int component, double time) noexcept nogil:
    cdef const double* a = piece + HEADER + TERMS * component
    cdef double theta = (time - piece[0]) * piece[1]
    return piece[1] * (a[1] + theta * (2 * a[2] + theta * (3 * a[3] + theta * 4 * a[4])))
