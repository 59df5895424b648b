"""Check hopfgen's results, or a user's own formulas, by routes independent of the generator."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from mpmath import mp

from hopfgen.codegen.exposition import Exposition
from hopfgen.codegen.model import Model
from hopfgen.codegen.verification.claims import judge
from hopfgen.codegen.verification.formulas import as_text, read_claim
from hopfgen.codegen.verification.precise import DIGITS
from hopfgen.codegen.verification.quantities import Vocabulary
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import Check, Verification
from hopfgen.codegen.verification.setting import Selection
from hopfgen.codegen.verification.suite import run_checks
from hopfgen.errors import InputError
from hopfgen.loader import ModelLike, load
from hopfgen.system import Names, Range

__all__ = ["Check", "Verification", "verify"]


def verify(
    model: ModelLike,
    vary: Names | None = None,
    range: Range | None = None,
    *,
    claims: str | Iterable[Any] | Mapping[Any, Any] | None = None,
    define: Mapping[Any, Any] | None = None,
    equilibrium: str | int | None = None,
    point: int | None = None,
    derivation: Exposition | None = None,
) -> Verification:
    """Check hopfgen's results for a model or, if `claims` are given, check those instead.

    Args:
        model: anything that `hopfgen.load` takes; a System keeps its values.
        vary, range: where to look for Hopf points, as in `System.analyze`.
        claims: equations such as "R0 = beta*S/gamma" or "mu2 = -0.0123", as text or `sympy.Eq`;
            or a mapping from quantities to numbers, SymPy expressions or text.
        define: abbreviations that the claims use. Each may use the earlier ones.
        equilibrium: the one that the claims are about: "disease-free", "endemic" or its number.
        point: the number of the Hopf point that the claims are about, from 1.
        derivation: the model's `derive(model, vary)`, if it is at hand or you have altered it.
    """
    if claims is None and (define or equilibrium is not None or point is not None):
        raise InputError("define, equilibrium and point only apply to claims; give a claim too.")
    system, selection = load(model), Selection(vary, range, equilibrium, point)
    with mp.workdps(DIGITS):
        reference = Reference(system, model if isinstance(model, Model) else system.model)
        if claims is None:
            return run_checks(reference, vary, range, derivation)
        vocabulary = Vocabulary(reference, vary, derivation)
        definitions = {str(name): as_text(body) for name, body in (define or {}).items()}
        read = [read_claim(text, vocabulary, definitions) for text in _claim_texts(claims)]
        checks = [judge(claim, reference, vocabulary, selection) for claim in read]
    return Verification(system.name, system.parameters, checks, [])


def _claim_texts(claims: Any) -> list[str]:
    if isinstance(claims, Mapping):
        claims = [f"{as_text(left)} = {as_text(right)}" for left, right in claims.items()]
    texts = [as_text(claims)] if isinstance(claims, (str, sp.Basic)) else list(map(as_text, claims))
    if not texts:
        raise InputError("the list of claims is empty.")
    return texts
