"""The whole stability analysis of a System, gathered into one result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.errors import ComputationError, InputError
from hopfgen.native.steady import SteadySolver
from hopfgen.stability.delay_scan import lag_line, scan_delay
from hopfgen.stability.equilibria import (
    EquilibriumSearch,
    describe_state,
    equilibrium_kind,
    find_equilibria,
)
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.linearisation import linearise
from hopfgen.stability.r0 import reproduction_number
from hopfgen.stability.roots import roots_right_of, spectrum
from hopfgen.stability.scan import Scan
from hopfgen.stability.summary import summarise
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, Range, System
from hopfgen.validation import finite_number


@dataclass(frozen=True)
class Equilibrium:
    """An equilibrium, and its stability at the System's own values; None if that is undefined."""

    state: dict[str, float]
    # "disease-free" or "endemic", where the model names its infected states.
    kind: str | None
    stable: bool | None
    unstable_roots: int | None
    rightmost: complex | None

    @property
    def point(self) -> RealArray:
        return np.array(list(self.state.values()))


@dataclass(frozen=True, repr=False)
class Analysis:
    """The result of `System.analyze`. Printing it gives a summary in words."""

    system: System
    R0: float | None
    equilibria: list[Equilibrium]
    # "elimination", which finds every equilibrium, or "multi-start", which may not.
    equilibrium_method: str
    # None if nothing was varied, as for a model without a delay parameter.
    scan: Scan | None
    warnings: list[str]

    @property
    def hopf(self) -> list[HopfPoint]:
        return self.scan.hopf if self.scan else []

    def to_dict(self) -> dict[str, Any]:
        unvaried: dict[str, Any] = {
            "vary": None,
            "range": None,
            "branches": [],
            "hopf": [],
            "events": [],
        }
        return {
            "model": self.system.name,
            "parameters": self.system.parameters,
            "R0": self.R0,
            "equilibria": [vars(equilibrium) for equilibrium in self.equilibria],
            "equilibrium_method": self.equilibrium_method,
            "exhaustive": self.equilibrium_method == "elimination",
            **(self.scan.to_dict(self.system.states) if self.scan else unvaried),
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return summarise(self)


def analyze(system: System, vary: Names | None, bounds: Range | None) -> Analysis:
    search = find_equilibria(system)
    equilibria, remarks = classified_equilibria(system, search)
    r0, r0_remarks = reproduction_number(system, search)
    is_varied = vary is not None or bounds is not None or system.compiled.layout.delays
    scan = scan_parameter(system, vary, bounds, search) if is_varied else None
    warnings = [
        *system.compiled.layout.notes,
        *remarks,
        *r0_remarks,
        *(scan.warnings if scan else ()),
    ]
    return Analysis(system, r0, equilibria, search.method, scan, list(dict.fromkeys(warnings)))


def classified_equilibria(
    system: System, search: EquilibriumSearch | None = None
) -> tuple[list[Equilibrium], list[str]]:
    search = search or find_equilibria(system)
    remarks = list(search.warnings)
    return [_classify(system, point, remarks) for point in search.points], remarks


def scan_parameter(
    system: System,
    vary: Names | None,
    bounds: Range | None,
    search: EquilibriumSearch | None = None,
) -> Scan:
    """Follow every equilibrium along one parameter, by the most exact method that applies."""
    layout = system.compiled.layout
    if vary is None and not layout.delays:
        raise InputError("the model has no delay parameter; name the parameter to vary.")
    variation = Variation.of(system, layout.default_delay if vary is None else vary)
    bounds = None if bounds is None else variation.checked_range(bounds)
    if (line := lag_line(variation)) is None:
        from hopfgen.continuation import scan_by_continuation

        return scan_by_continuation(variation, bounds)
    search = search or find_equilibria(system)
    scan = scan_delay(
        variation, line, [p for p in search.points if _is_linearisable(system, p)], bounds
    )
    return replace(scan, warnings=search.warnings + scan.warnings)


def roots_at(
    system: System, equilibrium: Equilibrium | Mapping[str, float], right_of: float | None
) -> ComplexArray:
    state = equilibrium.state if isinstance(equilibrium, Equilibrium) else equilibrium
    given = system.compiled.state_array(state)
    point = SteadySolver(system.compiled.kernels, system.compiled.layout).polish(
        given, system.values
    )
    if point is None or not np.allclose(point, given, rtol=1e-2, atol=0):
        raise InputError(
            f"({describe_state(system, given)}) is not an equilibrium at these values."
        )
    blocks = linearise(system, point)
    if right_of is None:
        span = max((block.merged().lags[-1] for block in blocks), default=0.0)
        edge = min((spectrum(blocks).rightmost or 0).real, 0.0)
        return roots_right_of(blocks, edge - 1 / span if span else -np.inf)
    return roots_right_of(blocks, finite_number(right_of, "right_of"))


def _is_linearisable(system: System, point: RealArray) -> bool:
    entries, lags = system.compiled.kernels.linearisation(point, system.values)
    return bool(np.isfinite(entries).all() and (lags >= 0).all())


def _classify(system: System, point: RealArray, remarks: list[str]) -> Equilibrium:
    kind = equilibrium_kind(system, point)
    state, place = (
        dict(zip(system.states, point.tolist(), strict=True)),
        describe_state(system, point),
    )
    try:
        blocks = linearise(system, point)
    except ComputationError as error:
        remarks.append(f"{str(error)[0].upper()}{str(error)[1:]}")
        return Equilibrium(state, kind, None, None, None)
    roots = spectrum(blocks)
    if is_on_kink(system, point):
        remarks.append(
            f"The equations are not smooth at ({place}); its stability is that of one side."
        )
    if roots.marginal and not roots.unstable:
        remarks.append(
            f"({place}) has a root on the imaginary axis, so nonlinear terms decide its stability."
        )
    if not roots.complete:
        remarks.append(
            f"({place}) has too many roots near the axis to list; the rightmost may be missed."
        )
    return Equilibrium(
        state, kind, not (roots.unstable or roots.marginal), roots.unstable, roots.rightmost
    )
