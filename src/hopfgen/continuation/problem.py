"""The equations that define a curve of equilibria, and Newton's method on them."""

from dataclasses import dataclass, replace

import numpy as np

from hopfgen.arrays import IndexArray, RealArray
from hopfgen.continuation.family import Family

# The residual, the sizes of the terms in it, and its Jacobian.
Linearised = tuple[RealArray, RealArray, RealArray]

_ROUNDING = 4e-16
# Newton's last step is this small beside the arc. The tangent is no better, as it comes before.
_CONVERGED = 1e-6
# Slower convergence means that a second solution is about as near as the first.
_CONTRACTION = 0.3


@dataclass(frozen=True, eq=False)
class Point:
    u: RealArray
    # Points along the curve's orientation; its length means nothing.
    tangent: RealArray
    # For each entry of u, a change that counts as large here; and its rounding error.
    scale: RealArray
    noise: RealArray

    def reversed(self) -> "Point":
        return replace(self, tangent=-self.tangent)

    def coincides(self, other: "Point", tolerance: float = 1e-5) -> bool:
        """Whether two points, found on different curves, agree in the entries they share."""
        size = min(len(self.u), len(other.u))
        scale = np.maximum(self.scale[:size], other.scale[:size])
        return bool((np.abs(self.u[:size] - other.u[:size]) <= tolerance * scale).all())

    def with_exact_zeros(self) -> "Point":
        """A branch that crosses here may lie in a face, which only exact zeros reveal."""
        return replace(self, u=np.where(np.abs(self.u) < 1e-10 * self.scale, 0.0, self.u))


class Problem:
    """Equilibria, in the face of the state space that holds `seed`. Subclasses add conditions.

    Where a face is invariant, as the disease-free one is, its zero states stay exactly zero. The
    curve is then regular at the very points where others branch off it.
    """

    def __init__(
        self,
        family: Family,
        seed: RealArray,
        largest: RealArray,
        steps: int,
        leeway: RealArray | float = 0.0,
    ) -> None:
        """`steps` is the fewest that cross the box, and `largest` bounds the states met so far.

        `leeway` is how far the states are known to move around the seed.
        """
        self.family, self.largest = family, largest
        self.reach = family.width / steps
        x = np.abs(seed[family.states])
        self.typical = np.where(seed != 0, np.abs(seed), 1.0)
        self.typical[family.states] = np.where(x != 0, np.maximum(x, 0.1 * leeway), largest)
        self.typical[family.parameters] = family.width
        # Detail finer than this is not resolved. Zero is no special value inside a range.
        self.floor = 1e-12 * self.typical
        self.floor[family.states] += 1e-3 * leeway
        self.floor[family.parameters] += 0.01 * family.width * (family.low * family.high < 0)
        self.zero_states, self.idle_rows = _face(family, seed)

    def equations(self, u: RealArray, heading: RealArray) -> Linearised:
        """Return one equation fewer than there are unknowns. `heading` is roughly the tangent."""
        return self.on_face(self.family.steady(u))

    def on_face(self, steady: Linearised) -> Linearised:
        """Replace the equations that hold all over the face by those that define it."""
        if not len(self.zero_states):
            return steady
        residual, sizes, jacobian = (part.copy() for part in steady)
        residual[self.idle_rows] = sizes[self.idle_rows] = jacobian[self.idle_rows] = 0
        jacobian[:, self.zero_states] = 0
        jacobian[self.idle_rows, self.zero_states] = 1
        return residual, sizes, jacobian

    def admits(self, before: Point, after: Point) -> bool:
        """Whether a step stays on the curve that is meant."""
        return True

    def has_ended(self, before: Point, after: Point) -> bool:
        """Whether the curve has come to a natural end: by escaping to infinity, or by underflow."""
        has_escaped = self.has_settled(before, after, 1e-10) and self.is_far_out(after, 100)
        return has_escaped or is_underflowing(after.u[self.family.states], 1e-20 * self.largest)

    def has_settled(self, before: Point, after: Point, tolerance: float) -> bool:
        moved = np.abs(after.u - before.u)[self.family.parameters]
        return bool((moved < tolerance * self.family.width).all())

    def is_far_out(self, point: Point, factor: float) -> bool:
        return bool((np.abs(point.u[self.family.states]) > factor * self.largest).any())

    def correct(
        self,
        guess: RealArray,
        heading: RealArray,
        normal: RealArray,
        scale: RealArray,
        tolerance: float = _CONVERGED,
    ) -> Point | None:
        """Return the solution in the plane through `guess` with this normal, if one is near.

        Its tangent reaches as far across that plane as `heading` does.
        """
        u, previous = guess, np.inf
        matrix = np.empty((len(u), len(u)))
        allowed = tolerance * min(0.1, np.abs(heading / scale).max()) * scale
        for _ in range(10):
            residual, sizes, jacobian = self.equations(u, heading)
            matrix[:-1], matrix[-1] = jacobian, normal
            if (inverse := scaled_inverse(matrix, scale)) is None:
                return None
            step = inverse[:, :-1] @ residual
            noise = np.abs(inverse[:, :-1]) @ (_ROUNDING * (sizes + np.abs(jacobian) @ np.abs(u)))
            error = (np.abs(step) / (allowed + 10 * noise)).max()
            if error <= 1:
                return Point(u - step, inverse[:, -1] * (normal @ heading), scale, noise)
            if not error < _CONTRACTION * previous:
                return None
            u, previous = u - step, error
        return None

    def start(self, seed: RealArray, across: int, heading: RealArray | None = None) -> Point | None:
        """Return the solution near `seed` with the same entry `across`."""
        normal = np.eye(len(seed))[across]
        return self.correct(seed, normal if heading is None else heading, normal, self.typical)


def is_underflowing(state: RealArray, sizes: RealArray) -> bool:
    """Whether a state is so small, though not zero, that its powers are lost."""
    return bool(((state != 0) & (np.abs(state) < 1e-100 * sizes)).any())


def scaled_inverse(matrix: RealArray, scale: RealArray) -> RealArray | None:
    """Invert a Jacobian with the unknowns measured in `scale`; None if it is singular."""
    scaled = matrix * scale
    rows = np.abs(scaled).max(axis=1)
    try:
        return np.asarray(np.linalg.inv(scaled / rows[:, None]) * (scale[:, None] / rows))
    except np.linalg.LinAlgError:
        return None


def _face(family: Family, seed: RealArray) -> tuple[IndexArray, IndexArray]:
    """Return the states that stay at zero around `seed`, and as many equations that then hold."""
    is_zero = seed[family.states] == 0
    # Look a little way off too, where nothing vanishes by coincidence.
    nearby = seed[: family.parameters.stop] * (1 + 1e-3 * np.cos(np.arange(family.parameters.stop)))
    nearby[family.parameters] += 1e-3 * ((family.low + family.high) / 2 - nearby[family.parameters])
    while is_zero.any():
        idle = np.flatnonzero(family.steady(nearby)[0] == 0)
        if len(idle) == is_zero.sum():
            return np.flatnonzero(is_zero), idle
        # A state that is zero only at the seed has a source in its own equation.
        sourced = is_zero & ~np.isin(np.arange(family.size), idle)
        if not sourced.any():
            break
        is_zero &= ~sourced
        nearby[np.flatnonzero(sourced)] = 1e-3
    return np.empty(0, np.intp), np.empty(0, np.intp)
