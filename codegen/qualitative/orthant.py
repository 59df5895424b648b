"""Whether solutions that start without a negative state stay so.

They do exactly when no derivative can be negative while its own state is 0 and the rest of the
history is non-negative (Smith 1995, Monotone Dynamical Systems, Theorem 5.2.1).
"""

import sympy as sp

from hopfgen.codegen.partials import Undefined, vanishing_with, with_partials
from hopfgen.codegen.qualitative.context import Context, now
from hopfgen.codegen.qualitative.examples import Example, Search
from hopfgen.codegen.qualitative.findings import Finding, Status
from hopfgen.codegen.qualitative.proofs import Proof, prove
from hopfgen.codegen.qualitative.signs import Prover
from hopfgen.codegen.sentences import sentence

_CLAIM = sentence("The non-negative orthant is invariant.")


def orthant_invariance(context: Context) -> tuple[Finding, ...]:
    """Return the finding on the orthant, followed by one for each state that may leave it."""
    results = {state: _boundary(context, state) for state in context.model.states}
    failures = [result for result in results.values() if isinstance(result, Finding)]
    if refuted := [failure for failure in failures if failure.status == Status.REFUTED]:
        terms = list(dict.fromkeys(term for failure in refuted for term in failure.terms))
        wording = "Losses go on where their own state is 0: {}."
        example, reason = refuted[0].example, sentence(wording, terms)
        return Finding("orthant", _CLAIM, Status.REFUTED, reason, (), example, (*terms,)), *failures
    if failures:
        return Finding("orthant", _CLAIM, Status.UNDECIDED), *failures

    jumps = [value for jump in context.model.expanded.jumps for value in jump.set.values()]
    after_jumps = prove(context, jumps)
    if after_jumps is None or not after_jumps.holds_as_set:
        reason = sentence("The equations keep it, but a jump may set a negative value.")
        return (Finding("orthant", _CLAIM, Status.UNDECIDED, reason),)
    proofs = [proof for proof in (*results.values(), after_jumps) if isinstance(proof, Proof)]
    conditions = tuple(dict.fromkeys(c for proof in proofs for c in proof.conditions))
    reason = sentence("No derivative is negative where its own state is 0.")
    return (Finding("orthant", _CLAIM, Status.PROVED, reason, conditions),)


def _at_boundary(context: Context, rate: sp.Expr, state: str) -> sp.Expr:
    """Set the present `state` to 0, but not where it only says which time another is read at."""
    others = {x: sp.Dummy() for x in context.states_in(rate) if x != now(state)}
    vanished = vanishing_with(rate.xreplace(others), [now(state)])
    positive = {
        power: sp.S.Zero
        for power in vanished.atoms(sp.Pow)
        if power.base == 0 and power.exp.xreplace(context.defaults).is_positive
    }
    return sp.sympify(vanished.xreplace(positive | {dummy: x for x, dummy in others.items()}))


def _boundary(context: Context, state: str) -> Proof | Finding:
    rate = context.rates[state]
    edge = _at_boundary(context, rate, state)
    proof = None if edge.has(sp.nan, sp.zoo) else prove(context, [edge])
    if proof and proof.holds_as_set:
        return proof
    key, claim = f"orthant.{state}", sentence("{} cannot fall through 0.", now(state))
    singular = [r for r in context.rates.values() if r.has(now(state)) and r.has(sp.Pow, sp.log)]
    search = Search(context, defined=singular, zero_now=[state])
    example = search.negative_value(rate)
    suspects = _suspects(context, search, state, example)
    if example is None:
        reason = sentence("The sign of {} at 0 is in doubt.", suspects) if suspects else ()
        return Finding(key, claim, Status.UNDECIDED, reason, terms=tuple(suspects))
    wording = "There its derivative is {}, because of {}."
    wording += " An undefined function is taken to vanish with an argument." * rate.has(Undefined)
    reason = sentence(wording, sp.N(example.result, 6), suspects)
    return Finding(key, claim, Status.REFUTED, reason, (), example.values, tuple(suspects))


def _suspects(
    context: Context, search: Search, state: str, example: Example | None
) -> list[sp.Expr]:
    """Return the terms, as the model writes them, that are or may be negative at the boundary."""
    model, prover = context.model, Prover(context.defaults, context.model.states)
    written = model.equations[state] if model.stages else model.written.equations[state]
    suspects = []
    for term in sp.Add.make_args(written):
        value = with_partials(term if model.stages else model.expression(term), model)
        if example is None:
            is_suspect = not prover.is_evident(_at_boundary(context, value, state))
        else:
            is_suspect = (search.value(value, example.point) or 0) < 0
        suspects += [term] * bool(is_suspect)
    return suspects
