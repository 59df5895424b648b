"""Prove an inequality with as few assumptions as possible, and state those that remain."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from hopfgen.codegen.qualitative.context import Context, now
from hopfgen.codegen.qualitative.signs import Conditions, Prover
from hopfgen.codegen.symbols import t

_WITNESS_TRIALS = 300


@dataclass(frozen=True)
class Proof:
    # The states that must be non-negative, at all times.
    states: tuple[str, ...]
    conditions: tuple[sp.Rel, ...]
    holds_as_set: bool

    @property
    def assumptions(self) -> tuple[sp.Rel, ...]:
        return (*(now(state) >= 0 for state in self.states), *self.conditions)


def prove(
    context: Context, parts: Sequence[sp.Expr], hypotheses: Sequence[sp.Expr] = ()
) -> Proof | None:
    """Show that each of `parts` is non-negative, if the states are and the hypotheses hold."""
    used = {state.name for state in context.states_in(sp.Tuple(*parts, *hypotheses))}
    prover = Prover(context.defaults, [s for s in context.model.states if s in used], hypotheses)
    conditions = _conditions(prover, parts)
    if conditions is None or not _can_be_met(prover, conditions):
        return None
    for state in prover.states:
        weaker = replace(prover, states=[other for other in prover.states if other != state])
        needed = _conditions(weaker, parts)
        if needed is not None and needed <= conditions:
            prover, conditions = weaker, needed
    holds = not any(map(prover.fails, conditions))
    return Proof(tuple(prover.states), inequalities(context, conditions), holds)


def _conditions(prover: Prover, parts: Sequence[sp.Expr]) -> Conditions | None:
    conditions: Conditions = frozenset()
    for part in parts:
        if (needed := prover.nonnegative(part)) is None:
            return None
        conditions |= needed
    return conditions


def _can_be_met(prover: Prover, conditions: Conditions) -> bool:
    """Look for parameters that meet all conditions: a proof from a contradiction is worthless."""
    generator, trial = random.Random(0), prover
    used = sorted(sp.Tuple(*conditions).free_symbols & prover.defaults.keys(), key=str)
    for _ in range(_WITNESS_TRIALS):
        if not any(map(trial.fails, conditions)):
            return True
        moved = {s: (prover.defaults[s] or 1) * 10 ** generator.uniform(-6, 6) for s in used}
        trial = replace(prover, defaults=moved)
    return False


def inequalities(
    context: Context, conditions: Conditions, *, strict: bool = False
) -> tuple[sp.Rel, ...]:
    """Write each condition with gains on one side and losses on the other, as in R0 <= 1."""
    prover, written = Prover(context.defaults), []
    for condition in sorted(conditions, key=sp.default_sort_key):
        # A condition that a proof met at some earlier time is stated for all times.
        condition = condition.replace(_is_earlier_time, lambda _: t)
        kept = sp.S.One
        for factor in sp.Mul.make_args(context.shorten(condition)):
            value = context.written_out(factor)
            kept *= 1 if prover.is_evident(value) else -1 if prover.is_evident(-value) else factor
        kept = kept.as_content_primitive()[1]
        terms = sp.Add.make_args(kept)
        losses = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        gains = kept + losses
        if losses.is_number:
            written.append(sp.Rel(gains, losses, ">" if strict else ">=", evaluate=False))
        else:
            written.append(sp.Rel(losses, gains, "<" if strict else "<=", evaluate=False))
    return tuple(relation for relation in dict.fromkeys(written) if relation.free_symbols)


def _is_earlier_time(node: sp.Basic) -> bool:
    return bool(node.is_Add and t in node.args and node.has(sp.Dummy))
