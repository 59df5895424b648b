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
        raise InputError(f"{text} is past the limit on number size, 1e-308 to 1e308.")
    fraction = Fraction(0) if is_zero else Fraction(text)
    return sp.Rational(fraction.numerator, fraction.denominator)


def to_float(constant: sp.Expr) -> float:
    """Return the value of a constant expression, which must be real and finite."""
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
    if coefficient.is_Rational and max(coefficient.p.bit_length(), coefficient.q.bit_length()) > (
        _MAX_BITS
    ):
        raise InputError(f"a number has more than the limit of {limits.NUMBER_DIGITS} digits.")
    if expression.is_Pow:
        check_exponent(expression.exp)
    to_float(expression if expression.is_number else coefficient)
    return expression


def check_exponent(exponent: sp.Expr) -> None:
    # SymPy splits numeric terms off an exponent, so 2**(x + 10**9) is as costly as 2**10**9.
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    if abs(to_float(constant)) > limits.EXPONENT:
        raise InputError(f"an exponent is past the limit on number size, {limits.EXPONENT}.")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base**exponent, refusing before SymPy starts on an enormous integer."""
    check_exponent(exponent)
    if base.is_number and exponent.is_Rational and not exponent.is_Integer:
        # Exact roots would have SymPy factorise the base.
        value, fraction = to_float(base), float(exponent)
        if value > 0 and (exponent.q > 12 or not 1e-9 < value < 1e9 or len(str(base)) > 20):
            if abs(fraction * math.log(value)) >= _LARGEST_LOGARITHM - 1:
                raise InputError("a number is past the limit on number size, 1e308.")
            return exact(value**fraction)
    return checked(base**exponent)
