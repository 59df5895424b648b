"""Choose what to check for a model, and say why the rest does not apply."""

from hopfgen.codegen.exposition import Exposition, derive
from hopfgen.codegen.verification import (
    amplitude_checks,
    exposition_checks,
    point_checks,
    simulation_checks,
)
from hopfgen.codegen.verification.kernel_checks import check_kernels
from hopfgen.codegen.verification.precise import UndefinedError
from hopfgen.codegen.verification.proofs import prove_identities
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import (
    DERIVATION,
    IDENTITIES,
    NORMAL_FORM,
    ORBITS,
    SIMULATION,
    Ledger,
    Verification,
)
from hopfgen.codegen.verification.setting import by_importance
from hopfgen.codegen.verification.sun_star import refine
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, Range

_MOST_POINTS = 4
_MOST_SIMULATED = 6


def run_checks(
    reference: Reference, vary: Names | None, bounds: Range | None, exposition: Exposition | None
) -> Verification:
    ledger, system = Ledger(), reference.system
    analysis = None
    try:
        analysis = system.analyze(vary, bounds)
    except OutOfScopeError as reason:
        ledger.skip(IDENTITIES, "equilibria and Hopf points", str(reason))
    except ComputationError as reason:
        ledger.fail(IDENTITIES, "equilibria and Hopf points", str(reason))
    check_kernels(ledger, reference, [e.point for e in analysis.equilibria] if analysis else [])
    simulation_checks.check_solution(ledger, reference)
    warnings = []
    if analysis is not None:
        if exposition is None:
            with ledger.attempt(DERIVATION, "every formula"):
                varied = analysis.scan.parameter if analysis.scan else None
                exposition = derive(reference.model, varied)
        _check_equilibria(ledger, reference, analysis, exposition)
        warnings = _check_hopf_points(ledger, reference, analysis, exposition)
    return Verification(system.name, system.parameters, ledger.checks, warnings)


def _check_equilibria(
    ledger: Ledger, reference: Reference, analysis: Analysis, exposition: Exposition | None
) -> None:
    point_checks.check_equilibria(ledger, reference, analysis)
    for equilibrium in analysis.equilibria[-_MOST_SIMULATED:]:
        simulation_checks.check_growth(ledger, reference, equilibrium)
    if exposition is not None:
        prove_identities(ledger, reference, exposition)
        exposition_checks.check_equilibria(ledger, reference, exposition, analysis)
        exposition_checks.check_cases(ledger, reference, exposition)


def _check_hopf_points(
    ledger: Ledger, reference: Reference, analysis: Analysis, exposition: Exposition | None
) -> list[str]:
    if not analysis.hopf:
        ledger.skip(NORMAL_FORM, "the normal form", _why_no_hopf(analysis))
        _skip_laws(ledger, "there is no Hopf point to check")

    chosen = by_importance(analysis.hopf)[:_MOST_POINTS]
    for found in chosen:
        # Where stability does not change, no run shows the oscillation: it is only a last resort.
        is_telling = found.changes_stability or found is chosen[0]
        with ledger.attempt(NORMAL_FORM, "the normal form", point_checks.place_of(found)):
            _check_hopf(ledger, reference, found, exposition, with_dynamics=is_telling)
    if len(analysis.hopf) == len(chosen):
        return []
    return [
        f"{len(chosen)} of the {len(analysis.hopf)} Hopf points were checked, first those at which "
        "stability changes. Narrow the range to check others."
    ]


def _why_no_hopf(analysis: Analysis) -> str:
    if not analysis.equilibria:
        return "no equilibrium was found"
    if analysis.scan is None:
        return "the model has no delay parameter; name a parameter to vary, and its range"
    low, high = analysis.scan.range
    return f"there is no Hopf point for {analysis.scan.parameter} from {low:g} to {high:g}"


def _skip_laws(ledger: Ledger, reason: str) -> None:
    ledger.skip(SIMULATION, amplitude_checks.AMPLITUDE_LAW, reason)
    ledger.skip(ORBITS, amplitude_checks.SMALL_ORBITS, reason)


def _check_hopf(
    ledger: Ledger,
    reference: Reference,
    found: HopfPoint,
    exposition: Exposition | None,
    *,
    with_dynamics: bool,
) -> None:
    variation = Variation.of(reference.system, found.parameter)
    at = variation.at(found.value)
    if is_on_kink(at, found.point):
        raise UndefinedError("the equations are not smooth")
    point_checks.check_identities(ledger, reference, at, found)
    exact = refine(reference, variation, found)
    point_checks.check_hopf(ledger, at, found, exact)
    if exposition is not None:
        exposition_checks.check_hopf(ledger, exposition, variation, found, exact)
    if not with_dynamics:
        return
    if found.changes_stability:
        simulation_checks.check_speed(ledger, variation, found, exact)
    if found.side is None:
        fault = "the point is degenerate" if found.criticality else "there is no normal form"
        _skip_laws(ledger, f"{point_checks.place_of(found)} {fault}")
    else:
        amplitude_checks.check_amplitude(ledger, variation, found, exact)
        amplitude_checks.check_orbits(ledger, variation, found)
