"""Kernels of the nonlinear terms, and of Hassard's normal form."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen import hassard
from hopfgen.codegen.kernels.frame import Frame, Outputs
from hopfgen.codegen.kernels.linear import delay_factors, dot
from hopfgen.signatures import SERIES_ORDER

Vector = Sequence[sp.Expr]
# The forms on a distorted mode show what cancels inside them; they count for this much.
_DISTORTED_WEIGHT = sp.Rational(1, 100)
_GOLDEN = sp.Rational(618, 1000)


def _slots(frame: Frame) -> list[sp.Symbol]:
    return [symbol for slot in frame.equations.x for symbol in slot]


def _multilinear(frame: Frame, *directions: str) -> Outputs:
    if "state" in frame.layout.lag_kinds:
        return None
    form = frame.derivation.f
    for name in directions:
        form = frame.tape.direction(dict(zip(_slots(frame), frame[name], strict=True)))(form)
    return {"form": form}


def bilinear(frame: Frame) -> Outputs:
    return _multilinear(frame, "u", "v")


def trilinear(frame: Frame) -> Outputs:
    return _multilinear(frame, "u", "v", "w")


def series(frame: Frame) -> Outputs:
    if "state" in frame.layout.lag_kinds:
        return None
    # Each derivative of the curve changes at the rate of the next.
    derivative = frame.tape.direction(
        dict(zip(_slots(frame) + frame["v"], frame["v"], strict=False))
    )
    orders = [frame.derivation.f]
    for _ in range(SERIES_ORDER):
        orders.append(derivative(orders[-1]))
    return {"derivative": [value for order in orders[1:] for value in order]}


def normal_form(frame: Frame) -> Outputs:
    if "state" in frame.layout.lag_kinds:
        return None
    record, rest, (omega,) = frame.tape.record, (frame["x"], frame["p"]), frame["omega"]

    def form(*directions: Vector) -> list[sp.Symbol]:
        return frame.call({2: "bilinear", 3: "trilinear"}[len(directions)], *rest, *directions)[0]

    def over_slots(vector: Vector, harmonic: int) -> list[sp.Expr]:
        return [record(entry * factor**harmonic) for factor in factors for entry in vector]

    entries, lags = frame.call("linearisation", *rest)
    factors = delay_factors(frame, record(sp.I * omega), lags)
    q, adjoint = frame.call("eigenvectors", entries, lags, [sp.I * omega])
    mode = over_slots(q, 1)
    mirror = [record(sp.conjugate(entry, evaluate=False)) for entry in mode]

    b20, b11, b02 = form(mode, mode), form(mode, mirror), form(mirror, mirror)
    g20, g11, g02 = (record(dot(adjoint, b)) for b in (b20, b11, b02))
    doubled, _ = frame.call("characteristic_matrix", entries, lags, [2 * sp.I * omega])
    (e1,) = frame.call("solve", doubled, b20)
    # D(0) is minus the steady Jacobian, whose rows for conserved totals keep E2 on their level.
    balance = [sp.S.Zero if i in frame.layout.conserved_rows else -b for i, b in enumerate(b11)]
    (e2,) = frame.call("solve", frame.call("steady", *rest)[2], balance)

    def manifold(weights: Vector, particular: Vector) -> list[sp.Expr]:
        weights = [*map(record, weights), sp.S.One]
        return [dot(weights, parts) for parts in zip(mode, mirror, particular, strict=True)]

    w20 = manifold(hassard.w20_weights(g20, g02, omega), over_slots(e1, 2))
    w11 = manifold(hassard.w11_weights(g11, omega), over_slots(e2, 0))
    cubic = form(mode, mode, mirror), form(mirror, w20), form(mode, w11)
    g21 = record(dot(adjoint, [hassard.cubic_term(*parts) for parts in zip(*cubic, strict=True)]))

    def weight(vector: Vector) -> sp.Expr:
        return dot(
            *([sp.Abs(entry, evaluate=False) for entry in side] for side in (adjoint, vector))
        )

    size = sum(map(weight, cubic)) + weight(b20) * weight(b11) / omega
    bent = [(1 + index * _GOLDEN % 1) * entry for index, entry in enumerate(mode)]
    distorted = weight(form(bent, bent, bent)) + weight(form(bent, w20))
    return {
        "q": q, "adjoint": adjoint, "g20": [g20], "g11": [g11], "g02": [g02], "g21": [g21],
        "c1": [hassard.c1(g20, g11, g02, g21, omega)], "E1": e1, "E2": e2, "W20": w20, "W11": w11,
        "c1_size": [size + _DISTORTED_WEIGHT * distorted],
    }  # fmt: skip


RECIPES = (bilinear, trilinear, series, normal_form)
