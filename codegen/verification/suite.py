"""Choose what to check for a model, and say why the rest does not apply."""

from hopfgen.codegen.verification.kernel_checks import check_kernels
from hopfgen.codegen.verification.point_checks import (
    check_equilibria,
    check_hopf,
    check_identities,
    place_of,
)
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import IDENTITIES, NORMAL_FORM, Check, Ledger
from hopfgen.codegen.verification.setting import by_importance
from hopfgen.codegen.verification.sun_star import refine
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, Range

_MOST_POINTS = 4


def run_checks(
    reference: Reference, vary: Names | None, bounds: Range | None
) -> tuple[list[Check], list[str]]:
    ledger, system = Ledger(), reference.system
    analysis = None
    try:
        analysis = system.analyze(vary, bounds)
    except OutOfScopeError as reason:
        ledger.skip(IDENTITIES, "equilibria and Hopf points", str(reason))
    except ComputationError as reason:
        ledger.fail(IDENTITIES, "equilibria and Hopf points", str(reason))
    check_kernels(ledger, reference, [e.point for e in analysis.equilibria] if analysis else [])
    if analysis is None:
        return ledger.checks, []

    check_equilibria(ledger, reference, analysis)
    if reason := why_no_hopf(analysis):
        ledger.skip(NORMAL_FORM, "the normal form", reason)
    chosen = by_importance(analysis.hopf)[:_MOST_POINTS]
    for found in chosen:
        with ledger.attempt(NORMAL_FORM, "the normal form", place_of(found)):
            _check_point(ledger, reference, found)
    warnings = []
    if len(analysis.hopf) > len(chosen):
        warnings.append(
            f"{len(chosen)} of the {len(analysis.hopf)} Hopf points were checked, first those at "
            "which stability changes. Narrow the range to check others."
        )
    return ledger.checks, warnings


def why_no_hopf(analysis: Analysis) -> str | None:
    if analysis.hopf:
        return None
    if analysis.scan is None:
        return "the model has no delay parameter; name a parameter to vary, and its range"
    low, high = analysis.scan.range
    return f"there is no Hopf point for {analysis.scan.parameter} from {low:g} to {high:g}"


def _check_point(ledger: Ledger, reference: Reference, found: HopfPoint) -> None:
    variation = Variation.of(reference.system, found.parameter)
    at = variation.at(found.value)
    if is_on_kink(at, found.point):
        raise OutOfScopeError("the equations are not smooth")
    check_identities(ledger, reference, at, found)
    exact = refine(reference, variation, found)
    check_hopf(ledger, at, found, exact)
