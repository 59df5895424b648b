"""Sparse determinants by cofactors: the adjugate, and the characteristic quasi-polynomial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy as sp
from sympy.polys.rings import ring

_LARGEST_EXPANDED = 8
_MOST_TERMS = 1500

Indices = tuple[int, ...]


class _TooLongError(Exception):
    pass


@dataclass(frozen=True)
class QuasiPolynomial:
    """det D = sum of coefficient * lambda**e0 * exp(-lambda*lag1)**e1 * ..., by (e0, e1, ...).

    The coefficients are polynomials in `entries`, one symbol for each Jacobian entry. Entries that
    are multiples of each other use one symbol, so that terms which cancel are absent.
    """

    coefficients: dict[Indices, sp.Expr]
    entries: tuple[sp.Symbol, ...]


def minors(
    matrix: Sequence[Sequence[Any]], one: Any, keep: Callable[[Any], Any]
) -> Callable[[Indices, Indices], Any]:
    """Return minor(rows, columns), which shares its smaller minors and passes each to `keep`."""

    @cache
    def minor(rows: Indices, columns: Indices) -> Any:
        total = 0 * one if rows else one
        for place, column in enumerate(columns):
            if entry := matrix[rows[0]][column]:
                rest = minor(rows[1:], columns[:place] + columns[place + 1 :])
                total += (-1) ** place * entry * rest
        return keep(total)

    return minor


def adjugate(
    matrix: Sequence[Sequence[sp.Expr]], keep: Callable[[sp.Expr], sp.Expr]
) -> list[list[sp.Expr]]:
    minor = minors(matrix, sp.S.One, keep)
    indices = range(len(matrix))
    without = [tuple(k for k in indices if k != index) for index in indices]
    return [[(-1) ** (i + j) * minor(without[j], without[i]) for j in indices] for i in indices]


def quasi_polynomial(
    jacobian: Mapping[tuple[int, int, int], sp.Expr], size: int, slots: int
) -> QuasiPolynomial | None:
    """Expand det D for Jacobian entries that are tape values; None if that is too long."""
    if size > _LARGEST_EXPANDED or len(jacobian) + slots > _LARGEST_EXPANDED**2:
        return None
    symbols = sp.symbols(f"entry_:{len(jacobian)}")
    polynomials, *generators = ring([*sp.symbols(f"factor_:{slots}"), *symbols], sp.QQ)
    root, entries = generators[0], generators[slots:]
    matrix = [[root * int(row == column) for column in range(size)] for row in range(size)]
    first_use: dict[sp.Expr, Any] = {}
    for generator, ((slot, row, column), value) in zip(entries, jacobian.items(), strict=True):
        number, core = value.as_coeff_Mul(rational=True)
        unit = first_use.setdefault(core, generator / number)
        matrix[row][column] -= unit * number * (generators[slot] if slot else 1)

    def bounded(polynomial: Any) -> Any:
        if len(polynomial) > _MOST_TERMS:
            raise _TooLongError
        return polynomial

    everything = tuple(range(size))
    try:
        determinant = minors(matrix, polynomials.one, bounded)(everything, everything)
    except _TooLongError:
        return None
    terms: dict[Indices, list[sp.Expr]] = {}
    for powers, weight in determinant.terms():
        monomial = (symbol**n for symbol, n in zip(symbols, powers[slots:], strict=True) if n)
        terms.setdefault(powers[:slots], []).append(sp.Mul(sp.QQ.to_sympy(weight), *monomial))
    return QuasiPolynomial({key: sp.Add(*terms[key]) for key in sorted(terms)}, tuple(symbols))
