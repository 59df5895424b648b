"""Call the compiled solver, with as much of the past as the lags turn out to need."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from hopfgen.compiled import CompiledModel
from hopfgen.native.solver.exchange import Outcome
from hopfgen.native.solver.interface import Job, Program
from hopfgen.simulation.history import Origin
from hopfgen.simulation.settings import Settings

Poll = Callable[[float], object] | None

_MOST_RESTARTS = 40
_programs: WeakKeyDictionary[CompiledModel, Program] = WeakKeyDictionary()


def job_for(compiled: CompiledModel, settings: Settings) -> Job:
    program = _programs.get(compiled)
    if program is None:
        program = _programs[compiled] = Program(compiled.module, compiled.layout)
    return Job(program, settings)


def solve(origin: Origin, settings: Settings, poll: Poll = None) -> Outcome:
    """Run once. A variable lag that reads further back than was kept makes it start again."""
    job, past = job_for(origin.system.compiled, settings), origin.past(settings)
    depth = 0.0
    for _ in range(_MOST_RESTARTS):
        (outcome,) = job.solve(origin.start, [(origin.system.values, past)], poll)
        if outcome.status != "past too short":
            break
        depth = max(depth, 2 * (origin.start - outcome.earliest_read))
        reach = max(past.reach, 2 * (outcome.end - outcome.earliest_read))
        past = origin.past(settings, depth)._replace(reach=reach)
        if past.pieces is not None and past.pieces[0, 0] > outcome.earliest_read:
            break
    return outcome
