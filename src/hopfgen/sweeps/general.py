"""One row by the code of `analyze`, for what the compiled solver leaves unsettled."""

import math
from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError, OutOfScopeError
from hopfgen.native.selection import EquilibriumPicker
from hopfgen.stability.analysis import scan_parameter
from hopfgen.stability.counting import unstable_count
from hopfgen.stability.delay_scan import DelayCrossings, LagLine
from hopfgen.stability.equilibria import find_equilibria
from hopfgen.stability.hopf import HopfPoint, hopf_point, is_on_kink, mark_coincident
from hopfgen.stability.linearisation import linearise
from hopfgen.stability.r0 import disease_free_state, reproduction_number
from hopfgen.stability.variation import Variation
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import Criticality, Status, blank_rows
from hopfgen.system import System

_ON_KINK = "The equations are not smooth at this equilibrium; its stability is that of one side."
# What the compiled solver's part of a row can be trusted for.
_OF_EQUILIBRIA = {"equilibria", "R0", "disease_free_state", "state"}


def settle(plan: Plan, picker: EquilibriumPicker, sample: RealArray, row: np.void) -> str:
    """Complete a row as far as the sample allows, and return any note on it."""
    blank = blank_rows(1, len(plan.system.states))[0]
    _copy(blank, row, set(row.dtype.names or ()) - _OF_EQUILIBRIA)
    try:
        system = plan.system.with_parameters(dict(zip(plan.sampled, sample.tolist(), strict=True)))
        if plan.bounds:
            Variation(system, plan.varied).checked_range(plan.bounds)
    except InputError as error:
        _copy(blank, row, _OF_EQUILIBRIA)
        row["status"] = Status.INVALID
        return str(error)
    analysis = _RowAnalysis(plan, picker, system, row, [])
    try:
        row["status"] = analysis.run()
    except (ComputationError, InputError, np.linalg.LinAlgError) as error:
        if row["equilibria"] < 0 and isinstance(error, InputError):
            is_family = isinstance(error, OutOfScopeError)
            row["status"] = Status.NO_EQUILIBRIUM if is_family else Status.INVALID
        analysis.notes.append(str(error))
    return " ".join(dict.fromkeys(analysis.notes))


@dataclass(frozen=True)
class _RowAnalysis:
    plan: Plan
    picker: EquilibriumPicker
    system: System
    row: np.void
    notes: list[str]

    def run(self) -> Status:
        if self.row["equilibria"] < 0:
            self._find_equilibrium()
        point = None if np.isnan(self.row["state"]).any() else np.array(self.row["state"])
        if point is not None:
            self._count_roots(point)
        if not self.plan.varied:
            return Status.NO_EQUILIBRIUM if point is None else Status.OK
        if (line := self.plan.line) is None:
            crossing = self._crossing_by_continuation()
        else:
            crossing = None if point is None else self._crossing_in_lag(line, point)
        if crossing is None:
            return Status.NO_EQUILIBRIUM if point is None else Status.NO_CROSSING
        self._record(crossing)
        return Status.OK

    def _find_equilibrium(self) -> None:
        system, row = self.system, self.row
        search = find_equilibria(system)
        # The sweep as a whole carries the first warning, if the model has no elimination.
        self.notes.extend(search.warnings[bool(system.compiled.layout.elimination_failure) :])
        row["equilibria"] = len(search.points)
        r0, _ = reproduction_number(system, search)
        if r0 is not None and (healthy := disease_free_state(system, search.points)[0]) is not None:
            row["R0"], row["disease_free_state"] = r0, healthy
        if (point := self.picker.choose(search.points, system.values)) is not None:
            row["state"] = point

    def _count_roots(self, point: RealArray) -> None:
        blocks = linearise(self.system, point)
        try:
            self.row["unstable_roots"] = unstable_count(blocks)
        except ComputationError as error:  # the first crossing may be within reach even so
            self.notes.append(str(error))
        if is_on_kink(self.system, point):
            self.notes.append(_ON_KINK)

    def _crossing_in_lag(self, line: LagLine, point: RealArray) -> HopfPoint | None:
        variation = Variation(self.system, self.plan.varied)
        search = DelayCrossings(variation, line, point)
        low, high = self.plan.bounds or (search.start, math.inf)
        search.counted(low)  # refuses a range that starts after too many crossings
        first = next((value for value, _ in search.crossings() if value >= low), math.inf)
        rate = max((block.rate for block in linearise(self.system, point)), default=0.0) or 1.0
        # Following the branch a little further checks the crossings against a count of the roots.
        end = min(first, high) if min(first, high) < math.inf else low
        self.row["unstable_before"] = search.branch(low, 1.01 * end + 0.01 / rate).unstable[0]
        self.notes.extend(search.warnings)
        if first > high or first == math.inf:
            return None
        return mark_coincident(
            hopf_point(variation, value, point, frequency.omega, (before, after))
            for value, frequency, before, after in search.counted(first * (1 + 1e-7))
            if value >= low
        )[0]

    def _crossing_by_continuation(self) -> HopfPoint | None:
        """Return the first Hopf point of an equilibrium that a row would report at that value."""
        variation = Variation(self.system, self.plan.varied)
        scan = scan_parameter(self.system, self.plan.varied, self.plan.bounds)
        self.notes.extend(warning for warning in scan.warnings if "not exhaustive" not in warning)
        for crossing in scan.hopf:
            there = variation.at(crossing.value)
            point = self.picker.choose(find_equilibria(there).points, there.values)
            if point is not None and _coincide(point, crossing.point):
                return crossing
        return None

    def _record(self, crossing: HopfPoint) -> None:
        row = self.row
        row["critical"], row["omega"] = crossing.value, crossing.omega
        row["critical_state"] = crossing.point
        row["unstable_before"] = crossing.unstable_before
        row["unstable_after"] = crossing.unstable_after
        if crossing.l1 is not None:
            row["l1"] = crossing.l1
        if crossing.criticality is not None:
            row["criticality"] = Criticality[crossing.criticality.upper()]
        # That l1 is zero, or that the model has no normal form, needs no note in each row.
        if crossing.criticality and (crossing.l1 is None or crossing.criticality != "degenerate"):
            self.notes.extend(crossing.notes)


def _copy(source: np.void, target: np.void, fields: set[str]) -> None:
    for name in fields:
        target[name] = source[name]


def _coincide(a: RealArray, b: RealArray) -> bool:
    return np.allclose(a, b, rtol=1e-6, atol=1e-12 * np.abs(a).max())
