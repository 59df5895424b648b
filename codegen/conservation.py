"""Linear totals that a model conserves, such as a closed population."""

import random
from dataclasses import dataclass

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from hopfgen import limits
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.terms import additive_terms, by_core


@dataclass(frozen=True)
class ConservedTotal:
    """sum(weights * x) keeps its starting `value`, so the equation of state `row` is redundant."""

    weights: tuple[sp.Expr, ...]
    row: int
    value: sp.Expr


def conserved_totals(equations: Equations) -> tuple[ConservedTotal, ...]:
    """Return a basis of the w, constant or in the parameters, for which w . f is identically 0."""
    try:
        basis = within_budget(lambda: _left_null_space(equations), limits.SYMBOLIC_SECONDS)
    except TimeoutError:
        return ()  # the analysis then reports that equilibria are not isolated, if so
    return tuple(
        ConservedTotal(
            weights,
            row,
            sum(w * start for w, start in zip(weights, equations.initial, strict=True)),
        )
        for weights, row in basis
    )


def steady_equations(equations: Equations, totals: tuple[ConservedTotal, ...]) -> list[sp.Expr]:
    """Return the equilibrium equations, with each total in place of its redundant equation."""
    steady = [equations.at_rest(rate) for rate in equations.rhs]
    for total in totals:
        weighted = sum(w * x for w, x in zip(total.weights, equations.x[0], strict=True))
        steady[total.row] = weighted - total.value
    return steady


def _left_null_space(equations: Equations) -> list[tuple[tuple[sp.Expr, ...], int]]:
    columns = [by_core(additive_terms(rate, equations.has_states)) for rate in equations.rhs]
    cores = list(dict.fromkeys(core for column in columns for core in column))
    flows = sp.Matrix([[column.get(core, 0) for column in columns] for core in cores])
    opaque = {
        part: sp.Dummy()
        for part in sorted(flows.atoms(sp.Function, sp.Pow, sp.NumberSymbol), key=str)
        if not (part.is_Pow and part.exp.is_Integer)
    }
    flows = flows.xreplace(opaque)

    # Most models conserve nothing, which one exact sample shows far faster than algebra.
    generator = random.Random(0)
    sample = {
        s: sp.Integer(generator.randrange(10**6)) for s in sorted(flows.free_symbols, key=str)
    }
    if DomainMatrix.from_Matrix(flows.xreplace(sample)).to_field().rank() == equations.size:
        return []

    reduced, pivots = DomainMatrix.from_Matrix(flows).to_field().rref()
    entries = reduced.to_Matrix().xreplace({dummy: part for part, dummy in opaque.items()})
    basis = []
    for row in sorted(set(range(equations.size)) - set(pivots)):
        weights = {pivot: -entries[index, row] for index, pivot in enumerate(pivots)}
        weights[row] = sp.S.One
        basis.append((tuple(weights.get(i, sp.S.Zero) for i in range(equations.size)), row))
    return basis
