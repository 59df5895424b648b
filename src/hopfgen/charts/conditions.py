"""The equations of Hopf, fold and branch-point curves in two parameters."""

from typing import NamedTuple

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.charts.determinants import Minor
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Linearised, Point, Problem

# The fewest steps in which a curve crosses the rectangle.
_STEPS = 48


class Origin(NamedTuple):
    """What is known where a curve is first met: see Problem for the two sizes."""

    largest: RealArray
    leeway: RealArray
    multiplicity: int


class CurveProblem(Problem):
    """Equilibria with a critical root of the given multiplicity."""

    kind: str

    def __init__(self, family: Family, seed: RealArray, origin: Origin) -> None:
        super().__init__(family, seed, origin.largest, _STEPS, origin.leeway)
        self.multiplicity = origin.multiplicity
        self.floor[family.parameters] += 1e-8 * family.width
        states = np.arange(family.size)
        self.live_rows = np.delete(states, self.idle_rows)
        self.free_states = np.delete(states, self.zero_states)

    def joined(
        self, u: RealArray, steady: Linearised, *conditions: tuple[float, float, RealArray]
    ) -> Linearised:
        """Append conditions, each a residual, term size and gradient, to the steady equations."""
        size = self.family.size
        residual, sizes = np.empty((2, len(u) - 1))
        jacobian = np.zeros((len(u) - 1, len(u)))
        residual[:size], sizes[:size], jacobian[:size, : size + 2] = self.on_face(steady)
        for row, (value, terms, gradient) in enumerate(conditions, size):
            residual[row], sizes[row], jacobian[row, : len(gradient)] = value, terms, gradient
        jacobian[size:, self.zero_states] = 0
        return residual, sizes, jacobian


class HopfProblem(CurveProblem):
    """u = (x, p, omega), with det D(i omega) = 0. Both rows are divided by det D'."""

    kind = "hopf"

    def __init__(self, family: Family, seed: RealArray, origin: Origin) -> None:
        super().__init__(family, seed, origin)
        self._slots, self._rows, self._columns = np.reshape(family.layout.pattern, (-1, 3)).T

    def equations(self, u: RealArray, heading: RealArray) -> Linearised:
        kernels, rest, root = self.family.kernels, self.family.rest(u), 1j * u[-1]
        entries, lags = kernels.linearisation(*rest)
        changes, lag_changes = self.family.linearisation_changes(*rest, *self.family.basis)
        matrix, slope = kernels.characteristic_matrix(entries, lags, root)
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            nudge = 1e-15 * (np.abs(matrix.diagonal()) + u[-1])
            inverse = np.linalg.inv(matrix + np.diag(nudge))
        step = 1 / (inverse.T * slope).sum()
        weights = step * inverse[self._columns, self._rows] * np.exp(-root * lags)[self._slots]
        terms = weights * entries
        gradient = np.append(root * (lag_changes[:, self._slots] @ terms) - changes @ weights, 1j)
        residual, size = self.multiplicity * step, np.abs(terms).sum()
        return self.joined(
            u,
            self.family.steady(u),
            (residual.real, size, gradient.real),
            (residual.imag, size, gradient.imag),
        )

    def admits(self, before: Point, after: Point) -> bool:
        """At omega = 0 the equations hold on a curve of zero roots too, so never get there."""
        return bool(after.u[-1] > 0.3 * before.u[-1])

    def has_ended(self, before: Point, after: Point) -> bool:
        is_slowing = after.u[-1] < 0.9 * before.u[-1] and self.has_settled(before, after, 1e-7)
        return bool(is_slowing) or super().has_ended(before, after)


class ZeroRootProblem(CurveProblem):
    """u = (x, p), with a singular minor of the steady Jacobian."""

    minor: Minor

    def equations(self, u: RealArray, heading: RealArray) -> Linearised:
        steady, changes = self.family.steady(u), self.family.steady_changes(u)
        if self.multiplicity > 1:
            return self.joined(u, steady, self.minor.cluster(steady[2], changes, self.multiplicity))
        return self.joined(u, steady, self.minor.expand(steady[2], changes))

    def distance(self, u: RealArray) -> float:
        """Return how far the minor is from singular."""
        return float(self.minor.singular_values(self.family.steady(u)[2]).min(initial=np.inf))


class FoldProblem(ZeroRootProblem):
    kind = "fold"

    def __init__(self, family: Family, seed: RealArray, origin: Origin) -> None:
        super().__init__(family, seed, origin)
        self.minor = Minor(self, seed, self.live_rows, self.free_states)


class InvasionProblem(ZeroRootProblem):
    """A branch leaves an invariant face, as the endemic one does at R0 = 1."""

    kind = "transcritical"

    def __init__(self, family: Family, seed: RealArray, origin: Origin) -> None:
        super().__init__(family, seed, origin)
        self.minor = Minor(self, seed, self.idle_rows, self.zero_states)


class BranchingProblem(ZeroRootProblem):
    """Two branches cross inside a face. u = (x, p, offset).

    The equilibrium equations are singular all along such a curve, so one of them gets an offset,
    which comes out as zero, and a second minor of their Jacobian in (x, p) must vanish too.
    """

    kind = "transcritical"

    def __init__(self, family: Family, seed: RealArray, origin: Origin) -> None:
        super().__init__(family, seed, origin)
        self.minor = Minor(self, seed, self.live_rows, self.free_states)
        left, _, right = np.linalg.svd(self.minor.scaled(family.steady(seed)[2]))
        row = np.argmax(np.abs(left[:, -1]))
        self._row, self._column = (
            self.live_rows[row],
            self.free_states[np.argmax(np.abs(right[-1]))],
        )
        self.typical[-1] = self.floor[-1] = self.minor.row_sizes[row] or 1.0

    def equations(self, u: RealArray, heading: RealArray) -> Linearised:
        family = self.family
        steady, changes = family.steady(u), family.steady_changes(u)
        along = heading[family.parameters] / family.width
        across = np.array([-along[1], along[0]]) / np.hypot(*along) * family.width
        first = self.minor.expand(steady[2], changes)
        # The second minor has the derivative across the curve in place of one column.
        matrix, weight = steady[2].copy(), across / self.typical[self._column]
        matrix[:, self._column] = matrix[:, family.parameters] @ weight
        mixed = np.tensordot(weight, changes[family.parameters], 1).T
        changes[:, :, self._column] = np.vstack([mixed, self._parameter_curvature(u, weight)])
        residual, sizes, jacobian = self.joined(
            u, steady, first, self.minor.expand(matrix, changes)
        )
        residual[self._row] += u[-1]
        jacobian[self._row, -1] = 1
        return residual, sizes, jacobian

    def admits(self, before: Point, after: Point) -> bool:
        """The offset is not zero if the second parameter pulls the branches apart."""
        return bool(abs(after.u[-1]) < 1e-10 * self.typical[-1])

    def _parameter_curvature(self, u: RealArray, weight: RealArray) -> RealArray:
        """Differences will do: the error slows Newton's method, but does not move its solution."""
        family, (x, p) = self.family, self.family.rest(u)
        steps = 1e-6 * family.width[:, None]
        shifts = np.array([1, -1])[:, None, None] * steps * family.directions
        ahead, behind = family.kernels.steady_tangent(x, p + shifts, weight @ family.directions)
        return np.asarray((ahead - behind) / (2 * steps))


def branch_point_problem(
    family: Family, u: RealArray, origin: Origin
) -> tuple[ZeroRootProblem, RealArray]:
    """Return the problem that suits a branch point, and the point in its unknowns."""
    inside = FoldProblem(family, u, origin)
    if len(inside.zero_states):
        invasion = InvasionProblem(family, u, origin)
        if invasion.distance(u) < inside.distance(u):
            return invasion, u
    seed = np.append(u, 0.0)
    return BranchingProblem(family, seed, origin), seed
