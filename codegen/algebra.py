"""Quick, exact rewriting of the expressions that people are to read."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from hopfgen.codegen.polynomials import NotEliminableError, PolynomialRing

Defaults = Mapping[sp.Expr, float]
_UNKNOWN = sp.Dummy()


def size(expression: sp.Basic) -> int:
    """Count the names and numbers that a reader has to take in."""
    if expression.is_Atom:
        return int(expression != -1)
    return sum(map(size, expression.args))


@lru_cache(maxsize=4096)
def factored(expression: sp.Expr) -> sp.Expr:
    """Return `expression` in lowest terms and factorised, or as it is if that is too long."""
    if expression.is_Atom:
        return expression
    ring = PolynomialRing([expression], [_UNKNOWN], keep_sums=False)
    try:
        top, bottom = ring.fraction(expression)
    except NotEliminableError:
        return expression
    return ring.expression(top) / ring.expression(bottom)


def shortest(*candidates: sp.Expr) -> sp.Expr:
    return min(candidates, key=size)


def tidy(expression: sp.Expr) -> sp.Expr:
    """Factorise where that makes `expression` no longer."""
    return shortest(factored(expression), expression)


def value_at(expression: sp.Expr, defaults: Defaults) -> float | None:
    """Return the real value of `expression`, or None if it has none at these values."""
    value = sp.sympify(expression.xreplace(defaults))
    if not value.is_number:
        return None
    value = value.evalf()
    return float(value) if value.is_real else None


def oriented(product: sp.Expr, defaults: Defaults) -> sp.Expr:
    """Turn each sum in `product` so that it is positive at the defaults, or mostly as written."""
    sign, factors = 1, []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and _leans_negative(base, defaults):
            sign, factor = sign * (-1) ** abs(int(power)), (-base) ** power
        factors.append(factor)
    return sp.Mul(sign, *factors)


def _leans_negative(total: sp.Expr, defaults: Defaults) -> bool:
    if value := value_at(total, defaults):
        return value < 0
    return 2 * sum(term.as_coeff_Mul()[0].is_negative for term in total.args) > len(total.args)


def coefficients_in(expression: sp.Expr, unknown: sp.Expr) -> list[sp.Expr] | None:
    """Return the coefficients from the constant term up, or None if it is no polynomial."""
    coefficients, denominator = _over_denominator(expression, unknown)
    is_polynomial = denominator is not None and not denominator.has(_UNKNOWN)
    return [coefficient / denominator for coefficient in coefficients] if is_polynomial else None


def solved_for(expression: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    """Solve `expression` = 0, if its numerator is of the first degree in `unknown`."""
    coefficients, _ = _over_denominator(expression, unknown)
    return -coefficients[0] / coefficients[1] if len(coefficients) == 2 else None


def _over_denominator(
    expression: sp.Expr, unknown: sp.Expr
) -> tuple[list[sp.Expr], sp.Expr | None]:
    marked = expression.xreplace({unknown: _UNKNOWN})
    try:
        ring = PolynomialRing([marked], [_UNKNOWN], keep_sums=False)
        top, bottom = ring.fraction(marked)
    except NotEliminableError:
        return [], None
    return list(map(ring.expression, ring.coefficients(top, 0))), ring.expression(bottom)
