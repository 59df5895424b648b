"""The few operations to which every non-smooth function is reduced before compiling."""

from typing import Any

import sympy as sp


class Step(sp.Function):
    """1 where the argument is positive, and 0 elsewhere."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.Integer(bool(argument > 0)) if argument.is_number else None


class Floor(sp.Function):
    """The floor, without SymPy's rewriting."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.floor(argument) if argument.is_number else None


class Select(sp.Function):
    """The second argument where the first is 1, else the third. The other may be NaN."""

    @classmethod
    def eval(cls, condition: sp.Expr, chosen: sp.Expr, other: sp.Expr) -> sp.Expr | None:
        if condition.is_Number or chosen == other:
            return chosen if condition else other
        return None


class ScaledPower(sp.Function):
    """c*x**n, and 0 where c is 0: derivatives of x**n stay finite at x = 0 for whole n."""


class PowerLog(sp.Function):
    """log|x|, and 0 at x = 0: the factor in d(x**n)/dn."""


def lower(node: Any) -> sp.Expr:
    """Rewrite kinked functions and conditions in terms of Step, Floor and Select."""
    if node in (sp.true, sp.false):
        return sp.Integer(bool(node))
    if node.is_Atom:
        return node
    if isinstance(node, sp.Piecewise):
        value = lower(node.args[-1].expr)
        for branch, condition in reversed(node.args[:-1]):
            value = Select(lower(condition), lower(branch), value)
        return value
    arguments = [lower(argument) for argument in node.args]
    return _RULES.get(type(node), node.func)(*arguments)


def _largest(*values: sp.Expr) -> sp.Expr:
    if len(values) == 1:
        return values[0]
    left, right = _largest(*values[: len(values) // 2]), _largest(*values[len(values) // 2 :])
    return Select(Step(left - right), left, right)


_RULES: dict[type, Any] = {
    sp.Gt: lambda left, right: Step(left - right),
    sp.Lt: lambda left, right: Step(right - left),
    sp.Ge: lambda left, right: 1 - Step(right - left),
    sp.Le: lambda left, right: 1 - Step(left - right),
    sp.Eq: lambda left, right: 1 - Step(left - right) - Step(right - left),
    sp.Ne: lambda left, right: Step(left - right) + Step(right - left),
    sp.And: sp.Mul,
    sp.Or: lambda *conditions: 1 - sp.Mul(*(1 - condition for condition in conditions)),
    sp.Not: lambda condition: 1 - condition,
    sp.ITE: Select,
    sp.Abs: lambda value: Select(Step(-value), -value, value),
    sp.sign: lambda value: Step(value) - Step(-value),
    sp.Heaviside: lambda value, middle: middle + (1 - middle) * Step(value) - middle * Step(-value),
    sp.Max: _largest,
    sp.Min: lambda *values: -_largest(*(-value for value in values)),
    sp.floor: Floor,
    sp.ceiling: lambda value: -Floor(-value),
    sp.Mod: lambda value, period: value - period * Floor(value / period),
}
