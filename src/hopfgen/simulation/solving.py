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


def solve(origin: Origin, settings: Settings, poll: Poll = None, reach: float = 0.0) -> Outcome:
    """Run once. A variable lag that reads further back than was kept makes it start again."""
    job = job_for(origin.system.compiled, settings)
    for _ in range(_MOST_RESTARTS):
        past = origin.past(settings, reach)
        (outcome,) = job.solve(origin.start, [(origin.system.values, past)], poll)
        if outcome.status != "past too short":
            break
        earliest = outcome.pieces[0, 0]
        if earliest <= origin.start - origin.coverage * (1 - 1e-9):
            break
        # Either the history fell short, or what the run had already forgotten.
        reach = 2 * max(reach, past.reach, (outcome.end - earliest) * (earliest > origin.start))
        reach = reach or outcome.end - earliest
    return outcome
