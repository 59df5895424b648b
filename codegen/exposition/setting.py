"""The model in the terms that all stages share, and the section that introduces them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.conservation import ConservedTotal, conserved_totals, steady_equations
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.exposition.abbreviations import Abbreviations
from hopfgen.codegen.exposition.flows import Split, split_flows
from hopfgen.codegen.exposition.naming import Label, Name, Names, Rank
from hopfgen.codegen.exposition.printers import as_text
from hopfgen.codegen.exposition.sheet import Sheet
from hopfgen.codegen.latex import name_latex
from hopfgen.codegen.model import Model
from hopfgen.codegen.partials import vanishing_with, with_partials
from hopfgen.codegen.qualitative import Context, Finding


@dataclass(frozen=True)
class Variables:
    """The free variables of the formulas: z is omega squared, and j numbers the crossings."""

    root: Name
    omega: Name
    z: Name
    theta: Name
    j: Name


class Setting:
    """One model, with the sheet on which its derivation is written."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.equations = equations = Equations(model)
        self.size = equations.size
        declared = [*model.states, *model.written.definitions, *model.functions, "t"]
        self.sheet = Sheet(Names([*(value.name for value in equations.values), *declared]))
        self.abbreviations = Abbreviations({sp.Symbol(v.name): v.default for v in equations.values})
        # x[k][i] is state i at time t - lag k, in the model's names.
        self.x = [[equations.readable(symbol) for symbol in slot] for slot in equations.x]
        self.place = {x: (k, i) for k, slot in enumerate(self.x) for i, x in enumerate(slot)}
        self.rates = [with_partials(equations.readable(rate), model) for rate in equations.rhs]
        self.variables = Variables(
            *(self.sheet.name(Label(v, rank=Rank.VARIABLE)) for v in ("lambda", "omega", "z")),
            *map(self.sheet.name, ("theta", "j")),
        )
        self.star = [self.sheet.name(starred(state)) for state in model.states]
        # The symbols whose values a caller gives, by argument of `evaluate`, and by state.
        self.given: dict[Name, tuple[str, str]] = {
            symbol: ("equilibrium", state)
            for symbol, state in zip(self.star, model.states, strict=True)
        }
        self.totals: tuple[ConservedTotal, ...] = ()
        # The named coefficients of polynomials.
        self.coefficients: set[sp.Expr] = set()
        # What has been taken from the set parameters to find a value where a state is 0.
        self.branches: dict[sp.Rel, None] = {}
        self.reproduction_number: Name | None = None
        self.findings: dict[str, Finding] = {}
        self._constants: dict[sp.Expr, sp.Expr] = {}

    @property
    def defaults(self) -> algebra.Defaults:
        return self.abbreviations.defaults

    @cached_property
    def definitions(self) -> dict[str, sp.Expr]:
        """The model's named expressions in the states."""
        named = zip(self.model.expanded.definitions, self.equations.definitions, strict=True)
        return {
            name: with_partials(self.equations.readable(value), self.model)
            for name, value in named
            if self.equations.has_states(value)
        }

    @cached_property
    def split(self) -> Split:
        return split_flows(self.rates, frozenset(self.place), self.definitions, self.defaults)

    @cached_property
    def steady(self) -> list[sp.Expr]:
        """The equilibrium equations in the starred states."""
        return [self.at(e, self.star) for e in steady_equations(self.equations, self.totals)]

    def context(self) -> Context:
        """Return the model with the constants named so far, for the qualitative results."""
        named = (
            s for s in self.sheet.names.given.values() if s.rank in (Rank.CONSTANT, Rank.STATE)
        )
        constants = {symbol: self.sheet.written_out(symbol) for symbol in named}
        values = {sp.Symbol(value.name): value.default for value in self.equations.values}
        return Context(self.model, constants, self.abbreviations.shorten, values)

    def at(self, positional: sp.Expr, point: Sequence[sp.Expr]) -> sp.Expr:
        """Return an expression in the generator's x and p at the constant state `point`."""
        equations = self.equations
        names = dict(zip(equations.x[0], self.star, strict=True))
        names |= {value.symbol: sp.Symbol(value.name) for value in equations.values}
        resting = with_partials(equations.at_rest(positional).xreplace(names), self.model)
        return self.moved(resting, dict(zip(self.star, point, strict=True)))

    def moved(self, expression: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
        """Put `values` in place of starred states. Undefined functions vanish with an argument."""
        zeros = [state for state, value in values.items() if value == 0]
        moved = sp.sympify(vanishing_with(expression, zeros).xreplace(values))
        return moved.replace(_is_fork, self._branch) if zeros else moved

    def at_rest(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression in the model's names at the starred equilibrium."""
        return expression.xreplace({x: self.star[i] for x, (_, i) in self.place.items()})

    def named(self, coefficient: sp.Expr) -> sp.Expr:
        """Return a linear coefficient by its short name, if it has one."""
        return self._constants.get(coefficient, coefficient)

    def introduce(self) -> None:
        sheet, model = self.sheet, self.model
        sheet.section("model", "The model")
        if model.description:
            sheet.say("{}", model.description)
        for state in model.states:
            rate = model.equations[state] if model.stages else model.written.equations[state]
            sheet.state(derivative_of(state), "=", rate)
        if model.written.definitions and not model.stages:
            sheet.say("where")
            for name, value in model.written.definitions.items():
                sheet.state(sp.Symbol(name), "=", value)
        if model.stages:
            sheet.say("Each gamma-distributed delay is written as its chain of linear stages.")
        if self.equations.autonomous:
            self._name_constants()
            self._name_totals()

    def _name_constants(self) -> None:
        """Name the total rate at which each state leaves, where it is a sum."""
        rates = (
            -row.get(x, sp.S.Zero) for row, x in zip(self.split.linear, self.x[0], strict=True)
        )
        sums = dict.fromkeys(
            rate
            for rate in rates
            if rate.is_Add and not any(term.could_extract_minus_sign() for term in rate.args)
        )
        if sums:
            self.sheet.say("For short, let")
        for number, rate in enumerate(sums, start=1):
            symbol = self.sheet.define(Label("k", (str(number),), rank=Rank.CONSTANT), rate)
            self.abbreviations.add(symbol, rate)
            self._constants[-rate] = -symbol

    def _name_totals(self) -> None:
        for number, total in enumerate(conserved_totals(self.equations), start=1):
            weighted = sum(w * x for w, x in zip(total.weights, self.equations.x[0], strict=True))
            self.sheet.say(
                "The equations conserve {}, so it keeps its value at the start:",
                self.equations.readable(weighted),
            )
            start = self.equations.readable(total.value)
            label = Label("L", (str(number),), rank=Rank.CONSTANT)
            symbol = self.sheet.define(label, start, key=f"total{number}")
            if (default := algebra.value_at(start, self.defaults)) is not None:
                self.abbreviations.defaults[symbol] = default
            self.totals += (replace(total, value=symbol),)

    def _branch(self, fork: sp.Basic) -> sp.Basic:
        """Decide 0**n, min(0, c) or c > 0 as the set parameters do, and note the decision."""
        if fork in (sp.true, sp.false):
            return fork
        if isinstance(fork, sp.Rel):
            margin = algebra.value_at(fork.lhs - fork.rhs, self.defaults)
            if margin:
                self.branches.setdefault((fork if fork.func(margin, 0) else fork.negated).canonical)
            return fork.func(margin, 0) if margin else fork
        if fork.is_Pow:
            is_positive = self._branch(fork.exp > 0)
            return {sp.true: sp.S.Zero, sp.false: sp.zoo}.get(is_positive, fork)
        for candidate in fork.args:
            wins = sp.Gt if isinstance(fork, sp.Max) else sp.Lt
            rivals = [wins(candidate, other) for other in fork.args if other != candidate]
            if all(self._branch(contest) == sp.true for contest in rivals):
                return candidate
        return fork


def _is_fork(node: sp.Basic) -> bool:
    return isinstance(node, (sp.Rel, sp.Min, sp.Max)) or bool(node.is_Pow and node.base == 0)


def starred(name: str) -> Label:
    return Label(name, tail="_star", tail_latex="^{*}", rank=Rank.STATE)


def derivative_of(name: str) -> Name:
    return Name(f"{as_text(sp.Symbol(name))}'", f"{name_latex(name)}'", Rank.PHRASE)
