"""The section on R0, by the next-generation matrix of van den Driessche and Watmough (2002)."""

from collections.abc import Sequence

import sympy as sp

from hopfgen import limits
from hopfgen.codegen import algebra
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.exposition.factors import Factor, PolynomialMatrix
from hopfgen.codegen.exposition.naming import Label, Name, Rank, bold
from hopfgen.codegen.exposition.operators import NextGenerationRadius
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.next_generation import split_infections
from hopfgen.codegen.partials import derivative, with_partials
from hopfgen.codegen.polynomials import NotEliminableError

_R0 = Label("R", ("0",), stem_latex=r"\mathcal{R}", rank=Rank.CONSTANT)


def reproduction_number(setting: Setting, point: Sequence[sp.Expr]) -> Name | None:
    """Write F, V and R0 at the disease-free `point`. Return R0, unless it is undefined."""
    sheet, equations = setting.sheet, setting.equations
    sheet.section("reproduction", "The basic reproduction number")
    split = split_infections(equations)
    infected = [setting.model.states[index] for index in equations.infected]
    source = "as the model gives them" if setting.model.expanded.new_infections else "term by term"
    sheet.say(
        "Write the derivative of each infected state, at rest, as new infections less "
        "transitions ({}):",
        source,
    )
    for letter, rates in (("F", split.new_infections), ("V", split.transitions)):
        for state, rate in zip(infected, rates, strict=True):
            symbol = sheet.name(
                Label(letter, (state,), "_rate", stem_latex=rf"\mathcal{{{letter}}}")
            )
            sheet.state(symbol, "=", _readable(setting, rate))
    for ambiguity in split.ambiguities:
        sheet.warn("The split is ambiguous: {}", ambiguity)

    new, moved = (_jacobian(setting, r, point) for r in (split.new_infections, split.transitions))
    if sp.Tuple(new, moved).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        sheet.warn("R0 is undefined: the incidence has no derivative at the disease-free state.")
        return None
    sheet.say("Their derivatives by the infected states, at the disease-free equilibrium, are")
    symbols = [sheet.matrix(bold(letter), m)[0] for letter, m in (("F", new), ("V", moved))]
    return _radius(setting, new, moved, NextGenerationRadius(*symbols))


def _readable(setting: Setting, rate: sp.Expr) -> sp.Expr:
    readable = with_partials(setting.equations.readable(rate), setting.model)
    return algebra.oriented(algebra.tidy(readable), setting.defaults)


def _jacobian(setting: Setting, rates: Sequence[sp.Expr], point: Sequence[sp.Expr]) -> sp.Matrix:
    values = dict(zip(setting.star, point, strict=True))
    resting = [setting.at(rate, setting.star) for rate in rates]
    slopes = [
        [
            setting.moved(derivative(rate, setting.star[j]), values)
            for j in setting.equations.infected
        ]
        for rate in resting
    ]
    matrix = sp.Matrix(slopes)
    return matrix if matrix.has(sp.nan, sp.zoo) else matrix.applyfunc(setting.abbreviations.shorten)


def _radius(setting: Setting, new: sp.Matrix, moved: sp.Matrix, radius: sp.Expr) -> Name | None:
    sheet, shorten = setting.sheet, setting.abbreviations.shorten
    factors = _eigenvalue_factors(new, moved)
    if factors is not None and sum(f.degree * f.multiplicity for f in factors) < new.rows:
        sheet.warn(
            "R0 is undefined: without new infections, the infected states do not die out. "
            "Check `infected`, or name the infection terms under `new_infections`."
        )
        return None
    if factors is None or any(factor.degree > 2 for factor in factors):
        sheet.say("R0 is left as the spectral radius, which has no short closed form here:")
        return sheet.define(_R0, radius)

    sheet.say("R0 is {}, which comes to", radius)
    roots = [root for factor in factors if (root := _largest_root(factor, setting)) != 0]
    if len(roots) > 1:
        parts = (Label("R", (str(n + 1),), stem_latex=_R0.stem_latex) for n in range(len(roots)))
        roots = [sheet.define(label, root) for label, root in zip(parts, roots, strict=True)]
        for root in roots:
            setting.abbreviations.add(root, sheet.meanings[root])
    value = sp.Max(*roots, evaluate=False) if len(roots) > 1 else shorten(sp.Add(*roots))
    symbol = sheet.define(_R0, value)
    setting.abbreviations.add(symbol, value)
    sheet.say(
        "This takes transitions alone to clear the infection: no eigenvalue of {} may have a "
        "real part of zero or less."
        if roots
        else "No new infections are of the first order in the infected states, whatever {} is. "
        "So any threshold is one for endemic equilibria to exist, not one for invasion.",
        radius.args[1],
    )
    return symbol


def _eigenvalue_factors(new: sp.Matrix, moved: sp.Matrix) -> list[Factor] | None:
    """Factorise det(x V - F), whose roots are the eigenvalues of the next-generation matrix."""
    x = sp.Dummy()
    try:
        return within_budget(
            lambda: PolynomialMatrix(x * moved - new, [x]).factors(), limits.SYMBOLIC_SECONDS
        )
    except (NotEliminableError, TimeoutError):
        return None


def _largest_root(factor: Factor, setting: Setting) -> sp.Expr:
    constant, *higher = map(setting.abbreviations.shorten, factor.terms[()])
    if factor.degree == 1:
        return setting.abbreviations.shorten(-constant)
    return (
        sp.sqrt(-constant)
        if higher[0] == 0
        else (sp.sqrt(higher[0] ** 2 - 4 * constant) - higher[0]) / 2
    )
