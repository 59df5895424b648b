"""Quick, exact rewriting of the expressions that people are to read."""

from collections.abc import Mapping

import sympy as sp

from hopfgen.codegen.polynomials import NotEliminableError, PolynomialRing

Defaults = Mapping[sp.Expr, float]
_UNUSED = sp.Dummy()


def size(expression: sp.Basic) -> int:
    """Count the names and numbers that a reader has to take in."""
    if expression.is_Atom:
        return int(expression != -1)
    return sum(map(size, expression.args))


def factored(expression: sp.Expr) -> sp.Expr:
    """Return `expression` in lowest terms and factorised, or as it is if that is too long."""
    if expression.is_Atom:
        return expression
    ring = PolynomialRing([expression], [_UNUSED], keep_sums=False)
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


def solved_for(expression: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    """Solve `expression` = 0, if its numerator is of the first degree in `unknown`."""
    marker = sp.Dummy()
    marked = expression.xreplace({unknown: marker})
    try:
        ring = PolynomialRing([marked], [marker], keep_sums=False)
        coefficients = ring.coefficients(ring.fraction(marked)[0], 0)
    except NotEliminableError:
        return None
    if len(coefficients) != 2:
        return None
    return -ring.expression(coefficients[0]) / ring.expression(coefficients[1])
