"""The function behind `System.orbits`."""

import math
from collections.abc import Sequence

import numpy as np

from hopfgen.errors import HopfgenError, InputError, OutOfScopeError
from hopfgen.orbits.branches import orbits_at
from hopfgen.orbits.collocation import Family
from hopfgen.orbits.endings import RUNAWAYS
from hopfgen.orbits.results import Orbit, Orbits
from hopfgen.orbits.settings import Settings
from hopfgen.orbits.settling import from_run
from hopfgen.orbits.survey import Survey
from hopfgen.stability.analysis import scan_parameter
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Scan
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, Range, System
from hopfgen.validation import finite_number, whole_number

_NO_HOPF_POINT = (
    "There is no Hopf point in this range to start from. Widen the range to take one in, or start "
    "from a stable orbit with --from-simulation."
)


def continue_orbits(
    system: System,
    vary: Names,
    range: Range,
    *,
    at: float | None = None,
    hopf: Sequence[HopfPoint] | None = None,
    all_hopf: bool = False,
    from_simulation: float | None = None,
    doublings: int = 0,
    rtol: float = Settings.rtol,
    degree: int = Settings.degree,
    intervals: int | None = None,
    step: float = Settings.step,
    max_orbits: int = Settings.max_orbits,
    max_branches: int = 20,
) -> Orbits:
    """Follow the periodic orbits born at the Hopf points in `range` of the parameter `vary`.

    `at` asks for the orbits at exactly one value. `hopf` picks the points to start from, and
    `all_hopf` takes in those whose orbits have negative states from the start. `from_simulation`
    starts instead from the orbit that a run of that length settles on. `doublings` is the number
    of period doublings in a row to follow. `max_orbits` bounds the steps on each branch.
    """
    if not system.compiled.layout.autonomous:
        raise OutOfScopeError(
            "the model depends on time itself (through t or scheduled jumps), and orbits are "
            "followed only in models that do not. Simulate it instead."
        )
    settings = Settings(rtol, degree, intervals, step, max_orbits)
    whole_number(doublings, "doublings", 0, 8)
    whole_number(max_branches, "max_branches", 1, 10_000)
    variation = Variation.of(system, vary)
    bounds = variation.checked_range(range)
    at = None if at is None else _inside(at, bounds, "the value asked for")
    family = Family(variation)

    if from_simulation is None:
        scan: Scan | None = scan_parameter(system, vary, bounds)
        assert scan is not None
        survey = Survey(family, bounds, settings, scan.hopf)
        points = scan.hopf if hopf is None else [_own(point, scan) for point in hopf]
        survey.follow_hopf(points, max_branches, negative_too=all_hopf or hopf is not None)
        remarks = scan.warnings + ([] if scan.hopf else [_NO_HOPF_POINT])
    else:
        if hopf is not None or all_hopf:
            raise InputError("start from Hopf points or from a simulation, not both.")
        _inside(variation.current, bounds, f"the simulation's {variation.label}")
        scan, remarks = _scan_if_possible(variation, bounds)
        survey = Survey(family, bounds, settings, scan.hopf if scan else [])
        survey.follow_both_ways(*from_run(family, from_simulation, survey.width, settings))
    survey.follow_doublings(doublings)

    if at is None:
        orbits = [orbit for branch in survey.branches for orbit in branch.orbits]
    else:
        orbits = [o for k, trace in enumerate(survey.traces) for o in orbits_at(trace, k, at)]
        remarks = remarks + _doubts_at(at, orbits, survey)
    warnings = remarks + survey.warnings()
    return Orbits(
        system, variation.label, bounds, at, orbits, survey.branches, scan, survey.skipped, warnings
    )


def _doubts_at(at: float, orbits: list[Orbit], survey: Survey) -> list[str]:
    doubts = [
        f"The orbit on branch {orbit.branch} is ill-conditioned, as next to a bifurcation: its "
        f"error is {f'about {orbit.error:.0e}' if orbit.error < 1 else 'unknown'}."
        for orbit in orbits
        if orbit.error > survey.settings.rtol and not survey.settings.intervals
    ]
    return doubts + [
        f"Branch {number} may reach {at:g} beyond its computed part: {end.message}."
        for number, branch in enumerate(survey.branches)
        for end in (branch.start, branch.end)
        if end.reason in RUNAWAYS and abs(at - end.value) < 0.1 * np.ptp(branch.outline.values)
    ]


def _inside(value: float, bounds: Range, what: str) -> float:
    value = finite_number(value, what)
    if not bounds[0] <= value <= bounds[1]:
        raise InputError(
            f"{what}, {value:g}, is outside the range {bounds[0]:g} to {bounds[1]:g}; widen it."
        )
    return value


def _own(point: HopfPoint, scan: Scan) -> HopfPoint:
    """Return the scan's copy of a point that the caller found, perhaps over another range."""
    slack = 1e-7 * (scan.range[1] - scan.range[0])
    alike = [
        own
        for own in scan.hopf
        if abs(own.value - point.value) < slack and abs(own.omega / point.omega - 1) < 1e-6
    ]
    if alike:
        return min(alike, key=lambda own: math.dist(own.point, point.point))
    raise InputError(
        f"the Hopf point at {point.parameter} = {point.value:g} is not one of this system's "
        f"for {scan.parameter} from {scan.range[0]:g} to {scan.range[1]:g}."
    )


def _scan_if_possible(variation: Variation, bounds: Range) -> tuple[Scan | None, list[str]]:
    try:
        scan = scan_parameter(variation.system, variation.names, bounds)
    except HopfgenError as error:
        return None, [f"The equilibria were not followed: {error}"]
    return scan, scan.warnings
