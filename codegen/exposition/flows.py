"""Split the equations into linear terms and a few nonlinear flows, such as an incidence.

A paper differentiates the incidence once, not once for each equation that it enters. Doing the
same keeps formulas short, and shows the cancellations that factorise the characteristic function.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen import algebra
from hopfgen.codegen.symbols import shifted, t
from hopfgen.codegen.terms import additive_terms, by_core


@dataclass(frozen=True)
class Flow:
    """Equation i gains weights[i] * value."""

    # The model's own name for it, or "".
    name: str
    value: sp.Expr
    weights: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Split:
    # For each equation, the coefficient of each state at each time; under 1, its constant term.
    linear: tuple[dict[sp.Expr, sp.Expr], ...]
    flows: tuple[Flow, ...]


def split_flows(
    rates: Sequence[sp.Expr],
    states: frozenset[sp.Expr],
    definitions: Mapping[str, sp.Expr],
    defaults: algebra.Defaults,
) -> Split:
    """Gather into one flow the nonlinear terms that enter the equations in the same proportions."""

    def varies(expression: sp.Expr) -> bool:
        return not states.isdisjoint(expression.atoms(AppliedUndef))

    rows = [by_core(additive_terms(rate, varies)) for rate in rates]
    cores = {core for row in rows for core in row} - states - {sp.S.One}
    groups: dict[tuple[tuple[sp.Expr, ...], frozenset[sp.Expr]], list[sp.Expr]] = {}
    for core in sorted(cores, key=sp.default_sort_key):
        column = [row.get(core, sp.S.Zero) for row in rows]
        if sizes := [algebra.factored(entry) for entry in column if entry != 0]:
            direction = tuple(algebra.factored(entry / sizes[0]) for entry in column)
            times = frozenset(state.args[0] for state in core.atoms(AppliedUndef) & states)
            groups.setdefault((direction, times), []).append(sizes[0] * core)
    flows = (
        _flow(sp.Add(*terms), direction, times, definitions, states, defaults)
        for (direction, times), terms in groups.items()
    )
    linear = tuple({c: k for c, k in row.items() if c not in cores and k != 0} for row in rows)
    return Split(linear, tuple(sorted(flows, key=lambda flow: not flow.name)))


def _flow(
    total: sp.Expr,
    direction: Sequence[sp.Expr],
    times: frozenset[sp.Expr],
    definitions: Mapping[str, sp.Expr],
    states: frozenset[sp.Expr],
    defaults: algebra.Defaults,
) -> Flow:
    """Scale a flow to be one of the model's definitions, or else to have the simplest weights."""

    def scaled(name: str, value: sp.Expr, scale: sp.Expr) -> Flow:
        weights = (algebra.oriented(algebra.factored(w * scale), defaults) for w in direction)
        return Flow(name, value, tuple(weights))

    for name, definition in definitions.items() if len(times) == 1 else ():
        value = shifted(definition, next(iter(times), t))
        if value.atoms(AppliedUndef) == total.atoms(AppliedUndef):
            scale = algebra.factored(total / value)
            if states.isdisjoint(scale.atoms(AppliedUndef)):
                return scaled(name, value, scale)
    candidates = (1 / weight for weight in direction if weight != 0)
    scale = min(
        candidates,
        key=lambda s: (
            sum(algebra.size(algebra.factored(w * s)) for w in direction)
            + algebra.size(algebra.tidy(total / s))
        ),
    )
    value = algebra.oriented(algebra.tidy(total / scale), defaults)
    is_negative = value.could_extract_minus_sign()
    return scaled("", -value, -scale) if is_negative else scaled("", value, scale)
