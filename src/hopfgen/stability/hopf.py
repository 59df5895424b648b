"""The normal form at a Hopf point, and what it predicts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.stability.equilibria import state_shift
from hopfgen.stability.linearisation import spectral_radius
from hopfgen.stability.variation import Variation
from hopfgen.system import System

# Re c1 counts as zero below this fraction of the terms that cancel in it.
DEGENERATE = 1e-10
DOUBTFUL = 1e-8
_RESONANT = 1e9
_COINCIDENT = 1e-8


@dataclass(frozen=True)
class HopfPoint:
    """A pair of roots +-i*omega on the imaginary axis, at `value` of the varied `parameter`.

    Time is the model's own. Quantities that are undefined at this point are None.
    """

    parameter: str
    value: float
    omega: float
    equilibrium: dict[str, float]
    unstable_before: int
    unstable_after: int
    dlambda: complex | None = None
    q: ComplexArray | None = field(default=None, repr=False, compare=False)
    adjoint: ComplexArray | None = field(default=None, repr=False, compare=False)
    g20: complex | None = field(default=None, repr=False)
    g11: complex | None = field(default=None, repr=False)
    g02: complex | None = field(default=None, repr=False)
    g21: complex | None = field(default=None, repr=False)
    c1: complex | None = None
    l1: float | None = None
    mu2: float | None = None
    beta2: float | None = field(default=None, repr=False)
    T2: float | None = None
    # "supercritical", "subcritical" or "degenerate"; None for state-dependent delays.
    criticality: str | None = None
    # g20, g11, g02, g21, c1 and beta2 with time in units of the varied delay, as papers print them.
    time_scaled: dict[str, complex | float] | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def period(self) -> float:
        """The period of the oscillation at its birth."""
        return 2 * math.pi / self.omega

    @property
    def point(self) -> RealArray:
        """The equilibrium as an array."""
        return np.array(list(self.equilibrium.values()))

    @property
    def changes_stability(self) -> bool:
        """Whether the equilibrium is stable on one side."""
        return 0 in (self.unstable_before, self.unstable_after)

    @property
    def direction(self) -> str:
        """Whether the pair is "destabilising" or "stabilising" as the parameter rises."""
        return "destabilising" if self.unstable_after > self.unstable_before else "stabilising"

    @property
    def side(self) -> str | None:
        """Whether small orbits exist "above" or "below" the critical value."""
        if self.criticality == "degenerate" or not self.mu2:
            return None
        return "above" if self.mu2 > 0 else "below"

    @property
    def orbits_stable(self) -> bool | None:
        """Whether the small orbits attract: only if no other root is unstable."""
        if self.side is None:
            return None
        return self.criticality == "supercritical" and self.changes_stability

    @property
    def amplitude(self) -> dict[str, float] | None:
        """For each state, a in: half the swing of a small orbit = a * sqrt(distance to `value`)."""
        if self.side is None or self.q is None or self.mu2 is None:
            return None
        factors = 2 * np.abs(self.q) / math.sqrt(abs(self.mu2))
        return dict(zip(self.equilibrium, factors.tolist(), strict=True))

    def predict(self, value: float) -> tuple[dict[str, float], float] | None:
        """Return the amplitudes and period of the small orbit at `value`; None if there is none."""
        if self.amplitude is None or self.mu2 is None or self.T2 is None:
            return None
        distance = value - self.value
        if distance * self.mu2 < 0:
            return None
        amplitudes = {name: a * math.sqrt(abs(distance)) for name, a in self.amplitude.items()}
        return amplitudes, self.period * (1 + self.T2 * distance / self.mu2)

    def to_dict(self) -> dict[str, Any]:
        derived = ("period", "direction", "side", "orbits_stable", "amplitude")
        return vars(self) | {name: getattr(self, name) for name in derived}


def criticality_of(c1: complex, c1_size: float) -> str:
    if not abs(c1.real) > DEGENERATE * c1_size:
        return "degenerate"
    return "supercritical" if c1.real < 0 else "subcritical"


def hopf_point(
    variation: Variation, value: float, point: RealArray, omega: float, unstable: tuple[int, int]
) -> HopfPoint:
    """Describe a located crossing. `unstable` counts the roots just below and just above it."""
    system = variation.at(value)
    kernels, dp = system.compiled.kernels, variation.direction
    linearisation = kernels.linearisation(point, system.values)
    q, adjoint = kernels.eigenvectors(*linearisation, 1j * omega)
    shift = state_shift(system, point, dp)
    dlambda = complex(
        kernels.root_derivative(point, system.values, 1j * omega, q, adjoint, shift, dp)
    )
    equilibrium = dict(zip(system.states, point.tolist(), strict=True))
    linear = HopfPoint(variation.label, value, omega, equilibrium, *unstable, dlambda, q, adjoint)
    if "normal_form" not in kernels:
        return _noted(linear, "The normal form is not available for state-dependent delays.")
    if obstacle := _obstacle(system, point, omega):
        return _noted(replace(linear, criticality="degenerate"), obstacle)

    form = kernels.normal_form.named(point, system.values, omega)
    g = {name: complex(form[name]) for name in ("g20", "g11", "g02", "g21", "c1")}
    c1 = g["c1"]
    if not np.isfinite(c1):
        remark = "The second or third derivatives are not finite here, so there is no normal form."
        return _noted(replace(linear, criticality="degenerate"), remark)
    is_transversal = abs(dlambda.real) > 1e-12 * abs(dlambda)
    mu2 = -c1.real / dlambda.real + 0.0 if is_transversal else None
    is_delay = set(variation.names) <= set(system.compiled.layout.delays)
    coefficients: dict[str, Any] = g | {"beta2": 2 * c1.real}
    found = replace(
        linear,
        **coefficients,
        l1=c1.real / (omega * float(np.vdot(q, q).real)),
        mu2=mu2,
        T2=None if mu2 is None else -(c1.imag + mu2 * dlambda.imag) / omega + 0.0,
        criticality=criticality_of(c1, form["c1_size"]),
        time_scaled={name: value * c for name, c in coefficients.items()} if is_delay else None,
    )
    if found.criticality == "degenerate":
        return _noted(found, "l1 is zero: terms up to third order do not decide what is born.")
    if abs(c1.real) < DOUBTFUL * form["c1_size"]:
        return _noted(found, "l1 is ill-conditioned: it is a small difference of large terms.")
    return found


def mark_coincident(points: Iterable[HopfPoint]) -> list[HopfPoint]:
    """Flag the points of one equilibrium at which more than one pair is on the axis."""
    points = sorted(points, key=lambda point: point.value)
    marked = []
    for index, point in enumerate(points):
        near = points[max(0, index - 8) : index] + points[index + 1 : index + 9]
        twins = [p for p in near if math.isclose(p.value, point.value, rel_tol=_COINCIDENT)]
        if any(math.isclose(p.omega, point.omega, rel_tol=1e-6) for p in twins):
            bare = HopfPoint(
                point.parameter, point.value, point.omega, point.equilibrium,
                point.unstable_before, point.unstable_after, criticality="degenerate",
            )  # fmt: skip
            point = _noted(bare, "The root is multiple, so the simple normal form does not apply.")
        elif twins:
            point = _noted(point, "A second pair crosses here too, and may change what is seen.")
        marked.append(point)
    return marked


def is_on_kink(system: System, point: RealArray) -> bool:
    values, sizes = system.compiled.kernels.kinks(point, system.values)
    return bool((np.abs(values) <= 1e-10 * sizes).any())


def _noted(point: HopfPoint, note: str) -> HopfPoint:
    return replace(point, notes=(*point.notes, note))


def _obstacle(system: System, point: RealArray, omega: float) -> str | None:
    kernels = system.compiled.kernels
    if is_on_kink(system, point):
        return "The equations are not smooth at this equilibrium, so there is no normal form."
    entries, lags = kernels.linearisation(point, system.values)
    terms = np.abs(system.compiled.matrices(entries)).sum(axis=0)
    if _is_singular(kernels.characteristic_matrix(entries, lags, 2j * omega)[0], terms):
        return "2*i*omega is a root too (1:2 resonance), so the normal form does not apply."
    steady = kernels.steady(point, system.values)[2]
    terms[list(system.compiled.layout.conserved_rows)] = 0
    if _is_singular(steady, np.maximum(terms, np.abs(steady)), threshold=1e3 * _RESONANT):
        return "Zero is a root too (a zero-Hopf point), so the normal form does not apply."
    return None


def _is_singular(matrix: ComplexArray, terms: RealArray, threshold: float = _RESONANT) -> bool:
    """Judge by the Bauer-Skeel condition number, which no change of units affects."""
    try:
        return spectral_radius(np.abs(np.linalg.inv(matrix)) @ terms) > threshold
    except np.linalg.LinAlgError:
        return True
