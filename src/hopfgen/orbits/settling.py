"""Start from the orbit that a simulation settles on."""

import contextlib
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
from hopfgen.system import finite_number

# A state is at rest if its late swing is below this fraction of the largest value that it took.
_AT_REST = 1e-6
# How far, in swings, one cycle may differ from the one before.
_MISMATCH = 0.1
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
    found = []
    for start, end in _repeats(run, sizes, int(np.argmax(swings / np.maximum(peaks, sizes)))):
        guess = _cycle(run, start, end, settings).with_value(value)
        with contextlib.suppress(NotConverged):
            station = Station.of(corrector.solve(guess, None), corrector.scales)
            if (station.cycle.swing > guess.swing / 2)[moving].any():
                found.append(station)
                # An unstable one may be the half of a doubled orbit.
                if station.count_unstable() == 0:
                    return corrector, station
    if not found:
        raise ComputationError(
            f"the simulation at {where} has not settled on a periodic orbit by t = {until:g}. "
            "Run it for longer; if it is chaotic or dies away, start at another value."
        )
    return corrector, found[0]


def _repeats(run: Run, sizes: RealArray, leader: int) -> Iterator[tuple[float, float]]:
    """Yield the spans, shortest first, over which the run's end nearly repeats itself."""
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
        if (2 * _MISMATCH * sizes > np.abs(run(times) - run(times - period)).T).all():
            yield float(start), float(rises[-1])


def _cycle(run: Run, start: float, end: float, settings: Settings) -> Cycle:
    """Return a span of the run, on a mesh as dense as the solver's steps."""
    steps = np.concatenate([[start], run.t[(start < run.t) & (run.t < end)], [end]])
    stepped = Mesh((steps - start) / (end - start), settings.degree)
    intervals = min(max(len(steps) // _STEPS_PER_INTERVAL, FEWEST_INTERVALS), _MOST_FIRST_INTERVALS)
    mesh = stepped.equidistributed(np.ones(stepped.intervals), settings.intervals or intervals)
    return Cycle.of(mesh, run(start + (end - start) * mesh.nodes).T, math.log(end - start), 0)
