"""Check that a SymPy expression is one that a model may hold, and put it in standard form."""

import numbers as builtin_numbers
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.functions.elementary.piecewise import ExprCondPair

from hopfgen import limits
from hopfgen.codegen import numbers, symbols
from hopfgen.codegen.parser import Scope, parse_expression
from hopfgen.codegen.symbols import t
from hopfgen.errors import InputError, OutOfScopeError
from hopfgen.names import unknown_name

_SUPPORTED = (
    sp.Add, sp.Mul, sp.Pow, ExprCondPair, symbols.GammaDelay,
    *symbols.SMOOTH_FUNCTIONS, *symbols.KINKED_FUNCTIONS, *symbols.CONDITIONS,
)  # fmt: skip
# A level of brackets in the text makes up to three levels of Add, Mul and Pow.
_TREE_DEPTH = 3 * limits.NESTING


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any InputError with the place in the model that caused it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{place}: nesting is past the limit of {limits.NESTING}.") from None


def name_of(key: Any) -> str:
    """Return the name of a state or parameter given as text, a Symbol, S, S(t) or S'(t)."""
    if isinstance(key, sp.Derivative):
        if key.derivative_count != 1 or str(key.variables[0]) != "t":
            raise OutOfScopeError(f"{key}: {_derivative_complaint(key, on_left=True)}")
        key = key.expr
    if isinstance(key, AppliedUndef):
        if len(key.args) > 1:
            raise OutOfScopeError(f"{key}: {symbols.SPATIAL}")
        if str(key.args[0]) != "t":
            raise InputError(f"{key} cannot name a state: time must be the symbol t.")
    name = key.name if isinstance(key, (sp.Symbol, AppliedUndef, UndefinedFunction)) else key
    if not isinstance(name, str) or not name.strip() or "`" in name or not name.isprintable():
        raise InputError(f"{key!r} is not usable as a name: give a Symbol, a Function or text.")
    return name


def standard_form(value: Any, scope: Scope) -> sp.Expr:
    """Return text, a number or an expression with exact numbers and assumption-free names."""
    if isinstance(value, str):
        value = parse_expression(value, scope)
    elif isinstance(value, UndefinedFunction):
        value = value(t)
    elif isinstance(value, builtin_numbers.Real) and not isinstance(value, (bool, sp.Basic)):
        is_whole = isinstance(value, builtin_numbers.Integral)
        value = numbers.checked(sp.Integer(value)) if is_whole else numbers.exact(float(value))
    if not isinstance(value, sp.Expr):
        raise InputError(f"expected a number or an expression, but found {value!r}.")
    check_size(value)
    return _rebuild(value, scope)


def check_size(expression: sp.Basic) -> None:
    """Refuse an expression that is too large or deep, without walking shared parts twice."""
    measured: dict[int, tuple[int, int]] = {}

    def measure(node: sp.Basic, depth: int) -> tuple[int, int]:
        if id(node) not in measured and depth <= _TREE_DEPTH:
            parts = [measure(argument, depth + 1) for argument in node.args]
            height = max((height for _, height in parts), default=0)
            measured[id(node)] = 1 + sum(size for size, _ in parts), 1 + height
        return measured.get(id(node), (1, 1))

    size, height = measure(expression, 0)
    if height > _TREE_DEPTH:
        raise InputError(f"nesting is deeper than the limit of {limits.NESTING} levels.")
    if size > limits.EXPRESSION_NODES:
        raise InputError(f"written out, it passes the limit of {limits.EXPRESSION_NODES:,} terms.")


def _rebuild(node: sp.Basic, scope: Scope) -> sp.Basic:
    if node.is_Symbol:
        return _symbol(node.name, scope)
    if node.is_Atom:
        return _constant(node)
    if isinstance(node, sp.Derivative):
        raise OutOfScopeError(_derivative_complaint(node, on_left=False))
    if isinstance(node, sp.Subs):
        raise OutOfScopeError(symbols.NEUTRAL)
    if isinstance(node, sp.Integral):
        raise OutOfScopeError(symbols.DISTRIBUTED)
    if isinstance(node, AppliedUndef):
        return _application(node, scope)
    if not isinstance(node, _SUPPORTED):
        usable = (*symbols.SMOOTH_FUNCTIONS, *symbols.KINKED_FUNCTIONS)
        listed = ", ".join(function.__name__ for function in usable)
        raise InputError(f"{type(node).__name__} is not supported; write it with {listed}.")
    if isinstance(node, sp.Piecewise) and node.args[-1].cond != sp.true:
        raise InputError("Piecewise needs a last branch for all other cases: (value, True).")
    arguments = [_rebuild(argument, scope) for argument in node.args]
    rebuilt = numbers.power(*arguments) if node.is_Pow else node.func(*arguments)
    return numbers.checked(rebuilt) if isinstance(rebuilt, sp.Expr) else rebuilt


def _symbol(name: str, scope: Scope) -> sp.Expr:
    if name == "t" or name in scope.parameters:
        return sp.Symbol(name)
    if name in scope.signals:
        return sp.Function(name)(t)
    complaint = unknown_name(name, [*scope.parameters, *scope.signals], "name")
    raise InputError(f"{complaint} A parameter needs a value under `parameters`.")


def _constant(node: sp.Basic) -> sp.Basic:
    if node is sp.I:
        raise InputError("SymPy's imaginary unit I is not real; for a state use Function('I').")
    if not isinstance(node, sp.Expr):
        return node
    value = numbers.to_float(node)
    return (
        numbers.checked(node) if node.is_Rational or node in (sp.pi, sp.E) else numbers.exact(value)
    )


def _application(node: AppliedUndef, scope: Scope) -> sp.Expr:
    if node.name in scope.signals and len(node.args) > 1:
        raise OutOfScopeError(f"{node}: {symbols.SPATIAL}")
    if node.name not in scope.signals and node.name not in scope.functions:
        raise InputError(unknown_name(node.name, scope.signals, "state"))
    return sp.Function(node.name)(*(_rebuild(argument, scope) for argument in node.args))


def _derivative_complaint(derivative: sp.Derivative, *, on_left: bool) -> str:
    if not sp.sympify(derivative.derivative_count).is_Integer:
        return symbols.FRACTIONAL
    if any(str(variable) != "t" for variable in derivative.variables):
        return symbols.SPATIAL
    return (
        "give first-order equations, with one state for each order." if on_left else symbols.NEUTRAL
    )
