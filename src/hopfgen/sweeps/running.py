"""Cut a sweep into chunks, run them, and gather the rows."""

import builtins
import math
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.executors import ExecutorLike, Progress, reporting, run_chunks
from hopfgen.files import PathLike
from hopfgen.native.sweep import SampleSolver
from hopfgen.sweeps.checkpoint import Checkpoint
from hopfgen.sweeps.elasticities import elasticities as elasticities_of
from hopfgen.sweeps.general import settle
from hopfgen.sweeps.plan import Plan, Wanted
from hopfgen.sweeps.result import Sweep
from hopfgen.sweeps.rows import Batch, Status, blank_rows
from hopfgen.sweeps.samples import Samples
from hopfgen.system import Names, Range, System
from hopfgen.tables import TableLike

# Long enough to hide the cost of sending a chunk, and short enough to interrupt.
_CHUNK_SECONDS = 0.1
_LARGEST_CHUNK = 16_384
_FEWEST_CHUNKS = 8


def sweep(
    system: System,
    samples: TableLike | None = None,
    *,
    grid: Mapping[str, ArrayLike] | None = None,
    vary: Names | Literal[False] | None = None,
    range: Range | None = None,
    equilibrium: Wanted = None,
    elasticities: bool | Names = False,
    threads: int | None = None,
    executor: ExecutorLike | None = None,
    progress: Progress = False,
    checkpoint: PathLike | None = None,
) -> Sweep:
    """Return R0, one equilibrium and its first Hopf point in `vary`, for each sample.

    `samples` is a table with a column for each changed parameter, and `grid` maps parameters to
    values that are taken in every combination. `vary` is the first delay by default, and False
    skips the Hopf point. The equilibrium is the last that `analyze` lists and that is no saddle;
    `equilibrium` narrows that to "endemic" or "disease-free", or names a place in the list.
    A `checkpoint` file keeps the finished rows, and the same call later goes on from there.
    """
    inputs = Samples.of(system, samples, grid)
    plan = Plan.of(system, inputs.names, vary, range, equilibrium, elasticities)
    results = Batch.unfilled(len(inputs), len(system.states), len(plan.elastic))
    store = None if checkpoint is None else Checkpoint(checkpoint, plan, inputs, results)
    done = resumed = store.load() if store else 0
    size = _chunk_size(plan, inputs.table[resumed:])
    chunks = (inputs.table[k : k + size] for k in builtins.range(resumed, len(inputs), size))
    with ExitStack() as stack:
        if store:
            stack.callback(store.save)
        advance = stack.enter_context(reporting(progress, len(inputs), "samples", resumed))
        batches = run_chunks(partial(evaluate, plan), chunks, executor=executor, threads=threads)
        for batch in stack.enter_context(closing(batches)):
            done = results.put(done, batch)
            if store:
                store.reach(done)
            advance(len(batch))
    return Sweep(plan, inputs, results, resumed)


def evaluate(plan: Plan, table: RealArray) -> Batch:
    """Compute the rows of some samples. No row depends on any other."""
    values, picker = plan.values(table), plan.picker()
    rows = blank_rows(len(table), len(plan.system.states))
    SampleSolver(plan, picker).fill(values, rows)
    notes = {}
    for index in np.flatnonzero(rows["status"] == Status.FAILED).tolist():
        with np.errstate(all="ignore"):
            if note := settle(plan, picker, table[index], rows[index]):
                notes[index] = note
    return Batch(rows, elasticities_of(plan, values, rows), notes)


def _chunk_size(plan: Plan, table: RealArray) -> int:
    """Time a few samples, as one takes from microseconds to seconds, depending on the model."""
    largest = min(math.ceil(len(table) / _FEWEST_CHUNKS), _LARGEST_CHUNK)
    if largest <= 1 or plan.moves:
        return 1
    count = 1
    while True:
        start = time.thread_time()
        evaluate(plan, table[np.linspace(0, len(table) - 1, count + 2, dtype=int)[1:-1]])
        size = int(count * _CHUNK_SECONDS / max(time.thread_time() - start, 1e-6))
        if size >= largest or size < 16 * count:
            return max(1, min(size, largest))
        count *= 8
