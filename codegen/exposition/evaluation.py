"""Evaluate the staged formulas in mpmath, exactly as they are printed."""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.exposition import operators
from hopfgen.codegen.exposition.document import Pivot, Step
from hopfgen.codegen.partials import Undefined, WholePart
from hopfgen.errors import ComputationError, InputError
from hopfgen.names import resolve_name

# An mpf, an mpc or an mpmath.matrix.
Number = Any
_INVERSE_ITERATIONS = 10


def null_vector(matrix: Number) -> Number:
    """Return the eigenvector for the eigenvalue nearest 0, with 1 as its first non-zero entry.

    Unlike a singular vector, it has exact zeros wherever a state takes no part in the mode, even
    if the matrix is singular only to a few digits.
    """
    tiny = mpmath.mpf(10) ** -mpmath.mp.dps
    with mpmath.workdps(3 * mpmath.mp.dps):
        shift = tiny * (mpmath.mnorm(matrix, 1) or 1) * mpmath.eye(matrix.rows)
        factors, order = mpmath.mp.LU_decomp(matrix + shift)
        vector = mpmath.matrix([mpmath.expj(index) for index in range(matrix.rows)])
        for _ in range(_INVERSE_ITERATIONS):
            vector = mpmath.mp.U_solve(factors, mpmath.mp.L_solve(factors, vector, order))
            vector /= mpmath.norm(vector)
        entries = [entry if abs(entry) > tiny else 0 for entry in vector]
        return mpmath.matrix(entries) / next(filter(None, entries))


def _solve(matrix: Number, vector: Number) -> Number:
    with mpmath.workdps(2 * mpmath.mp.dps):  # LU would take poor scaling for singularity
        return mpmath.lu_solve(matrix, vector)


def _next_generation_radius(new: Number, transitions: Number) -> Number:
    matrix = new * mpmath.inverse(transitions)
    return abs(matrix[0]) if matrix.rows == 1 else max(map(abs, mpmath.eig(matrix, right=False)))


_OPERATIONS: dict[type, Callable[..., Number]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Pow: mpmath.power,
    sp.Tuple: lambda *entries: mpmath.matrix(entries),
    sp.conjugate: lambda value: value.conjugate(),
    sp.Abs: abs, sp.Max: max, sp.Min: min, sp.Mod: operator.mod,
    sp.ceiling: mpmath.ceil, WholePart: mpmath.floor,
    sp.Heaviside: lambda value, middle: middle if value == 0 else mpmath.mpf(value > 0),
    sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge,
    sp.Eq: operator.eq, sp.Ne: operator.ne, sp.Not: operator.not_,
    sp.And: lambda *conditions: all(conditions),
    sp.Or: lambda *conditions: any(conditions),
    sp.ITE: lambda condition, chosen, other: chosen if condition else other,
    operators.Identity: lambda size: mpmath.eye(int(size)),
    operators.Determinant: mpmath.det,
    operators.Solve: _solve,
    operators.NullVector: null_vector,
    operators.LeftNullVector: lambda matrix: null_vector(matrix.T),
    operators.NextGenerationRadius: _next_generation_radius,
    operators.Angle: lambda cos, sin: mpmath.atan2(sin.real, cos.real) % (2 * mpmath.pi),
}  # fmt: skip


class Values(Mapping[str, Number]):
    """The value of each step, by key. A step is evaluated when it is first asked for."""

    def __init__(
        self,
        steps: Mapping[str, Step],
        given: Mapping[sp.Expr, Number],
        needs: Mapping[sp.Expr, str],
        functions: Mapping[str, Callable[..., sp.Expr]],
        digits: int,
    ) -> None:
        self._steps, self._needs, self._functions, self._digits = steps, needs, functions, digits
        self._known: dict[sp.Basic, Number] = dict(given)
        self._by_symbol = {step.symbol: step for step in steps.values()}
        self._entries = {
            step.entries[row, column]: (step, row, column)
            for step in steps.values()
            if step.entries is not None
            for row, column in step.entries.todok()
        }
        # The keys whose printed cofactors vanish here, and for which a linear solve stood in.
        self.solved: list[str] = []

    def __getitem__(self, key: str) -> Number:
        step = self._steps[resolve_name(key, self._steps, "quantity")]
        # A given equilibrium stands for its symbol, but its formula is still there to be checked.
        return self.of(step.value if step.symbol in self._needs else step.symbol)

    def __contains__(self, key: object) -> bool:
        return key in self._steps

    def __iter__(self) -> Iterator[str]:
        return iter(self._steps)

    def __len__(self) -> int:
        return len(self._steps)

    def of(self, expression: sp.Basic) -> Number:
        """Return the value of an expression in the parameters and the derivation's symbols."""
        with mpmath.workdps(self._digits):
            try:
                return self._value(sp.sympify(expression, strict=True))
            except ZeroDivisionError:
                raise ComputationError(
                    f"{expression} has no value here: a denominator is 0, or a matrix singular."
                ) from None

    def _value(self, node: sp.Basic) -> Number:
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: sp.Basic) -> Number:
        if node.is_Symbol:
            return self._symbol(node)
        if node in (sp.true, sp.false):
            return bool(node)
        if node.is_Atom:
            return mpmath.mpmathify(node._to_mpmath(mpmath.mp.prec))
        if node.is_Matrix:
            return mpmath.matrix([list(map(self._value, row)) for row in node.tolist()])
        if isinstance(node, sp.Piecewise):
            return self._value(next(value for value, when in node.args if self._value(when)))
        if isinstance(node, Undefined):
            return self._value(self._defined(node))
        if isinstance(node, AppliedUndef):
            raise InputError(f"{node.name} is a state, and has no value without a solution.")
        operation = _OPERATIONS.get(type(node)) or getattr(mpmath, type(node).__name__, None)
        if operation is None:
            raise InputError(f"{type(node).__name__} cannot be evaluated.")
        return operation(*map(self._value, node.args))

    def _symbol(self, symbol: sp.Symbol) -> Number:
        if symbol in self._entries:
            owner, row, column = self._entries[symbol]
            return self._value(owner.symbol)[row, column]
        step = self._by_symbol.get(symbol)
        if step is None:
            remedy = f"give `{self._needs[symbol]}`" if symbol in self._needs else "it is unknown"
            raise InputError(f"{symbol} has no value: {remedy}.")
        if step.pivot and (vector := self._instead_of_cofactors(step.pivot)) is not None:
            self.solved.append(step.key)
            return vector
        return self._value(step.value)

    def _instead_of_cofactors(self, pivot: Pivot) -> Number | None:
        """Return the null vector if the pivot, a multiple of q[row] * v[column], does not suit."""
        right = self._value(operators.NullVector(pivot.matrix))
        left = self._value(operators.LeftNullVector(pivot.matrix))
        vector, first = (left, pivot.column) if pivot.is_left else (right, pivot.row)
        suits = right[pivot.row] and left[pivot.column] and not any(list(vector)[:first])
        return None if suits else vector

    def _defined(self, value: Undefined) -> sp.Expr:
        if value.stem not in self._functions:
            raise InputError(f"{value.stem} is undefined: give it under `functions`.")
        variables = [sp.Dummy() for _ in value.args]
        body = sp.sympify(self._functions[value.stem](*variables), strict=True)
        for position in value.positions:
            body = body.diff(variables[position])
        return body.xreplace(dict(zip(variables, value.args, strict=True)))
