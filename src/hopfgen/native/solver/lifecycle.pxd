from hopfgen.native.solver.state cimport Model, Request, Solver, Table


# Where a run starts from. Without pieces, the history is the model's own and is constant.
cdef struct Start:
    const double* values
    Table pieces, sources
    # The state and its sensitivities; NULL, or NaN for one state, means the model's own.
    const double* y
    # Whether jumps that are due at the start have been applied already.
    bint is_resumed
    # How far back to keep the past, if further than the lags show.
    double reach


cdef void begin(
    Solver* s, const Model* model, const Request* request, const Start* start
) noexcept nogil
cdef void release(Solver* s) noexcept nogil
