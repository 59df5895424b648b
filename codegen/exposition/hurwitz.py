"""The Routh-Hurwitz conditions for a factor without its delays."""

from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp

from hopfgen.codegen.determinants import minors
from hopfgen.codegen.exposition.characteristic import (
    NamedFactor,
    define_coefficient,
    polynomial,
    telling,
)
from hopfgen.codegen.exposition.naming import Label
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.sheet import Sheet

# Above this degree Routh's table is shorter than the determinants written out.
_LARGEST_EXPANDED = 5


def routh_hurwitz(setting: Setting, factor: NamedFactor) -> list[sp.Expr]:
    """Write the conditions, and return the expressions that they require to be positive."""
    sheet, root = factor.sheet, setting.variables.root
    sums = [sp.Add(*column) for column in zip_longest(*factor.terms.values(), fillvalue=0)]
    if factor.exact.others:
        sheet.say("Without delay, {} is a polynomial with the coefficients", factor.symbol)
        sums = [
            define_coefficient(setting, sheet, f"u_{power}", telling(setting, total))
            for power, total in enumerate(sums)
        ]
        sheet.define("chi_0", polynomial(sums, root), key="undelayed", argument=root)
    sheet.say(
        "By the Routh-Hurwitz criterion, all roots of the polynomial have negative real parts "
        "exactly when all of these are positive:"
    )
    write = _determinants if len(sums) - 1 <= _LARGEST_EXPANDED else _routh_table
    determinants = write(sheet, sums)
    if len(sums) > 2 and not factor.exact.others:
        _hopf_condition(setting, sheet, sums[0], determinants)
    return determinants


def _define(sheet: Sheet, order: int, value: sp.Expr) -> sp.Expr:
    return sheet.define(f"H_{order}", value, key=f"hurwitz{order}")


def _determinants(sheet: Sheet, coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    degree = len(coefficients) - 1
    falling = dict(enumerate(reversed(coefficients)))
    matrix = [[falling.get(2 * j - i + 1, 0) for j in range(degree)] for i in range(degree)]
    minor = minors(matrix, sp.S.One, sp.expand)
    leading = [tuple(range(order)) for order in range(1, degree)]
    named = [_define(sheet, len(rows), minor(rows, rows)) for rows in leading]
    return [*named, _define(sheet, degree, coefficients[0] * (named[-1] if named else 1))]


def _routh_table(sheet: Sheet, coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Each determinant is the last one times the next entry in the table's first column."""
    falling = list(reversed(coefficients))
    upper, lower = falling[::2], falling[1::2]
    determinants = [_define(sheet, 1, lower[0])]
    for order in range(2, len(coefficients)):
        row = [
            sheet.define(Label("rho", (str(order), str(place))), a - upper[0] * b / lower[0])
            for place, (a, b) in enumerate(zip_longest(upper[1:], lower[1:], fillvalue=0), start=1)
        ]
        upper, lower = lower, row
        determinants.append(_define(sheet, order, determinants[-1] * lower[0]))
    return determinants


def _hopf_condition(
    setting: Setting, sheet: Sheet, constant: sp.Expr, determinants: Sequence[sp.Expr]
) -> None:
    *_, third_last, second_last, last, _ = [sp.S.One, sp.S.One, *determinants]
    sheet.say(
        "A pair of roots crosses the imaginary axis, with all others to its left, where {} changes "
        "sign while {} and the earlier determinants are positive. Its frequency {} has the square",
        last,
        constant,
        setting.variables.omega,
    )
    sheet.define("z_H", constant * third_last / second_last, key="hopf_frequency_squared")
