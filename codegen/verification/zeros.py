"""Decide exactly whether expressions are zero, by turning them into polynomials.

A part that is not rational counts as one more unknown. A proof then stays sound but can be missed,
so a polynomial that is left over refutes only if its unknowns are known to be independent.
"""

from collections import defaultdict
from collections.abc import Sequence, Set
from functools import partial

import sympy as sp

from hopfgen.codegen.exposition.delays import common_unit
from hopfgen.codegen.polynomials import Polynomial, PolynomialRing
from hopfgen.codegen.verification.precise import UndefinedError


def vanish(
    expressions: Sequence[sp.Expr],
    free: Set[sp.Expr],
    where: tuple[sp.Expr, sp.Symbol | None] = (sp.S.Zero, None),
) -> bool:
    """Whether all are 0 for every value of the `free` symbols; UndefinedError if not decided.

    `where` confines one of the symbols, its second item, to the roots of its first.
    """
    condition, unknown = where
    powers = _Powers(sp.Tuple(condition, *expressions))
    whole = powers.rewritten(sp.Tuple(condition, *expressions))
    radicals = powers.radicals
    ring = PolynomialRing([*whole, *radicals.values()], [*radicals, sp.Dummy()], keep_sums=False)
    fractions = list(map(ring.fraction, whole))
    if any(bottom.is_zero() for _, bottom in fractions):
        raise UndefinedError("a denominator is 0 there")
    divisor, *tops = (top for top, _ in fractions)
    for index, relation in enumerate(radicals.values()):
        tops = [ring.pseudo_remainder(top, ring.fraction(relation)[0], index) for top in tops]
    if unknown is None:
        holds = all(top.is_zero() for top in tops)
    else:
        factors = _factors_in(ring, divisor, unknown)
        holds = all((top % factor).is_zero() for top in tops for factor in factors)
    if holds or _is_rational_in(whole, {*free, *powers.independent(free)}):
        return holds
    raise UndefinedError("it rests on more than rational algebra")


def _is_rational_in(node: sp.Basic, symbols: Set[sp.Expr]) -> bool:
    if isinstance(node, (sp.Tuple, sp.Add, sp.Mul, sp.Pow)):
        return all(_is_rational_in(argument, symbols) for argument in node.args)
    return bool(node.is_Rational) or node in symbols


def _factors_in(ring: PolynomialRing, product: Polynomial, unknown: sp.Symbol) -> list[Polynomial]:
    index = ring.generators.index(ring.fraction(unknown)[0])
    return [factor for factor, _ in product.factor()[1] if factor.degrees()[index]]


class _Powers:
    """Writes exp(a + 2*b) as u*v**2, x**(n - 1) as w/x, and sqrt(x) as r with r**2 - x = 0."""

    def __init__(self, whole: sp.Basic) -> None:
        powers = [power for power in whole.atoms(sp.exp, sp.Pow) if not power.exp.is_Integer]
        exponents = {power: _exponent_terms(power) for power in powers}
        weights = defaultdict(list)
        for power, (_, terms) in exponents.items():
            for term, weight in terms.items():
                weights[power.base, term].append(weight)
        # Each symbol stands for base**(unit*term).
        self._symbols = {key: sp.Dummy() for key in weights}
        self._units = {key: common_unit(found) for key, found in weights.items()}
        self._products = {
            power: power.base**integer
            * sp.Mul(*map(partial(self._part, power.base), terms.items()))
            for power, (integer, terms) in exponents.items()
        }

    def rewritten(self, node: sp.Basic) -> sp.Basic:
        while node.atoms(sp.exp, sp.Pow) & self._products.keys():  # a base may hold more of them
            node = node.xreplace(self._products)
        return node

    @property
    def radicals(self) -> dict[sp.Dummy, sp.Expr]:
        """The symbol of each root, and what it makes 0."""
        return {
            root: root ** self._units[base, 1].q - self.rewritten(base) ** self._units[base, 1].p
            for (base, term), root in self._symbols.items()
            if term == 1
        }

    def independent(self, free: Set[sp.Expr]) -> set[sp.Dummy]:
        """Exponentials of distinct products of free symbols obey no algebraic relation."""
        return {
            symbol
            for (base, term), symbol in self._symbols.items()
            if base == sp.E and set(sp.Mul.make_args(term)) <= free
        }

    def _part(self, base: sp.Expr, weighted: tuple[sp.Expr, sp.Rational]) -> sp.Expr:
        term, weight = weighted
        return self._symbols[base, term] ** (weight / self._units[base, term])


def _exponent_terms(power: sp.Expr) -> tuple[int, dict[sp.Expr, sp.Rational]]:
    """Return the whole part of the exponent, and the weight of each term in the rest."""
    exponent = sp.expand(power.exp)
    integer = int(sp.floor(exponent.as_coeff_Add(rational=True)[0]))
    parts = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent - integer))
    return integer, {term: weight for weight, term in parts if weight}
