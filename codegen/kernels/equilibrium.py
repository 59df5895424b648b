"""Kernels for finding equilibria, and for R0."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen.kernels.frame import Frame, Outputs


def _with_sizes(
    frame: Frame, name: str, expressions: Sequence[sp.Expr]
) -> dict[str, list[sp.Expr]]:
    values = frame.derivation.stage(expressions)
    return {name: values, "size": [frame.tape.size(value) for value in values]}


def _jacobian(
    frame: Frame, values: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]
) -> list[sp.Expr]:
    columns = [frame.derivation.gradient(values, symbol) for symbol in symbols]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def conserved(frame: Frame) -> Outputs:
    weights = [weight for total in frame.derivation.totals for weight in total.weights]
    return {"weights": frame.derivation.stage(weights)}


def steady(frame: Frame) -> Outputs:
    outputs = _with_sizes(frame, "g", frame.derivation.steady)
    return outputs | {"dg": _jacobian(frame, outputs["g"], frame["x"])}


def steady_tangent(frame: Frame) -> Outputs:
    derivation = frame.derivation
    return {"dg": derivation.along(dp=frame["dp"])(derivation.stage(derivation.steady))}


def eliminants(frame: Frame) -> Outputs:
    elimination = frame.derivation.elimination
    if isinstance(elimination, str):
        return None
    coefficients = [c for chain in elimination.chains for link in chain for c in link.coefficients]
    return _with_sizes(frame, "coefficient", coefficients)


def pivots(frame: Frame) -> Outputs:
    elimination = frame.derivation.elimination
    return None if isinstance(elimination, str) else _with_sizes(frame, "value", elimination.pivots)


def kinks(frame: Frame) -> Outputs:
    return _with_sizes(frame, "value", frame.derivation.kinks)


def _infection_matrices(frame: Frame) -> list[list[sp.Expr]]:
    split = frame.derivation.infections
    infected = [frame["x"][index] for index in frame.equations.infected]
    flows = map(frame.derivation.stage, (split.new_infections, split.transitions))
    return [_jacobian(frame, values, infected) for values in flows]


def next_generation(frame: Frame) -> Outputs:
    if not frame.equations.infected:
        return None
    return dict(zip(("F", "V"), _infection_matrices(frame), strict=True))


def next_generation_tangent(frame: Frame) -> Outputs:
    if not frame.equations.infected:
        return None
    derivative = frame.derivation.along(frame["dx"], frame["dp"])
    return dict(zip(("dF", "dV"), map(derivative, _infection_matrices(frame)), strict=True))


RECIPES = (
    conserved, steady, steady_tangent, eliminants, pivots, kinks,
    next_generation, next_generation_tangent,
)  # fmt: skip
