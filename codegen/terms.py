"""Split an equation into the flows that it adds up."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product

import sympy as sp

_MOST_TERMS = 2000


@dataclass(frozen=True)
class Term:
    """A constant `coefficient` times a `core` that holds all that varies."""

    coefficient: sp.Expr
    core: sp.Expr

    @property
    def value(self) -> sp.Expr:
        return self.coefficient * self.core


def additive_terms(expression: sp.Expr, varies: Callable[[sp.Expr], bool]) -> list[Term]:
    """Multiply out the sums that vary. Constant factors such as (1 - p) stay whole."""
    if expression.is_Add:
        return [term for part in expression.args for term in additive_terms(part, varies)]
    factors = sp.Mul.make_args(expression)
    constant = sp.Mul(*(factor for factor in factors if not varies(factor)))
    choices = [
        additive_terms(factor, varies) if factor.is_Add else [Term(sp.S.One, factor)]
        for factor in factors
        if varies(factor)
    ]
    if math.prod(map(len, choices)) > _MOST_TERMS:
        return [Term(constant, sp.Mul(*filter(varies, factors)))]
    return [
        Term(constant * sp.Mul(*(t.coefficient for t in terms)), sp.Mul(*(t.core for t in terms)))
        for terms in product(*choices)
    ]


def by_core(terms: Iterable[Term]) -> dict[sp.Expr, sp.Expr]:
    """Return the total coefficient of each core."""
    totals: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        totals[term.core] = totals.get(term.core, sp.S.Zero) + term.coefficient
    return totals


def is_loss(coefficient: sp.Expr, defaults: dict[sp.Symbol, float]) -> bool:
    """Whether a coefficient is negative at the defaults, or, where it is zero, as written."""
    value = sp.sympify(coefficient.xreplace(defaults))
    if value.is_number and value.is_real and value.is_nonzero:
        return bool(value < 0)
    return bool(coefficient.as_coeff_Mul()[0] < 0)
