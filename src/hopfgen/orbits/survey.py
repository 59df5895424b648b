"""Decide which branches to follow, and follow each once."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hopfgen.orbits import endings
from hopfgen.orbits.branches import branch_of, end_of
from hopfgen.orbits.collocation import Family
from hopfgen.orbits.corrector import Corrector, NotConverged
from hopfgen.orbits.endings import Junction
from hopfgen.orbits.events import PERIOD_DOUBLING
from hopfgen.orbits.results import End, OrbitBranch
from hopfgen.orbits.settings import Settings
from hopfgen.orbits.starts import Start, from_doubling, from_hopf
from hopfgen.orbits.stations import Station
from hopfgen.orbits.summary import place
from hopfgen.orbits.tracer import Trace, Tracer
from hopfgen.stability.hopf import HopfPoint
from hopfgen.system import Range

_MOST_VALUES_SHOWN = 4
_NEGATIVE_AT_ONCE = (
    "the equilibrium is unstable on both sides and its orbits have negative states from the start "
    "(--all-hopf follows them)"
)
# Multipliers are reported as inexact when the trivial one is further than this from 1.
_INEXACT = 1e-5


class Survey:
    def __init__(
        self, family: Family, bounds: Range, settings: Settings, hopf: Sequence[HopfPoint]
    ) -> None:
        self.family, self.bounds, self.settings = family, bounds, settings
        self.width = (bounds[1] - bounds[0]) / 2
        self.traces: list[Trace] = []
        self.branches: list[OrbitBranch] = []
        self.skipped: list[tuple[HopfPoint, str]] = []
        self._hopf = {Junction.at_hopf(point): point for point in hopf}
        self._doublings: dict[Junction, tuple[Corrector, Station]] = {}
        self._visited: set[Junction] = set()
        self._remarks: list[str] = []

    def follow_hopf(self, points: Sequence[HopfPoint], most: int, *, negative_too: bool) -> None:
        """Follow up to `most` branches, first those born where stability changes."""
        for point in sorted(points, key=lambda p: min(p.unstable_before, p.unstable_after)):
            junction = Junction.at_hopf(point)
            if junction in self._visited:
                continue
            if not negative_too and self._is_negative_at_once(point):
                self.skipped.append((point, _NEGATIVE_AT_ONCE))
            elif point.criticality == "degenerate" or point.q is None:
                note = " ".join(point.notes).rstrip(".")
                self.skipped.append((point, f"the normal form is degenerate ({note})"))
            elif len(self.branches) >= most:
                self.skipped.append((point, f"--max-branches allows {most}"))
            else:
                self._follow_hopf(point, junction)
        self.skipped = [
            (point, reason)
            for point, reason in self.skipped
            if Junction.at_hopf(point) not in self._visited
        ]

    def follow_both_ways(self, corrector: Corrector, station: Station) -> None:
        """Follow the branch through an orbit that lies at no special point."""
        station.unstable = station.count_unstable()
        if station.unstable:
            self._remarks.append(
                "The orbit nearest to the end of the simulation is unstable, so the run has not "
                "truly settled on it."
            )
        onward = self._tracer(corrector).trace(station)
        if onward.end == endings.CLOSED:
            self._add(onward, end_of(onward), onward.junction)
            return
        back = self._tracer(corrector).trace(station.reversed(None))
        stations = [*back.reversed_stations(), *onward.stations]
        self._add(replace(onward, stations=stations), end_of(back), back.junction)

    def follow_doublings(self, generations: int) -> None:
        """Follow the doubled branch from each period doubling, then from those on the new ones."""
        for _ in range(generations):
            for junction in list(self._doublings):
                if junction not in self._visited:
                    self._follow_doubling(junction)

    def warnings(self) -> list[str]:
        by_reason: dict[str, list[float]] = {}
        for point, reason in self.skipped:
            by_reason.setdefault(reason, []).append(point.value)
        skips = [
            f"No branch was followed from the Hopf point{'s' if len(values) > 1 else ''} at "
            f"{self.family.variation.label} = {_listed(values)}: {reason}."
            for reason, values in by_reason.items()
        ]
        return [*skips, *self._remarks]

    def _follow_hopf(self, point: HopfPoint, junction: Junction) -> None:
        self.family.check_lags(point.point, point.value)
        try:
            start = from_hopf(self.family, point, self.width, self.settings)
        except NotConverged as failure:
            self.skipped.append((point, f"no small orbit was found, as {failure}"))
        else:
            kind = f"{point.criticality or ''} Hopf point".lstrip()
            self._follow(start, junction, endings.HOPF, f"the {kind} at {self._place(point.value)}")

    def _follow_doubling(self, junction: Junction) -> None:
        where = self._place(junction.value)
        try:
            start = from_doubling(*self._doublings[junction])
        except NotConverged as failure:
            self._visited.add(junction)
            self._remarks.append(f"No doubled orbit was found near {where}, as {failure}.")
        else:
            self._follow(start, junction, PERIOD_DOUBLING, f"the period doubling at {where}")

    def _follow(self, start: Start, junction: Junction, reason: str, message: str) -> None:
        trace = self._tracer(start.corrector).trace(start.junction, start.first)
        self._add(trace, End(reason, junction.value, junction.period, message), junction)

    def _tracer(self, corrector: Corrector) -> Tracer:
        return Tracer(corrector, self.bounds, [*self._hopf, *self._doublings])

    def _add(self, trace: Trace, start: End, origin: Junction | None) -> None:
        number = len(self.branches)
        junctions = [junction for junction in (origin, trace.junction) if junction]
        self._visited.update(junctions)
        hopf = [self._hopf[junction] for junction in junctions if junction in self._hopf]
        branch = branch_of(trace, number, start, hopf)
        self.traces.append(trace)
        self.branches.append(branch)
        for station in trace.stations:
            if station.kind == PERIOD_DOUBLING:
                junction = Junction.at_cycle(station.cycle, loops=2)
                self._doublings[junction] = trace.corrector, station
        self._remarks += [
            f"Branch {number} is incomplete: {end.message}."
            for end in (branch.start, branch.end)
            if end.reason in endings.INCOMPLETE
        ]
        self._remarks += self._doubts(trace, number)

    def _doubts(self, trace: Trace, number: int) -> list[str]:
        solved = [station for station in trace.stations if station.solution]
        doubts = {
            "an event lies nearby but could not be located exactly": [
                station.value for station in solved if station.kind and math.isinf(station.error)
            ],
            "the trivial multiplier is lost or over 1e-5 from 1, and others are as inexact": [
                station.value for station in solved if not station.floquet.error <= _INEXACT
            ],
            "perturbations vary too fast to resolve, so multipliers may be missing": [
                station.value for station in solved if not station.floquet.complete
            ],
        }
        return [
            f"On branch {number}, for {len(values)} of the orbits with "
            f"{self.family.variation.label} from {min(values):.6g} to {max(values):.6g}, {doubt}."
            for doubt, values in doubts.items()
            if values
        ]

    def _is_negative_at_once(self, point: HopfPoint) -> bool:
        if point.q is None:
            return False
        is_on_boundary = bool(np.any((point.point == 0) & (point.q != 0)))
        return (
            self.family.compiled.layout.nonnegative
            and is_on_boundary
            and (not point.changes_stability)
        )

    def _place(self, value: float) -> str:
        return place(self.family.variation.label, value)


def _listed(values: list[float]) -> str:
    shown = ", ".join(f"{value:.6g}" for value in sorted(values)[:_MOST_VALUES_SHOWN])
    hidden = len(values) - _MOST_VALUES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown
