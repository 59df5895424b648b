"""Find the bifurcation curves of a rectangle, with no starting point given.

Every branch of equilibria is followed along a grid of lines, and every crossing starts a curve.
Curves that slip between the lines are sought where a root comes near the axis, and where the number
of equilibria changes with no curve to explain it.
"""

import itertools

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.charts.conditions import (
    CurveProblem,
    FoldProblem,
    HopfProblem,
    Origin,
    branch_point_problem,
)
from hopfgen.charts.islands import chase
from hopfgen.charts.polylines import distance
from hopfgen.charts.strands import Strand
from hopfgen.continuation.branches import OFFSET, Branches, Census, Effort
from hopfgen.continuation.family import Family
from hopfgen.continuation.tracing import STALLED, trace
from hopfgen.stability.variation import Variation

_EFFORT = Effort(steps=12, glances=32, searches=2, most_unstable=200)
# The outer lines stand this far inside the rectangle, as its edges are often singular.
_INSET = 1e-3
_CENSUS_CELLS_PER_LINE = 8
_MOST_CHASES, _MOST_EXTRA_LINES, _MOST_CURVES = 60, 24, 1000


class CurveSearch:
    def __init__(self, family: Family, lines: int) -> None:
        self.family, self.census = family, Census(family)
        self.strands: list[Strand] = []
        # Each scanned line, with the index and the value of the parameter that is fixed on it.
        self.lines: list[tuple[int, float, Branches]] = []
        self._unusable: list[tuple[str, RealArray]] = []
        self._extra_lines = 0
        places = [*((np.arange(lines - 2) + 1 - OFFSET) / (lines - 2)), _INSET, 1 - _INSET]
        self.lines = [self._scan(fixed, place) for place in places for fixed in (1, 0)]
        self._largest = np.max([branches.largest for _, _, branches in self.lines], axis=0)
        for line in self.lines:
            self._start_curves(*line)
        self._chase_approaches()
        if self.census.is_quick:
            self._explain_census(_CENSUS_CELLS_PER_LINE * lines)

    @property
    def warnings(self) -> list[str]:
        describe = self.family.describe
        remarks = list(self.census.warnings)
        remarks += [
            f"A {kind} curve could not be started at {describe(u)}."
            for kind, u in self._unusable
            if not self._is_known(kind, u)
        ][:3]
        remarks += [
            f"A {strand.kind} curve could not be followed past {describe(strand.path.u[end])}."
            for strand in self.strands
            for end in (0, -1)
            if strand.path.endings[end] == STALLED and strand.points[end] not in strand.breaks
        ]
        remarks += [
            f"On the line {self.family.variations[fixed].label} = {value:.6g}: {remark}"
            for fixed, value, branches in self.lines
            for remark in branches.warnings
        ][:3]
        if len(self.strands) >= _MOST_CURVES:
            remarks.append(f"Only the first {_MOST_CURVES} curves were followed.")
        return remarks

    def _scan(self, fixed: int, place: float) -> tuple[int, float, Branches]:
        """Follow all equilibria along one line of the unit square."""
        family, free = self.family, 1 - fixed
        parameters = family.low + place * family.width
        variation = Variation(family.system_at(parameters), family.variations[free].names)
        line = Family([variation], [(family.low[free], family.high[free])])
        return fixed, float(parameters[fixed]), Branches(line, self.census, _EFFORT)

    def look_along(self, fixed: int, place: float) -> None:
        """Add a line on which a curve is suspected."""
        if 0 < place < 1 and self._extra_lines < _MOST_EXTRA_LINES:
            self._extra_lines += 1
            self.lines.append(self._scan(fixed, place))
            self._start_curves(*self.lines[-1])

    def lift(self, fixed: int, value: float, u: RealArray) -> RealArray:
        """Return a point of a line as a point of the rectangle."""
        return np.insert(u, self.family.size + fixed, value)

    def is_near_zero_root(self, place: RealArray, tolerance: float) -> bool:
        return any(s.kind != "hopf" and distance(s.plane, place) < tolerance for s in self.strands)

    def _start_curves(self, fixed: int, value: float, branches: Branches) -> None:
        for crossing in branches.crossings:
            u, change = self.lift(fixed, value, crossing.point.u), abs(crossing.change)
            leeway = crossing.point.scale[self.family.states]
            if crossing.omega:
                self._start("hopf", np.append(u, crossing.omega), change // 2, fixed, leeway)
            else:
                self._start("fold" if crossing.turns else "transcritical", u, change, fixed, leeway)

    def _start(
        self, kind: str, u: RealArray, multiplicity: int, fixed: int, leeway: RealArray
    ) -> None:
        if len(self.strands) >= _MOST_CURVES or self._is_known(kind, u):
            return
        problem: CurveProblem
        origin = Origin(self._largest, leeway, multiplicity)
        if kind == "transcritical":
            problem, seed = branch_point_problem(self.family, u, origin)
        else:
            defining = HopfProblem if kind == "hopf" else FoldProblem
            problem, seed = defining(self.family, u, origin), u
        start = problem.start(seed, self.family.size + fixed)
        if start and self._is_known(kind, start.u):
            return
        path = start and trace(problem, start)
        if path and np.ptp(self.family.in_unit_box(path.u), axis=0).max() > 1e-7:
            self.strands.append(Strand(problem, path))
        else:
            self._unusable.append((kind, u))

    def _is_known(self, kind: str, u: RealArray) -> bool:
        padded = np.append(u, 0.0)
        return any(
            strand.kind == kind and strand.path.find(padded[: strand.path.u.shape[1]])
            for strand in self.strands
        )

    def _chase_approaches(self) -> None:
        approaches = [
            (self.lift(fixed, value, point.u), root)
            for fixed, value, branches in self.lines
            for watch in branches.watches
            for point, root in watch.approaches
        ]
        approaches.sort(key=lambda approach: abs(approach[1].real))
        for u, root in approaches[:_MOST_CHASES]:
            if (found := chase(self.family, u, root)) is None:
                continue
            place = self.family.in_unit_box(found.u)
            # A line along which the root moves fastest cuts the curve most squarely.
            fixed = int(np.argmin(np.abs(found.root_slopes.real)))
            leeway = np.abs(found.u_slopes).max(axis=0)[self.family.states]
            if found.root.imag and not found.root.real:
                self._start("hopf", np.append(found.u, found.root.imag), 1, fixed, leeway)
            elif abs(found.root) < 0.1 * abs(root) and not self.is_near_zero_root(place, 0.003):
                # Only a line can tell a fold from a branch point, or from an escape to infinity.
                self.look_along(fixed, place[fixed])

    def _explain_census(self, cells: int) -> None:
        family, places = self.family, (np.arange(cells) + OFFSET) / cells
        grid = family.low + np.array(list(itertools.product(places, repeat=2))) * family.width
        counts = np.reshape(
            [len(self.census.at(family, values)) for values in grid], (cells, cells)
        )
        scanned = set()
        for column, row in np.argwhere(np.diff(counts, axis=0)).tolist():
            place = np.array([places[column : column + 2].mean(), places[row]])
            if row not in scanned and not self.is_near_zero_root(place, 0.6 / cells):
                scanned.add(row)
                self.look_along(1, places[row])
