"""Start from the orbit that a simulation settles on."""

import math
from collections.abc import Iterator

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError
from hopfgen.orbits.collocation import Family
from hopfgen.orbits.corrector import Corrector, NotConverged
from hopfgen.orbits.cycle import Cycle, Scales
from hopfgen.orbits.mesh import Mesh
from hopfgen.orbits.settings import FEWEST_INTERVALS, Settings
from hopfgen.orbits.stations import Station
from hopfgen.orbits.summary import place
from hopfgen.simulation import Run, simulate
from hopfgen.stability.equilibria import typical_sizes
from hopfgen.validation import finite_number

# A state is at rest if its late swing is below this fraction of the largest value that it took.
_AT_REST = 1e-6
# How far, in swings, one cycle may differ from the one before: at most, and once settled.
_MISMATCH = 0.1
_SETTLED = 1e-4
_MOST_LOOPS = 32
_STEPS_PER_INTERVAL = 4
_MOST_FIRST_INTERVALS = 300


def from_run(
    family: Family, until: float, width: float, settings: Settings
) -> tuple[Corrector, Station]:
    """Simulate at the system's own values, and correct the last cycle onto an orbit."""
    if (until := finite_number(until, "the length of the simulation")) <= 0:
        raise InputError(f"the length of the simulation must be positive, but is {until:g}.")
    value = family.variation.current
    system, where = family.variation.at(value), place(family.variation.label, value)
    run = simulate(system, until, rtol=1e-7)
    if not run.success:
        raise ComputationError(f"the simulation at {where} reaches no orbit: {run.message}")
    family.check_lags(run.final, value)
    swings, peaks = np.ptp(run.y[:, run.t > 0.6 * until], axis=1), np.abs(run.y).max(axis=1)
    moving = swings > _AT_REST * peaks
    if not moving.any():
        raise ComputationError(
            f"the simulation at {where} comes to rest. Choose values, or a history, from which "
            "it keeps oscillating."
        )
    sizes = np.where(moving, swings / 2, np.where(peaks > 0, peaks, typical_sizes(system)))
    corrector = Corrector(family, Scales(sizes, width), settings)
    leader = int(np.argmax(swings / np.maximum(peaks, sizes)))
    station = _best_orbit(corrector, run, leader)
    if station is None:
        raise ComputationError(
            f"the simulation at {where} has not settled on a periodic orbit by t = {until:g}. "
            "Run it for longer; if it is chaotic or dies away, start at another value."
        )
    return corrector, station


def _best_orbit(corrector: Corrector, run: Run, leader: int) -> Station | None:
    """Return the shortest stable orbit near the run's end, or failing that the shortest."""
    found: list[Station] = []
    for start, end, mismatch in _repeats(run, corrector.scales.states, leader):
        guess = _cycle(run, start, end, corrector.settings)
        try:
            solution = corrector.solve(guess.with_value(corrector.family.variation.current), None)
        except NotConverged as failure:
            if mismatch < _SETTLED and not found:
                raise ComputationError(
                    f"the simulation repeats with period {end - start:.6g}, but that orbit cannot "
                    f"be followed, as {failure}. If the equations jump, as with sign, smooth them."
                ) from None
            continue
        # A spiral that dies away is corrected onto the equilibrium.
        if solution.cycle.swing[leader] > guess.swing[leader] / 2:
            found.append(Station.of(solution, corrector.scales))
            if found[-1].count_unstable() == 0:
                return found[-1]
    return found[0] if found else None


def _repeats(run: Run, sizes: RealArray, leader: int) -> Iterator[tuple[float, float, float]]:
    """Yield start, end and mismatch of the last spans that nearly repeat, shortest first."""
    late = run.y[leader, run.t > 0.6 * run.end]
    height = run.y[leader] - (late.min() + late.max()) / 2
    steps = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    fractions = height[steps] / (height[steps] - height[steps + 1])
    rises = run.t[steps] + fractions * np.diff(run.t)[steps]
    for start in rises[-2 : -2 - _MOST_LOOPS : -1]:
        period = rises[-1] - start
        if start < period:
            return
        times = np.linspace(start, rises[-1], 200)
        mismatch = float((np.abs(run(times) - run(times - period)).T / (2 * sizes)).max())
        if mismatch < _MISMATCH:
            yield float(start), float(rises[-1]), mismatch


def _cycle(run: Run, start: float, end: float, settings: Settings) -> Cycle:
    """Return a span of the run, on a mesh as dense as the solver's steps."""
    steps = np.concatenate([[start], run.t[(start < run.t) & (run.t < end)], [end]])
    stepped = Mesh((steps - start) / (end - start), settings.degree)
    intervals = min(max(len(steps) // _STEPS_PER_INTERVAL, FEWEST_INTERVALS), _MOST_FIRST_INTERVALS)
    mesh = stepped.equidistributed(np.ones(stepped.intervals), settings.intervals or intervals)
    return Cycle.of(mesh, run(start + (end - start) * mesh.nodes).T, math.log(end - start), 0)
