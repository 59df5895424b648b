"""The matrices A and B_k, at the starred equilibrium and at the disease-free one."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.naming import Name, bold
from hopfgen.codegen.exposition.operators import Identity
from hopfgen.codegen.exposition.setting import Setting, derivative_of
from hopfgen.codegen.exposition.sheet import Sheet
from hopfgen.codegen.exposition.taylor import Nonlinearities
from hopfgen.codegen.partials import derivative, with_partials
from hopfgen.codegen.symbols import KINKED_FUNCTIONS


@dataclass(frozen=True)
class Linearisation:
    """By slot: the symbol of each matrix, its entries as later steps write them, and in full."""

    symbols: tuple[Name, ...]
    entries: tuple[sp.ImmutableMatrix, ...]
    values: tuple[sp.ImmutableMatrix, ...]

    def formula(self, root: sp.Expr, factors: Sequence[sp.Expr]) -> sp.Expr:
        """Return the characteristic matrix in the symbols of the matrices."""
        weighted = (symbol * factor for symbol, factor in zip(self.symbols, factors, strict=True))
        return root * Identity(self.entries[0].rows) - sp.Add(*weighted)


def pencil(
    matrices: Sequence[sp.MatrixBase], root: sp.Expr, factors: Sequence[sp.Expr]
) -> sp.ImmutableMatrix:
    """Return root * I - sum of matrix * factor."""
    result = sp.diag(*[root] * matrices[0].rows)
    for matrix, factor in zip(matrices, factors, strict=True):
        for place, entry in matrix.todok().items():
            result[place] -= entry * factor
    return sp.ImmutableMatrix(result)


def linearise(setting: Setting, flows: Nonlinearities, delays: Delays) -> Linearisation:
    """Write the linearisation at any equilibrium, in terms of the flows' partial derivatives."""
    sheet = setting.sheet
    sheet.say("Let any equilibrium be given by {}.", setting.star)
    if any(rate.has(*KINKED_FUNCTIONS) for rate in setting.rates):
        sheet.warn("The equations have kinks; what follows holds at an equilibrium away from them.")
    if flows.items:
        _write_flows(setting, flows)
    matrices = [sp.zeros(setting.size) for _ in setting.x]
    for row, terms in enumerate(setting.split.linear):
        for state, coefficient in terms.items():
            if state != 1:
                slot, column = setting.place[state]
                matrices[slot][row, column] += setting.named(coefficient)
    for flow in flows.items:
        for slot, column, slope in flow.gradient():
            for row, weight in enumerate(flow.weights):
                matrices[slot][row, column] += weight * slope
    return _write_matrices(sheet, matrices, delays, named=True)


def linearise_at(
    setting: Setting, sheet: Sheet, point: Sequence[sp.Expr], delays: Delays
) -> Linearisation | None:
    """Write the linearisation at a known point; None if the equations have no derivative there."""
    equations = setting.equations
    matrices = [sp.zeros(setting.size) for _ in setting.x]
    for row, rate in enumerate(with_partials(rate, setting.model) for rate in equations.rhs):
        for matrix, states in zip(matrices, equations.x, strict=True):
            for column, state in enumerate(states):
                if state in rate.free_symbols:
                    matrix[row, column] = setting.at(derivative(rate, state), point)
    if any(matrix.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for matrix in matrices):
        return None
    shortened = [matrix.applyfunc(setting.abbreviations.shorten) for matrix in matrices]
    return _write_matrices(sheet, shortened, delays, named=False)


def _write_flows(setting: Setting, flows: Nonlinearities) -> None:
    sheet = setting.sheet
    sheet.say("Apart from linear terms, the equations consist of")
    for flow in flows.items:
        sheet.state(flow.symbol, "=", flow.value)
    sheet.say("That is,")
    for row, (state, terms) in enumerate(
        zip(setting.model.states, setting.split.linear, strict=True)
    ):
        linear = (setting.named(coefficient) * x for x, coefficient in terms.items())
        nonlinear = (flow.weights[row] * flow.symbol for flow in flows.items)
        sheet.state(derivative_of(state), "=", sp.Add(*linear, *nonlinear))
    if flows.sums:
        sheet.say(
            "Subscripts denote partial derivatives at the equilibrium, in which {} counts as an "
            "argument of its own:",
            flows.sums,
        )
    else:
        sheet.say("Subscripts denote partial derivatives at the equilibrium:")
    flows.define_sums()
    for flow in flows.items:
        flow.function.partials(1)


def _write_matrices(
    sheet: Sheet, matrices: Sequence[sp.MatrixBase], delays: Delays, *, named: bool
) -> Linearisation:
    lags = list(delays.lags[1:])
    if lags:
        sheet.say(
            "Small deviations obey a linear equation, with one matrix for the present state and "
            "one for {} {}:",
            "each of the lags" if len(lags) > 1 else "the lag",
            lags,
        )
    else:
        sheet.say("Small deviations obey a linear equation with the matrix")
    written = [sheet.matrix(bold("A"), matrices[0], "a" * named)]
    for slot, matrix in enumerate(matrices[1:], start=1):
        label = bold("B", str(slot)) if len(lags) > 1 else bold("B")
        written.append(sheet.matrix(label, matrix, "b" * named, key=f"B{slot}"))
    symbols, entries = zip(*written, strict=True)
    return Linearisation(symbols, entries, tuple(map(sp.ImmutableMatrix, matrices)))
