"""Factorise the determinant of a matrix of polynomials, block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from hopfgen.codegen.determinants import Indices, minors
from hopfgen.codegen.polynomials import NotEliminableError, Polynomial, PolynomialRing, bounded

# About six printed pages.
_MOST_PRINTED_TERMS = 1000


@dataclass(frozen=True)
class Factor:
    """An irreducible factor, monic in the first variable."""

    # By the powers of the other variables: the coefficients in the first, from the constant up.
    terms: dict[Indices, list[sp.Expr]]
    multiplicity: int
    polynomial: Polynomial

    @property
    def degree(self) -> int:
        return max(map(len, self.terms.values())) - 1

    @property
    def others(self) -> list[int]:
        """Which of the other variables it holds."""
        return [index for index, powers in enumerate(zip(*self.terms, strict=True)) if any(powers)]


class PolynomialMatrix:
    """A square matrix whose entries are polynomials in `variables`, and rational in all else."""

    def __init__(self, matrix: sp.MatrixBase, variables: Sequence[sp.Symbol]) -> None:
        self._ring = PolynomialRing(list(matrix.values()), variables, keep_sums=False)
        self._rows = [self._cleared(row) for row in matrix.tolist()]
        self._minor = minors(self._rows, self._ring.fraction(sp.S.One)[0], bounded)

    def factors(self) -> list[Factor]:
        """Return the factors of the determinant, or raise NotEliminableError if they are long."""
        indices = range(len(self._rows))
        edges = [(i, j) for i in indices for j in indices if not self._rows[i][j].is_zero()]
        found: list[Polynomial] = []
        for block in strongly_connected_components((list(indices), edges)):
            members = tuple(sorted(block))
            for factor, power in self._minor(members, members).factor()[1]:
                found += [factor] * int(power) * bool(self._ring.degrees(factor)[0])
        distinct = [factor for index, factor in enumerate(found) if factor not in found[:index]]
        if sum(map(len, distinct)) > _MOST_PRINTED_TERMS:
            raise NotEliminableError("the polynomials grow too long")
        return [Factor(self._terms(factor), found.count(factor), factor) for factor in distinct]

    def adjugate_vanishes(self, row: int, column: int, factor: Factor) -> bool:
        """Whether this entry of the adjugate is zero at every root of `factor`."""
        indices = range(len(self._rows))
        rows, columns = (tuple(i for i in indices if i != left) for left in (column, row))
        return bool(divmod(self._minor(rows, columns), factor.polynomial)[1].is_zero())

    def _cleared(self, row: Sequence[sp.Expr]) -> list[Polynomial]:
        fractions = [self._ring.fraction(entry) for entry in row]
        common = reduce(lambda a, b: a * (b / a.gcd(b)), (bottom for _, bottom in fractions))
        return [top * (common / bottom) for top, bottom in fractions]

    def _terms(self, factor: Polynomial) -> dict[Indices, list[sp.Expr]]:
        ring = self._ring
        parts: dict[Indices, Polynomial] = {(): factor}
        for variable in range(1, ring.unknowns):
            parts = {
                (*powers, power): coefficient
                for powers, part in parts.items()
                for power, coefficient in enumerate(ring.coefficients(part, variable))
                if not coefficient.is_zero()
            }
        lead = ring.expression(ring.coefficients(factor, 0)[-1])
        return {
            powers: [ring.expression(c) / lead for c in ring.coefficients(parts[powers], 0)]
            for powers in sorted(parts, key=lambda powers: (sum(powers), powers[::-1]))
        }
