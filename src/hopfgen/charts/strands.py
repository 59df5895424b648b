"""A bifurcation curve while it is being worked on: points can still be put in."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.charts.conditions import CurveProblem
from hopfgen.continuation.arcs import Arc, LostError, Path
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import ORTHANT
from hopfgen.stability.bracketing import root_between

# The polygon through the points stays this near the curve, as a fraction of the rectangle.
FLATNESS = 1e-4


class Strand:
    def __init__(self, problem: CurveProblem, path: Path) -> None:
        self.problem, self.family, self.path = problem, problem.family, path
        # Points at which the curve changes its character; test functions mean nothing there.
        self.breaks = {path.points[end] for end in (0, -1) if path.endings[end] == ORTHANT}
        self._smooth()

    @property
    def kind(self) -> str:
        return self.problem.kind

    @property
    def points(self) -> list[Point]:
        return self.path.points

    @property
    def plane(self) -> RealArray:
        """The points in the rectangle, scaled to the unit square."""
        return self.family.in_unit_box(self.path.u)

    @property
    def is_regular(self) -> list[bool]:
        return [point not in self.breaks for point in self.points]

    def insert(self, additions: Iterable[tuple[int, Point]]) -> None:
        """Put each point into the arc with its index."""
        points = list(self.points)
        ordered = sorted(additions, key=lambda a: (a[0], self.path.arc(a[0]).normal @ a[1].u))
        for index, point in reversed(ordered):
            points.insert(index + 1, point)
        self.path = Path(self.problem, points, self.path.endings)

    def break_at(self, u: RealArray, guard: float = 0.0) -> None:
        """Make `u` a break if it lies on the curve, with a point `guard` either side of it."""
        u = np.append(u, 0.0)[: self.path.u.shape[1]]
        if (place := self.path.find(u)) is None:
            return
        index, t = place
        arc = self.path.arc(index)
        if not 1e-9 < t < 1 - 1e-9:
            self.breaks.add(arc.end if t > 0.5 else arc.start)
            return
        between = arc.interpolate(t)
        self.breaks.add(point := Point(u, between.tangent, between.scale, between.noise))
        guards = [s for s in (t - guard, t + guard) if guard and guard < s < 1 - guard]
        self.insert((index, new) for new in (point, *solved(arc, guards)))

    def extend(self, end: int, u: RealArray) -> None:
        """Add the limit `u` before the first point (end 0) or after the last (end -1)."""
        last = self.points[end]
        chord = u - last.u if end else last.u - u
        self.breaks.add(point := Point(u, chord, last.scale, last.noise))
        points = [*self.points, point] if end else [point, *self.points]
        self.path = Path(self.problem, points, self.path.endings)

    def sign_changes(self, values: RealArray) -> Iterator[Arc]:
        """Yield the arcs between regular points over which `values` change sign."""
        signs = np.where(self.is_regular, np.sign(values), np.nan)
        changes = (signs[:-1] * signs[1:] < 0) | ((signs[1:] == 0) & (np.abs(signs[:-1]) == 1))
        return iter([self.path.arc(index) for index in np.flatnonzero(changes).tolist()])

    def resolve_dips(self, test: Callable[[RealArray], RealArray]) -> RealArray:
        """Return `test` at each point, after adding points where it may dip through zero unseen."""
        for _ in range(8):
            values = np.where(self.is_regular, test(self.path.u), np.nan)
            before, middle, after = values[:-2], values[1:-1], values[2:]
            rises = np.array([before / middle, after / middle])
            dips = np.flatnonzero((rises.min(axis=0) > 1) & (rises.max(axis=0) > 2)).tolist()
            if not dips:
                return values
            arcs = {index for dip in dips for index in (dip, dip + 1)}
            self.insert([(k, point) for k in arcs for point in solved(self.path.arc(k), [0.5])])
        return test(self.path.u)

    def _smooth(self) -> None:
        additions = []
        for index in range(len(self.points) - 1):
            arc = self.path.arc(index)
            bend = arc.lengths[0] * arc.start.tangent - arc.lengths[1] * arc.end.tangent
            sag = np.abs(bend[self.family.parameters] / self.family.width).max() / 8
            pieces = int(np.ceil(np.sqrt(sag / FLATNESS)))
            additions += [(index, point) for point in solved(arc, np.arange(1, pieces) / pieces)]
        self.insert(additions)


def solved(arc: Arc, places: Iterable[float]) -> list[Point]:
    """Return the points at these t, leaving out any at which the curve is singular."""
    points = []
    for t in places:
        with suppress(LostError):
            points.append(arc.at(t))
    return points


def zero_on(arc: Arc, test: Callable[[Point], float], tolerance: float = 1e-13) -> Point:
    """Return the point of the arc at which `test` changes sign."""
    return arc.nearest(root_between(lambda t: test(arc.nearest(t)), 0.0, 1.0, tolerance))
