"""The solver as Python sees it."""

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from hopfgen.native.kernel cimport kernel_function
from hopfgen.native.solver cimport state
from hopfgen.native.solver.flow cimport derivative, look_up, spread
from hopfgen.native.solver.lifecycle cimport Start, release
from hopfgen.native.solver.queue cimport Queue, work
from hopfgen.native.solver.state cimport Event, Model, Request, Solver, Table
from hopfgen.native.solver.step cimport HEADER, TERMS, step_function

from hopfgen.native.solver.exchange import Outcome, Statistics

cnp.import_array()

# Between two looks for Ctrl-C: some hundredths of a second.
cdef double EFFORT = 1e8

cdef dict STATUS_NAMES = {
    state.FINISHED: "finished", state.STOPPED_BY_EVENT: "event",
    state.STEP_VANISHED: "step vanished", state.STALLED: "stalled", state.POLE: "pole",
    state.CHATTERING: "chattering", state.NEGATIVE_LAG: "negative lag",
    state.BAD_SCHEDULE: "bad schedule", state.PAST_TOO_SHORT: "past too short",
    state.NOT_DIFFERENTIABLE: "not differentiable", state.TOO_MANY_STEPS: "too many steps",
    state.OUT_OF_MEMORY: "out of memory",
}
cdef dict LAG_KINDS = {
    "constant": state.CONSTANT_LAG, "time": state.TIME_LAG, "state": state.STATE_LAG
}
METHODS = {"auto": state.AUTO, "explicit": state.EXPLICIT, "implicit": state.IMPLICIT}


cdef kernel_function _kernel(dict capsules, str name) except? NULL:
    if name not in capsules:
        return NULL
    return <kernel_function>PyCapsule_GetPointer(capsules[name], b"hopfgen.kernel")


cdef double* _reals(object values, Py_ssize_t size) except? NULL:
    """Point into an array that the caller keeps alive; NULL for None."""
    if values is None:
        return NULL
    cdef cnp.ndarray array = values
    assert cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
    assert cnp.PyArray_SIZE(array) == size
    return <double*>cnp.PyArray_DATA(array)


cdef int _view(object values, int width, Table* table) except -1:
    if values is not None:
        table.rows = len(values)
        table.data = _reals(values, table.rows * width)
    return 0


cdef cnp.ndarray _copy(const double* data, Py_ssize_t rows, Py_ssize_t width):
    cdef cnp.npy_intp[2] shape = [rows, width]
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    if rows:
        memcpy(cnp.PyArray_DATA(array), data, rows * width * sizeof(double))
    return array


cdef class Program:
    """A generated module's kernels and tables, in the form that the solver calls them."""

    cdef Model model
    cdef list tables

    def __init__(self, module, layout):
        cdef Model* m = &self.model
        cdef dict kernels = module.KERNELS, sizes = layout.sizes
        self.tables = []
        m.states, m.slots, m.values = sizes["states"], sizes["slots"], sizes["values"]
        m.frozen, m.switches, m.jumps = sizes["frozen"], sizes["switches"], sizes["jumps"]
        m.definitions, m.entries = sizes["definitions"], sizes["entries"]
        m.hazards, m.is_nonnegative = sizes["hazards"], layout.nonnegative
        m.has_state_lags = "state" in layout.lag_kinds
        m.has_variable_lags = m.has_state_lags or "time" in layout.lag_kinds
        m.lag_kinds = self._table([LAG_KINDS[kind] for kind in ("constant", *layout.lag_kinds)])
        m.first_read = self._table(np.cumsum([0, 0, *map(len, layout.reads)]))
        m.reads = self._table([index for slot in layout.reads for index in slot])
        m.pattern = self._table(layout.pattern)
        m.is_floor = self._table([kind == "floor" for kind, _ in layout.switches])
        m.is_divisor = self._table([kind == "divisor" for kind, _ in layout.hazards])
        m.freeze, m.jacobian = _kernel(kernels, "freeze"), _kernel(kernels, "jacobian")
        m.history, m.initial = _kernel(kernels, "history"), _kernel(kernels, "initial")
        m.flow, m.flow_tangent = _kernel(kernels, "flow"), _kernel(kernels, "flow_tangent")
        m.watches = _kernel(kernels, "watches")
        m.watches_tangent = _kernel(kernels, "watches_tangent")
        m.observe = _kernel(kernels, "definitions")
        m.observe_tangent = _kernel(kernels, "definitions_tangent")
        m.schedule, m.resets = _kernel(kernels, "schedule"), _kernel(kernels, "resets")
        m.measure_hazards = _kernel(kernels, "hazards")
        if module.STEPS:
            m.step = <step_function>PyCapsule_GetPointer(module.STEPS[0], b"hopfgen.step")
            m.steps = <step_function>PyCapsule_GetPointer(module.STEPS[1], b"hopfgen.step")

    cdef const int* _table(self, values) except NULL:
        self.tables.append(np.array(values, np.intc))
        return <int*>cnp.PyArray_DATA(self.tables[len(self.tables) - 1])


cdef class Job:
    """One model and one set of options, to be run from any number of starts."""

    cdef Program program
    cdef Request request
    cdef Event* events
    cdef object settings

    def __cinit__(self, Program program, settings):
        cdef Request* r = &self.request
        self.program, self.settings = program, settings
        r.until, r.rtol, r.method = settings.until, settings.rtol, METHODS[settings.method]
        r.first_step, r.max_step = settings.first_step, settings.max_step
        r.max_steps = settings.max_steps
        r.atol = _reals(settings.atol, program.model.states)
        r.time_count = 0 if settings.times is None else len(settings.times)
        r.times = _reals(settings.times, r.time_count)
        r.directions = len(settings.unknowns)
        r.dp = _reals(settings.dp, r.directions * program.model.values)
        r.inverse_sizes = _reals(settings.inverse_sizes, r.directions)
        r.event_count = len(settings.triggers)
        r.events = self.events = <Event*>calloc(r.event_count + 1, sizeof(Event))
        if self.events == NULL:
            raise MemoryError
        for index, trigger in enumerate(settings.triggers):
            self.events[index] = trigger._asdict()

    def __dealloc__(self):
        free(self.events)

    def solve(self, double start, list members, poll=None, bint keeps_past=True):
        """Return the Outcome of each (values, past). `poll(t)` is called now and then."""
        cdef Queue queue
        cdef Py_ssize_t count = len(members), index
        cdef bint is_busy = True
        queue.model, queue.request, queue.count = &self.program.model, self.request, count
        queue.request.start, queue.begun, queue.active = start, 0, 0
        queue.solvers = <Solver*>calloc(count + 1, sizeof(Solver))
        queue.starts = <Start*>calloc(count + 1, sizeof(Start))
        try:
            if queue.solvers == NULL or queue.starts == NULL:
                raise MemoryError
            for index in range(count):
                self._read_start(members[index], &queue.starts[index])
            while is_busy:
                with nogil:
                    is_busy = work(&queue, EFFORT)
                PyErr_CheckSignals()
                if poll is not None and queue.active:
                    poll(queue.lanes[0].step.t)
            return [_outcome(&queue.solvers[index], keeps_past) for index in range(count)]
        finally:
            for index in range(queue.begun):
                release(&queue.solvers[index])
            free(queue.solvers)
            free(queue.starts)

    cdef int _read_start(self, tuple member, Start* start) except -1:
        cdef int directions = self.request.directions
        cdef int width = self.program.model.states * (1 + directions)
        values, (pieces, sources, y, start.is_resumed, start.reach) = member
        start.values, start.y = _reals(values, self.program.model.values), _reals(y, width)
        _view(pieces, HEADER + TERMS * width, &start.pieces)
        _view(sources, state.SHIFT + directions, &start.sources)
        return 0


cdef object _outcome(Solver* s, bint keeps_past):
    cdef const state.Control* control = &s.control
    if s.status == state.OUT_OF_MEMORY:
        keeps_past = False
    return Outcome(
        STATUS_NAMES[s.status],
        s.culprit,
        s.step.t,
        s.step.h,
        s.earliest_read,
        Statistics(control.accepted, control.rejected, control.implicit_steps, control.stiff_steps),
        _copy(s.outputs.data, s.outputs.rows, s.outputs.width),
        _copy(s.hits.data, s.hits.rows, s.hits.width),
        _copy(s.remarks.data, s.remarks.rows, s.remarks.width),
        _copy(s.pieces.data, (s.pieces.rows + 1) * keeps_past, s.pieces.width),
        _copy(s.sources.data, s.sources.rows * keeps_past, s.sources.width),
        _wreck(s) if s.status in (state.STEP_VANISHED, state.STALLED, state.POLE) else None,
    )


cdef tuple _wreck(Solver* s):
    cdef int n = s.model.states, slots = s.model.slots
    derivative(s, s.step.t, s.step.y, s.step.f)
    look_up(s, s.step.t, s.step.y, 1, True)
    spread(s, s.step.t, 1, s.step.f, s.step.f)
    return _copy(s.x, slots, n), _copy(s.dx, slots, n), _copy(s.peaks, 1, n)[0]
