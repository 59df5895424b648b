"""Periodic orbits, the branches that they form, and the special points on those."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.names import resolve_name
from hopfgen.orbits.cycle import Cycle
from hopfgen.orbits.summary import summarise
from hopfgen.serialisation import to_csv
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Scan
from hopfgen.system import Range, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROFILE_POINTS = 101


@dataclass(frozen=True, eq=False)
class Orbit:
    """One periodic orbit. `orbit(t)` gives the states at any time, and `orbit["I"]` one of `y`."""

    value: float
    period: float
    min: dict[str, float]
    max: dict[str, float]
    # The leading Floquet multipliers by falling modulus, the trivial one included.
    multipliers: ComplexArray = field(repr=False)
    # None where the multipliers are too inexact to tell.
    stable: bool | None
    unstable_multipliers: int | None = field(repr=False)
    # The estimated error of the profile, relative to each state's swing.
    error: float = field(repr=False)
    # How far the trivial multiplier is from 1.
    multiplier_error: float = field(repr=False)
    nonnegative: bool = field(repr=False)
    branch: int = field(repr=False)
    cycle: Cycle = field(repr=False)

    @property
    def t(self) -> RealArray:
        """Times from 0 to the period, closest where the orbit changes fastest."""
        return self.period * np.append(0.0, self.cycle.mesh.nodes)

    @property
    def y(self) -> RealArray:
        """The states at `t`: (states, times)."""
        return self(self.t)

    def __call__(self, t: ArrayLike) -> RealArray:
        return np.moveaxis(self.cycle.at(np.asarray(t, float) / self.period), -1, 0)

    def __getitem__(self, state: str) -> RealArray:
        return self.y[list(self.min).index(resolve_name(state, self.min, "state"))]

    def plot(self) -> "Figure":
        """Draw the states over one period, and the multipliers."""
        from hopfgen.orbits.plots import plot_orbits

        return plot_orbits([self])

    def to_dict(self) -> dict[str, Any]:
        breaks = self.cycle.mesh.breaks
        places = np.linspace(0, len(breaks) - 1, _PROFILE_POINTS)
        t = self.period * np.interp(places, np.arange(len(breaks)), breaks)
        return {name: item for name, item in vars(self).items() if name != "cycle"} | {
            "intervals": self.cycle.mesh.intervals,
            "profile": {"t": t, "states": dict(zip(self.min, self(t), strict=True))},
        }


@dataclass(frozen=True)
class OrbitEvent:
    """A special point of a branch.

    `kind` is "fold", "period_doubling", "torus", "branch_point", "leaves_orthant" or
    "enters_orthant"; for the last two, `state` is the one that passes zero.
    """

    kind: str
    value: float
    period: float
    state: str | None
    orbit: Orbit = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        shown = ("branch", "min", "max", "multipliers")
        own = {name: item for name, item in vars(self).items() if name != "orbit"}
        return own | {name: getattr(self.orbit, name) for name in shown}


@dataclass(frozen=True)
class End:
    """One end of a branch: a `reason` for programs, and a `message` for people."""

    reason: str
    value: float
    period: float
    message: str


@dataclass(frozen=True)
class Outline:
    """A branch as a curve through its orbits, events and ends. Row k of each array is a point."""

    values: RealArray
    periods: RealArray
    min: RealArray
    max: RealArray
    # The stability from point k to point k + 1.
    stable: list[bool | None]


@dataclass(frozen=True)
class OrbitBranch:
    start: End
    end: End
    orbits: list[Orbit] = field(repr=False)
    events: list[OrbitEvent] = field(repr=False)
    outline: Outline = field(repr=False)
    # The Hopf points at its ends.
    hopf: list[HopfPoint] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {"start": vars(self.start), "end": vars(self.end), "orbits": len(self.orbits)}


@dataclass(frozen=True, repr=False)
class Orbits:
    """The result of `System.orbits`. Printing it gives a summary in words."""

    system: System
    parameter: str
    range: Range
    at: float | None
    # Those at `at`, if that was given; otherwise those of every branch, in order along it.
    orbits: list[Orbit]
    branches: list[OrbitBranch]
    # The equilibria; None if a start from a simulation found none to follow.
    scan: Scan | None
    # The Hopf points from which no branch was followed, each with the reason.
    skipped: list[tuple[HopfPoint, str]]
    warnings: list[str]

    @property
    def events(self) -> list[OrbitEvent]:
        return [event for branch in self.branches for event in branch.events]

    def plot(self, state: str | None = None) -> "Figure":
        """Draw the bifurcation diagram of one state, and the period."""
        from hopfgen.orbits.plots import plot_diagram

        return plot_diagram(self, state)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.system.name,
            "parameters": self.system.parameters,
            "vary": self.parameter,
            "range": self.range,
            "at": self.at,
            "orbits": [orbit.to_dict() for orbit in self.orbits],
            "events": [event.to_dict() for event in self.events],
            "branches": [branch.to_dict() for branch in self.branches],
            "skipped": [
                {"value": point.value, "period": point.period, "reason": reason}
                for point, reason in self.skipped
            ],
            "warnings": self.warnings,
        }

    def to_csv(self) -> str:
        """Return a table with one row for each of `orbits`."""
        extremes = [f"{side}.{name}" for name in self.system.states for side in ("min", "max")]
        rows = (
            [
                *(orbit.branch, orbit.value, orbit.period, orbit.stable),
                *(side[name] for name in self.system.states for side in (orbit.min, orbit.max)),
            ]
            for orbit in self.orbits
        )
        return to_csv(["branch", self.parameter, "period", "stable", *extremes], rows)

    def __repr__(self) -> str:
        return summarise(self)
