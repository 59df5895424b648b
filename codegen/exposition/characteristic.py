"""The characteristic quasi-polynomial, with common factors pulled out and coefficients named."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import sympy as sp

from hopfgen import limits
from hopfgen.codegen import algebra
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.determinants import Indices
from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.factors import Factor, PolynomialMatrix
from hopfgen.codegen.exposition.linearisation import Linearisation, pencil
from hopfgen.codegen.exposition.naming import Label, Name, Rank
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.sheet import Sheet
from hopfgen.codegen.polynomials import NotEliminableError

_LETTERS = "mnrsy"
# A coefficient is given in the parameters if it has at most so many names and numbers in it.
_TELLING_SIZE = 22
_LONGEST_UNFOLDED = 150


@dataclass(frozen=True)
class NamedFactor:
    """A factor as it was written, with the sheet that keeps its quantities apart."""

    sheet: Sheet
    symbol: sp.Expr
    # As in Factor, but with names for the coefficients.
    terms: dict[Indices, list[sp.Expr]]
    exact: Factor

    @property
    def can_oscillate(self) -> bool:
        return self.exact.degree > 1 or bool(self.exact.others)


@dataclass(frozen=True)
class Characteristic:
    matrix: PolynomialMatrix
    # The main factor comes first: the one of highest degree among those with a delay.
    factors: tuple[NamedFactor, ...]


def polynomial(coefficients: Sequence[sp.Expr], variable: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * variable**power for power, c in enumerate(coefficients)))


def coefficient_label(group: int, power: int) -> Label:
    """Name the coefficients of each exponential by a letter of their own, while letters last."""
    if group < len(_LETTERS):
        return Label(_LETTERS[group], (str(power),))
    return Label(_LETTERS[-1], (str(group), str(power)))


def telling(setting: Setting, staged: sp.Expr) -> sp.Expr:
    """Return a formula in named coefficients, or in what they stand for if that is short."""
    unfolded, meanings = staged, setting.sheet.meanings
    while names := {s: meanings[s] for s in unfolded.free_symbols & setting.coefficients}:
        unfolded = unfolded.xreplace(names)
        if algebra.size(unfolded) > _LONGEST_UNFOLDED:
            return staged
    short = setting.abbreviations.shorten(unfolded)
    return short if algebra.size(short) <= _TELLING_SIZE else staged


def define_coefficient(
    setting: Setting, sheet: Sheet, label: str | Label, value: sp.Expr
) -> sp.Expr:
    """Name a coefficient that `telling` may unfold again. Numbers stay as they are."""
    if value.is_Number:
        return value
    symbol = sheet.define(label, value)
    setting.coefficients.add(symbol)
    return symbol


def factorise(
    setting: Setting, sheet: Sheet, linear: Linearisation, delays: Delays
) -> Characteristic | None:
    """Write the factors of det D. Return None if they are too long to print."""
    found = _expanded(setting, linear, delays)
    if found is None:
        return None
    matrix, exact = found
    exact.sort(key=lambda f: (not f.others, -f.degree, -len(f.polynomial)))
    sheet.say(
        "The characteristic roots are the zeros of the determinant. In terms of the coefficients"
        if _has_named_coefficients(exact[0], is_main=True)
        else "The characteristic roots are the zeros of the determinant."
    )
    sheets = [sheet, *(sheet.within(f"factor{n + 1}", _tag(n)) for n in range(1, len(exact)))]
    terms = [
        _named_terms(setting, local, factor, is_main=local is sheet)
        for local, factor in zip(sheets, exact, strict=True)
    ]
    if _has_named_coefficients(exact[0], is_main=True):
        sheet.say("it is")
    root, factors = setting.variables.root, []
    for local, named, factor in zip(sheets, terms, exact, strict=True):
        symbol = value = quasi_polynomial(named, root, delays)
        if local is sheet or factor.degree > 1 or factor.others:
            symbol = local.define(Label("chi", rank=Rank.FUNCTION), value, argument=root)
        factors.append(NamedFactor(local, symbol, named, factor))
    product = sp.Mul(*(factor.symbol**factor.exact.multiplicity for factor in factors))
    sheet.define("Delta", product, key="characteristic", argument=root)
    return Characteristic(matrix, tuple(factors))


def quasi_polynomial(terms: dict[Indices, list[sp.Expr]], root: Name, delays: Delays) -> sp.Expr:
    return sp.Add(
        *(polynomial(c, root) * sp.exp(-root * delays.lag(powers)) for powers, c in terms.items())
    )


def _expanded(
    setting: Setting, linear: Linearisation, delays: Delays
) -> tuple[PolynomialMatrix, list[Factor]] | None:
    """Try the entries in full, which shows every cancellation, and then by their short names."""
    root, waves = setting.variables.root, [sp.Dummy() for _ in delays.items]
    factors = [sp.Mul(*map(pow, waves, multiples)) for multiples in delays.multiples]

    def attempts() -> tuple[PolynomialMatrix, list[Factor]] | None:
        in_full = [setting.abbreviations.written_out(matrix) for matrix in linear.values]
        for matrices in (in_full, linear.values, linear.entries):
            try:
                matrix = PolynomialMatrix(pencil(matrices, root, factors), [root, *waves])
                return matrix, matrix.factors()
            except NotEliminableError:
                continue
        return None

    try:
        return within_budget(attempts, limits.SYMBOLIC_SECONDS)
    except (TimeoutError, RecursionError):
        return None


def _tag(number: int) -> str:
    return ascii_lowercase[number] if number < len(ascii_lowercase) else f"f{number}"


def _has_named_coefficients(factor: Factor, *, is_main: bool) -> bool:
    is_named = is_main or factor.degree > 1
    return is_named and any(not c.is_Number for row in factor.terms.values() for c in row)


def _named_terms(
    setting: Setting, sheet: Sheet, factor: Factor, *, is_main: bool
) -> dict[Indices, list[sp.Expr]]:
    shorten = setting.abbreviations.shorten
    terms = {powers: list(map(shorten, row)) for powers, row in factor.terms.items()}
    if not _has_named_coefficients(factor, is_main=is_main):
        return terms
    return {
        powers: [
            define_coefficient(setting, sheet, coefficient_label(group, power), value)
            for power, value in enumerate(row)
        ]
        for group, (powers, row) in enumerate(terms.items())
    }
