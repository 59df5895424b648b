"""Newton's method on the collocation equations, on a mesh that adapts to the orbit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import SuperLU, splu

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.orbits.collocation import Collocation, Family
from hopfgen.orbits.cycle import Cycle, Scales
from hopfgen.orbits.mesh import Mesh
from hopfgen.orbits.settings import FEWEST_INTERVALS, MOST_INTERVALS, Settings

_ITERATIONS = 16
_MOST_FACTORISATIONS = 6
# The factors are kept while each step is this much shorter than the last.
_FAST = 0.15
# Rounding may stall the iteration, which is accepted below this length of step.
_STALLED = 1e-6
# The two dense rows are scaled down, so that pivoting leaves them to the end, without fill.
_BORDER = 1e-6
_REMESHINGS = 12
# A new mesh aims at this fraction of the tolerance, so that it still serves one step later.
_AIM = 0.1
_MOST_GROWTH = 0.4


class NotConverged(ComputationError):
    """Newton's method found no orbit near the guess."""


class Unresolved(NotConverged):
    """The orbit needs a finer mesh than is allowed."""


class NewtonMatrix:
    """The scaled Jacobian, bordered by the phase condition and one more row."""

    def __init__(self, equations: Collocation, scales: Scales, borders: RealArray) -> None:
        mesh = equations.mesh
        sizes = np.repeat(scales.local_sizes(equations.cycle), mesh.degree, axis=0)
        self.columns = np.concatenate([sizes.ravel(), [1.0, scales.value]])
        size, every = sizes.size, np.arange(sizes.size + 2)
        rows, columns, entries = equations.variational()
        rows = np.concatenate([rows, every[:-2], every[:-2], np.repeat(every[-2:], size + 2)])
        columns = np.concatenate([columns % size, np.repeat(every[-2:], size), every, every])
        entries = np.concatenate([entries, *equations.borders(), borders], axis=None)
        entries *= self.columns[columns]
        sums = np.bincount(rows, np.abs(entries))
        if not (np.isfinite(sums).all() and sums.all()):
            raise NotConverged("the equations have no finite derivative on the orbit")
        self.rows = 1 / sums
        self.rows[-2:] *= _BORDER
        self.matrix = coo_array((entries * self.rows[rows], (rows, columns)), (size + 2, size + 2))

    @cached_property
    def factors(self) -> SuperLU:
        try:
            return splu(self.matrix.tocsc(), diag_pivot_thresh=0.01)
        except RuntimeError:
            raise NotConverged("the orbit is not isolated") from None

    def solve(self, right: RealArray) -> RealArray:
        return self.columns * self.factors.solve(self.rows * right)

    def times(self, vector: RealArray) -> RealArray:
        return self.matrix @ (vector / self.columns) / self.rows


@dataclass(frozen=True)
class Solution:
    family: Family
    cycle: Cycle
    # The direction of the branch, scaled to 1 along the direction of the correction.
    tangent: Cycle
    # The estimated relative error in each interval.
    errors: RealArray

    def equations(self) -> Collocation:
        """Evaluate them afresh: kept for a whole branch they would fill the memory."""
        return Collocation(self.family, self.cycle)


@dataclass(frozen=True)
class Corrector:
    family: Family
    scales: Scales
    settings: Settings

    def solve(self, guess: Cycle, direction: Cycle | None) -> Solution:
        """Return the orbit across `direction` from the guess, or at its value if that is None."""
        for attempt in range(_REMESHINGS):
            solution = self.solve_on_mesh(guess, direction)
            excess = solution.errors / self.settings.rtol
            if self.settings.intervals or excess.max() <= 1:
                return solution
            if attempt == 0:
                mesh = self.next_mesh(solution)
            else:
                # Moving the breaks need not help at a kink; cutting the intervals at fault does.
                parts = np.clip(np.ceil(excess ** (1 / 3)), 1, 4).astype(np.intp)
                _check_size(int(parts.sum()))
                mesh = guess.mesh.subdivided(parts)
            guess = solution.cycle.on(mesh)
        raise NotConverged("the mesh does not settle")

    def next_mesh(self, solution: Solution) -> Mesh:
        """Return the mesh on which an orbit like this one has the same error everywhere."""
        mesh = solution.cycle.mesh
        shares = (solution.errors / (_AIM * self.settings.rtol)) ** (1 / (mesh.degree + 1))
        # The estimate dips wherever a derivative happens to pass through zero.
        shares = np.maximum(shares, (np.roll(shares, 1) + np.roll(shares, -1)) / 2)
        if self.settings.intervals:
            return mesh.equidistributed(shares, self.settings.intervals)
        # Over too long an interval Radau's method turns growth into decay, and the orbit is lost.
        growth = mesh.widths * solution.equations().exponents.real.max(axis=1)
        shares = np.maximum(np.clip(shares, 0.5, 4.0), growth / (_MOST_GROWTH * mesh.degree**2))
        intervals = max(math.ceil(shares.sum()), FEWEST_INTERVALS)
        _check_size(intervals)
        return mesh.equidistributed(shares, intervals)

    def solve_on_mesh(self, guess: Cycle, direction: Cycle | None) -> Solution:
        borders = self.borders(guess, direction)
        with np.errstate(all="ignore"):
            cycle, matrix = self._iterate(guess, borders)
            if direction is None:
                cycle = cycle.with_value(guess.value)
            equations = Collocation(self.family, cycle)
            # The factors are from an earlier iterate, so the tangent is refined.
            exact = NewtonMatrix(equations, self.scales, borders)
            last = np.zeros_like(guess.vector)
            last[-1] = 1
            tangent = matrix.solve(last)
            for _ in range(3):
                tangent += matrix.solve(last - exact.times(tangent))
        if not (equations.lags >= 0).all() and self.family.has_moving_lags:
            raise NotConverged("a delay turns negative on the orbit")
        return Solution(self.family, cycle, Cycle(guess.mesh, tangent), self.scales.errors(cycle))

    def borders(self, guess: Cycle, direction: Cycle | None) -> RealArray:
        """Return the rows that hold the phase, and the place on the branch, at the guess's."""
        mesh, metric = guess.mesh, self.scales.near(guess)
        phase = metric.dual(guess.slope())
        if direction is None:
            return np.array([phase, Cycle.of(mesh, 0 * guess.profile, 0, 1).vector])
        return np.array([phase, metric.dual(direction.on(mesh))])

    def _iterate(self, guess: Cycle, borders: RealArray) -> tuple[Cycle, NewtonMatrix]:
        tolerance = min(1e-3 * self.settings.rtol, 1e-9)
        cycle, matrix, previous, factorisations = guess, None, math.inf, 0
        for _ in range(_ITERATIONS):
            equations = Collocation(self.family, cycle)
            residual = np.append(equations.residual, borders @ (cycle.vector - guess.vector))
            if not np.isfinite(residual).all():
                raise NotConverged("the equations are not finite on the orbit")
            if is_fresh := matrix is None:
                matrix = NewtonMatrix(equations, self.scales, borders)
                factorisations += 1
            assert matrix is not None
            step = Cycle(cycle.mesh, matrix.solve(-residual))
            beyond_rounding = np.abs(step.vector) - 1e-14 * np.abs(cycle.vector)
            length = float((beyond_rounding / matrix.columns).max())
            if not self.scales.near(guess).norm(step) < 1:
                break
            is_slow = length > _FAST * previous
            if length <= tolerance or (is_slow and is_fresh and length < _STALLED):
                return cycle + step, matrix
            if is_slow and factorisations == _MOST_FACTORISATIONS:
                break
            if not is_slow or is_fresh:
                cycle, previous = cycle + step, length
            if is_slow:
                matrix = None
        raise NotConverged("Newton's method does not converge")


def _check_size(intervals: int) -> None:
    if intervals > MOST_INTERVALS:
        raise Unresolved(f"the orbit needs more than {MOST_INTERVALS} mesh intervals")
