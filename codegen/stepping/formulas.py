"""Histories given as expressions at run time, evaluated by NumPy so that nothing is compiled."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.codegen.checks import located, standard_form
from hopfgen.codegen.parser import Scope
from hopfgen.codegen.primitives import Floor, PowerLog, ScaledPower, Select, Step, lower
from hopfgen.codegen.stepping.dynamics import switch_arguments, switches_in
from hopfgen.codegen.symbols import GammaDelay, t
from hopfgen.codegen.tape import Tape
from hopfgen.errors import InputError

# Any other function has the same name in NumPy as in SymPy.
_OPERATIONS: dict[type, Any] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    sp.erf: np.vectorize(math.erf, otypes=[float]),
    Step: lambda x: np.greater(x, 0).astype(float),
    Floor: np.floor,
    Select: np.where,
    ScaledPower: lambda scale, base, power: np.where(scale == 0, 0.0, scale * base**power),
    PowerLog: lambda x: np.where(x == 0, 0.0, np.log(np.abs(x))),
}


class Formula:
    """Expressions in t and the parameters, called like the kernel `history_tangent`."""

    def __init__(self, expressions: Mapping[str, Any], parameters: Sequence[str]) -> None:
        p = [sp.Symbol(f"p{index}") for index in range(len(parameters))]
        positions = dict(zip(map(sp.Symbol, parameters), p, strict=True))
        read = [_read(*item, parameters).xreplace(positions) for item in expressions.items()]
        tape = self._tape = Tape(constants=p)
        changes = tape.symbols("change", 1 + len(p))
        tangent = tape.direction(dict(zip([t, *p], changes, strict=True)))
        values, switches = [tape.record(lower(value)) for value in read], switches_in(read, tape)
        self._inputs = [t, *p], changes
        arguments = switch_arguments(switches, tape)
        self._outputs = values, tangent(values), list(switches), tangent(arguments)

    def __call__(
        self, time: ArrayLike, p: RealArray, dt: float, dp: RealArray
    ) -> tuple[RealArray, ...]:
        known = dict(zip(self._inputs[0], [np.asarray(time), *p], strict=False))
        known |= dict(zip(self._inputs[1], [dt, *dp], strict=False))

        def read(value: sp.Expr) -> Any:
            number, symbol = value.as_coeff_Mul()
            return np.float64(number) * known.get(symbol, 1.0)

        wanted = [value for output in self._outputs for value in output]
        with np.errstate(all="ignore"):
            for symbol in self._tape.needed(wanted, known.__contains__):
                step: sp.Expr = self._tape.steps[symbol]
                operation = _OPERATIONS.get(step.func) or getattr(np, step.func.__name__)
                known[symbol] = operation(*map(read, step.args))
        results = tuple(np.empty((*np.shape(time), len(output))) for output in self._outputs)
        for result, output in zip(results, self._outputs, strict=True):
            for column, value in enumerate(output):
                result[..., column] = read(value)
        return results


def _read(state: str, expression: Any, parameters: Sequence[str]) -> sp.Expr:
    with located(f"history of {state}"):
        value = standard_form(expression, Scope(parameters))
        if value.has(GammaDelay):
            raise InputError("gamma_delay cannot stand in a history.")
        return value
