"""The vocabulary of a model: time, and the functions that an equation may use."""

import sympy as sp

t = sp.Symbol("t")


class GammaDelay(sp.Function):
    """`GammaDelay(expression, mean, shape)`: the past of an expression, gamma-weighted."""

    nargs = 3


SMOOTH_FUNCTIONS = (
    sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan,
    sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh, sp.erf,
)  # fmt: skip
KINKED_FUNCTIONS = (
    sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise,
)  # fmt: skip
CONDITIONS = (sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.And, sp.Or, sp.Not, sp.ITE)

NEUTRAL = (
    "a derivative on the right-hand side makes the equation neutral, which is out of scope: "
    "hopfgen handles retarded equations, x'(t) = f(x(t), x(t - tau), ...)."
)
FRACTIONAL = (
    "fractional-order equations are out of scope: give one first-order equation for each state."
)
SPATIAL = (
    "spatial (partial differential) equations are out of scope: "
    "divide space into patches, each with its own states."
)
DISTRIBUTED = (
    "integrals over the past are out of scope, except gamma-distributed delays: "
    "write gamma_delay(expression, mean, shape)."
)


def shifted(expression: sp.Expr, time: sp.Expr) -> sp.Expr:
    """Return `expression` as it stands at `time` instead of t."""
    return expression if time == t else expression.xreplace({t: time})


def lag_of(time: sp.Expr) -> sp.Expr:
    """Return t - `time`, without t wherever it cancels."""
    lag = t - time
    if lag.has(t) and sp.count_ops(lag) < 50:
        expanded = sp.expand_mul(lag)
        if not expanded.has(t):
            return expanded
    return lag
