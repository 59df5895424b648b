"""Move between SymPy and FLINT's polynomials, which factorise far faster."""

from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp
from flint import fmpz_mpoly, fmpz_mpoly_ctx

Polynomial: TypeAlias = fmpz_mpoly
_MOST_TERMS = 4000
_HIGHEST_DEGREE = 64


class NotEliminableError(Exception):
    """Elimination does not apply; the message says why, for the user."""


def bounded(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > _MOST_TERMS:
        raise NotEliminableError("the polynomials grow too long")
    return polynomial


class PolynomialRing:
    """Polynomials in the unknowns, and in each constant that is not itself a polynomial.

    With `keep_sums`, a constant such as mu + gamma also stays one generator. That is shorter,
    but blind to cancellations.
    """

    def __init__(
        self, expressions: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], *, keep_sums: bool
    ) -> None:
        self.unknowns = len(unknowns)
        self._unknown_set = set(unknowns)
        self._keep_sums = keep_sums
        self._generators = dict.fromkeys(unknowns)
        for expression in expressions:
            self._collect(expression)
        self._symbols = list(self._generators)
        self._context = fmpz_mpoly_ctx.get(("g", len(self._symbols)), "lex")
        self.generators = self._context.gens()
        self._generator_of = dict(zip(self._symbols, self.generators, strict=True))

    def fraction(self, expression: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """Return the numerator and denominator, in lowest terms."""
        one = self._context.constant(1)
        if expression in self._generator_of:
            return self._generator_of[expression], one
        if expression.is_Rational:
            return one * int(expression.p), one * int(expression.q)
        if expression.is_Pow:
            top, bottom = self.fraction(expression.base)[:: 1 if expression.exp > 0 else -1]
            numerator, denominator = one, one
            for _ in range(abs(int(expression.exp))):
                numerator, denominator = bounded(numerator * top), bounded(denominator * bottom)
            return numerator, denominator
        numerator, denominator = self.fraction(expression.args[0])
        for top, bottom in map(self.fraction, expression.args[1:]):
            numerator = (
                numerator * bottom + top * denominator if expression.is_Add else numerator * top
            )
            denominator = denominator * bottom
            common = numerator.gcd(denominator)
            numerator, denominator = bounded(numerator / common), bounded(denominator / common)
        return numerator, denominator

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        """Return `polynomial` in SymPy, factorised."""
        content, factors = polynomial.factor()
        return sp.Mul(int(content), *(self._sum(factor) ** int(power) for factor, power in factors))

    def degrees(self, polynomial: Polynomial) -> list[int]:
        """Return the degree in each unknown."""
        return [max(0, int(degree)) for degree in polynomial.degrees()[: self.unknowns]]

    def coefficients(self, polynomial: Polynomial, unknown: int) -> list[Polynomial]:
        """Return the coefficients in one unknown, from the constant term up."""
        coefficients = []
        while not polynomial.is_zero():
            polynomial, constant = divmod(polynomial, self.generators[unknown])
            coefficients.append(constant)
        return coefficients

    def pseudo_remainder(
        self, dividend: Polynomial, divisor: Polynomial, unknown: int
    ) -> Polynomial:
        """Reduce `dividend` below the degree of `divisor`, scaling by its leading coefficient."""
        *lower, lead = self.coefficients(divisor, unknown)
        while len(parts := self.coefficients(dividend, unknown)) > len(lower):
            common = lead.gcd(parts[-1])
            shift = self.generators[unknown] ** (len(parts) - len(lower) - 1)
            dividend = bounded(dividend * (lead / common) - divisor * shift * (parts[-1] / common))
        return dividend

    def _sum(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(
                    int(weight),
                    *(s ** int(n) for s, n in zip(self._symbols, powers, strict=True) if n),
                )
                for powers, weight in polynomial.terms()
            )
        )

    def _collect(self, node: sp.Expr) -> None:
        is_constant = self._unknown_set.isdisjoint(node.free_symbols)
        is_whole_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_DEGREE
        if node.is_Mul or is_whole_power or (node.is_Add and not (is_constant and self._keep_sums)):
            for argument in node.args:
                self._collect(argument)
        elif not (is_constant or node.is_Symbol):
            raise NotEliminableError("the equations are not rational in the states")
        elif not node.is_Rational:
            self._generators.setdefault(node)
