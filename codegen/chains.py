"""Gamma-distributed delays of integer shape, replaced exactly by chains of linear stages."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen import limits
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.symbols import GammaDelay, t
from hopfgen.errors import InputError


def gamma_delay(expression: sp.Expr, mean: sp.Expr | float, shape: int) -> sp.Expr:
    """Return the average of `expression` over its past, weighted by a gamma distribution.

    `expression` is written at time t. The delay has the given `mean`, and variance
    mean**2/shape; `shape` is a whole number, and adds that many states to the model.
    """
    return GammaDelay(*(sp.sympify(value, strict=True) for value in (expression, mean, shape)))


@dataclass(frozen=True)
class Stage:
    """The past of `source`, weighted by the gamma density of this `order` and `rate`."""

    source: sp.Expr
    rate: sp.Expr
    order: int
    # The mean of the whole chain.
    mean: sp.Expr


class LinearChains:
    """Collects the stages that the gamma-distributed delays of one model need."""

    def __init__(self, taken_names: Iterable[str]) -> None:
        self._taken = set(taken_names)
        self._last_stage: dict[sp.Expr, sp.Expr] = {}
        self.equations: dict[str, sp.Expr] = {}
        self.stages: dict[str, Stage] = {}

    def replace(self, expression: sp.Expr) -> sp.Expr:
        """Return `expression` with each distributed delay replaced by the end of its chain."""
        return expression.replace(lambda node: isinstance(node, GammaDelay), self._chain)

    def _chain(self, delay: GammaDelay) -> sp.Expr:
        if delay not in self._last_stage:
            source, mean, shape = delay.args
            if not (shape.is_Integer and 1 <= shape <= limits.STATES):
                raise InputError(
                    f"the shape of gamma_delay is {shape}, but must be a whole number from 1 to "
                    f"the limit of {limits.STATES}, written in place: it sets the number of states."
                )
            if mean.has(t) or mean.is_nonpositive:
                raise InputError(f"the mean of gamma_delay is {mean}, not a positive constant.")
            self._last_stage[delay] = self._add_stages(source, shape / mean, int(shape))
        return self._last_stage[delay]

    def _add_stages(self, source: sp.Expr, rate: sp.Expr, count: int) -> sp.Expr:
        stem = f"{source.name if isinstance(source, AppliedUndef) else 'delay'}_stage"
        while any(name.startswith(stem) for name in self._taken):
            stem += "_"
        inflow = source
        for order in range(1, count + 1):
            name = f"{stem}{order}"
            stage = sp.Function(name)(t)
            self._taken.add(name)
            self.equations[name] = rate * (inflow - stage)
            self.stages[name] = Stage(source, rate, order, count / rate)
            inflow = stage
        return inflow


def weighted_past(past: sp.Expr, stage_rate: sp.Expr, stage: Stage) -> sp.Expr:
    """Return the history of a stage, from its source's history and its rate, in any symbols."""
    if not past.has(t):
        return past
    age, rate = sp.Dummy("age", positive=True), sp.Dummy("rate", positive=True)
    time = sp.Dummy("time", nonpositive=True)
    density = rate**stage.order * age ** (stage.order - 1) / sp.factorial(stage.order - 1)
    integrand = density * past.xreplace({t: time - age})

    def integrate() -> sp.Expr:
        if integrand.has(sp.Piecewise, sp.Heaviside):
            return sp.integrate(integrand * sp.exp(-rate * age), (age, 0, sp.oo))
        return sp.laplace_transform(sp.expand(integrand, trig=True), age, rate, noconds=True)

    try:
        average = within_budget(integrate, limits.SYMBOLIC_SECONDS)
    except TimeoutError:
        average = sp.nan
    if average.has(sp.Integral, sp.LaplaceTransform, sp.I, sp.oo, sp.nan, age):
        raise InputError(
            f"gamma_delay needs the whole past of {stage.source}, and its history has no "
            "closed-form average. Use a constant, polynomial, exponential or sinusoidal history."
        )
    return average.xreplace({time: t, rate: stage_rate})
