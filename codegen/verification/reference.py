"""A model evaluated straight from its equations, with derivatives taken by differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp
from mpmath import mp
from sympy.core.function import AppliedUndef

from hopfgen.arrays import RealArray
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.model import Model
from hopfgen.codegen.next_generation import split_infections
from hopfgen.codegen.symbols import lag_of, t
from hopfgen.codegen.verification.precise import (
    Array,
    Factorisation,
    Number,
    UndefinedError,
    derivative,
    evaluate,
    magnitude,
    multilinear,
    precise,
)
from hopfgen.stability.equilibria import typical_sizes
from hopfgen.system import System

# Iterations stop at this relative change, well above the noise in a differenced Jacobian.
CONVERGED = 1e-60
MOST_ITERATIONS = 16
_ONE_SIDED_STEPS = 1e-55, 1e-60


class Reference:
    """The model's expressions, with one symbol for each state at each lag.

    The System lends only names, the order of things, and typical sizes.
    """

    def __init__(self, system: System, model: Model) -> None:
        self.system, self.model = system, model
        self._slot_of = {lag: slot for slot, lag in enumerate((sp.S.Zero, *model.lags))}
        self.x = np.array([[sp.Dummy() for _ in model.states] for _ in self._slot_of])
        self.p = [sp.Symbol(name) for name in system.compiled.layout.values]
        self.rates = [self.flattened(rate) for rate in model.equations.values()]
        self.lags = [self.flattened(lag) for lag in self._slot_of]
        self.definitions = [self.flattened(d) for d in model.expanded.definitions.values()]
        self.conserved_rows = list(system.compiled.layout.conserved_rows)
        self.infected = [model.states.index(state) for state in model.infected]

        self.history = self._history()
        self.initial = [
            self._adjustable(f"initial.{state}", model.expanded.initial.get(state, past))
            for state, past in zip(model.states, self.history, strict=True)
        ]

    @cached_property
    def new_infections(self) -> list[sp.Expr]:
        """Which terms count as new infections is a definition, so the generator's is taken."""
        equations = Equations(self.model)
        terms = split_infections(equations).new_infections
        return [self.flattened(equations.readable(term)) for term in terms]

    def flattened(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(
            {
                value: self.x[self._slot_of[lag_of(value.args[0])]][
                    self.model.states.index(value.name)
                ]
                for value in expression.atoms(AppliedUndef)
            }
        )

    def point(self, state: RealArray, values: RealArray, time: float = 0.0) -> "Point":
        """Return the point with `state` in every slot, or with its rows in the slots."""
        x = np.broadcast_to(state, self.x.shape)
        typical = typical_sizes(self.system)
        scales = np.where(x[0] == 0, typical, np.maximum(np.abs(x[0]), 1e-6 * typical))
        return Point(self, precise(x), precise(values), mp.mpf(time), precise(scales))

    def _history(self) -> list[sp.Expr]:
        """A gamma-delay stage starts where its source rests; only an average is borrowed."""
        model, pasts = self.model, dict[str, sp.Expr]()
        starts = self.system.compiled.kernels.initial(self.system.values)
        for state, start in zip(model.states, starts, strict=True):
            if state in model.stages:
                source = model.stages[state].source
                past = source.xreplace(
                    {x: pasts.get(x.name, t) for x in source.atoms(AppliedUndef)}
                )
                pasts[state] = sp.Float(start) if past.has(t) else past
            else:
                pasts[state] = self._adjustable(f"history.{state}", model.expanded.history[state])
        return list(pasts.values())

    def _adjustable(self, name: str, expression: sp.Expr) -> sp.Expr:
        return sp.Symbol(name) if sp.Symbol(name) in self.p else expression


@dataclass(frozen=True)
class Point:
    """States x (slots, states), values p and a time. Differences are sized by `scales`."""

    reference: Reference
    x: Array
    p: Array
    time: Number
    scales: Array

    def moved(self, dx: Array | int = 0, dp: Array | int = 0) -> Self:
        return replace(self, x=self.x + dx, p=self.p + dp)

    @cached_property
    def bindings(self) -> dict[sp.Symbol, Number]:
        symbols = [*self.reference.x.flat, *self.reference.p, t]
        return dict(zip(symbols, [*self.x.flat, *self.p, self.time], strict=True))

    def values(self, expressions: Sequence[sp.Expr]) -> Array:
        return np.array([_real(item, self.bindings) for item in expressions], object)

    def magnitudes(self, expressions: Sequence[sp.Expr]) -> Array:
        return np.array([magnitude(item, self.bindings) for item in expressions], object)

    def gradients(self, expressions: Sequence[sp.Expr]) -> Array:
        """Return the derivatives by each state in each slot: (slots, expressions, states)."""
        slots, states = self.x.shape
        gradients = np.full((slots, len(expressions), states), mp.zero)
        for row, expression in enumerate(expressions):
            used = {symbol: self.bindings[symbol] for symbol in expression.free_symbols}
            for (slot, column), symbol in np.ndenumerate(self.reference.x):
                if symbol in used:
                    scale = self.scales[column]
                    gradients[slot, row, column] = _partial(expression, used, symbol, scale)
        return gradients

    @cached_property
    def f(self) -> Array:
        return self.values(self.reference.rates)

    @cached_property
    def lags(self) -> Array:
        return self.values(self.reference.lags)

    @cached_property
    def matrices(self) -> Array:
        """A, then each B_k."""
        return self.gradients(self.reference.rates)

    @cached_property
    def sizes(self) -> Array:
        """The size of the terms in each equation, against which its errors are judged."""
        linear = np.abs(self.matrices).sum(axis=0) @ self.scales
        return np.asarray(self.magnitudes(self.reference.rates) + linear)

    @cached_property
    def entry_sizes(self) -> Array:
        return np.outer(self.sizes, 1 / self.scales)

    @property
    def frequency(self) -> Number:
        """A frequency in the model's own units, at which the delays matter but do not dominate."""
        return 1 / max(self.lags) if max(self.lags) > 0 else max(self.sizes / self.scales) or mp.one

    def form(self, *directions: Array) -> Array:
        """Return the derivative of f along each of the directions (slots, states) in turn."""
        return multilinear(lambda dx: self.moved(dx).f, directions, self.scales)

    def characteristic(self, root: Number) -> Array:
        """Return D(root)."""
        weights = [-mp.exp(-root * lag) for lag in self.lags]
        return self._combined(weights, root)

    def characteristic_slope(self, root: Number) -> Array:
        return self._combined([lag * mp.exp(-root * lag) for lag in self.lags], mp.one)

    def _combined(self, weights: Sequence[Number], diagonal: Number) -> Array:
        total = np.full(self.matrices.shape[1:], mp.zero)
        np.fill_diagonal(total, diagonal)
        for slot, row, column in zip(*np.nonzero(self.matrices), strict=True):
            total[row, column] += weights[slot] * self.matrices[slot, row, column]
        return total

    @cached_property
    def weights(self) -> Array:
        """The w of each conserved total, fitted so that w . f = 0 at scattered states."""
        rows, size = self.reference.conserved_rows, len(self.scales)
        weights = np.full((len(rows), size), mp.zero)
        weights[range(len(rows)), rows] = mp.one
        others = [index for index in range(size) if index not in rows]
        if rows and others:
            scatter = np.random.default_rng(0).uniform(0, 0.5, (len(others), *self.x.shape))
            samples = np.array([self.moved(self.scales * shift).f for shift in scatter])
            fit = Factorisation(samples[:, others])
            weights[:, others] = [fit.solve(-samples[:, row]) for row in rows]
        return weights

    @cached_property
    def steady(self) -> Array:
        """f, with the drift of each conserved total in place of the equation that it implies."""
        residual = self.f.copy()
        if rows := self.reference.conserved_rows:
            residual[rows] = self.weights @ (self.x[0] - self.values(self.reference.initial))
        return residual

    @cached_property
    def steady_jacobian(self) -> Array:
        jacobian = self.matrices.sum(axis=0)
        jacobian[self.reference.conserved_rows] = self.weights
        return np.asarray(jacobian)

    def settled(self) -> Self:
        """Return the equilibrium nearby, by Newton's method."""
        point, jacobian, size = self, Factorisation(self.steady_jacobian), mp.zero
        for _ in range(MOST_ITERATIONS):
            # Close in, the last Jacobian gains twelve digits a step, and is the costly part.
            if size > 1e-12:
                jacobian = Factorisation(point.steady_jacobian)
            change = jacobian.solve(-point.steady)
            point, size = point.moved(change), np.abs(change / self.scales).max()
            if size < CONVERGED:
                return point
        raise UndefinedError("Newton's method does not settle on the equilibrium")

    def next_generation(self) -> tuple[Array, Array]:
        """Return F and V."""
        infected = self.reference.infected
        new = self.gradients(self.reference.new_infections).sum(axis=0)[:, infected]
        return new, new - self.matrices.sum(axis=0)[np.ix_(infected, infected)]

    def reproduction_number(self) -> Number:
        new, transitions = self.next_generation()
        inverse = Factorisation(transitions)
        product = mp.matrix([list(inverse.solve(column)) for column in new.T])
        return abs(product[0]) if len(new) == 1 else max(map(abs, mp.eig(product, right=False)))


def _real(expression: sp.Expr, values: dict[sp.Symbol, Number]) -> Number:
    value = evaluate(expression, values)
    if mp.im(value):
        raise UndefinedError("the equations are not real on every side of that state")
    return mp.re(value)


def _partial(
    expression: sp.Expr, values: dict[sp.Symbol, Number], symbol: sp.Symbol, scale: Number
) -> Number:
    def along(s: Number) -> Number:
        return _real(expression, values | {symbol: values[symbol] + s * scale})

    try:
        return derivative(along) / scale
    except UndefinedError:
        # At the edge of the domain, as for I**2.5 at 0, the slope from inside may still exist.
        rough, fine = ((along(h) - along(0)) / h for h in _ONE_SIDED_STEPS)
        if abs(rough - fine) > 1e-25 * max(abs(fine), abs(along(1e-3))):
            raise UndefinedError("the equations have no smooth derivative there") from None
        return fine / scale
