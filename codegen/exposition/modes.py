"""The eigenvector q and the adjoint row p at a pair of imaginary roots."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.determinants import adjugate
from hopfgen.codegen.exposition.characteristic import Characteristic
from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.document import Pivot
from hopfgen.codegen.exposition.linearisation import Linearisation
from hopfgen.codegen.exposition.naming import Label, Name, Rank, bold
from hopfgen.codegen.exposition.operators import LeftNullVector, NullVector
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.kernels.linear import dot
from hopfgen.codegen.polynomials import NotEliminableError

_MOST_STATES_FOR_COFACTORS = 6
_LONGEST_COFACTORS = 1200


@dataclass(frozen=True)
class Mode:
    symbol: Name
    q: Sequence[sp.Expr]
    p: Sequence[sp.Expr]
    # exp(-i omega lag), by slot.
    factors: Sequence[sp.Expr]

    def sandwich(self, matrix: sp.MatrixBase) -> sp.Expr:
        """Return p * matrix * q."""
        return dot(self.p, [dot(row, self.q) for row in matrix.tolist()])


def critical_mode(
    setting: Setting,
    linear: Linearisation,
    delays: Delays,
    matrix: tuple[Name, sp.ImmutableMatrix],
    found: Characteristic | None,
) -> Mode:
    """Write q and p. `matrix` is the characteristic matrix, and its entries by name."""
    sheet, size, omega = setting.sheet, setting.size, setting.variables.omega
    sheet.say(
        "Let {} be a simple root, with no other pair on the imaginary axis.",
        sp.Eq(setting.variables.root, sp.I * omega),
    )
    numbers = [(str(slot),) * (len(delays.lags) > 2) for slot in range(1, len(delays.lags))]
    factors = [sp.S.One] + [
        sheet.define(Label("zeta", number), sp.exp(-sp.I * omega * lag))
        for number, lag in zip(numbers, delays.lags[1:], strict=True)
    ]
    (right, right_pivot), (left, left_pivot) = _null_vectors(setting, matrix, found)
    symbol, q = sheet.vector(bold("q"), right, size, pivot=right_pivot)
    row_symbol, row = sheet.vector(bold("v"), left, size, pivot=left_pivot)

    unscaled = Mode(symbol, q, row, factors)
    delayed = zip(delays.lags[1:], factors[1:], linear.entries[1:], strict=True)
    product = unscaled.sandwich(sp.eye(size))
    product += sp.Add(*(lag * factor * unscaled.sandwich(b) for lag, factor, b in delayed))
    sheet.say(
        "The normalising constant makes the product of the adjoint row {}, the derivative of {} "
        "by {}, and {} equal to 1. The adjoint eigenvector is the conjugate of that row.",
        adjoint := sheet.name(bold("p")), matrix[0], setting.variables.root, symbol,
    )  # fmt: skip
    normaliser = sheet.define("nu", 1 / product, key="normaliser")
    p = [sheet.name(f"p_{index + 1}") for index in range(size)]
    sheet.define(adjoint, normaliser * row_symbol, key="p", entries=p)
    label = Label("q", (), "_star", "^{*}", r"\mathbf{q}", Rank.MATRIX)
    sheet.define(label, sp.conjugate(adjoint))
    return Mode(symbol, q, p, factors)


_Vector = tuple[Sequence[sp.Expr] | sp.Expr, Pivot | None]


def _null_vectors(
    setting: Setting, matrix: tuple[Name, sp.ImmutableMatrix], found: Characteristic | None
) -> tuple[_Vector, _Vector]:
    sheet, (symbol, _) = setting.sheet, matrix
    opening = "Take the right and left null vectors of {}, each with 1 as its first non-zero entry."
    explicit = _by_cofactors(matrix, found) if found else None
    if found is None or explicit is None:
        sheet.say(
            opening + " Cofactors would be too long, so each is left as a linear solve.", symbol
        )
        return (NullVector(symbol), None), (LeftNullVector(symbol), None)
    if sum(factor.can_oscillate for factor in found.factors) > 1:
        sheet.say(
            opening + " The formulas are those for a root of {}; for a root of another factor "
            "their denominators may vanish, and the null vectors are left as a linear solve.",
            symbol,
            found.factors[0].symbol,
        )
    else:
        sheet.say(opening, symbol)
    return explicit


def _by_cofactors(
    matrix: tuple[Name, sp.ImmutableMatrix], found: Characteristic
) -> tuple[_Vector, _Vector] | None:
    """Take the shortest column and row of the adjugate that do not vanish on the main factor."""
    symbol, entries = matrix
    indices = range(entries.rows)
    if entries.rows > _MOST_STATES_FOR_COFACTORS:
        return None
    main = found.factors[0].exact
    try:
        alive = [[not found.matrix.adjugate_vanishes(i, j, main) for j in indices] for i in indices]
    except NotEliminableError:
        return None
    cofactors = adjugate(entries.tolist(), lambda minor: minor)
    table = sp.Matrix(
        [
            [c * int(is_alive) for c, is_alive in zip(*rows, strict=True)]
            for rows in zip(cofactors, alive, strict=True)
        ]
    )
    if table.is_zero_matrix:
        return None
    (q, column, first), (v, row, leading) = _shortest_column(table), _shortest_column(table.T)
    if sum(map(algebra.size, [*q, *v])) > _LONGEST_COFACTORS:
        return None
    return (q, Pivot(symbol, first, column, False)), (v, Pivot(symbol, row, leading, True))


def _shortest_column(table: sp.Matrix) -> tuple[list[sp.Expr], int, int]:
    """Return a column divided by its first non-zero entry, with the indices of both."""
    columns = {index: c for index, c in enumerate(table.T.tolist()) if any(e != 0 for e in c)}
    index = min(columns, key=lambda index: sum(map(algebra.size, columns[index])))
    first = next(place for place, entry in enumerate(columns[index]) if entry != 0)
    return [algebra.tidy(entry / columns[index][first]) for entry in columns[index]], index, first
