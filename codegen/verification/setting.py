"""Where a claim is tested: one equilibrium or Hopf point, at one set of parameter values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mpmath import mp

from hopfgen.arrays import RealArray
from hopfgen.codegen.verification.precise import Number, UndefinedError
from hopfgen.codegen.verification.reference import Point, Reference
from hopfgen.codegen.verification.sun_star import PreciseHopf, refine
from hopfgen.errors import InputError
from hopfgen.stability.analysis import scan_parameter
from hopfgen.stability.equilibria import describe_state, find_equilibria
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.r0 import disease_free_state
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, Range, System

DISEASE_FREE, ENDEMIC = "disease-free", "endemic"


@dataclass(frozen=True)
class Selection:
    """A rule that picks the same place at any parameter values. Numbers count from 1."""

    vary: Names | None = None
    bounds: Range | None = None
    equilibrium: str | int | None = None
    point: int | None = None

    def __post_init__(self) -> None:
        if self.equilibrium not in (None, DISEASE_FREE, ENDEMIC) and not _counts(self.equilibrium):
            raise InputError(
                f"the equilibrium must be {DISEASE_FREE}, {ENDEMIC}, or its number from 1 in the "
                f"order of `analyze`, but is {self.equilibrium!r}."
            )
        if self.point is not None and not _counts(self.point):
            raise InputError(f"Hopf points are numbered from 1, but {self.point!r} was given.")


def _counts(number: object) -> bool:
    return isinstance(number, (int, np.integer)) and bool(number >= 1)


@dataclass(frozen=True)
class Setting:
    """Finds its place on first use, and raises UndefinedError if these values have none."""

    reference: Reference
    system: System
    selection: Selection
    at_hopf: bool
    # Where free variables such as lambda stand, between 0 and 1.
    draw: float
    # W20 and W11 are taken at theta = 0 unless the claim names theta.
    uses_theta: bool = False

    @cached_property
    def point(self) -> Point:
        if self.at_hopf:
            return self.hopf.point
        return self._settled(self._chosen(self.selection.equilibrium))

    @cached_property
    def healthy(self) -> Point:
        return self._settled(self._chosen(DISEASE_FREE))

    @cached_property
    def hopf(self) -> PreciseHopf:
        variation = Variation.of(self.system, self._found.parameter)
        if is_on_kink(variation.at(self._found.value), self._found.point):
            raise UndefinedError("the equations are not smooth at the Hopf point")
        return refine(self.reference, variation, self._found)

    @cached_property
    def root(self) -> Number:
        """The value of lambda: the critical root at a Hopf point, and elsewhere any on the axis."""
        if self.at_hopf:
            return mp.mpc(0, self.hopf.omega)
        return mp.mpc(0, f"{float(2 * self.draw * self.point.frequency):.2g}")

    @property
    def present(self) -> System:
        """The System at which quantities are evaluated."""
        if not self.at_hopf:
            return self.system
        return Variation.of(self.system, self._found.parameter).at(self._found.value)

    @property
    def signs(self) -> list[int]:
        """Which states are positive, zero or negative at the equilibrium."""
        relative = (self.point.x[0] / self.point.scales).astype(float)
        return list(np.sign(relative.round(12)))

    @property
    def place(self) -> str:
        state = describe_state(self.system, self.point.x[0].astype(float))
        if self.at_hopf:
            return f"the Hopf point {self._found.parameter} = {self._found.value:.6g} of ({state})"
        return f"the equilibrium ({state})"

    def _settled(self, state: RealArray) -> Point:
        return self.reference.point(state, self.present.values).settled()

    def _chosen(self, wanted: str | int | None) -> RealArray:
        system = self.present if wanted == DISEASE_FREE and self.at_hopf else self.system
        points = find_equilibria(system).points
        if wanted == DISEASE_FREE and self.reference.infected:
            healthy, _ = disease_free_state(system, points)
            chosen = [] if healthy is None else [healthy]
        elif isinstance(wanted, str):
            chosen = [point for point in points if self._kind(point) == wanted]
        else:
            chosen = points if wanted is None else points[wanted - 1 : wanted]
        if not chosen:
            name = (
                f"{wanted} equilibrium"
                if isinstance(wanted, str)
                else f"equilibrium {wanted or ''}"
            )
            raise UndefinedError(f"there is no {name.strip()}")
        return chosen[-1]

    def _kind(self, state: RealArray) -> str | None:
        infected = self.reference.infected
        return (ENDEMIC if state[infected].any() else DISEASE_FREE) if infected else None

    @cached_property
    def _found(self) -> HopfPoint:
        wanted, number = self.selection.equilibrium, self.selection.point
        scan = scan_parameter(self.system, self.selection.vary, self.selection.bounds)
        points = scan.hopf
        if isinstance(wanted, str):
            points = [found for found in points if self._kind(found.point) == wanted]
        elif wanted is not None:
            state = self._chosen(wanted)
            points = [found for found in points if np.allclose(found.point, state, 1e-8, 0)]
        points = by_importance(points) if number is None else points[number - 1 :]
        if not points:
            which = "" if number is None else f" number {number}"
            raise UndefinedError(
                f"there is no Hopf point{which} for {scan.parameter} from {scan.range[0]:g} "
                f"to {scan.range[1]:g}"
            )
        return points[0]


def by_importance(points: list[HopfPoint]) -> list[HopfPoint]:
    """Put first the points at which stability changes."""
    return sorted(points, key=lambda point: not point.changes_stability)
