"""Turn the stations of a traced branch into results."""

import copy
import itertools
import math
from dataclasses import replace

import numpy as np

from hopfgen.errors import ComputationError
from hopfgen.orbits.corrector import Corrector, NotConverged
from hopfgen.orbits.results import End, Orbit, OrbitBranch, OrbitEvent, Outline
from hopfgen.orbits.settings import MOST_INTERVALS
from hopfgen.orbits.stations import Arc, Station
from hopfgen.orbits.summary import end_in_words, place
from hopfgen.orbits.tracer import Trace
from hopfgen.stability.hopf import HopfPoint

_HALVINGS = 3


def end_of(trace: Trace) -> End:
    last = trace.stations[-1]
    where = place(trace.corrector.family.variation.label, last.value)
    return End(
        trace.end, last.value, last.cycle.period, end_in_words(trace.end, where, trace.cause)
    )


def branch_of(trace: Trace, number: int, start: End, hopf: list[HopfPoint]) -> OrbitBranch:
    stations, states = trace.stations, trace.corrector.family.compiled.layout.states
    outline = Outline(
        np.array([station.value for station in stations]),
        np.array([station.cycle.period for station in stations]),
        np.array([station.extrema[0] for station in stations]),
        np.array([station.extrema[1] for station in stations]),
        [_is_stable(a) if a.solution else _is_stable(b) for a, b in itertools.pairwise(stations)],
    )
    orbits = [_orbit(s, states, number) for s in stations if s.solution and not s.kind]
    events = [
        OrbitEvent(s.kind, s.value, s.cycle.period, s.state, _orbit(s, states, number))
        for s in stations
        if s.kind
    ]
    return OrbitBranch(start, end_of(trace), orbits, events, outline, hopf)


def orbits_at(trace: Trace, number: int, value: float) -> list[Orbit]:
    """Return every orbit of a branch at exactly `value`."""
    corrector = trace.corrector
    found = [station for station in trace.stations if station.solution and station.value == value]
    try:
        for start, end in itertools.pairwise(trace.stations):
            if min(start.value, end.value) < value < max(start.value, end.value):
                station = Arc(corrector, start, end).at_value(value)
                found.append(replace(station, unstable=start.unstable))
    except NotConverged as failure:
        where = place(corrector.family.variation.label, value)
        raise ComputationError(
            f"a branch passes {where}, but its orbit there cannot be computed, as {failure}. "
            "That is likely at a bifurcation; move the value slightly."
        ) from None
    states = corrector.family.compiled.layout.states
    return [_orbit(_confirmed(corrector, station), states, number) for station in found]


def _confirmed(corrector: Corrector, station: Station) -> Station:
    """Halve the mesh until the orbit stops changing.

    Unlike the local estimate, this sees how an error grows where the branch is steep.
    """
    station, inherited = copy.copy(station), station.unstable
    for _ in range(0 if corrector.settings.intervals or station.kind else _HALVINGS):
        coarse = station.cycle
        if coarse.mesh.intervals > MOST_INTERVALS:
            break
        try:
            solution = corrector.solve_on_mesh(coarse.on(coarse.mesh.subdivided(2)), None)
        except NotConverged:
            station = replace(station, error=math.inf)
            break
        change = solution.cycle - coarse
        swings = station.scales.swings(coarse)
        error = max(float(np.abs(change.profile / swings).max()), abs(change.log_period))
        station = replace(Station.of(solution, station.scales), error=error)
        if error <= corrector.settings.rtol:
            break
    counted = station.count_unstable()
    station.unstable = inherited if counted is None else counted
    return station


def _is_stable(station: Station) -> bool | None:
    if station.unstable is not None:
        return station.unstable == 0
    return False if station.solution and station.floquet.grows else None


def _orbit(station: Station, states: tuple[str, ...], branch: int) -> Orbit:
    low, high = (dict(zip(states, side.tolist(), strict=True)) for side in station.extrema)
    return Orbit(
        value=station.value,
        period=station.cycle.period,
        min=low,
        max=high,
        multipliers=station.floquet.multipliers,
        stable=_is_stable(station),
        unstable_multipliers=station.unstable,
        error=station.error,
        multiplier_error=station.floquet.error,
        nonnegative=bool(station.clearances().min() > 0),
        branch=branch,
        cycle=station.cycle,
    )
