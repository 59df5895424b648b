"""Make a model's expressions fit for SymPy's `diff`: undefined functions, and kinks."""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from hopfgen.codegen.model import Model
from hopfgen.codegen.primitives import Floor, Select, Step, lower
from hopfgen.codegen.symbols import KINKED_FUNCTIONS

_MARKER = sp.Dummy()


class Undefined(AppliedUndef):
    """An undefined function such as f(S, I), whose partial derivatives are f_S, f_SI and so on."""

    stem: str
    labels: tuple[str, ...]
    # The positions of the arguments by which it has been differentiated.
    positions: tuple[int, ...]
    taken: frozenset[str]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        positions = tuple(sorted((*self.positions, argindex - 1)))
        return undefined_function(self.stem, self.labels, positions, self.taken)(*self.args)


class WholePart(sp.floor):
    """The floor, away from its jumps."""

    def _eval_derivative(self, _: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


def subscript(labels: Iterable[str]) -> list[str]:
    """Run single letters together, as in f_SI, and keep longer names apart."""
    labels = list(labels)
    return ["".join(labels)] if labels and all(len(label) == 1 for label in labels) else labels


def undefined_function(
    stem: str, labels: tuple[str, ...], positions: tuple[int, ...], taken: frozenset[str]
) -> Any:
    name = "_".join([stem, *subscript(labels[position] for position in positions)])
    while name in taken:
        name += "_"
    return UndefinedFunction(
        name, bases=(Undefined,), stem=stem, labels=labels, positions=positions, taken=taken
    )


def undefined_functions(model: Model) -> dict[tuple[str, int], Any]:
    """Return the model's undefined functions, by name and number of arguments."""
    taken = frozenset([*model.parameters, *model.states, *model.written.definitions])
    expressions = [*model.equations.values(), *model.expanded.definitions.values()]
    functions: dict[tuple[str, int], Any] = {}
    for value in sorted(sp.Tuple(*expressions).atoms(AppliedUndef), key=sp.default_sort_key):
        if value.name in model.functions:
            labels = tuple(getattr(argument, "name", "") for argument in value.args)
            if not all(labels) or len(set(labels)) < len(labels):
                labels = tuple(str(position + 1) for position in range(len(labels)))
            function = undefined_function(value.name, labels, (), taken)
            functions.setdefault((value.name, len(labels)), function)
    return functions


def with_partials(expression: sp.Expr, model: Model) -> sp.Expr:
    """Give the undefined functions in `expression` named partial derivatives."""
    if not model.functions:
        return expression
    functions = undefined_functions(model)
    return expression.replace(
        lambda node: isinstance(node, AppliedUndef) and (node.name, len(node.args)) in functions,
        lambda node: functions[node.name, len(node.args)](*node.args),
    )


def derivative(expression: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """Differentiate by a symbol or a state, between any kinks."""
    if expression.has(*KINKED_FUNCTIONS):
        expression = (
            lower(expression)
            .replace(Select, lambda switch, on, off: _either(switch, on, off))
            .replace(Step, lambda value: sp.Piecewise((1, value > 0), (0, True)))
            .replace(Floor, WholePart)
        )
    slope = expression.xreplace({variable: _MARKER}).diff(_MARKER)
    # SymPy differentiates x**n to n*x**n/x, which has no value at 0.
    if any(not power.exp.is_Number for power in slope.atoms(sp.Pow)):
        slope = sp.powsimp(slope, deep=True, combine="exp")
    return slope.xreplace({_MARKER: variable})


def _either(switch: sp.Expr, on: sp.Expr, off: sp.Expr) -> sp.Expr:
    if isinstance(switch, Step):
        return sp.Piecewise((on, switch.args[0] > 0), (off, True))
    if isinstance(1 - switch, Step):
        return _either(1 - switch, off, on)
    return sp.Piecewise((on, switch > 0), (off, True))


def vanishing_with(expression: sp.Expr, states: Iterable[sp.Expr]) -> sp.Expr:
    """Set `states` to 0, taking an undefined function to vanish where such an argument does."""
    zeros = dict.fromkeys(states, sp.S.Zero)
    vanished = {
        value: sp.S.Zero
        for value in expression.atoms(Undefined)
        if any(
            position not in value.positions and argument != 0 and argument.xreplace(zeros) == 0
            for position, argument in enumerate(value.args)
        )
    }
    return sp.sympify(expression.xreplace(vanished | zeros))
