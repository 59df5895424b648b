"""The first orbit of a branch, next to a Hopf point or a period doubling."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.orbits.collocation import Collocation, Family
from hopfgen.orbits.corrector import Corrector, NewtonMatrix, NotConverged, Solution
from hopfgen.orbits.cycle import Cycle, Scales
from hopfgen.orbits.mesh import Mesh
from hopfgen.orbits.settings import FEWEST_INTERVALS, Settings
from hopfgen.orbits.stations import Station
from hopfgen.stability.equilibria import typical_sizes
from hopfgen.stability.hopf import HopfPoint

# The first orbit's size, as a fraction of that at which the nonlinear terms take over.
_FIRST = 0.05
_SHRINKINGS = 10
_LEAST_SHARE = 1e-2


@dataclass(frozen=True)
class Start:
    corrector: Corrector
    junction: Station
    first: Station


class NormalForm:
    """The small orbits x + 2 Re(size q e^(i w t)) + ..., as far as the normal form is known."""

    def __init__(self, family: Family, point: HopfPoint) -> None:
        assert point.q is not None
        self.point, self.q, self.family = point, point.q, family
        self.mu2, self.T2 = point.mu2 or 0.0, point.T2 or 0.0
        self.second_harmonic: ComplexArray = np.zeros_like(self.q)
        self.mean_shift: RealArray = np.zeros(len(self.q))
        if point.c1 is not None:
            form = family.kernels.normal_form.named(
                point.point, family.values(point.value), point.omega
            )
            self.second_harmonic, self.mean_shift = form["E1"], form["E2"].real

    def natural_size(self, width: float) -> float:
        """Return the size at which an orbit stops being small, or has moved by `width`."""
        point, active = self.point, self.q != 0
        if point.c1 is None or point.g20 is None or point.g11 is None:
            return float((self._levels()[active] / np.abs(self.q[active])).min()) / 2
        rates = (
            math.sqrt(abs(point.c1) / point.omega),
            max(abs(point.g20), abs(point.g11)) / point.omega,
            math.sqrt(abs(self.mu2) / width),
            math.sqrt(abs(self.T2)),
        )
        return 1 / max(*rates, 1e-300)

    def scales(self, size: float, width: float) -> Scales:
        swings, levels = 2 * size * np.abs(self.q), self._levels()
        # A state that the mode barely reaches, as in a far patch, would magnify rounding errors.
        least = _LEAST_SHARE * min(float((swings / levels).max()), 1.0) * np.abs(self.point.point)
        return Scales(np.where(self.q != 0, np.maximum(swings, least), levels), width)

    def mode(self, mesh: Mesh) -> Cycle:
        return Cycle.of(mesh, 2 * np.outer(np.exp(2j * np.pi * mesh.nodes), self.q).real, 0, 0)

    def orbit(self, mesh: Mesh, size: float) -> Cycle:
        bend = np.outer(np.exp(4j * np.pi * mesh.nodes), self.second_harmonic).real
        profile = size * self.mode(mesh).profile + size**2 * (bend + self.mean_shift)
        return Cycle.of(
            mesh,
            self.point.point + profile,
            math.log(self.point.period) + self.T2 * size**2,
            self.point.value + self.mu2 * size**2,
        )

    def _levels(self) -> RealArray:
        levels = np.abs(self.point.point)
        return np.where(levels > 0, levels, typical_sizes(self.family.variation.system))


def from_hopf(family: Family, point: HopfPoint, width: float, settings: Settings) -> Start:
    """Return a first orbit that is small enough to lie before any fold."""
    form = NormalForm(family, point)
    mesh = Mesh.uniform(settings.intervals or FEWEST_INTERVALS, settings.degree)
    size, mode = form.natural_size(width), form.mode(mesh)
    fraction = min(_FIRST, settings.step)
    for attempt in range(1, _SHRINKINGS + 1):
        corrector = Corrector(family, form.scales(size, width), settings)
        guess = form.orbit(mesh, fraction * size)
        try:
            solution = corrector.solve(guess, mode)
            if attempt > _SHRINKINGS // 2 or _is_parabolic(solution, form, corrector.scales):
                break
        except NotConverged:
            if attempt == _SHRINKINGS:
                raise
        size /= 2.5
    count = min(point.unstable_before, point.unstable_after) + (point.criticality == "subcritical")
    junction = Station(
        form.orbit(mesh, 0), mode, corrector.scales, unstable=count if point.criticality else None
    )
    return Start(corrector, junction, Station.of(solution, corrector.scales))


def from_doubling(corrector: Corrector, event: Station) -> Start:
    """Return a first orbit of twice the period."""
    if corrector.settings.intervals:
        settings = replace(corrector.settings, intervals=2 * corrector.settings.intervals)
        corrector = replace(corrector, settings=settings)
    twice = doubled(event.cycle)
    metric = corrector.scales.near(twice)
    # The Newton matrix is singular along the mode that changes sign each old period.
    borders = corrector.borders(twice, None)
    equations = Collocation(corrector.family, twice.with_value(twice.value + 1e-9 * metric.value))
    matrix = NewtonMatrix(equations, corrector.scales, borders)
    mode = Cycle(twice.mesh, matrix.columns * np.random.default_rng(0).random(len(twice.vector)))
    for _ in range(3):
        mode = metric.unit(Cycle(twice.mesh, matrix.solve(mode.odd_part().vector)).odd_part())
    junction = Station(twice, mode, corrector.scales)
    for size in min(_FIRST, corrector.settings.step) / 2.5 ** np.arange(1, 6):
        try:
            solution = corrector.solve(twice + float(size) * mode, mode)
        except NotConverged:
            continue
        first = Station.of(solution, corrector.scales)
        if metric.dot(first.tangent, mode) > 0.9:
            junction.unstable = first.count_unstable()
            return Start(corrector, junction, first)
    raise NotConverged("Newton's method does not converge")


def doubled(cycle: Cycle) -> Cycle:
    """Return the same orbit, run through twice."""
    breaks = cycle.mesh.breaks
    mesh = Mesh(np.concatenate([breaks[:-1], 1 + breaks]) / 2, cycle.mesh.degree)
    return Cycle.of(mesh, np.tile(cycle.profile, (2, 1)), math.log(2 * cycle.period), cycle.value)


def _is_parabolic(solution: Solution, form: NormalForm, scales: Scales) -> bool:
    """Whether the value still moves as the square of the size, and the shape has hardly bent."""
    cycle, metric = solution.cycle, scales.near(solution.cycle)
    odd, tangent = cycle.odd_part(), solution.tangent
    rise = tangent.value * metric.dot(odd, odd) / (2 * metric.dot(odd, tangent))
    is_straight = metric.dot(metric.unit(tangent), metric.unit(form.mode(cycle.mesh))) > 0.9
    return is_straight and abs(cycle.value - form.point.value - rise) <= 0.1 * abs(rise)
