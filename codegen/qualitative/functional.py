"""Read a Lyapunov-Krasovskii functional, and differentiate it along solutions."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.checks import standard_form
from hopfgen.codegen.parser import Scope
from hopfgen.codegen.partials import derivative, undefined_function, undefined_functions
from hopfgen.codegen.qualitative.context import Context
from hopfgen.codegen.symbols import GammaDelay, shifted, t
from hopfgen.codegen.tokens import tokenize
from hopfgen.errors import InputError

_INTEGRAL = "integral"
_USAGE = "write integral(integrand, variable, from, to), such as integral(E(s), s, t - tau, t)"


def read_expression(context: Context, given: Any) -> sp.Expr:
    """Return text or SymPy in the model's terms. Named constants stay as their symbols."""
    model, constants = context.model, {symbol.name: symbol for symbol in context.constants}
    signals = [*model.states, *model.written.definitions]
    if isinstance(given, str):
        variables = set(_variables_of_integration(given))
    elif isinstance(given, sp.Basic):
        variables = {v.name for part in given.atoms(sp.Integral) for v in part.variables}
        given = given.replace(sp.Integral, _as_call)
    else:
        variables = set()
    for name in variables & {"t", *model.parameters, *signals}:
        raise InputError(f"{name} cannot be a variable of integration, as the model uses it.")
    functions = _functions(context)
    scope = Scope({*model.parameters, *constants, *variables}, signals, [*functions, _INTEGRAL])

    def rebuilt(call: AppliedUndef) -> sp.Expr:
        if call.name in model.expanded.definitions:
            return shifted(context.definition(call.name), call.args[0])
        if call.name in functions:
            if len(call.args) != len(functions[call.name].labels):
                raise InputError(
                    f"{call.name} takes {len(functions[call.name].labels)} argument(s)."
                )
            return functions[call.name](*call.args)
        return call if call.name in model.states else _integral(context, call)

    value = standard_form(given, scope).replace(lambda n: isinstance(n, AppliedUndef), rebuilt)
    if value.has(GammaDelay):
        raise InputError("gamma_delay cannot stand here; use the states of its chain.")
    for symbol in value.free_symbols:
        if symbol.name in variables:
            raise InputError(f"{symbol} is used outside its integral.")
    return value.xreplace({sp.Symbol(n): c for n, c in constants.items() if n not in variables})


def read_inequalities(context: Context, given: Any) -> list[sp.Rel]:
    """Return the inequalities in text such as "0 <= S <= A/mu", or in a SymPy relation."""
    is_relation = isinstance(given, (sp.Rel, sp.And))
    value = read_expression(context, sp.Piecewise((1, given), (0, True)) if is_relation else given)
    is_switch = isinstance(value, sp.Piecewise) and [branch for branch, _ in value.args] == [1, 0]
    relations = sorted(sp.And.make_args(value.args[0].cond), key=str) if is_switch else [value]
    if not all(isinstance(relation, (sp.Lt, sp.Le, sp.Gt, sp.Ge)) for relation in relations):
        raise InputError(f"expected an inequality, such as R0 <= 1, but found {given}.")
    return [r.reversed if r.lts.is_number == (r.lts == r.lhs) else r for r in relations]


def _variables_of_integration(text: str) -> Iterator[str]:
    """Yield the second argument of each integral, which the parser must know beforehand."""
    tokens = tokenize(text)
    # For each open bracket: the commas seen in it, or None if it belongs to no integral.
    commas: list[int | None] = []
    for before, token, after in zip([None, *tokens], tokens, tokens[1:], strict=False):
        if token.text == "(":
            commas.append(0 if before and before.text == _INTEGRAL else None)
        elif token.text == ")" and commas:
            if commas.pop() not in (None, 3):
                raise InputError(f"{_USAGE}.")
        elif token.text == "," and commas and (seen := commas[-1]) is not None:
            commas[-1] = seen + 1
            yield from [after.text] * (seen == 0 and after.kind == "name")


def _as_call(integrand: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    for limit in limits:
        integrand = sp.Function(_INTEGRAL)(integrand, *limit)
    return integrand


def _functions(context: Context) -> dict[str, Any]:
    """Return each undefined function by name, with its first and second partial derivatives."""
    partials = (
        undefined_function(f.stem, f.labels, positions, f.taken)
        for f in undefined_functions(context.model).values()
        for order in range(3)
        for positions in combinations_with_replacement(range(len(f.labels)), order)
    )
    return {partial.__name__: partial for partial in partials}


def _integral(context: Context, call: AppliedUndef) -> sp.Expr:
    if len(call.args) != 4 or not call.args[1].is_Symbol:
        raise InputError(f"{_USAGE}.")
    integrand, variable, low, high = call.args
    if (states := context.states_in(integrand)) and not integrand.has(variable):
        name = states[0].name
        raise InputError(
            f"the integrand does not depend on {variable}: a bare {name} means {name}(t). "
            f"Write {name}({variable}), or take it out of the integral."
        )
    return sp.Integral(integrand, (variable, low, high))


def along_solutions(context: Context, functional: sp.Expr) -> sp.Expr:
    """Return the derivative by t, with each state's derivative taken from the model."""
    parts = sorted(_outermost(context, functional), key=sp.default_sort_key)
    markers = {part: sp.Dummy() for part in parts}
    outer, back = functional.xreplace(markers), {marker: part for part, marker in markers.items()}
    terms = (
        derivative(outer, markers[part]).xreplace(back) * _rate(context, part) for part in parts
    )
    return sp.Add(derivative(outer, t).xreplace(back), *terms)


def _outermost(context: Context, node: sp.Basic) -> set[sp.Expr]:
    """Return the states and integrals that stand inside no other."""
    is_state = isinstance(node, AppliedUndef) and node.name in context.rates
    if is_state or isinstance(node, sp.Integral):
        return {node}
    return {part for argument in node.args for part in _outermost(context, argument)}


def _rate(context: Context, part: sp.Expr) -> sp.Expr:
    if not isinstance(part, sp.Integral):
        (time,) = part.args
        speed = along_solutions(context, time)
        return speed and shifted(context.rates[part.name], time) * speed
    *inner, (variable, low, high) = part.limits
    integrand = sp.Integral(part.function, *inner) if inner else part.function
    integrand, low, high = _in_absolute_time(context, integrand, variable, low, high)
    inside = along_solutions(context, integrand)
    return sp.Add(
        integrand.xreplace({variable: high}) * along_solutions(context, high),
        -integrand.xreplace({variable: low}) * along_solutions(context, low),
        *(_integrated(term, variable, low, high) for term in sp.Add.make_args(inside)),
    )


def _in_absolute_time(
    context: Context, integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Turn an integral of x(t + s) or x(t - s) into one of x(s), which Leibniz's rule suits."""
    times = {state.args[0] for state in context.states_in(integrand) if state.has(variable)}
    if times == {t + variable}:
        return integrand.xreplace({variable: variable - t}), t + low, t + high
    if times == {t - variable}:
        return integrand.xreplace({variable: t - variable}), t - high, t - low
    return integrand, low, high


def _integrated(term: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    factor, rest = term.as_independent(variable, as_Add=False)
    return factor * (
        sp.Integral(rest, (variable, low, high)) if rest.has(variable) else rest * (high - low)
    )
