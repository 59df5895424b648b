"""Kernels of the linearisation D(l) = l I - A - sum B_k exp(-l tau_k)."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen import determinants
from hopfgen.codegen.kernels.frame import Frame, Outputs
from hopfgen.codegen.primitives import Select, Step

# A dense adjugate takes about n**2 * 2**(n - 1) products, and the two solves about 2 n**3 / 3.
_LARGEST_ADJUGATE = 5
_ROUNDING = sp.Rational(1, 10**15)


def dot(left: Sequence[sp.Expr], right: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(a * b for a, b in zip(left, right, strict=True)))


def delay_factors(frame: Frame, root: sp.Expr, lags: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return exp(-root * lag) for each slot."""
    return [sp.S.One, *(frame.tape.record(sp.exp(-root * lag)) for lag in lags[1:])]


def _occupied(frame: Frame, matrix: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """Return the rows of a characteristic matrix, with 0 wherever the model has no entry."""
    size, places = frame.equations.size, {place[1:] for place in frame.layout.pattern}
    return [
        [matrix[i * size + j] if i == j or (i, j) in places else sp.S.Zero for j in range(size)]
        for i in range(size)
    ]


def linearisation(frame: Frame) -> Outputs:
    """An entry that is only rounding, as beta*S - gamma is at R0 = 1, becomes exactly zero."""
    tape = frame.tape

    def cleaned(entry: sp.Expr) -> sp.Expr:
        if not isinstance(tape.steps.get(entry.as_coeff_Mul()[1]), sp.Add):
            return entry
        margin = _ROUNDING * tape.size(entry) - sp.Abs(entry, evaluate=False)
        return Select(Step(margin), sp.S.Zero, entry)

    entries = [cleaned(entry) for entry in frame.derivation.jacobian.values()]
    return {"jacobian": entries, "lag": frame.derivation.lags}


def linearisation_tangent(frame: Frame) -> Outputs:
    derivation = frame.derivation
    derivative = derivation.along(frame["dx"], frame["dp"])
    entries = list(derivation.jacobian.values())
    return {"djacobian": derivative(entries), "dlag": derivative(derivation.lags)}


def characteristic_coefficients(frame: Frame) -> Outputs:
    polynomial = frame.derivation.characteristic
    if polynomial is None:
        return None
    entries = dict(zip(polynomial.entries, frame["jacobian"], strict=True))
    return {"coefficient": [c.xreplace(entries) for c in polynomial.coefficients.values()]}


def characteristic_matrix(frame: Frame) -> Outputs:
    size, (root,) = frame.equations.size, frame["root"]
    factors = delay_factors(frame, root, frame["lag"])
    matrix = [root if i == j else sp.S.Zero for i in range(size) for j in range(size)]
    for (slot, row, column), entry in zip(frame.layout.pattern, frame["jacobian"], strict=True):
        matrix[row * size + column] -= entry * factors[slot]
    matrix = [frame.tape.record(entry) for entry in matrix]
    return {"matrix": matrix, "slope": frame.derivation.gradient(matrix, root)}


def adjugate(frame: Frame) -> Outputs:
    if frame.equations.size > _LARGEST_ADJUGATE:
        return None
    rows = determinants.adjugate(_occupied(frame, frame["matrix"]), frame.tape.record)
    return {"adjugate": [entry for row in rows for entry in row]}


def eigenvectors(frame: Frame) -> Outputs:
    root = frame["root"]
    matrix, slope = frame.call("characteristic_matrix", frame["jacobian"], frame["lag"], root)
    if frame.equations.size > _LARGEST_ADJUGATE:
        q, row = frame.call("mode_from_lu", matrix, root)
    else:
        q, row = frame.call("mode_from_adjugate", matrix, *frame.call("adjugate", matrix), root)
    normaliser = 1 / dot(row, [dot(slopes, q) for slopes in _occupied(frame, slope)])
    return {"q": q, "adjoint": [entry * frame.tape.record(normaliser) for entry in row]}


def root_derivative(frame: Frame) -> Outputs:
    """adjoint D' q = 1 leaves d root = -adjoint (dD) q, with the root held fixed in dD."""
    (root,), rest = frame["root"], (frame["x"], frame["p"])
    entries, lags = frame.call("linearisation", *rest)
    changes, lag_changes = frame.call("linearisation_tangent", *rest, frame["dx"], frame["dp"])
    factors = delay_factors(frame, root, lags)
    rows = [sp.S.Zero] * frame.equations.size
    for (slot, row, column), entry, change in zip(
        frame.layout.pattern, entries, changes, strict=True
    ):
        total = change - root * lag_changes[slot] * entry if slot else change
        rows[row] += frame.tape.record(total * factors[slot] * frame["q"][column])
    return {"droot": [dot(frame["adjoint"], rows)]}


RECIPES = (
    linearisation, linearisation_tangent, characteristic_coefficients, characteristic_matrix,
    adjugate, eigenvectors, root_derivative,
)  # fmt: skip
