"""The parts of a model that an integrator treats apart: switches, constants, hazards and losses."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.equations import Equations
from hopfgen.codegen.primitives import Floor, Step, lower
from hopfgen.codegen.symbols import lag_of
from hopfgen.codegen.tape import Tape
from hopfgen.codegen.terms import additive_terms


class Dynamics:
    """Each part is staged on `tape`, beside the expression in the model's names that it came from.

    A *switch* is a Step or Floor that changes along a solution. Its value, the *mode*, is frozen
    during a step, so that each step sees a smooth right-hand side.
    """

    def __init__(self, equations: Equations, tape: Tape) -> None:
        self._equations = equations
        self._tape = tape
        self._model = equations.model
        self._moving = [*equations.rhs, *equations.lags]

    @cached_property
    def switches(self) -> dict[sp.Symbol, sp.Expr]:
        return switches_in(self._moving, self._tape)

    @cached_property
    def history_switches(self) -> dict[sp.Symbol, sp.Expr]:
        return switches_in(self._equations.history, self._tape)

    @cached_property
    def hoisted(self) -> list[sp.Symbol]:
        """What f needs that depends on the run-time values alone, and so is computed once."""
        tape = self._tape
        values = [tape.record(lower(expression)) for expression in self._moving]
        return [s for s in tape.inputs(values, tape.constants.__contains__) if s in tape.steps]

    @cached_property
    def frozen(self) -> list[sp.Symbol]:
        """The vector c of the kernels: p, the hoisted constants, and the modes."""
        return [*self._equations.p, *self.hoisted, *self.switches]

    @cached_property
    def resets(self) -> list[sp.Expr]:
        """The new value of every state, for each jump in turn."""
        equations = self._equations
        return [
            equations.positional(jump.set[state]) if state in jump.set else now
            for jump in self._model.expanded.jumps
            for state, now in zip(self._model.states, equations.x[0], strict=True)
        ]

    def reads(self, expressions: Iterable[sp.Expr]) -> list[list[int]]:
        """Return the states that `expressions` read at each lag."""
        used = self._equations.used_symbols(expressions)
        return [[i for i, x in enumerate(slot) if x in used] for slot in self._equations.x[1:]]

    @cached_property
    def hazards(self) -> list[tuple[str, sp.Expr]]:
        """Quantities at whose zeros f has a pole or leaves its domain, each with its kind."""
        nodes = (node for value in self._moving for node in sp.preorder_traversal(value))
        found = (hazard for node in nodes for hazard in _hazards_of(node))
        return [hazard for hazard in dict.fromkeys(found) if not hazard[1].is_number]

    @cached_property
    def losses(self) -> list[tuple[int, sp.Expr, sp.Expr]]:
        """(state, term as written, term in x and p) for each term that outlasts its state."""
        model, equations = self._model, self._equations
        if not model.nonnegative:
            return []
        rates = model.equations if model.stages else model.written.equations
        known_lags = {sp.S.Zero, *model.lags}
        losses = []
        for index, rate in enumerate(rates.values()):
            for term in additive_terms(rate, lambda factor: factor.has(AppliedUndef)):
                inlined = term.value if model.stages else model.expression(term.value)
                if {lag_of(value.args[0]) for value in inlined.atoms(AppliedUndef)} <= known_lags:
                    value = equations.positional(inlined)
                    if equations.x[0][index] not in sp.Mul.make_args(value):
                        losses.append((index, term.value, value))
        return losses


def switches_in(expressions: Iterable[sp.Expr], tape: Tape) -> dict[sp.Symbol, sp.Expr]:
    """Return the symbol on `tape` of each switch in `expressions`, inner ones first."""
    nodes = (node for value in expressions for node in sp.postorder_traversal(lower(value)))
    staged = {tape.record(node): node for node in nodes if isinstance(node, (Step, Floor))}
    return {
        symbol: node
        for symbol, node in staged.items()
        if symbol in tape.steps and symbol not in tape.constants
    }


def switch_arguments(switches: Iterable[sp.Symbol], tape: Tape) -> list[sp.Expr]:
    steps: list[sp.Expr] = [tape.steps[symbol] for symbol in switches]
    return [step.args[0] for step in steps]


def _hazards_of(node: sp.Basic) -> Iterator[tuple[str, sp.Expr]]:
    if node.is_Pow and node.exp.is_negative:
        yield "divisor", node.base
    if node.is_Pow and not node.exp.is_Integer:
        yield "root", node.base
    if isinstance(node, sp.log):
        yield "logarithm", node.args[0]
    if isinstance(node, sp.tan):
        yield "divisor", sp.cos(node.args[0])
    if isinstance(node, (sp.asin, sp.acos, sp.atanh)):
        yield "domain", 1 - node.args[0] ** 2
    if isinstance(node, sp.acosh):
        yield "domain", node.args[0] - 1
