"""The computed points of a branch, and the search for special points between two of them."""

import contextlib
import copy
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.orbits.corrector import Corrector, NotConverged, Solution
from hopfgen.orbits.cycle import Cycle, Scales
from hopfgen.orbits.floquet import Floquet, floquet
from hopfgen.stability.bracketing import root_between

# A state counts as negative below this fraction of its swing.
_NEGATIVE = 1e-12
_LEAST_MARGIN = 1e-10
_POSITION_TOLERANCE = 1e-8
_LOCATED = 1e-4


@dataclass(eq=False)
class Station:
    """A point of a branch. Without a solution it is a junction, where the branch starts or ends."""

    cycle: Cycle
    tangent: Cycle
    scales: Scales
    solution: Solution | None = None
    # The kind of event that happens here, if any.
    kind: str = ""
    # The multipliers outside the unit circle, from here to the next station; None if unknown.
    unstable: int | None = None
    error: float = 0.0
    # The state that passes zero, at an event of that kind.
    state: str | None = None

    @classmethod
    def of(cls, solution: Solution, scales: Scales) -> "Station":
        tangent = scales.near(solution.cycle).unit(solution.tangent)
        return cls(solution.cycle, tangent, scales, solution, error=float(solution.errors.max()))

    def reversed(self, unstable_before: int | None) -> "Station":
        """Return the station as met from the other side."""
        turned = copy.copy(self)
        turned.tangent = -1 * self.tangent
        if self.kind or not self.solution:
            turned.unstable = unstable_before
        return turned

    @property
    def value(self) -> float:
        return self.cycle.value

    @property
    def lean(self) -> float:
        """How fast the value changes along the branch; zero at a fold."""
        return self.tangent.value / self.scales.value

    @cached_property
    def extrema(self) -> tuple[RealArray, RealArray]:
        return self.cycle.mesh.extrema(self.cycle.profile)

    @cached_property
    def floquet(self) -> Floquet:
        assert self.solution is not None
        return floquet(self.solution.equations(), self.scales)

    @property
    def margin(self) -> float:
        """How near the unit circle a multiplier must be for its side to be in doubt."""
        return max(10 * self.floquet.error, _LEAST_MARGIN)

    def count_unstable(self) -> int | None:
        """Count the multipliers outside the unit circle; None if one is in doubt."""
        excess = np.abs(self.floquet.others) - 1
        is_clear = math.isfinite(self.margin) and (np.abs(excess) > self.margin).all()
        return int((excess > 0).sum()) if is_clear else None

    def clearances(self) -> RealArray:
        """Return each state's least value in units of its swing; negative only if it truly is."""
        relative = self.extrema[0] / self.scales.near(self.cycle).swings
        return relative + _NEGATIVE


class Arc:
    """The piece of a branch between two stations, as a cubic in a position from 0 to 1."""

    def __init__(self, corrector: Corrector, start: Station, end: Station) -> None:
        self.corrector, self.start, self.end = corrector, start, end
        self.mesh = (end if end.solution else start).cycle.mesh
        if not (start.solution and end.solution) and not corrector.settings.intervals:
            # Next to a junction, the slightest error in the value changes the size of the orbit.
            self.mesh = self.mesh.subdivided(2)
        first, last = start.cycle.on(self.mesh), end.cycle.on(self.mesh)
        self.chord = last - first
        self.metric = corrector.scales.near(last)
        self.length = self.metric.norm(self.chord)
        leaving, arriving = (
            self.length * self.metric.unit(station.tangent.on(self.mesh)).vector
            for station in (start, end)
        )
        chord = self.chord.vector
        self.powers = np.array(
            [
                first.vector,
                leaving,
                3 * chord - 2 * leaving - arriving,
                leaving + arriving - 2 * chord,
            ]
        )

    def guess(self, position: float) -> Cycle:
        return Cycle(self.mesh, position ** np.arange(4) @ self.powers)

    def station(self, position: float) -> Station:
        solution = self.corrector.solve(self.guess(position), self.chord)
        return Station.of(solution, self.corrector.scales)

    def root(self, test: Callable[[Station], float]) -> Station:
        """Return the station at which `test` changes sign; its error is infinite if that fails."""
        tried = {0.0: (test(self.start), self.start), 1.0: (test(self.end), self.end)}

        def tested(position: float) -> float:
            if position not in tried:
                station = self.station(position)
                tried[position] = test(station), station
            return tried[position][0]

        # Newton's method fails right on a branch point; the nearest station then stands for it.
        with contextlib.suppress(NotConverged):
            if tested(0.0) * tested(1.0) < 0:
                root_between(tested, 0.0, 1.0, _POSITION_TOLERANCE)
        pairs = itertools.pairwise(sorted(tried))
        bracket = next((p for p in pairs if tried[p[0]][0] * tried[p[1]][0] <= 0), (0.0, 1.0))
        solved = [tried[position] for position in bracket if tried[position][1].solution]
        residual, nearest = min(solved, key=lambda pair: abs(pair[0]))
        assert nearest.solution is not None
        station = Station.of(nearest.solution, self.corrector.scales)
        least = min(abs(tried[0.0][0]), abs(tried[1.0][0]))
        if abs(residual) > _LOCATED * least and bracket[1] - bracket[0] > _LOCATED:
            station.error = math.inf
        return station

    def at_value(self, value: float) -> Station:
        """Return the orbit at exactly a value that lies between those of the two ends."""
        offsets = self.powers[::-1, -1] - [0, 0, 0, value]
        with contextlib.suppress(NotConverged):
            guess = self.guess(root_between(np.poly1d(offsets), 0.0, 1.0)).with_value(value)
            station = held(self.corrector, guess, self.chord)
            # Near a fold, Newton's method may reach the orbit on the other side.
            along = self.metric.dot(self.chord, station.cycle - self.guess(0)) / self.length**2
            if station.lean * self.chord.value > 0 and 0 < along < 1.001:
                return station
        near = self.root(lambda station: station.value - value)
        try:
            return held(self.corrector, near.cycle.with_value(value), self.chord)
        except NotConverged:
            # Right next to a bifurcation the value does not fix the orbit, but the arc has.
            if not math.isclose(near.value, value, abs_tol=1e-10 * self.metric.value):
                raise
            return replace(near, cycle=near.cycle.with_value(value))


def held(corrector: Corrector, guess: Cycle, heading: Cycle) -> Station:
    """Return the orbit at exactly the guess's value, with its tangent along `heading`."""
    station = Station.of(corrector.solve(guess, None), corrector.scales)
    if corrector.scales.near(guess).dot(station.tangent, heading) < 0:
        station.tangent = -1 * station.tangent
    return station
