"""A chart and its parts, as plain data."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.serialisation import to_csv
from hopfgen.stability.summary import wrapped
from hopfgen.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A parameter's name, and the two ends of its range.
Axis = tuple[str, float, float]

NAMES = {
    "hopf": "Hopf",
    "fold": "fold",
    "transcritical": "transcritical",
    "pitchfork": "pitchfork",
    "bautin": "Bautin",
    "bogdanov_takens": "Bogdanov-Takens",
    "cusp": "cusp",
    "double_hopf": "double Hopf",
    "zero_hopf": "zero-Hopf",
}
_MOST_SHOWN = 12


@dataclass(frozen=True)
class Stretch:
    """The points `first` to `last` of a curve, between which its character does not change."""

    first: int
    last: int
    # Apart from the critical roots, so 0 where stability changes. None if too many to count.
    unstable_roots: int | None
    # For a Hopf curve: "supercritical", "subcritical" or "degenerate".
    criticality: str | None
    # For a branch that enters the non-negative orthant: "forward" or "backward".
    direction: str | None


@dataclass(frozen=True, eq=False)
class Curve:
    """A "hopf", "fold", "transcritical" or "pitchfork" curve. Each array runs along it."""

    kind: str
    at: dict[str, RealArray] = field(repr=False)
    equilibrium: dict[str, RealArray] = field(repr=False)
    omega: RealArray | None = field(repr=False)
    l1: RealArray | None = field(repr=False)
    stretches: list[Stretch]
    closed: bool

    def label(self, stretch: Stretch) -> str:
        return " ".join(filter(None, (stretch.criticality or stretch.direction, NAMES[self.kind])))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"stretches": [vars(stretch) for stretch in self.stretches]}


@dataclass(frozen=True)
class SpecialPoint:
    """A "bautin", "double_hopf", "zero_hopf", "bogdanov_takens" or "cusp" point."""

    kind: str
    at: dict[str, float]
    equilibrium: dict[str, float]
    # The frequency of each pair of roots on the imaginary axis, rising.
    frequencies: tuple[float, ...]
    # At a Bautin point, Re c2 / (omega |q|^4).
    l2: float | None


@dataclass(frozen=True, eq=False)
class Patch:
    """A polygon of (x, y) rows, all over which this many equilibria are stable."""

    outline: RealArray = field(repr=False)
    stable_equilibria: int

    @property
    def area(self) -> float:
        x, y = (self.outline - self.outline[0]).T
        return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


@dataclass(frozen=True, repr=False, eq=False)
class Chart:
    """The result of `System.chart`. Printing it gives a summary in words."""

    system: System
    x: Axis
    y: Axis
    curves: list[Curve]
    points: list[SpecialPoint]
    stable_region: list[Patch]
    warnings: list[str]

    @property
    def stable_fraction(self) -> float:
        """The share of the rectangle in which some equilibrium is stable."""
        whole = (self.x[2] - self.x[1]) * (self.y[2] - self.y[1])
        return sum(patch.area for patch in self.stable_region) / whole

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.system.name,
            "parameters": self.system.parameters,
            "x": {"name": self.x[0], "range": self.x[1:]},
            "y": {"name": self.y[0], "range": self.y[1:]},
            "curves": [curve.to_dict() for curve in self.curves],
            "points": [vars(point) for point in self.points],
            "stable_region": [vars(patch) for patch in self.stable_region],
            "stable_fraction": self.stable_fraction,
            "warnings": self.warnings,
        }

    def to_csv(self) -> str:
        """Return a row for each point of each curve, then one for each special point."""
        header = ["curve", "kind", self.x[0], self.y[0], "omega", "l1", "l2", "criticality"]
        return to_csv([*header, "direction", "unstable_roots", *self.system.states], self._rows())

    def plot(self) -> "Figure":
        from hopfgen.charts.plotting import plot_chart

        return plot_chart(self)

    def __repr__(self) -> str:
        ranges = " and ".join(f"{name} from {a:g} to {b:g}" for name, a, b in (self.x, self.y))
        lines = [
            f"{self.system.name}, for {ranges}",
            "",
            f"Some equilibrium is stable in {self.stable_fraction:.1%} of this rectangle.",
        ]
        kinds = Counter(NAMES[curve.kind] for curve in self.curves)
        counts = ", ".join(f"{count} {name}" for name, count in kinds.items())
        lines.append(f"Curves: {counts or 'none'}.")
        boundaries = [
            f"{curve.label(stretch)}, from {self._place(curve, stretch.first)} to "
            f"{self._place(curve, stretch.last)}"
            for curve in self.curves
            for stretch in curve.stretches
            if stretch.unstable_roots == 0
        ]
        lines += _section("Stability changes along:", boundaries)
        lines += _section("Codimension-two points:", list(map(self._point_line, self.points)))
        lines += ["", *(wrapped(f"Note: {warning}") for warning in self.warnings)]
        return "\n".join(lines).rstrip()

    def _shown(self, place: Iterable[float]) -> list[float]:
        """Return the coordinates, with zero for one that is all rounding error."""
        return [
            value if abs(value) > 1e-10 * (high - low) else 0.0
            for value, (_, low, high) in zip(place, (self.x, self.y), strict=True)
        ]

    def _place(self, curve: Curve, index: int) -> str:
        x, y = self._shown(values[index] for values in curve.at.values())
        return f"({x:.6g}, {y:.6g})"

    def _point_line(self, point: SpecialPoint) -> str:
        place = zip(point.at, self._shown(point.at.values()), strict=True)
        facts = [f"{name} = {value:.8g}" for name, value in place]
        if point.frequencies:
            facts.append(f"omega = {' and '.join(f'{omega:.6g}' for omega in point.frequencies)}")
        if point.l2 is not None:
            facts.append(f"l2 = {point.l2:.6g}")
        return f"{NAMES[point.kind]} at {', '.join(facts)}"

    def _rows(self) -> Iterator[list[Any]]:
        for number, curve in enumerate(self.curves):
            for stretch in curve.stretches:
                # A point between two stretches is in both, so that each can be drawn whole.
                for k in range(stretch.first, stretch.last + 1):
                    yield [
                        number, curve.kind, *(values[k] for values in curve.at.values()),
                        *(None if row is None else row[k] for row in (curve.omega, curve.l1)),
                        None, stretch.criticality, stretch.direction, stretch.unstable_roots,
                        *(values[k] for values in curve.equilibrium.values()),
                    ]  # fmt: skip
        for point in self.points:
            yield [
                None, point.kind, *point.at.values(), min(point.frequencies, default=None), None,
                point.l2, None, None, None, *point.equilibrium.values(),
            ]  # fmt: skip


def _section(heading: str, items: list[str]) -> list[str]:
    items = list(dict.fromkeys(items))  # mirror-image equilibria share their curves
    if len(items) > _MOST_SHOWN:
        items = [*items[:_MOST_SHOWN], f"and {len(items) - _MOST_SHOWN} more"]
    return ["", heading, *(f"  {item}" for item in items)] if items else []
