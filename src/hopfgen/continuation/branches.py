"""Find every branch of equilibria over the range of one parameter."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.crossings import Crossing, Watch, watch_roots
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Point, Problem, is_underflowing
from hopfgen.continuation.tracing import STALLED, trace
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.native.steady import same_point
from hopfgen.stability.equilibria import find_equilibria, typical_sizes

# Samples sit at this irrational place within their cells, away from round special values.
OFFSET = 0.381966
_MOST_BRANCHES = 200
_STARTS_PER_GLANCE = 4


@dataclass(frozen=True)
class Effort:
    # The fewest steps across the range.
    steps: int
    # At how many values to glance at the equilibria, and to search in full if that is not enough.
    glances: int
    searches: int
    # Hopf points are not sought on an equilibrium with more unstable roots than this.
    most_unstable: int


class Census:
    """Lists the equilibria at any place in a family, as fast as the model allows."""

    def __init__(self, family: Family) -> None:
        system = family.system_at(family.low + OFFSET * family.width)
        search = find_equilibria(system)
        self.sizes, self.warnings = typical_sizes(system), search.warnings
        # A warning means multi-start, or families of equilibria that need sorting out.
        self.is_quick, self._is_exhaustive = not search.warnings, search.exhaustive
        self._generator = np.random.default_rng(0)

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

    def glance(self, family: Family, parameters: RealArray) -> RealArray:
        """Return the equilibria that are quick to find: all, or those of a few random starts."""
        if self.is_quick:
            return self.at(family, parameters)
        values, found = family.values(parameters), np.empty((0, family.size))
        for _ in range(0 if self._is_exhaustive else _STARTS_PER_GLANCE):
            spread, sign = self._generator.normal(size=(2, family.size))
            start = self.sizes * 10**spread * (1 if family.layout.nonnegative else np.sign(sign))
            x = family.solver.search(start, values, self.sizes, found)
            is_admissible = x is not None and not (family.layout.nonnegative and x.min() < 0)
            if x is not None and is_admissible and not any(same_point(x, old) for old in found):
                found = np.vstack([found, x])
        return found


class Branches:
    """The branches of a one-parameter family, each with the history of its roots."""

    def __init__(self, family: Family, census: Census, effort: Effort) -> None:
        self.family = family
        self.watches: list[Watch] = []
        self._effort = effort
        self._unusable: list[RealArray] = []
        searched = np.empty(0) if census.is_quick else _sample_values(family, effort.searches)
        glanced = _sample_values(family, effort.glances // (1 if census.is_quick else 4))
        values = np.append(searched, glanced)
        listed = [census.at(family, value) for value in searched[:, None]]
        listed += [census.glance(family, value) for value in glanced[:, None]]
        largest = np.abs(np.vstack([np.zeros(family.size), *listed])).max(axis=0)
        self.largest = np.where(largest > 0, largest, census.sizes)
        covered = np.zeros(len(values), int)
        for index, states in enumerate(listed):
            # Where the list is complete, as many branches as equilibria leave none over.
            for state in states if not census.is_quick or covered[index] < len(states) else ():
                seed = np.append(state, values[index])
                if is_underflowing(state, self.largest) or self._is_known(seed):
                    continue
                if self._add(seed):
                    covered += _times_crossed(self.watches[-1].path.u[:, -1], values)
                else:
                    self._unusable.append(seed)
        # A new branch may have branch points of its own.
        tried: set[Point] = set()
        while untried := [
            c.point for c in self.crossings if c.is_branch_point and c.point not in tried
        ]:
            tried.add(untried[0])
            self._switch_at(untried[0])

    @property
    def warnings(self) -> list[str]:
        describe = self.family.describe
        remarks = [
            f"The equilibrium at {describe(u)} could not be followed: its equations are singular "
            "or have no finite derivative."
            for u in self._unusable
            if len(self.watches) < _MOST_BRANCHES and not self._is_known(u)
        ][:1]
        if len(self.watches) >= _MOST_BRANCHES:
            remarks.append(f"Only the first {_MOST_BRANCHES} branches of equilibria were followed.")
        return remarks + [
            remark for watch in self.watches for remark in _reservations(watch, self._effort)
        ]

    @property
    def crossings(self) -> list[Crossing]:
        """All crossings, with each branch point once however many branches meet there."""
        found: list[Crossing] = []
        # A branch in a face is regular at a branch point, so it gives the best value.
        for watch in sorted(self.watches, key=lambda watch: -len(watch.path.problem.zero_states)):
            met = [crossing.point for crossing in found if crossing.is_branch_point]
            found += [
                crossing
                for crossing in watch.crossings
                if not (crossing.is_branch_point and any(map(crossing.point.coincides, met)))
            ]
        # A zero root at the very end of the range is usually no more than a rate of zero.
        return [c for c in found if c.omega or not self.family.beside_edges(c.point.u).any()]

    def _is_known(self, u: RealArray) -> bool:
        return any(watch.path.find(u) for watch in self.watches)

    def _add(self, seed: RealArray) -> bool:
        if len(self.watches) >= _MOST_BRANCHES:
            return False
        problem = Problem(self.family, seed, self.largest, self._effort.steps)
        start = problem.start(seed, self.family.size)
        if start is None or len((path := trace(problem, start)).points) < 2:
            return False
        self.watches.append(watch_roots(path, self._effort.most_unstable))
        return True

    def _switch_at(self, point: Point) -> None:
        """Take up the branch that crosses at `point`, which may be too short for the census."""
        family = self.family
        scale = np.append(np.where(point.u[:-1], np.abs(point.u[:-1]), self.largest), family.width)
        null = null_vectors(family.steady(point.u)[2][:, :-1], scale[:-1])[0]
        known, across = point.tangent / scale, np.append(null, 0) / scale
        across -= known * (known @ across) / (known @ known)
        across /= np.linalg.norm(across)
        for distance in (1e-2, -1e-2, 1e-4, -1e-4):
            guess = point.u + distance * across * scale
            guess[:-1][(point.u[:-1] == 0) & (np.abs(across[:-1]) < 1e-12)] = 0
            problem = Problem(family, guess, self.largest, self._effort.steps)
            found = problem.correct(guess, across * scale, across / scale, scale)
            found = found and found.with_exact_zeros()
            if found is None or (family.layout.nonnegative and found.u[:-1].min() < 0):
                continue
            # All states may be at rest at one value, as at a rate of zero: that is no branch.
            moves = abs(found.u[-1] - point.u[-1]) > 1e-11 * family.width[0]
            if (
                moves
                and family.low[0] < found.u[-1] < family.high[0]
                and not self._is_known(found.u)
            ):
                self._add(found.u)


def _reservations(watch: Watch, effort: Effort) -> Iterator[str]:
    describe = watch.path.problem.family.describe
    for end in (0, -1):
        if watch.path.endings[end] == STALLED:
            yield (
                f"A branch could not be followed past {describe(watch.path.u[end])}; the equations "
                "may not be smooth there."
            )
    for point in watch.touches[:3]:
        yield (
            f"At {describe(point.u)} a pair of roots touches the imaginary axis without crossing "
            "it; the slightest change of a parameter may add two Hopf points."
        )
    unresolved = watch.unresolved
    for zero in (crossing.point for crossing in watch.crossings if not crossing.omega):
        others = [p for p in unresolved if (np.abs(p.u - zero.u) > 1e-6 * zero.scale).any()]
        if len(others) < len(unresolved):
            unresolved = others
            yield (
                f"At {describe(zero.u)} zero is a multiple root, as at a Bogdanov-Takens point; "
                "the slightest change of a parameter may add a Hopf point."
            )
    for points, cause in (
        (watch.crowded, f"there are more than {effort.most_unstable} unstable roots"),
        (unresolved, "the characteristic roots could not be followed"),
    ):
        if points:
            ends = " to ".join(dict.fromkeys(describe(points[end].u) for end in (0, -1)))
            yield f"Near {ends}, {cause}; Hopf points there are not listed."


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
