"""Follow one branch by pseudo-arclength steps until it ends."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hopfgen.orbits import endings
from hopfgen.orbits.accuracy import Accuracy
from hopfgen.orbits.corrector import Corrector, NotConverged, Unresolved
from hopfgen.orbits.endings import Collapse, Junction
from hopfgen.orbits.events import OPPOSITES, events_on
from hopfgen.orbits.predictor import Predictor
from hopfgen.orbits.stations import Arc, Station, held
from hopfgen.system import Range

_SHORTEST_STEP = 1e-6
_SHORTEST_CAREFUL_STEP = 1e-3
# How far a step may bend away from the tangent: aimed for, and refused.
_BEND = 0.12
_MOST_BEND = 0.35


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
        turned = [b.reversed(a.unstable) for a, b in itertools.pairwise(self.stations)]
        for station in turned:
            station.kind = OPPOSITES.get(station.kind, station.kind)
        return turned[::-1]


class Tracer:
    def __init__(self, corrector: Corrector, bounds: Range, junctions: Sequence[Junction]) -> None:
        self.accuracy, self.bounds, self.junctions = Accuracy(corrector, bounds), bounds, junctions
        self.settings = corrector.settings
        self.stations: list[Station] = []
        self.step = self.settings.step / 2
        # The most by which the step may grow; a refused step lowers it for a while.
        self._boldness = 2.0

    @property
    def corrector(self) -> Corrector:
        return self.accuracy.corrector

    def trace(self, start: Station, first: Station | None = None) -> Trace:
        """Follow the branch from an orbit, or from a junction and the `first` orbit beyond it."""
        self.stations, self._before = [start], start
        if self._is_leaving():
            return self._ended(endings.RANGE)
        try:
            for _ in range(self.settings.max_orbits):
                if ended := self._extend(first or self._advance()):
                    return ended
                first = None
        except NotConverged as failure:
            return self._ended(endings.incipient(self.stations) or endings.STALLED, str(failure))
        return self._ended(endings.LIMIT)

    def _extend(self, station: Station) -> Trace | None:
        for reached in self._up_to(station):
            # A fold just outside the range can lie between two orbits inside it.
            if (edge := self._clipped(reached.value)) != reached.value:
                if self.stations[-1].value != edge:
                    self.stations += self._up_to(self._arc(reached).at_value(edge))
                return self._ended(endings.RANGE)
            if self._closes(reached):
                return self._ended(endings.CLOSED)
            self.stations.append(reached)
        if self._is_leaving():
            return self._ended(endings.RANGE)
        if reason := endings.runaway(self.stations):
            return self._ended(reason)
        return self._approach_junction(Collapse(station))

    def _is_leaving(self) -> bool:
        last = self.stations[-1]
        return last.lean != 0 and last.value == self.bounds[last.lean > 0]

    def _approach_junction(self, collapse: Collapse) -> Trace | None:
        # On a parabola, `distance` is up to twice the way that is left.
        self.step = min(self.step, max(0.35 * collapse.distance, 0.6 * collapse.size))
        known = next(filter(collapse.reaches, self.junctions), None)
        if known is None and not collapse.is_complete:
            return None
        kind, last = collapse.end(known)
        self.stations += self._up_to(last)
        return replace(self._ended(kind), junction=known)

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
        predictor = Predictor(self._before, last, self.corrector.next_mesh(last.solution))
        failure = NotConverged("the branch has a corner")
        while self.step >= _SHORTEST_STEP:
            try:
                station = self._corrected(predictor)
            except Unresolved:
                raise
            except NotConverged as error:
                failure = error
            else:
                bend = predictor.bend(station)
                is_smooth = bend < (_MOST_BEND if self.step > _SHORTEST_CAREFUL_STEP else 1)
                if is_smooth and not self._leaps_past_zero(last, station):
                    growth = min(max(_BEND / max(bend, 1e-9), 0.5), self._boldness)
                    self._boldness = min(1.1 * self._boldness, 2.0)
                    self.step = min(max(self.step * growth, _SHORTEST_STEP), self.settings.step)
                    self._before = last
                    return self.accuracy.assured(station)
            self.step, self._boldness = self.step / 2, 1.0
        raise failure

    def _leaps_past_zero(self, last: Station, station: Station) -> bool:
        """Whether a long step turns a state negative, which changes more than the norm shows."""
        is_long = self.step > self.settings.step / 4
        return (
            is_long
            and self.corrector.family.compiled.layout.nonnegative
            and last.clearances().min() > 0 > station.clearances().min()
        )

    def _corrected(self, predictor: Predictor) -> Station:
        guess = predictor.guess(self.step)
        edge = self._clipped(guess.value)
        if edge == guess.value:
            solution = self.corrector.solve(guess, predictor.tangent)
            station = Station.of(solution, self.corrector.scales)
            edge = self._clipped(station.value)
            return station if edge == station.value else self._arc(station).at_value(edge)
        # The equations may mean nothing beyond the range, as at a negative delay.
        fraction = (edge - predictor.cycle.value) / (guess.value - predictor.cycle.value)
        guess = predictor.guess(fraction * self.step).with_value(edge)
        return held(self.corrector, guess, predictor.tangent)

    def _clipped(self, value: float) -> float:
        return min(max(value, self.bounds[0]), self.bounds[1])

    def _ended(self, reason: str, cause: str = "") -> Trace:
        return Trace(replace(self.corrector, settings=self.settings), self.stations, reason, cause)
