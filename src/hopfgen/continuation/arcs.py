"""A traced curve as a chain of arcs, on which any point can be had to full precision."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.cubic import Cubic
from hopfgen.continuation.problem import Point, Problem

# The value of some quantity at a point, and its derivative along the point's tangent.
Measure = Callable[[Point], tuple[float, float]]

# Half-widths of successive brackets around a zero, each as a fraction of the one before.
_BRACKETS = (0.02, 0.05)
_PRECISE = 1e-9


class LostError(Exception):
    """Newton's method failed inside an arc: it is not one smooth piece of curve after all."""


class Arc:
    """The curve between two points, as t goes from 0 to 1 along their chord."""

    def __init__(self, problem: Problem, start: Point, end: Point) -> None:
        self.problem, self.start, self.end = problem, start, end
        self.scale = np.maximum(start.scale, end.scale)
        self.chord = end.u - start.u
        weighted = self.chord / self.scale
        self.normal = weighted / self.scale / (weighted @ weighted)
        # du/dt at each end is this multiple of its tangent.
        self.lengths = (
            float(1 / (self.normal @ start.tangent)),
            float(1 / (self.normal @ end.tangent)),
        )

    def interpolate(self, t: float) -> Point:
        first, last = self.lengths[0] * self.start.tangent, self.lengths[1] * self.end.tangent
        cube = first + last - 2 * self.chord
        square = self.chord - first - cube
        u = self.start.u + t * (first + t * (square + t * cube))
        return Point(u, first + t * (2 * square + 3 * t * cube), self.scale, self.start.noise)

    def at(self, t: float) -> Point:
        if t in (0, 1):
            return self.end if t else self.start
        guess = self.interpolate(t)
        point = self.problem.correct(guess.u, guess.tangent, self.normal, self.scale, _PRECISE)
        if point is None or (np.abs(point.u - guess.u) > 0.05 * self.scale).any():
            raise LostError
        return point

    def nearest(self, t: float) -> Point:
        """Like `at`, but where the curve is singular return the interpolant."""
        try:
            return self.at(t)
        except LostError:
            return self.interpolate(t)

    def slopes(self, entry: int) -> tuple[float, float]:
        """Return the derivative of one entry of u with respect to t, at each end."""
        first, last = self.lengths
        return first * self.start.tangent[entry], last * self.end.tangent[entry]

    def cubic(self, start: tuple[float, float], end: tuple[float, float]) -> Cubic:
        """Return the interpolant of a Measure, from its results at the two ends."""
        return Cubic(start[0], start[1] * self.lengths[0], end[0], end[1] * self.lengths[1])

    def close_in(self, measure: Measure) -> tuple["Arc", float]:
        """Return a short arc around the zero of `measure`, and the zero's t on it.

        Nothing is solved at the zero itself, where the equations may be singular.
        """
        arc, ends, widths = self, [measure(self.start), measure(self.end)], list(_BRACKETS)
        for _ in range(40):
            t = arc.cubic(*ends).root()
            if not widths or t in (0, 1):
                return arc, t
            inner = [arc.at(s) for s in (t - widths[0], t + widths[0]) if 0.01 < s < 0.99]
            points, values = [arc.start, *inner, arc.end], [ends[0], *map(measure, inner), ends[1]]
            k = next(k for k, value in enumerate(values[1:]) if (value[0] > 0) != (ends[0][0] > 0))
            shorter = Arc(self.problem, points[k], points[k + 1])
            if arc.normal @ shorter.chord < 2 * widths[0] + 0.011:
                del widths[0]
            arc, ends = shorter, values[k : k + 2]
        raise LostError


@dataclass(frozen=True)
class Path:
    """A curve from end to end. If it is closed, its last point is its first."""

    problem: Problem
    points: list[Point]
    # How it ends at its first point and at its last: see hopfgen.continuation.tracing.
    endings: tuple[str, str]

    @cached_property
    def u(self) -> RealArray:
        return np.array([point.u for point in self.points])

    @cached_property
    def _boxes(self) -> tuple[RealArray, RealArray]:
        """The corners of a box around each arc."""
        scales = np.array([point.scale for point in self.points])
        margins = 0.02 * np.maximum(scales[:-1], scales[1:])
        ends = np.array([self.u[:-1], self.u[1:]])
        return ends.min(axis=0) - margins, ends.max(axis=0) + margins

    def arc(self, index: int) -> Arc:
        return Arc(self.problem, self.points[index], self.points[index + 1])

    def find(self, u: RealArray) -> tuple[int, float] | None:
        """Return the arc on which the solution `u` lies, and its t; None if there is none."""
        low, high = self._boxes
        near = np.flatnonzero(((low <= u) & (u <= high)).all(axis=1)).tolist()
        arcs = {index: self.arc(index) for index in near}
        places = [(k, arc, float(arc.normal @ (u - arc.start.u))) for k, arc in arcs.items()]
        for index, arc, t in sorted(places, key=lambda place: abs(place[2] - 0.5)):
            point = arc.interpolate(t)
            is_close = abs(t - 0.5) < 0.7 and (np.abs(point.u - u) < 0.01 * arc.scale).all()
            if is_close and (_coincide(point, u) or _coincide(arc.nearest(t), u)):
                return index, t
        return None


def _coincide(point: Point, u: RealArray) -> bool:
    return bool((np.abs(point.u - u) <= 1e-6 * point.scale + 1e3 * point.noise).all())
