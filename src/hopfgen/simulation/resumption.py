"""An earlier run as the history of a new one."""

from typing import Any

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.native.solver.exchange import HEADER, TERMS, Past
from hopfgen.simulation import pieces
from hopfgen.simulation.history import History, Origin
from hopfgen.simulation.run import Run
from hopfgen.simulation.settings import Settings
from hopfgen.system import System


class Resumption(Origin):
    """Time goes on from the run's end, or the run is moved so that it ends at `start`."""

    def __init__(self, system: System, run: Run, initial: Any, start: float | None) -> None:
        super().__init__(system, None, initial, run.end if start is None else start)
        if missing := [state for state in system.states if state not in run.states]:
            raise InputError(f"the earlier run has no state {', '.join(missing)}.")
        self._run = run
        self._replaced = list(range(len(system.states)))
        self._columns = np.array([run.states.index(state) for state in system.states])

    def past(self, settings: Settings, depth: float = 0.0) -> Past:
        run, states = self._run, len(self._columns)
        dp = np.empty((0, len(self.system.values))) if settings.dp is None else settings.dp
        last = np.zeros((1 + len(dp), states))
        last[0] = run.final[self._columns]
        y = self._start_state(last, settings, dp)
        needed, depth = self._depths(y[0], settings, depth)
        stored, known = run.past(depth)
        shift = self.start - run.end
        self._check_cover(stored[0, 0] + shift, self.start, needed)
        first = max(int(np.searchsorted(stored[:, 0], run.end - depth)) - 1, 0)
        stored = stored[first:-1]
        known = known[known[:, 0] > stored[0, 0]]
        sources = np.zeros((len(known), 2 + len(dp)))
        sources[:, :2] = known[:, :2]
        tail = self._own_layout(stored, y.size)
        tail[:, 0] = np.maximum(tail[:, 0] + shift, pieces.DAWN)
        sources[:, 0] = np.where(known[:, 0] == run.end, self.start, known[:, 0] + shift)
        is_resumed = shift == 0 and run.success and run.system.compiled.layout.jumps > 0
        return Past(tail, sources, y, is_resumed)

    def _own_layout(self, stored: RealArray, width: int) -> RealArray:
        """Put the states in this model's order. The past is fixed, so it has no sensitivities."""
        terms = HEADER + (TERMS * self._columns[:, None] + np.arange(TERMS)).ravel()
        tail = np.zeros((len(stored), HEADER + TERMS * width))
        tail[:, : HEADER + len(terms)] = stored[:, [*range(HEADER), *terms]]
        return tail


def origin_of(system: System, history: History, initial: Any, start: float | None) -> Origin:
    kind = Resumption if isinstance(history, Run) else Origin
    return kind(system, history, initial, start)
