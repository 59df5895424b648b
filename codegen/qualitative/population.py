"""The equation of the total population, and the bound that comparison with it gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.partials import vanishing_with
from hopfgen.codegen.qualitative.context import Context, now
from hopfgen.codegen.qualitative.findings import Finding, Status
from hopfgen.codegen.qualitative.proofs import inequalities, prove
from hopfgen.codegen.qualitative.signs import Prover, varies
from hopfgen.codegen.sentences import sentence
from hopfgen.codegen.symbols import t
from hopfgen.codegen.terms import additive_terms, by_core


@dataclass(frozen=True)
class Population:
    total: sp.Expr
    derivative: sp.Expr
    finding: Finding
    # The largest size that the population can have in the long run.
    bound: sp.Expr | None = None
    # The solution of the comparison equation, which stays above the population.
    envelope: sp.Expr | None = None


def total_population(
    context: Context, size: sp.Expr, start: sp.Symbol, limit: sp.Symbol
) -> Population:
    """Add the equations. The symbols stand for the total, now and at t = 0, and for its bound."""
    states = [state for state in context.model.states if state not in context.model.stages]
    total = sp.Add(*map(now, states))
    derivative = _collected(sp.Add(*(context.rates[state] for state in states)))
    claim = sentence("The total {} is bounded above.", size)
    undecided = Population(total, derivative, Finding("bound", claim, Status.UNDECIDED))
    if context.model.expanded.jumps:
        reason = sentence("The equation holds between jumps only.")
        return replace(undecided, finding=replace(undecided.finding, reason=reason))
    if derivative == 0:
        claim = sentence("The total {} keeps its value {}.", size, start)
        return Population(total, derivative, Finding("bound", claim, Status.PROVED), start)

    for coefficients in _comparisons(context, states, derivative):
        growth = sp.Add(*(c * size**power for power, c in enumerate(coefficients)))
        losses = _collected(growth.xreplace({size: total}) - derivative)
        solution = _solve_comparison(context, coefficients, start, limit)
        proof = prove(context, [losses]) if solution else None
        if solution and proof and proof.holds_as_set:
            bound, envelope, positive = solution
            doubtful = frozenset(c for c in positive if not Prover(context.defaults).is_evident(c))
            needed = (*proof.assumptions, *inequalities(context, doubtful, strict=True))
            claim = sentence("The total {} never exceeds {}.", size, sp.Max(start, bound))
            reason = sentence("Its derivative is at most {}.", growth)
            finding = Finding("bound", claim, Status.PROVED, reason, needed)
            return Population(total, growth - losses, finding, bound, envelope)
    reason = sentence("No comparison with linear or logistic growth was found.")
    return replace(undecided, finding=replace(undecided.finding, reason=reason))


def _collected(expression: sp.Expr) -> sp.Expr:
    terms = by_core(additive_terms(expression, varies))
    collected = sp.Add(*(algebra.tidy(k) * core for core, k in terms.items()))
    return algebra.shortest(collected, algebra.factored(expression))


def _comparisons(context: Context, states: list[str], rate: sp.Expr) -> Iterator[list[sp.Expr]]:
    """Yield the growth, as a polynomial, of a population that is all in one state."""
    size, seen = sp.Dummy(), []
    present = context.states_in(rate)
    for state in states:
        others = [x for x in present if x != now(state)]
        growth = vanishing_with(rate, others).xreplace({now(state): size})
        if growth not in seen and not growth.has(t, sp.nan, sp.zoo):
            seen.append(growth)
            coefficients = algebra.coefficients_in(growth, size)
            if coefficients is not None and len(coefficients) <= 3:
                yield coefficients


def _solve_comparison(
    context: Context, coefficients: list[sp.Expr], start: sp.Symbol, limit: sp.Symbol
) -> tuple[sp.Expr, sp.Expr | None, list[sp.Expr]] | None:
    """Return its limit, its solution, and what must be positive; None unless that is so as set."""
    if not coefficients:
        return start, None, []
    envelope, loss = None, -coefficients[-1]
    if len(coefficients) == 1:
        bound, positive = start, [loss]
    elif len(coefficients) == 2:
        bound, positive = algebra.tidy(coefficients[0] / loss), [loss]
        envelope = limit + (start - limit) * sp.exp(-loss * t)
    elif coefficients[0] == 0:
        gain = algebra.tidy(coefficients[1])
        bound, positive = (
            algebra.oriented(algebra.factored(gain / loss), context.defaults),
            [loss, gain],
        )
        envelope = limit * start / (start + (limit - start) * sp.exp(-gain * t))
    else:
        inflow, gain, _ = coefficients
        bound, positive = (gain + sp.sqrt(gain**2 + 4 * inflow * loss)) / (2 * loss), [loss, inflow]
    holds = all((algebra.value_at(value, context.defaults) or 0) > 0 for value in positive)
    return (bound, envelope, positive) if holds else None
