"""Check a Lyapunov-Krasovskii functional, and find the sign assumptions that it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from hopfgen import limits
from hopfgen.codegen import algebra
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.checks import located
from hopfgen.codegen.partials import Undefined, vanishing_with
from hopfgen.codegen.qualitative.context import Context, now
from hopfgen.codegen.qualitative.examples import Example, Search
from hopfgen.codegen.qualitative.findings import Finding, Status
from hopfgen.codegen.qualitative.functional import (
    along_solutions,
    read_expression,
    read_inequalities,
)
from hopfgen.codegen.qualitative.proofs import Proof, prove
from hopfgen.codegen.qualitative.signs import varies
from hopfgen.codegen.sentences import Sentence, sentence
from hopfgen.codegen.symbols import lag_of
from hopfgen.codegen.terms import additive_terms, by_core
from hopfgen.errors import InputError


@dataclass(frozen=True)
class FunctionalCheck:
    functional: sp.Expr
    hypotheses: tuple[sp.Rel, ...]
    derivative: sp.Expr
    findings: tuple[Finding, ...]


def check_functional(
    context: Context, functional: Any, assume: Sequence[Any], orthant: Sequence[Finding]
) -> FunctionalCheck:
    """Differentiate `functional`, and try to prove it non-negative and non-increasing.

    `assume` holds inequalities that may be used, and `orthant` the findings on positivity.
    """
    with located("the functional"):
        written = read_expression(context, functional)
        _check_times(context, written)
    with located("the assumption"):
        hypotheses = tuple(r for given in assume for r in read_inequalities(context, given))
    checker = _Checker(context, hypotheses)
    value = context.written_out(written)
    rate = along_solutions(context, value)
    claim = "is non-negative"
    positive, _, first = checker.check("functional", "The functional", claim, [[value]], 1)
    forms = list(_decompositions(context, rate))
    falling, parts, second = checker.check(
        "derivative", "Its derivative", "is never positive", forms, -1
    )
    findings = [*positive, *falling]
    if first and second:
        needed = [s for s in context.model.states if s in first.states + second.states]
        findings += _signs_are_kept(needed, orthant, hypotheses)
    shown = sp.Add(*map(context.shorten, parts))
    return FunctionalCheck(written, hypotheses, shown, tuple(findings))


def _check_times(context: Context, functional: sp.Expr) -> None:
    states = context.states_in(functional)
    if not states:
        raise InputError("it does not depend on any state.")
    ends = [end for part in functional.atoms(sp.Integral) for end in part.limits[-1][1:]]
    for time in (*(state.args[0] for state in states), *ends):
        lag = algebra.value_at(context.written_out(lag_of(time)), context.defaults)
        if lag is not None and lag < 0:
            raise InputError(f"the time {time} lies in the future.")


def _decompositions(context: Context, rate: sp.Expr) -> Iterator[list[sp.Expr]]:
    """Yield ways to write `rate` as a sum whose parts may each have a sign."""
    terms = by_core(additive_terms(rate, varies))
    kept = {core: k for core, total in terms.items() if (k := algebra.factored(total)) != 0}
    whole = sp.Add(*(k * core for core, k in kept.items()))
    whole = algebra.shortest(algebra.factored(whole), whole)
    infected = [x for x in context.states_in(whole) if x.name in context.model.infected]
    healthy = algebra.factored(vanishing_with(whole, infected)) if infected else sp.S.Zero
    if healthy != 0 and not healthy.has(sp.nan, sp.zoo, sp.Integral):
        yield [healthy, algebra.factored(whole - healthy)]
    yield [whole]


class _Checker:
    def __init__(self, context: Context, hypotheses: Sequence[sp.Rel]) -> None:
        self._context, self._hypotheses = context, tuple(hypotheses)
        self._margins = [context.written_out(h.gts - h.lts) for h in hypotheses]
        # An example that does not involve an undefined function holds whichever one is meant.
        testable = [h for h in hypotheses if not context.written_out(h).has(Undefined)]
        self._search = Search(context, testable)

    def check(
        self, key: str, subject: str, predicate: str, forms: list[list[sp.Expr]], sign: int
    ) -> tuple[list[Finding], list[sp.Expr], Proof | None]:
        """Return the findings on the sign of a sum, its most telling form, and the proof."""
        claim = sentence("{} {} where no state is negative.", subject, predicate)
        try:
            return within_budget(
                lambda: self._check(key, claim, f"{subject} {predicate}", forms, sign),
                limits.SYMBOLIC_SECONDS,
            )
        except TimeoutError:
            reason = sentence("The search ran out of time.")
            return [Finding(key, claim, Status.UNDECIDED, reason)], forms[0], None

    def _check(
        self, key: str, claim: Sentence, wording: str, forms: list[list[sp.Expr]], sign: int
    ) -> tuple[list[Finding], list[sp.Expr], Proof | None]:
        attempts = [(prove(self._context, [sign * p for p in f], self._margins), f) for f in forms]
        proved = [(proof, form) for proof, form in attempts if proof]
        value = sign * sp.Add(*forms[-1])
        if not proved:
            shortest = min(forms, key=lambda form: sum(map(algebra.size, form)))
            return [self._by_example(key, claim, value, sign, self._search)], shortest, None
        proof, parts = min(proved, key=lambda p: (not p[0].holds_as_set, len(p[0].assumptions)))
        assumptions = (*proof.assumptions, *self._hypotheses)
        findings = [Finding(key, claim, Status.PROVED, assumptions=assumptions)]
        if not proof.holds_as_set:
            claim = sentence("{} at the set parameters, which break a condition.", wording)
            findings.append(self._by_example(f"{key}.as_set", claim, value, sign, self._search))
            return findings, parts, proof
        for state in proof.states:
            claim = sentence("{} even where {} is negative.", wording, now(state))
            search = replace(self._search, negative=[state])
            findings.append(self._by_example(f"{key}.{state}", claim, value, sign, search))
        return findings, parts, proof

    def _by_example(
        self, key: str, claim: Sentence, value: sp.Expr, sign: int, search: Search
    ) -> Finding:
        example = search.negative_value(value)
        if example is None:
            reason = sentence("Neither a proof nor an example against it was found.")
            return Finding(key, claim, Status.UNDECIDED, reason)
        return Finding(key, claim, Status.REFUTED, _outcome(example, sign), example=example.values)


def _outcome(example: Example, sign: int) -> Sentence:
    where = "With this constant history" if example.is_constant else "There"
    return sentence("{} it is {}.", where, sp.N(sign * example.result, 6))


def _signs_are_kept(
    needed: list[str], orthant: Sequence[Finding], hypotheses: Sequence[sp.Rel]
) -> list[Finding]:
    """Say whether solutions stay where the two proofs apply."""
    if not needed:
        return []
    signs = [now(state) >= 0 for state in needed]
    claim = sentence("Solutions keep {}, as these proofs require.", signs)
    overall, *failures = orthant
    if overall.status == Status.PROVED:
        reason = sentence(
            "The assumed inequalities are not checked." * any(map(varies, hypotheses))
        )
        return [Finding("signs", claim, Status.PROVED, reason, overall.assumptions)]
    for failure in failures:
        if failure.status == Status.REFUTED and failure.key.removeprefix("orthant.") in needed:
            reason = sentence(
                "The term {} takes a state below 0, so the functional does not prove stability "
                "for every non-negative history.",
                list(failure.terms),
            )
            return [replace(failure, key="signs", claim=claim, reason=reason)]
    return [Finding("signs", claim, Status.UNDECIDED)]
