"""The functions that the text of an equation can call."""

from collections.abc import Callable, Collection
from typing import Any

import sympy as sp

from hopfgen.codegen import numbers, symbols

# SymPy compares the arguments of Min and Max in pairs.
_SEVERAL = range(2, 101)


def _exp(value: sp.Expr) -> sp.Expr:
    numbers.check_logarithms(value)
    return sp.exp(value)


def _log(value: sp.Expr, base: sp.Expr | int = sp.E) -> sp.Expr:
    return sp.log(value) * numbers.power(numbers.checked(sp.log(base)), -sp.S.One)


def _tan(value: sp.Expr) -> sp.Expr:
    return sp.tan(value).replace(sp.cot, lambda angle: 1 / sp.tan(angle))


def _abs(value: sp.Expr) -> sp.Expr:
    # SymPy takes states to be complex, and would turn abs(exp(S)) into exp(re(S)).
    size = sp.Abs(value)
    return sp.Max(value, -value) if size.has(sp.re, sp.im, sp.arg, sp.conjugate) else size


# Lower-case name: (constructor, allowed numbers of arguments).
FUNCTIONS: dict[str, tuple[Callable[..., Any], Collection[int]]] = {
    **{function.__name__: (function, (1,)) for function in symbols.SMOOTH_FUNCTIONS},
    "exp": (_exp, (1,)),
    "tan": (_tan, (1,)),
    "ln": (_log, (1,)),
    "log": (_log, (1, 2)),
    "log2": (lambda value: _log(value, 2), (1,)),
    "log10": (lambda value: _log(value, 10), (1,)),
    "sqrt": (lambda value: numbers.power(value, sp.S.Half), (1,)),
    "abs": (_abs, (1,)),
    "sign": (sp.sign, (1,)),
    "heaviside": (sp.Heaviside, (1, 2)),
    "floor": (sp.floor, (1,)),
    "ceiling": (sp.ceiling, (1,)),
    "ceil": (sp.ceiling, (1,)),
    "mod": (sp.Mod, (2,)),
    "min": (sp.Min, _SEVERAL),
    "max": (sp.Max, _SEVERAL),
    "gamma_delay": (symbols.GammaDelay, (3,)),
}
