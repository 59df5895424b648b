"""A model as the qualitative results see it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen import algebra, numbers
from hopfgen.codegen.model import Model
from hopfgen.codegen.partials import with_partials
from hopfgen.codegen.symbols import t


@dataclass(frozen=True)
class Context:
    """A model, with any constants that a derivation has named, such as R0."""

    model: Model
    # Each named constant in terms of the parameters, or as itself if it has no closed form.
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    shorten: Callable[[sp.Expr], sp.Expr] = algebra.tidy
    # Further numbers that the constants use, such as history.S.
    values: Mapping[sp.Symbol, float] = field(default_factory=dict)

    @cached_property
    def defaults(self) -> dict[sp.Expr, sp.Rational]:
        parameters = {sp.Symbol(name): value for name, value in self.model.parameters.items()}
        return {s: numbers.exact(value) for s, value in {**parameters, **self.values}.items()}

    @cached_property
    def rates(self) -> dict[str, sp.Expr]:
        return {s: with_partials(rate, self.model) for s, rate in self.model.equations.items()}

    @cached_property
    def landmarks(self) -> list[sp.Rational]:
        """The positive, rational values of the constants: places to look for an example."""
        plain = (c for c in self.constants.values() if not c.has(sp.Function))
        values = (sp.sympify(constant.xreplace(self.defaults)) for constant in plain)
        return [value for value in values if value.is_Rational and value > 0]

    def definition(self, name: str) -> sp.Expr:
        return with_partials(self.model.expanded.definitions[name], self.model)

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self.constants)

    def states_in(self, expression: sp.Basic) -> list[sp.Expr]:
        """Return each state at each time that `expression` uses, in the model's order."""
        order = {state: index for index, state in enumerate(self.model.states)}
        states = (value for value in expression.atoms(AppliedUndef) if value.name in order)
        return sorted(states, key=lambda x: (x.args != (t,), str(x.args), order[x.name]))


def now(state: str) -> sp.Expr:
    return sp.Function(state)(t)
