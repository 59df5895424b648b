"""Feed runs through the lanes. Each keeps its own steps, so its neighbours never affect it."""

from hopfgen.native.solver.driver cimport advance, finish
from hopfgen.native.solver.lifecycle cimport begin
from hopfgen.native.solver.state cimport RUNNING


cdef bint work(Queue* queue, double effort) noexcept nogil:
    """Spend `effort`, a rough count of operations. Return whether any work is left."""
    cdef int lane
    while effort > 0:
        while queue.active < LANES and queue.begun < queue.count:
            queue.lanes[queue.active] = &queue.solvers[queue.begun]
            begin(
                queue.lanes[queue.active], queue.model, &queue.request, &queue.starts[queue.begun]
            )
            queue.active, queue.begun = queue.active + 1, queue.begun + 1
        advance(queue.lanes, queue.active, &effort)
        for lane in reversed(range(queue.active)):
            if queue.lanes[lane].status != RUNNING:
                finish(queue.lanes[lane])
                queue.active -= 1
                queue.lanes[lane] = queue.lanes[queue.active]
        if not queue.active and queue.begun == queue.count:
            return False
    return True
