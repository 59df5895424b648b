"""What a fit implies, with its uncertainty: R0, and the delay at which stability changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.fitting.uncertainty import Estimate, Uncertainty
from hopfgen.stability.analysis import scan_parameter
from hopfgen.stability.equilibria import state_shift
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.r0 import reproduction_number
from hopfgen.stability.scan import Scan
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, System

_R0_STEP = 1e-5


@dataclass(frozen=True)
class CriticalDelay(Estimate):
    """The Hopf point nearest to the fitted delay at which an equilibrium changes stability."""

    # The critical value less the present one, with the uncertainty of both.
    margin: Estimate
    hopf: HopfPoint

    def to_dict(self) -> dict[str, Any]:
        point = ("parameter", "omega", "period", "direction", "criticality", "equilibrium")
        own = {"value": self.value, "stderr": self.stderr, "interval": self.interval}
        return own | {"margin": vars(self.margin)} | {key: getattr(self.hopf, key) for key in point}


def critical_delay(
    vary: Names, system: System, places: list[int], uncertainty: Uncertainty
) -> tuple[CriticalDelay | None, list[str]]:
    """Return the critical value of `vary`, or None, with any remarks."""
    variation = Variation.of(system, vary)
    scan = _scan_around(variation)
    infected = list(system.compiled.layout.infected)
    decisive = [point for point in scan.hopf if point.changes_stability]
    endemic = [point for point in decisive if point.point[infected].any()]
    if not decisive:
        return None, [*scan.warnings, _why_none(scan)]
    point = min(endemic or decisive, key=lambda point: abs(point.value - variation.current))
    gradient = _gradient(variation, point, places)
    present = np.array(places) == system.compiled.value_index(variation.names[0])
    margin = uncertainty.estimate(point.value - variation.current, gradient - present)
    critical = uncertainty.estimate(point.value, gradient)
    return CriticalDelay(**vars(critical), margin=margin, hopf=point), scan.warnings


def r0_estimate(
    system: System, places: list[int], uncertainty: Uncertainty
) -> tuple[Estimate | None, list[str]]:
    value, remarks = reproduction_number(system)
    if value is None:
        return None, remarks
    gradient = np.zeros(len(places))
    for index, place in enumerate(places):
        step = np.zeros(len(system.values))
        step[place] = _R0_STEP * (system.values[place] or _R0_STEP)
        sides = [System(system.compiled, system.values + sign * step) for sign in (1, -1)]
        above, below = np.array([reproduction_number(side)[0] for side in sides], float)
        # Rounding must not pass for a dependence on an unknown that the data leave open.
        is_flat = abs(above - below) < 1e-12 * value
        gradient[index] = 0 if is_flat else (above - below) / (2 * step[place])
    return uncertainty.estimate(value, gradient), remarks


def _scan_around(variation: Variation) -> Scan:
    """Scan the usual range, or far enough to hold the crossing nearest to the present value."""
    scan = scan_parameter(variation.system, variation.names, None)
    if scan.range[1] >= 2 * variation.current:
        return scan
    return scan_parameter(variation.system, variation.names, (scan.range[0], 2 * variation.current))


def _why_none(scan: Scan) -> str:
    verdicts = [branch.verdict for branch in scan.branches]
    if verdicts and None not in verdicts:
        subject = "the equilibrium is" if len(verdicts) == 1 else "the equilibria are"
        return (
            f"There is no critical {scan.parameter}: {subject} {', and '.join(map(str, verdicts))}."
        )
    low, high = scan.range
    return (
        f"No equilibrium starts or stops oscillating for {scan.parameter} from {low:g} to {high:g}."
    )


def _gradient(variation: Variation, point: HopfPoint, places: list[int]) -> RealArray:
    """The root stays on the axis, so d value = -Re (d root / d unknown) / Re dlambda."""
    if point.q is None or point.adjoint is None or not (point.dlambda and point.dlambda.real):
        return np.full(len(places), np.nan)
    system = variation.at(point.value)
    slopes = [
        system.compiled.kernels.root_derivative(
            point.point, system.values, 1j * point.omega, point.q, point.adjoint,
            state_shift(system, point.point, unit), unit,
        ).real
        for unit in np.eye(len(system.values))[places]
    ]  # fmt: skip
    return np.where(variation.direction[places] != 0, 0, -np.array(slopes) / point.dlambda.real)
