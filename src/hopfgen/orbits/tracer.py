"""Follow one branch by pseudo-arclength steps until it ends."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from hopfgen.orbits import endings
from hopfgen.orbits.corrector import Corrector, NotConverged, Unresolved
from hopfgen.orbits.endings import Collapse, Junction
from hopfgen.orbits.events import events_on, is_ambiguous
from hopfgen.orbits.stations import Arc, Station
from hopfgen.system import Range

_SHORTEST_STEP = 1e-6
_SHORTEST_CAREFUL_STEP = 1e-3
# The corrector's move, as a fraction of the step: aimed for, and refused.
_BEND = 0.08
_MOST_BEND = 0.3


@dataclass(frozen=True)
class Trace:
    """The stations of a branch in order, events and junctions included, and why it ended."""

    corrector: Corrector
    stations: list[Station]
    end: str
    cause: str = ""
    junction: Junction | None = None

    def reversed_stations(self) -> list[Station]:
        """Return all but the first station, as met on the way back."""
        return [
            station.reversed(before.unstable)
            for before, station in itertools.pairwise(self.stations)
        ][::-1]


class Tracer:
    def __init__(self, corrector: Corrector, bounds: Range, junctions: Sequence[Junction]) -> None:
        self.corrector, self.bounds, self.junctions = corrector, bounds, junctions
        self.settings = corrector.settings
        self.stations: list[Station] = []
        self.step = self.settings.step / 2

    def trace(self, start: Station, first: Station | None = None) -> Trace:
        """Follow the branch from an orbit, or from a junction and the `first` orbit beyond it."""
        self.stations = [start]
        try:
            for _ in range(self.settings.max_orbits):
                if ended := self._extend(first or self._advance()):
                    return ended
                first = None
        except NotConverged as failure:
            return self._ended(endings.STALLED, str(failure))
        return self._ended(endings.LIMIT)

    def _extend(self, station: Station) -> Trace | None:
        low, high = self.bounds
        for reached in self._up_to(station):
            if not low <= reached.value <= high:
                edge, last = min(max(reached.value, low), high), self.stations[-1]
                if last.value != edge:
                    self.stations += self._up_to(self._arc(reached).at_value(edge))
                return self._ended(endings.RANGE)
            if self._closes(reached):
                return self._ended(endings.CLOSED)
            self.stations.append(reached)
        if reason := endings.runaway(self.stations):
            return self._ended(reason)
        return self._approach_junction(Collapse(station))

    def _approach_junction(self, collapse: Collapse) -> Trace | None:
        self.step = min(self.step, 0.6 * collapse.distance)
        known = next(filter(collapse.reaches, self.junctions), None)
        if known is None and not collapse.is_complete:
            return None
        kind, last = collapse.end(known)
        self.stations += self._up_to(last)
        return Trace(self.corrector, self.stations, kind, junction=known)

    def _arc(self, station: Station) -> Arc:
        return Arc(self.corrector, self.stations[-1], station)

    def _up_to(self, station: Station) -> list[Station]:
        return [*events_on(self._arc(station)), station]

    def _closes(self, station: Station) -> bool:
        """Whether the step to `station` passes the orbit from which the branch was started."""
        start, last = self.stations[0], self.stations[-1]
        passes = (
            (start.value - last.value) * start.lean
            > 0
            >= (start.value - station.value) * start.lean
        )
        if not (start.solution and passes):
            return False
        again = self._arc(station).at_value(start.value)
        swings = start.scales.near(start.cycle).swings
        shift = abs(again.extrema[1] - start.extrema[1]) / swings
        return math.isclose(again.cycle.period, start.cycle.period, rel_tol=1e-4) and (
            shift.max() < 1e-3
        )

    def _advance(self) -> Station:
        """Return the next orbit, shortening the step until the corrector stays near the guess."""
        last = self.stations[-1]
        assert last.solution is not None
        mesh = self.corrector.next_mesh(last.solution)
        cycle, tangent = last.cycle.on(mesh), last.tangent.on(mesh)
        metric = self.corrector.scales.near(cycle)
        failure = NotConverged("the branch has a corner")
        while self.step >= _SHORTEST_STEP:
            guess = cycle + self.step * tangent
            try:
                station = Station.of(self.corrector.solve(guess, tangent), self.corrector.scales)
            except Unresolved:
                raise
            except NotConverged as error:
                failure = error
                self.step /= 2
                continue
            bend = metric.norm(guess - station.cycle) / self.step
            is_coarse = self.step > _SHORTEST_CAREFUL_STEP
            is_astray = bend > _MOST_BEND or metric.dot(tangent, metric.unit(station.tangent)) < 0.7
            if (is_astray and (is_coarse or bend > 1)) or (
                is_coarse and is_ambiguous(last, station)
            ):
                self.step /= 2
                continue
            growth = min(max(_BEND / max(bend, 1e-9), 0.5), 2.0)
            self.step = min(max(self.step * growth, _SHORTEST_STEP), self.settings.step)
            return station
        raise failure

    def _ended(self, reason: str, cause: str = "") -> Trace:
        return Trace(self.corrector, self.stations, reason, cause)
