"""Pseudo-arclength continuation, with the error of each unknown judged by its own size."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.arcs import Arc, LostError, Path
from hopfgen.continuation.problem import Point, Problem

# How a curve ends: on the edge of the box, where a state turns negative, by returning to its start,
# at a limit such as infinity, or for no known reason.
EDGE, ORTHANT, CLOSED, LIMIT, STALLED = "edge", "orthant", "closed", "limit", "stalled"

_TOLERANCE = 0.01
_MOST_STEPS = 20_000
# Where a state vanishes a root may too, so the last point but one stands this far before it.
_BESIDE_ORTHANT = 0.01


def trace(problem: Problem, start: Point) -> Path:
    """Follow the curve through `start` in both directions."""
    ahead = _Tracer(problem, start)
    if (ending := ahead.run()) == CLOSED:
        return Path(problem, ahead.points, (CLOSED, CLOSED))
    behind = _Tracer(problem, start.reversed())
    beginning = behind.run()
    points = [point.reversed() for point in behind.points[:0:-1]] + ahead.points
    return Path(problem, points, (beginning, ending))


class _Tracer:
    def __init__(self, problem: Problem, start: Point) -> None:
        self._problem, self._family = problem, problem.family
        self._least = self._most = start.u
        stride = start.tangent * 0.05 / np.abs(start.tangent / problem.typical).max()
        self._stride = self._limited(stride)
        self.points = [Point(start.u, start.tangent, self._scale(start), start.noise)]

    def run(self) -> str:
        """Add points until the curve ends, and say how it does."""
        for _ in range(_MOST_STEPS):
            here = self.points[-1]
            fraction, side = self._next_edge(here)
            if fraction <= 0:
                return EDGE
            lands = fraction < 1.25
            if lands:
                self._stride = self._stride * fraction
            there, error = self._step(here, side if lands else None)
            if there is not None and self._is_outside_orthant(there):
                if self._end_at_orthant(Arc(self._problem, here, there)):
                    return ORTHANT
            elif there is not None:
                if (ending := self._advance(here, there)) or lands:
                    return ending or EDGE
                self._stride = self._limited(there.tangent * min(2.5, 0.7 / max(error, 0.1)))
                continue
            self._stride = self._stride * (
                0.7 if lands and error < 2 else max(0.2, 0.5 / max(error, 1))
            )
            least = 1e-12 * (np.abs(here.u) + self._problem.typical) + 10 * here.noise
            if (np.abs(self._stride) <= least).all():
                break
        return LIMIT if self._is_at_limit(self.points[-1]) else STALLED

    def _step(self, here: Point, side: int | None) -> tuple[Point | None, float]:
        """Return the next point if it is acceptable, and its error in tolerances."""
        family, stride, scale = self._family, self._stride, self._scale(here)
        guess, normal = here.u + stride, stride / scale / scale
        if side is not None:
            index = family.size + side
            edge = guess[index] = (family.high if stride[index] > 0 else family.low)[side]
            normal = np.eye(len(guess))[index]
        there = self._problem.correct(guess, stride, normal, scale)
        if there is None:
            return None, 1.0
        if side is not None:
            there.u[index] = edge
            if self._is_singular(here, there, normal):
                return None, 1.0
        misses = np.maximum(np.abs(there.u - guess), np.abs(there.tangent - stride) / 2) / scale
        # A short step may not turn a corner either, nor slip onto a branch that crosses at a slant.
        kinks = np.abs(there.u - here.u - (stride + there.tangent) / 2) / scale
        length = np.abs(stride / scale).max()
        error = float(
            max(misses.max() / min(_TOLERANCE, 0.2 * length), kinks.max() / (0.004 * length))
        )
        excess = np.maximum(
            family.low - there.u[family.parameters], there.u[family.parameters] - family.high
        )
        is_good = error <= 1 and (excess <= 1e-12 * family.width).all()
        return (there if is_good and self._problem.admits(here, there) else None), error

    def _advance(self, here: Point, there: Point) -> str | None:
        first = self.points[0]
        across = first.tangent / first.scale / first.scale
        passes = across @ (here.u - first.u) < 0 <= across @ (there.u - first.u)
        if passes and Path(self._problem, [here, there], (EDGE, EDGE)).find(first.u):
            self.points.append(first)
            return CLOSED
        self.points.append(there)
        self._least, self._most = np.minimum(self._least, there.u), np.maximum(self._most, there.u)
        return LIMIT if self._problem.has_ended(here, there) else None

    def _scale(self, point: Point) -> RealArray:
        """A state's size, or its variation so far where that is much less."""
        size = np.abs(point.u)
        local = np.minimum(size, np.maximum(self._most - self._least, 1e-3 * size))
        return np.asarray(
            local + 10 * np.abs(self._stride) + 1e4 * point.noise + self._problem.floor
        )

    def _limited(self, stride: RealArray) -> RealArray:
        excess = np.abs(stride[self._family.parameters] / self._problem.reach).max()
        return np.asarray(stride / max(1.0, excess))

    def _next_edge(self, here: Point) -> tuple[float, int]:
        """Return how many strides away the edge of the box is, and which parameter meets it."""
        family, nearest = self._family, (np.inf, 0)
        is_beside = family.beside_edges(here.u)
        for side, move in enumerate(self._stride[family.parameters].tolist()):
            if abs(move) > 100 * here.noise[family.size + side]:
                distance = (family.high if move > 0 else family.low)[side] - here.u[
                    family.size + side
                ]
                nearest = min(
                    nearest, (0.0 if is_beside[int(move > 0), side] else distance / move, side)
                )
        return nearest

    def _is_singular(self, here: Point, there: Point, normal: RealArray) -> bool:
        """Whether the equations degenerate at `there`, as is common where a rate is zero."""
        before, after = (
            np.linalg.slogdet(np.vstack([self._problem.equations(u, self._stride)[2], normal]))[1]
            for u in (here.u, there.u)
        )
        is_defined = np.isfinite(self._family.steady(there.u)[2]).all()
        return bool(not is_defined or after - before < np.log(1e-3))

    def _is_at_limit(self, point: Point) -> bool:
        """Whether a stall is explained by a state that is all but infinite, or all but zero."""
        x, most = point.u[self._family.states], self._most[self._family.states]
        vanishes = self._family.layout.nonnegative and (x < 1e-6 * most).any()
        return bool(vanishes or self._problem.is_far_out(point, 1.5))

    def _is_outside_orthant(self, point: Point) -> bool:
        states = self._family.states
        return self._family.layout.nonnegative and bool((point.u < -10 * point.noise)[states].any())

    def _end_at_orthant(self, arc: Arc) -> bool:
        """End where the first state vanishes, unless the step jumped over a narrow gap."""
        states = self._family.states
        negative = np.flatnonzero((arc.end.u < -10 * arc.end.noise)[states])
        state = negative[np.argmin((arc.start.u / -arc.chord)[negative])]
        if arc.start.u[state] <= 10 * arc.start.noise[state]:
            return True
        try:
            short, t = arc.close_in(lambda point: (point.u[state], point.tangent[state]))
        except LostError:
            return False
        end = short.interpolate(t)
        x = end.u[states]
        x[np.abs(x) < 1e-7 * np.abs(arc.chord[states])] = 0
        if x.min() < 0 or not self._family.solver.residual(*self._family.rest(end.u)) < 1e-8:
            return False
        self.points += [short.nearest(t - min(t / 2, _BESIDE_ORTHANT)), end]
        return True
