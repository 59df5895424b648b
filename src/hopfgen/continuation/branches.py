"""Find every branch of equilibria over the range of one parameter."""

from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.crossings import MOST_UNSTABLE, Watch, watch_roots
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Point, Problem
from hopfgen.continuation.tracing import STALLED, trace
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.stability.equilibria import find_equilibria, typical_sizes

# Samples sit at this irrational place within their cells, away from round special values.
OFFSET = 0.381966
_MOST_BRANCHES = 200


@dataclass(frozen=True)
class Effort:
    # The fewest steps across the range.
    steps: int
    # At how many values all equilibria are listed: by elimination, or else by multi-start.
    eliminations: int
    searches: int


class Census:
    """Lists the equilibria at any place in a family, as fast as the model allows."""

    def __init__(self, family: Family) -> None:
        system = family.system_at(family.low + OFFSET * family.width)
        search = find_equilibria(system)
        self.sizes, self.warnings = typical_sizes(system), search.warnings
        # A warning means multi-start, or families of equilibria that need sorting out.
        self.is_quick = not search.warnings

    def at(self, family: Family, parameters: RealArray) -> RealArray:
        """Return one equilibrium in each row."""
        values = family.values(parameters)
        if self.is_quick and family.solver.zero_pivot(values) is None:
            return family.solver.enumerate(values, self.sizes)
        try:
            points = find_equilibria(family.system_at(parameters)).points
        except (OutOfScopeError, ComputationError):
            points = []
        return np.reshape(points, (-1, family.size))


class Branches:
    """The branches of a one-parameter family, each with the history of its roots."""

    def __init__(self, family: Family, census: Census, effort: Effort) -> None:
        self.family = family
        self.watches: list[Watch] = []
        self._steps = effort.steps
        self._unusable: list[RealArray] = []
        values = _sample_values(family, effort.eliminations if census.is_quick else effort.searches)
        listed = [census.at(family, value) for value in values[:, None]]
        largest = np.abs(np.vstack([np.zeros(family.size), *listed])).max(axis=0)
        self.largest = np.where(largest > 0, largest, census.sizes)
        covered = np.zeros(len(values), int)
        for index, states in enumerate(listed):
            if not census.is_quick or covered[index] < len(states):
                for state in states:
                    if self._add(np.append(state, values[index])):
                        covered += _times_crossed(self.watches[-1].path.u[:, -1], values)
        # The list grows while it is read, as new branches may have branch points of their own.
        for watch in self.watches:
            for crossing in watch.crossings:
                if not crossing.omega and not crossing.turns:
                    self._switch_at(crossing.point)

    @property
    def warnings(self) -> list[str]:
        describe = self.family.describe
        remarks = [
            f"The equilibrium at {describe(u)} could not be followed: its equations are singular "
            "or have no finite derivative."
            for u in self._unusable[:1]
            if not self._is_known(u)
        ]
        if len(self.watches) >= _MOST_BRANCHES:
            remarks.append(f"Only the first {_MOST_BRANCHES} branches of equilibria were followed.")
        for watch in self.watches:
            remarks += [
                f"A branch could not be followed past {describe(watch.path.u[end])}; the equations "
                "may not be smooth there."
                for end, ending in zip((0, -1), watch.path.endings, strict=True)
                if ending == STALLED
            ]
            remarks += [
                f"At {describe(point.u)} a pair of roots touches the imaginary axis without "
                "crossing it; the slightest change of a parameter may add two Hopf points."
                for point in watch.touches
            ]
            for points, cause in (
                (watch.crowded, f"there are more than {MOST_UNSTABLE} unstable roots"),
                (watch.unresolved, "the characteristic roots could not be followed"),
            ):
                if points:
                    ends = dict.fromkeys(describe(points[end].u) for end in (0, -1))
                    remarks.append(
                        f"Near {' to '.join(ends)}, {cause}; special points there are not listed."
                    )
        return remarks

    def _is_known(self, u: RealArray) -> bool:
        return any(watch.path.find(u) for watch in self.watches)

    def _add(self, seed: RealArray) -> bool:
        if len(self.watches) >= _MOST_BRANCHES or self._is_known(seed):
            return False
        problem = Problem(self.family, seed, self.largest, self._steps)
        start = problem.start(seed, self.family.size)
        if start is None or len((path := trace(problem, start)).points) < 2:
            self._unusable.append(seed)
            return False
        self.watches.append(watch_roots(path))
        return True

    def _switch_at(self, point: Point) -> None:
        """Take up the branch that crosses at `point`, which may be too short for the census."""
        family = self.family
        scale = np.append(np.where(point.u[:-1], np.abs(point.u[:-1]), self.largest), family.width)
        null = null_vectors(family.steady(point.u)[2][:, :-1], scale[:-1])[0]
        known, across = point.tangent / scale, np.append(null, 0) / scale
        across -= known * (known @ across) / (known @ known)
        across /= np.linalg.norm(across)
        for distance in (1e-3, -1e-3, 1e-5, -1e-5):
            guess = point.u + distance * across * scale
            guess[:-1][(point.u[:-1] == 0) & (np.abs(across[:-1]) < 1e-12)] = 0
            problem = Problem(family, guess, self.largest, self._steps)
            found = problem.correct(guess, across * scale, across / scale, scale)
            if found is None or (family.layout.nonnegative and found.u[:-1].min() < 0):
                continue
            # All states may be at rest at one value, as at a rate of zero: that is no branch.
            moves = abs(found.u[-1] - point.u[-1]) > 1e-11 * family.width[0]
            if moves and family.low[0] < found.u[-1] < family.high[0]:
                self._add(found.u)


def null_vectors(jacobian: RealArray, scale: RealArray) -> tuple[RealArray, RealArray]:
    """Return the right and left null vectors of a singular steady Jacobian."""
    left, _, right = np.linalg.svd(jacobian * scale / scale[:, None])
    return right[-1] * scale, left[:, -1] / scale


def _sample_values(family: Family, count: int) -> RealArray:
    """Return values spread evenly from the middle outwards, then by decades towards zero."""
    low, high = family.low[0], family.high[0]
    even = low + (np.arange(count) + OFFSET) / count * (high - low)
    even = even[np.argsort(np.abs(even - (low + high) / 2), kind="stable")]
    small = OFFSET * np.geomspace(1, 1e-7, count // 4 + 1)[1:] * (high - low)
    nearest = np.clip(0, low, high)
    ends = [low + 1e-6 * (high - low), high - 1e-6 * (high - low)]
    values = np.concatenate([even, nearest + small, nearest - small, ends])
    return np.asarray(values[(low < values) & (values < high)])


def _times_crossed(path: RealArray, values: RealArray) -> RealArray:
    is_below = path[:, None] < values
    return np.asarray((is_below[:-1] != is_below[1:]).sum(axis=0))
