"""The sections on equilibria: in closed form, or as the roots of one equation."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.exposition.naming import Label, Name, Rank
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.sheet import Sheet
from hopfgen.codegen.exposition.solving import Branch, Solution, explicit_roots, solve_steady
from hopfgen.codegen.partials import Undefined

_LONGEST_PIVOT = 30
_SHORT = 20


def disease_free(setting: Setting) -> list[sp.Expr] | None:
    """Write the disease-free equilibria, and return the one that R0 refers to."""
    sheet, star, infected = setting.sheet, setting.star, setting.equations.infected
    sheet.section("disease_free", "The disease-free equilibrium")
    zeros = {star[index]: sp.S.Zero for index in infected}
    if any(equation.has(Undefined) for equation in setting.steady):
        sheet.warn("An undefined function is taken to vanish where one of its arguments is 0.")
    healthy = [setting.moved(equation, zeros) for equation in setting.steady]
    is_defined = all(map(_is_finite, healthy))
    found = solve_steady(healthy, [x for x in star if x not in zeros]) if is_defined else None
    branches = [b for b in found.branches if _is_regular(setting, b, zeros)] if found else []
    if not branches:
        names = [setting.x[0][index] for index in infected]
        sheet.warn("No equilibrium was found without {}, so R0 is undefined.", names)
        return None

    branches.sort(key=lambda branch: -_population(setting, branch))
    points = []
    for number, branch in enumerate(branches, start=1):
        mark = str(number) if number > 1 else ""
        sheet.say("Another is" if mark else "Without infection, the equations are at rest at")
        label = Label("", tail=f"_dfe{mark}", tail_latex=f"^{{0{',' * bool(mark)}{mark}}}")
        symbols = _symbols(setting, label, "disease_free")
        local = sheet.within(f"disease_free{mark}", f"df{mark}")
        for zero in zeros:
            branch.add(zero, (sp.S.Zero, sp.S.One))
        _BranchWriter(setting, local, symbols).write(branch)
        renamed = dict(zip(star, symbols, strict=True))
        points.append([branch.closed.get(x, x).xreplace(renamed) for x in star])
    if len(points) > 1:
        sheet.warn("R0 refers to the first of these, which is the largest at the set parameters.")
    return points[0]


def other_equilibria(setting: Setting) -> None:
    """Write the endemic equilibria, or all of them if no state is marked as infected."""
    sheet, star, infected = setting.sheet, setting.star, setting.equations.infected
    key = "endemic" if infected else "equilibrium"
    sheet.section(key, "Endemic equilibria" if infected else "Equilibria")
    # End on an infected state, and if possible on one that drives the infection.
    drivers = sp.Tuple(*(setting.at_rest(flow.value) for flow in setting.split.flows))
    found = solve_steady(setting.steady, star, sorted(infected, key=lambda i: drivers.has(star[i])))
    branches = [
        branch
        for branch in found.branches
        if not infected or any(branch.closed.get(star[index]) != 0 for index in infected)
    ]
    branches.sort(key=lambda branch: sum(value == 0 for value in branch.closed.values()))
    for branch in branches:
        _cancel_healthy_root(setting, branch)
    _introduce(setting, found, len(branches))
    for number, branch in enumerate(branches, start=1):
        is_alone = len(branches) == 1
        label = Label("", tail=f"_eq{number}", tail_latex=f"^{{({number})}}")
        symbols = star if is_alone else _symbols(setting, label, "equilibrium")
        if not is_alone:
            sheet.say("Family {}:", str(number))
        local = sheet.within(key + str(number) * (number > 1), "" if is_alone else str(number))
        _BranchWriter(setting, local, symbols).write(branch)
    shortened = (setting.abbreviations.shorten(pivot) for pivot in found.pivots)
    doubtful = [pivot for pivot in shortened if _may_vanish(pivot)]
    if doubtful and branches:
        sheet.say("The elimination takes the parameters to be such that")
        for pivot in doubtful:
            sheet.state(pivot, "!=", 0)


def _cancel_healthy_root(setting: Setting, branch: Branch) -> None:
    """Divide a last equation by its unknown, if the root 0 is the disease-free equilibrium."""
    infected = [setting.star[index] for index in setting.equations.infected]
    free = [x for x in setting.star if x not in branch.closed]
    if not infected or len(branch.equations) != 1 or len(free) != 1:
        return
    (unknown,), terms = free, sp.Add.make_args(branch.equations[0])
    is_healthy = all(branch.closed.get(x, x).xreplace({unknown: sp.S.Zero}) == 0 for x in infected)
    if is_healthy and all(unknown in term.as_powers_dict() for term in terms):
        branch.equations = [sp.Add(*(term / unknown for term in terms))]


def _introduce(setting: Setting, found: Solution, count: int) -> None:
    sheet = setting.sheet
    if found.obstacle:
        sheet.warn(
            "Elimination does not solve for these equilibria, since {}. Each of them meets the "
            "following conditions.",
            found.obstacle,
        )
    elif not count:
        sheet.say("There are none, unless the parameters meet a special relation.")
    else:
        families = "one family" if count == 1 else f"{count} families"
        feasible = " Only solutions without a negative state are feasible."
        sheet.say(
            "Setting every derivative to zero and eliminating states leaves {}.{}",
            families,
            feasible * setting.model.nonnegative,
        )


def _symbols(setting: Setting, label: Label, source: str) -> list[Name]:
    states = setting.model.states
    symbols = [setting.sheet.name(replace(label, stem=s, rank=Rank.STATE)) for s in states]
    setting.given |= {symbol: (source, s) for symbol, s in zip(symbols, states, strict=True)}
    return symbols


def _is_finite(expression: sp.Expr) -> bool:
    return not expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo)


def _is_regular(setting: Setting, branch: Branch, zeros: dict[sp.Expr, sp.Expr]) -> bool:
    """Whether the equations have a value there: S*I/N has none where the population is 0."""
    values = branch.closed | zeros
    return all(_is_finite(setting.moved(equation, values)) for equation in setting.steady)


def _population(setting: Setting, branch: Branch) -> float:
    """The total at the defaults. A root of a polynomial counts as more than an empty state."""
    values = [algebra.value_at(value, setting.defaults) for value in branch.closed.values()]
    is_explicit = len(values) == len(branch.links) and not branch.equations
    return sum(value or 0.0 for value in values) if is_explicit else float("inf")


def _may_vanish(pivot: sp.Expr) -> bool:
    signs = {term.could_extract_minus_sign() for term in sp.Add.make_args(pivot)}
    return len(signs) > 1 and algebra.size(pivot) <= _LONGEST_PIVOT


class _BranchWriter:
    def __init__(self, setting: Setting, sheet: Sheet, symbols: Sequence[Name]) -> None:
        self._setting, self._sheet = setting, sheet
        self._renamed = dict(zip(setting.star, symbols, strict=True))
        self._state = dict(zip(setting.star, setting.model.states, strict=True))

    def write(self, branch: Branch) -> None:
        linked = {unknown for unknown, _ in branch.links}
        free = [x for x in self._setting.star if x not in linked]
        links = branch.links
        if (
            len(branch.closed) == len(links)
            and sum(map(algebra.size, branch.closed.values())) <= _SHORT
        ):
            links = sorted(links, key=lambda link: self._setting.star.index(link[0]))
        for unknown, coefficients in links:
            if len(coefficients) > 2:
                self._polynomial(unknown, [c.xreplace(branch.closed) for c in coefficients])
            else:
                self._linear(unknown, -coefficients[0] / coefficients[1], branch)
        if branch.equations:
            self._remainder(branch.equations, free)
        elif free:
            names = [self._renamed[x] for x in free]
            self._sheet.warn("These equilibria are not isolated: any value of {} will do.", names)

    def _short(self, expression: sp.Expr) -> sp.Expr:
        return self._setting.abbreviations.shorten(expression).xreplace(self._renamed)

    def _linear(self, unknown: sp.Expr, staged: sp.Expr, branch: Branch) -> None:
        """Prefer the closed form, unless one in terms of earlier states is far shorter."""
        value = self._short(branch.closed.get(unknown, staged))
        if algebra.size(value) > _SHORT:
            zeros = {x: known for x, known in branch.closed.items() if known == 0}
            staged = self._short(staged.xreplace(zeros))
            value = staged if 3 * algebra.size(staged) < 2 * algebra.size(value) else value
        self._sheet.define(self._renamed[unknown], value, key=self._state[unknown])

    def _polynomial(self, unknown: sp.Expr, coefficients: list[sp.Expr]) -> None:
        sheet, symbol = self._sheet, self._renamed[unknown]
        sheet.say("With the coefficients")
        values = [self._short(coefficient) for coefficient in coefficients]
        sign = -1 if values[-1].could_extract_minus_sign() else 1
        named = [v and sheet.define(f"w_{k}", sign * v) for k, v in enumerate(values)]
        sheet.say("{} is a root of", symbol)
        polynomial = sp.Add(*(w * symbol**power for power, w in enumerate(named)))
        sheet.define("G", polynomial, key="polynomial", argument=symbol)
        if len(named) == 3:
            self._quadratic(unknown, *named)
        else:
            sheet.say(
                "By Descartes' rule, it has as many positive roots as its coefficients have "
                "changes of sign, or fewer by an even number."
            )

    def _quadratic(self, unknown: sp.Expr, low: sp.Expr, middle: sp.Expr, high: sp.Expr) -> None:
        sheet = self._sheet
        sheet.say("Its roots are real where the discriminant is not negative:")
        discriminant = sheet.define("Delta_G", middle**2 - 4 * high * low, key="discriminant")
        for word, mark, sign in (("plus", "+", 1), ("minus", "-", -1)):
            label = Label(self._state[unknown], tail=f"_{word}", tail_latex=f"^{{{mark}}}")
            sheet.define(label, (sign * sp.sqrt(discriminant) - middle) / (2 * high), key=word)
        sheet.say(
            "One is positive if {}. Both are if {}, {} and {}.",
            low * high < 0,
            low * high > 0,
            middle * high < 0,
            discriminant >= 0,
        )

    def _remainder(self, equations: list[sp.Expr], free: list[sp.Expr]) -> None:
        sheet, names = self._sheet, [self._renamed[x] for x in free]
        sheet.say("The following must vanish at {}:", names)
        is_scalar = len(equations) == len(free) == 1
        for number, equation in enumerate(equations, start=1):
            value = sp.Add(*map(self._short_inside, sp.Add.make_args(equation)))
            if is_scalar:
                sheet.define("G", value, key="equation", argument=names[0])
            else:
                sheet.define(f"G_{number}", value, key=f"equation{number}")
        if not is_scalar or equations[0].has(Undefined):
            return
        roots = explicit_roots(equations[0], free[0], self._setting.defaults)
        if roots:
            sheet.say("Among its solutions are these; the list need not be complete.")
        for number, root in enumerate(roots, start=1):
            tails = f"_root{number}", f"^{{[{number}]}}"
            sheet.define(Label(self._state[free[0]], (), *tails), root, key=f"root{number}")

    def _short_inside(self, term: sp.Expr) -> sp.Expr:
        inner = {f: f.func(*map(self._short, f.args)) for f in term.atoms(Undefined)}
        return self._short(term.xreplace(inner))
