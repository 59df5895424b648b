from hopfgen.native.solver.lifecycle cimport Start
from hopfgen.native.solver.state cimport Model, Request, Solver
from hopfgen.native.solver.step cimport LANES


# Runs that wait for a lane, or are under way in one.
cdef struct Queue:
    const Model* model
    Request request
    Solver* solvers
    Start* starts
    Py_ssize_t count, begun
    Solver* lanes[LANES]
    int active


cdef bint work(Queue* queue, double effort) noexcept nogil
