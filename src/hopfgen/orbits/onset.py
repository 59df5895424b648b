"""Measure mu2 and T2 on small orbits, as a check of the normal form."""

import math
from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.orbits.collocation import Family
from hopfgen.orbits.corrector import NotConverged
from hopfgen.orbits.cycle import Cycle
from hopfgen.orbits.mesh import Mesh
from hopfgen.orbits.settings import Settings
from hopfgen.orbits.starts import NormalForm, from_hopf
from hopfgen.orbits.summary import place
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.variation import Variation
from hopfgen.system import System

_SETTINGS = Settings(rtol=1e-10, degree=10, intervals=12)
_FRACTIONS = (1.0, 0.8, 0.6, 0.4)


@dataclass(frozen=True)
class SmallOrbit:
    """An orbit whose first Fourier coefficient, `harmonic`, is about `size` times q."""

    value: float
    period: float
    size: float
    harmonic: ComplexArray


@dataclass(frozen=True)
class Onset:
    """The limits of (value - value0)/size**2 and (period/period0 - 1)/size**2, with errors."""

    mu2: float
    T2: float
    mu2_error: float
    T2_error: float
    orbits: list[SmallOrbit]


def measure_onset(system: System, point: HopfPoint) -> Onset:
    """Compute a few small orbits near a Hopf point, and extrapolate to size zero.

    Each is solved at a fixed size for its value and period, so the point's own mu2 and T2 serve
    only as a first guess.
    """
    where = place(point.parameter, point.value)
    if point.criticality == "degenerate" or point.q is None:
        raise OutOfScopeError(f"the Hopf point at {where} is degenerate. {' '.join(point.notes)}")
    try:
        orbits = _small_orbits(Family(Variation.of(system, point.parameter)), point)
    except NotConverged as failure:
        raise ComputationError(f"no small orbit was found near {where}, as {failure}.") from None
    squares = np.array([orbit.size**2 for orbit in orbits])
    mu2 = _limit(squares, np.array([orbit.value - point.value for orbit in orbits]))
    t2 = _limit(squares, np.array([orbit.period / point.period - 1 for orbit in orbits]))
    return Onset(mu2[0], t2[0], mu2[1], t2[1], orbits)


def _small_orbits(family: Family, point: HopfPoint) -> list[SmallOrbit]:
    # The change of the value that moves the root by its own length.
    width = point.omega / abs(point.dlambda) if point.dlambda else math.inf
    start = from_hopf(family, point, width, _SETTINGS)
    corrector, form = start.corrector, NormalForm(family, point)
    mesh = Mesh.uniform(start.first.cycle.mesh.intervals, _SETTINGS.degree)
    weights = form.q.conj() / corrector.scales.states**2

    def measured(cycle: Cycle) -> SmallOrbit:
        waves = cycle.mesh.weights * np.exp(-2j * np.pi * cycle.mesh.nodes)
        harmonic = waves @ (cycle.profile - cycle.mean)
        size = float(abs(weights @ harmonic / (weights @ form.q)))
        return SmallOrbit(cycle.value, cycle.period, size, harmonic)

    largest = measured(start.first.cycle).size
    guesses = (form.orbit(mesh, fraction * largest) for fraction in _FRACTIONS)
    return [measured(corrector.solve_on_mesh(guess, form.mode(mesh)).cycle) for guess in guesses]


def _limit(squares: RealArray, shifts: RealArray) -> tuple[float, float]:
    """Return the limit of shifts/squares, and its change if the largest orbit is left out."""
    best, rougher = (
        np.polyfit(squares[k:] / squares[0], (shifts / squares)[k:], len(squares) - k - 1)[-1]
        for k in (0, 1)
    )
    return float(best), float(abs(best - rougher))
