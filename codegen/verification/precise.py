"""Arithmetic in many digits: expressions, differences and linear solves.

Nothing here is shared with the generator, so that a fault there cannot repeat itself here.
Callers set the precision with `mp.workdps(DIGITS)`.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from mpmath import mp
from numpy.typing import ArrayLike, NDArray

# A third difference keeps two fifths of these digits.
DIGITS = 120
_MOST_BITS = 4096

Number: TypeAlias = Any
Array: TypeAlias = NDArray[np.object_]


class UndefinedError(ArithmeticError):
    """A quantity has no value here. The message completes "skipped, because ..."."""


_RULES: dict[str, Callable[..., Number]] = {
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": operator.pow,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Mod": operator.mod,
    "Heaviside": lambda value, middle: mp.mpf(value > 0) if value else middle,
    "ceiling": mp.ceil,
    "conjugate": mp.conj,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
    "And": lambda *conditions: all(conditions),
    "Or": lambda *conditions: any(conditions),
    "Not": operator.not_,
    "ITE": lambda condition, chosen, other: chosen if condition else other,
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    "ImaginaryUnit": lambda: mp.j,
    "Pi": lambda: +mp.pi,
    "Exp1": lambda: +mp.e,
}


def evaluate(expression: sp.Basic, values: Mapping[sp.Symbol, Number]) -> Number:
    """Return the value of an expression, by walking its tree."""
    try:
        result = _walk(expression, values)
    except (ZeroDivisionError, OverflowError, TypeError, ValueError):
        result = mp.nan
    if not mp.isfinite(result):
        raise UndefinedError("an expression has no finite value there")
    return result


def magnitude(expression: sp.Basic, values: Mapping[sp.Symbol, Number]) -> Number:
    """Return the size of an expression as if none of its terms cancelled."""
    if expression.is_Add or expression.is_Mul:
        combine = mp.fsum if expression.is_Add else mp.fprod
        return combine(magnitude(part, values) for part in expression.args)
    return abs(evaluate(expression, values))


def _walk(node: sp.Basic, values: Mapping[sp.Symbol, Number]) -> Number:
    if node.is_Symbol:
        return values[node]
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    if node.is_Float:
        return mp.mpf(node)
    if isinstance(node, sp.Piecewise):
        return next((_walk(v, values) for v, case in node.args if _walk(case, values)), mp.nan)
    name = type(node).__name__
    rule = _RULES.get(name) or getattr(mp, name)
    result = rule(*(_walk(argument, values) for argument in node.args))
    # mpmath never overflows, but would not finish the exponential of such a number.
    if (node.is_Pow or node.is_Function) and not node.is_Boolean and mp.mag(result) > _MOST_BITS:
        raise OverflowError
    return result


def precise(numbers: ArrayLike) -> Array:
    """Return floating-point numbers exactly, as an array of mpmath numbers."""
    return np.array(np.frompyfunc(mp.mpmathify, 1, 1)(np.array(numbers).astype(object)), object)


def rounded(numbers: Any) -> NDArray[np.complex128]:
    return np.array(numbers, object).astype(complex)


def step(order: int) -> Number:
    """Return the relative step at which truncation and rounding balance in a difference."""
    return mp.mpf(10) ** (-DIGITS // (order + 2))


def derivative(function: Callable[[Number], Any], order: int = 1, width: Number = None) -> Any:
    """Return a derivative at zero, by central differences of the given `width`."""
    width = step(order) if width is None else width
    return sum(
        function((order - 2 * k) * width / 2) * ((-1) ** k * math.comb(order, k) / width**order)
        for k in range(order + 1)
    )


def multilinear(
    function: Callable[[Array], Array], directions: Sequence[Array], scales: Array
) -> Array:
    """Return the mixed derivative at zero along complex directions, from real arguments only."""
    width = step(len(directions))
    choices = []
    for direction in directions:
        parts = [
            (unit, np.frompyfunc(part, 1, 1)(direction))
            for unit, part in ((1, mp.re), (mp.j, mp.im))
        ]
        lengths = [np.abs(part / scales).max() for _, part in parts]
        choices.append(
            [
                (sign * unit * length / (2 * width), part * (sign * width / length))
                for (unit, part), length in zip(parts, lengths, strict=True)
                for sign in (1, -1)
                if length
            ]
        )
    total = function(scales * 0) * 0
    for corner in itertools.product(*choices):
        weights, offsets = zip(*corner, strict=True)
        total = total + function(np.sum(offsets, axis=0)) * mp.fprod(weights)
    return np.asarray(total)


def conjugate(vector: Array) -> Array:
    return np.asarray(np.frompyfunc(mp.conj, 1, 1)(vector))


class Factorisation:
    """Gaussian elimination that passes over zeros: mpmath's own is too slow for large models."""

    def __init__(self, matrix: Array) -> None:
        self._rows = rows = matrix.copy()
        self._order = np.arange(len(rows))
        self.determinant = mp.one
        for k in range(len(rows)):
            best = k + int(np.argmax(np.abs(rows[k:, k])))
            rows[[k, best]], self._order[[k, best]] = rows[[best, k]], self._order[[best, k]]
            self.determinant *= rows[k, k] if best == k else -rows[k, k]
            columns = k + 1 + np.flatnonzero(rows[k, k + 1 :])
            for i in k + 1 + np.flatnonzero(rows[k + 1 :, k]):
                rows[i, k] /= rows[k, k]
                rows[i, columns] -= rows[k, columns] * rows[i, k]

    def solve(self, vector: Array) -> Array:
        if not self.determinant:
            raise UndefinedError("a matrix is singular there")
        rows, result = self._rows, vector[self._order]
        for i in range(len(rows)):
            result[i] -= mp.fdot(rows[i, :i], result[:i])
        for i in reversed(range(len(rows))):
            result[i] = (result[i] - mp.fdot(rows[i, i + 1 :], result[i + 1 :])) / rows[i, i]
        return result
