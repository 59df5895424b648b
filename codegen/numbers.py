"""Keep the numbers in a model exact, finite and small enough to work with."""

import math
from fractions import Fraction

import sympy as sp

from hopfgen import limits
from hopfgen.errors import InputError

_MAX_BITS = int(limits.NUMBER_DIGITS / math.log10(2))
_LARGEST_LOGARITHM = 710


def exact(value: float) -> sp.Rational:
    """Return the decimal that a float was written as: 0.1 becomes 1/10."""
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number.")
    fraction = Fraction(repr(float(value)))
    return sp.Rational(fraction.numerator, fraction.denominator)


def from_literal(text: str) -> sp.Rational:
    """Return the exact value of a decimal literal."""
    if len(text) > limits.NUMBER_DIGITS:
        raise InputError(f"a number has more than the limit of {limits.NUMBER_DIGITS} digits.")
    value, is_zero = float(text), not text.lower().split("e")[0].strip("-0.")
    if math.isinf(value) or (value == 0 and not is_zero):
        raise InputError(f"{text[:40]} is past the limit on number size, 1e-308 to 1e308.")
    fraction = Fraction(0) if is_zero else Fraction(text)
    return sp.Rational(fraction.numerator, fraction.denominator)


def to_float(constant: sp.Expr) -> float:
    """Return the value of a constant expression, which must be real and finite."""
    if constant.is_Rational and _bits(constant) < 1000:
        return int(constant.p) / int(constant.q)
    if constant.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError("a value is not finite; look for a division by zero or log(0).")
    value = constant.evalf(20)
    if not value.is_real:
        raise InputError(f"{constant} is not a real number.")
    if not math.isfinite(float(value)):
        raise InputError("a number is past the limit on number size, 1e308.")
    return float(value)


def checked(expression: sp.Expr) -> sp.Expr:
    """Return a newly built expression, unless its own numbers are unusable."""
    coefficient = expression.as_coeff_Mul()[0]
    if coefficient.is_Rational and _bits(coefficient) > _MAX_BITS:
        raise InputError(f"a number has more than the limit of {limits.NUMBER_DIGITS} digits.")
    if expression.is_Pow:
        check_exponent(expression.exp)
    if to_float(coefficient) == 0 and coefficient != 0:
        raise InputError("a number is past the limit on number size, 1e-308.")
    if expression.is_number:
        to_float(expression)
    return expression


def product(*factors: sp.Expr) -> sp.Expr:
    """Return the product, refusing as soon as its coefficient grows too long."""
    coefficient = sp.S.One
    for factor in factors:
        coefficient = checked(coefficient * factor.as_coeff_Mul()[0])
    return sp.Mul(*factors)


def check_logarithms(exponent: sp.Expr) -> None:
    """Refuse exp(10**9*log(2)), which SymPy would turn into 2**10**9."""
    for term in sp.Add.make_args(exponent):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            check_exponent(coefficient)


def check_exponent(exponent: sp.Expr) -> None:
    # SymPy splits numeric terms off an exponent, so 2**(x + 10**9) is as costly as 2**10**9.
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    if abs(to_float(constant)) > limits.EXPONENT:
        raise InputError(f"an exponent is past the limit on number size, {limits.EXPONENT}.")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base**exponent, refusing before SymPy starts on an enormous integer."""
    check_exponent(exponent)
    check_logarithms(exponent)
    if base.is_number and exponent.is_Rational and not exponent.is_Integer:
        # Exact roots would have SymPy factorise the base.
        value, fraction = to_float(base), float(exponent)
        if value > 0 and (exponent.q > 12 or not 1e-9 < value < 1e9 or len(str(base)) > 20):
            if abs(fraction * math.log(value)) >= _LARGEST_LOGARITHM - 1:
                raise InputError("a number is past the limit on number size, 1e308.")
            return exact(value**fraction)
    return checked(base**exponent)


def _bits(fraction: sp.Rational) -> int:
    return int(max(fraction.p.bit_length(), fraction.q.bit_length()))
