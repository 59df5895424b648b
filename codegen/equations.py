"""A model in positional symbols, so that no user's name reaches the generated code."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.chains import weighted_past
from hopfgen.codegen.infected import with_carriers
from hopfgen.codegen.model import Model
from hopfgen.codegen.symbols import lag_of, shifted, t


@dataclass(frozen=True)
class Value:
    """One entry of the run-time vector p."""

    name: str
    symbol: sp.Symbol
    default: float


class Equations:
    """The model with x[k][i] for state i at time t - lag k, and p[j] for run-time value j.

    Numbers in the history and the initial state become run-time values too, named history.S
    and initial.S, so that they can be set and fitted like parameters.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.states)
        self.values: list[Value] = []
        self._parameters = {
            sp.Symbol(name): self._add_value(name, value)
            for name, value in model.parameters.items()
        }
        self._slot_of = {lag: slot for slot, lag in enumerate((sp.S.Zero, *model.lags))}
        self._index_of = {state: index for index, state in enumerate(model.states)}
        self.x = [
            [sp.Symbol(f"x{slot}_{index}") for index in range(self.size)]
            for slot in self._slot_of.values()
        ]
        self.rhs = [self.positional(equation) for equation in model.equations.values()]
        self.lags = [self.positional(lag) for lag in self._slot_of]
        self.definitions = [self.positional(d) for d in model.expanded.definitions.values()]
        self.history = self._history()
        given = model.expanded.initial
        self.initial = [
            self._adjustable(f"initial.{state}", given[state])
            if state in given
            else shifted(past, sp.S.Zero)
            for state, past in zip(model.states, self.history, strict=True)
        ]
        self.p = [value.symbol for value in self.values]

    @cached_property
    def defaults(self) -> dict[sp.Symbol, float]:
        return {value.symbol: value.default for value in self.values}

    @cached_property
    def infected(self) -> list[int]:
        """The model's infected states, then any others that R0 must take in."""
        declared = [self._index_of[state] for state in self.model.infected]
        return with_carriers(declared, self.x[0], list(map(self.at_rest, self.rhs)), self.defaults)

    @cached_property
    def state_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(symbol for slot in self.x for symbol in slot)

    @cached_property
    def autonomous(self) -> bool:
        explicit = any(expression.has(t) for expression in (*self.rhs, *self.lags))
        return not explicit and not self.model.expanded.jumps

    def has_states(self, expression: sp.Basic) -> bool:
        return not self.state_symbols.isdisjoint(expression.free_symbols)

    def positional(self, expression: sp.Basic) -> sp.Expr:
        """Translate an expression of the model into x and p."""
        states = {
            value: self.x[self._slot_of[lag_of(value.args[0])]][self._index_of[value.name]]
            for value in expression.atoms(AppliedUndef)
            if value.name in self._index_of
        }
        return expression.xreplace(states | self._parameters)

    def readable(self, expression: sp.Basic) -> sp.Expr:
        """Translate an expression in x and p back into the model's names."""
        return expression.xreplace(self._names)

    def at_rest(self, expression: sp.Basic) -> sp.Expr:
        """Return `expression` with every delayed state equal to the present one."""
        return expression.xreplace(self._resting)

    def used_symbols(self, expressions: Iterable[sp.Basic]) -> set[sp.Symbol]:
        return {symbol for expression in expressions for symbol in expression.free_symbols}

    @cached_property
    def _resting(self) -> dict[sp.Symbol, sp.Symbol]:
        return {past: now for slot in self.x[1:] for past, now in zip(slot, self.x[0], strict=True)}

    @cached_property
    def _names(self) -> dict[sp.Symbol, sp.Expr]:
        states = {
            symbol: sp.Function(state)(t - lag)
            for lag, slot in self._slot_of.items()
            for state, symbol in zip(self.model.states, self.x[slot], strict=True)
        }
        return states | {value.symbol: sp.Symbol(value.name) for value in self.values}

    def _add_value(self, name: str, default: float) -> sp.Symbol:
        self.values.append(Value(name, sp.Symbol(f"p{len(self.values)}"), default))
        return self.values[-1].symbol

    def _adjustable(self, name: str, expression: sp.Expr) -> sp.Expr:
        if expression.is_number:
            return self._add_value(name, float(expression))
        return self.positional(expression)

    def _history(self) -> list[sp.Expr]:
        given = self.model.expanded.history
        pasts: dict[str, sp.Expr] = {}
        for state in self.model.states:
            if state in given:
                pasts[state] = self._adjustable(f"history.{state}", given[state])
                continue
            stage = self.model.stages[state]
            source = stage.source.xreplace(self._parameters).replace(
                lambda node: isinstance(node, AppliedUndef) and node.name in pasts,
                lambda node: shifted(pasts[node.name], node.args[0]),
            )
            pasts[state] = weighted_past(source, self.positional(stage.rate), stage)
        return list(pasts.values())
