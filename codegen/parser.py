"""Read the text of an equation into SymPy, by recursive descent. Nothing is ever evaluated."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom, BooleanFunction

from hopfgen import limits
from hopfgen.codegen import numbers, symbols
from hopfgen.codegen.functions import FUNCTIONS
from hopfgen.codegen.symbols import t
from hopfgen.codegen.tokens import Token, pointing_at, tokenize
from hopfgen.errors import InputError, OutOfScopeError
from hopfgen.names import find_name, spelled_out, unknown_name

_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_CONSTANTS = {"t": t, "pi": sp.pi, **dict.fromkeys(("True", "true", "TRUE"), sp.true)}
# SymPy needs exponential time for comparisons of conditional values.
_NESTED_CONDITIONS = 4
_OUT_OF_SCOPE = {
    **dict.fromkeys(("diff", "derivative", "dot", "ddt"), symbols.NEUTRAL),
    **dict.fromkeys(("caputo", "fractional", "fracdiff", "riemann_liouville"), symbols.FRACTIONAL),
    **dict.fromkeys(("laplacian", "laplace", "nabla", "grad", "div", "delta"), symbols.SPATIAL),
    **dict.fromkeys(("integral", "integrate", "int"), symbols.DISTRIBUTED),
}


@dataclass(frozen=True)
class Scope:
    """The names that a model declares. They hide built-in names such as pi."""

    parameters: Collection[str] = ()
    # States and definitions: a bare S means S(t).
    signals: Collection[str] = ()
    # Functions left undefined, such as an incidence f(S, I).
    functions: Collection[str] = ()


def parse_expression(text: str, scope: Scope) -> sp.Expr:
    """Return the SymPy form of `text`, or raise an InputError that points at the fault."""
    return _Parser(text, scope).whole()


def _is_condition(value: Any) -> bool:
    return isinstance(value, (sp.Rel, BooleanFunction, BooleanAtom))


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        self._text = text
        self._scope = scope
        self._declared = dict.fromkeys([*scope.parameters, *scope.signals, *scope.functions])
        self._tokens = tokenize(text)
        self._index = 0
        self._depth = 0

    def whole(self) -> sp.Expr:
        value = self._conditional()
        if self._next.text == ",":
            self._fail("syntax error: unexpected ','; write decimals with a point.")
        if self._next.kind != "end":
            self._fail(f"syntax error: unexpected {self._next.text!r}.")
        return self._as_number(value)

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _accept(self, *operators: str) -> Token | None:
        token = self._next
        if token.kind != "operator" or token.text not in operators:
            return None
        self._index += 1
        return token

    def _expect(self, operator: str) -> None:
        if not self._accept(operator):
            self._fail(f"syntax error: expected {operator!r}.")

    def _fail(
        self, complaint: str, at: Token | None = None, error: type[InputError] = InputError
    ) -> NoReturn:
        raise error(pointing_at(self._text, (at or self._next).start, complaint)) from None

    def _build(self, at: Token, constructor: Callable[..., Any], *arguments: Any) -> Any:
        try:
            value = constructor(*arguments)
            return value if _is_condition(value) else numbers.checked(value)
        except InputError as error:
            self._fail(str(error), at)
        except (ArithmeticError, NotImplementedError, TypeError, ValueError) as error:
            self._fail(f"this has no real value{f' ({error})' if str(error) else ''}.", at)

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.NESTING:
            self._fail(f"nesting is deeper than the limit of {limits.NESTING} levels.")
        yield
        self._depth -= 1

    def _as_number(self, value: Any) -> sp.Expr:
        return sp.Piecewise((1, value), (0, True)) if _is_condition(value) else value

    def _as_condition(self, value: Any) -> Boolean:
        if not _is_condition(value):
            self._fail("expected a comparison, such as t < 30, before this.")
        return value

    def _conditional(self) -> Any:
        with self._nested():
            value = self._logical()
            if token := self._accept("if"):
                branch = self._as_number(value), self._as_condition(self._logical())
                self._expect("else")
                otherwise = self._as_number(self._conditional()), True
                return self._build(token, sp.Piecewise, branch, otherwise)
            return value

    def _logical(self) -> Any:
        alternatives = [[self._comparison()]]
        while token := self._accept("&", "|"):
            self._as_condition(alternatives[-1][-1])
            if token.text == "|":
                alternatives.append([])
            alternatives[-1].append(self._as_condition(self._comparison()))
        if len(alternatives) == len(alternatives[0]) == 1:
            return alternatives[0][0]
        return sp.Or(*(sp.And(*conditions) for conditions in alternatives))

    def _comparison(self) -> Any:
        if self._accept("~"):
            with self._nested():
                return sp.Not(self._as_condition(self._comparison()))
        sides, operators = [self._sum()], []
        while token := self._accept(*_COMPARISONS):
            operators.append(token)
            sides.append(self._sum())
        if not operators:
            return sides[0]
        if sp.Tuple(*sides).count(sp.Rel) > _NESTED_CONDITIONS:
            self._fail(
                f"a comparison holds more than the limit of {_NESTED_CONDITIONS} conditions.",
                operators[0],
            )
        pairs = zip(operators, pairwise(map(self._as_number, sides)), strict=True)
        return sp.And(*(self._build(at, _COMPARISONS[at.text], *pair) for at, pair in pairs))

    def _sum(self) -> Any:
        first, terms = self._next, [self._product()]
        while token := self._accept("+", "-"):
            term = self._as_number(self._product())
            terms.append(term if token.text == "+" else -term)
        if len(terms) == 1:
            return terms[0]
        return self._build(first, sp.Add, *map(self._as_number, terms))

    def _product(self) -> Any:
        # Taken in pairs, SymPy would multiply the 2 into the bracket of 2*(a + b)*c.
        first, factors = self._next, self._signed_factors()
        while token := self._accept("*", "/"):
            *signs, factor = self._signed_factors()
            if token.text == "/":
                factor = self._build(token, numbers.power, self._as_number(factor), -sp.S.One)
            factors += [*signs, factor]
        if self._next.kind in ("name", "number") or self._next.text == "(":
            self._missing_operator(self._next)
        if len(factors) == 1:
            return factors[0]
        return self._build(first, numbers.product, *map(self._as_number, factors))

    def _signed_factors(self) -> list[Any]:
        """Return a power, after a factor -1 for each minus sign before it."""
        if token := self._accept("+", "-"):
            with self._nested():
                return [sp.Integer(1 if token.text == "+" else -1), *self._signed_factors()]
        return [self._power()]

    def _power(self) -> Any:
        base = self._atom()
        if token := self._accept("**"):
            with self._nested():
                exponent = sp.Mul(*map(self._as_number, self._signed_factors()))
            return self._build(token, numbers.power, self._as_number(base), exponent)
        return base

    def _atom(self) -> Any:
        token = self._next
        if self._accept("("):
            value = self._conditional()
            self._expect(")")
            return value
        if token.kind not in ("name", "number"):
            found = "the end" if token.kind == "end" else repr(token.text)
            self._fail(f"syntax error: expected a number, a name or '(', but found {found}.")
        self._index += 1
        if token.kind == "number":
            return self._build(token, numbers.from_literal, token.text)
        return self._call(token) if self._next.text == "(" else self._name(token)

    def _name(self, token: Token) -> Any:
        name = find_name(token.text, self._declared)
        if name in self._scope.parameters:
            return sp.Symbol(name)
        if name in self._scope.signals:
            return sp.Function(name)(t)
        if name is not None or token.text in FUNCTIONS:
            self._fail(f"{token.text} is not a parameter or state, but a function.", token)
        if spelled_out(token.text) not in _CONSTANTS:
            self._unknown(token, [*self._declared, "t", "pi"], "name")
        return _CONSTANTS[spelled_out(token.text)]

    def _call(self, token: Token) -> sp.Expr:
        name, builtin = find_name(token.text, self._declared), token.text.lower()
        if name in self._scope.signals:
            arguments = self._arguments()
            if len(arguments) > 1:
                complaint = f"{name} takes one argument, a time (decimals take a point); "
                self._fail(complaint + symbols.SPATIAL, token, OutOfScopeError)
            return sp.Function(name)(*arguments)
        if name in self._scope.functions:
            return sp.Function(name)(*self._arguments())
        if name is not None or token.text in _CONSTANTS:
            self._missing_operator(self._next)
        if builtin == "piecewise":
            return self._piecewise(token)
        if builtin not in FUNCTIONS:
            self._unknown(token, [*self._scope.signals, *FUNCTIONS, "Piecewise"], "function")
        constructor, counts = FUNCTIONS[builtin]
        arguments = self._arguments()
        if len(arguments) not in counts:
            self._fail(f"{token.text} cannot take {len(arguments)} argument(s).", token)
        return self._build(token, constructor, *arguments)

    def _arguments(self) -> list[sp.Expr]:
        self._expect("(")
        arguments = [self._as_number(self._conditional())]
        while self._accept(","):
            arguments.append(self._as_number(self._conditional()))
        self._expect(")")
        return arguments

    def _piecewise(self, token: Token) -> sp.Expr:
        self._expect("(")
        branches: list[tuple[sp.Expr, Boolean]] = []
        while not branches or self._accept(","):
            self._expect("(")
            value = self._as_number(self._conditional())
            self._expect(",")
            branches.append((value, self._as_condition(self._conditional())))
            self._expect(")")
        self._expect(")")
        return self._build(token, sp.Piecewise, *branches)

    def _missing_operator(self, at: Token) -> NoReturn:
        fixed = self._text
        for left, right in reversed(list(pairwise(self._tokens))):
            is_value = left.kind == "number" or left.text == ")"
            is_factor = is_value or find_name(left.text, self._scope.parameters) is not None
            if (is_factor and right.text == "(") or (
                (is_value or left.kind == "name") and right.kind in ("name", "number")
            ):
                fixed = f"{fixed[: left.end]}*{fixed[right.start :]}"
        hint = fixed.strip() if len(fixed) < 200 else "* between the factors"
        self._fail(f"syntax error: an operator is missing; for a product write {hint}", at)

    def _unknown(self, token: Token, known: Collection[str], kind: str) -> NoReturn:
        if reason := self._out_of_scope(token, is_called=kind == "function"):
            self._fail(reason, token, OutOfScopeError)
        if token.text == "e":
            self._fail("unknown name 'e'; for the exponential write exp(x).", token)
        signal, _, lag = token.text.rpartition("_")
        if signal in self._scope.signals and find_name(lag, self._scope.parameters):
            self._fail(f"unknown name {token.text!r}; did you mean {signal}(t - {lag})?", token)
        if factors := self._run_together(spelled_out(token.text)):
            self._fail(f"unknown name {token.text!r}; did you mean {'*'.join(factors)}?", token)
        self._fail(unknown_name(token.text, known, kind), token)

    def _out_of_scope(self, token: Token, *, is_called: bool) -> str | None:
        rest = self._text[token.start :]
        if re.match(r"D_?\w*\s*(\^|\*\*)", rest):
            return symbols.FRACTIONAL
        derivative = re.match(r"(?i:diff|derivative|d)\(\s*\w+(?:\([^()]*\))?\s*,([^()]*)", rest)
        if derivative:
            variable, *order = (part.strip() for part in derivative[1].split(","))
            if variable != "t":
                return symbols.SPATIAL
            return symbols.FRACTIONAL if order and not order[0].isdigit() else symbols.NEUTRAL
        for signal in self._scope.signals:
            if token.text in (f"{signal}_xx", f"Δ{signal}"):
                return symbols.SPATIAL
            if re.match(rf"d{re.escape(signal)}(_?dt\b|(\([^()]*\))?\s*/\s*dt\b|\(t\b)", rest):
                return symbols.NEUTRAL
        return _OUT_OF_SCOPE.get(spelled_out(token.text).lower()) if is_called else None

    def _run_together(self, word: str) -> list[str]:
        """Split a word such as betaSI into declared names, longest first."""
        declared = {spelled_out(name): name for name in self._declared}
        factors: list[str] = []
        while word and len(factors) < 8:
            start = max(filter(word.startswith, declared), key=len, default="")
            if not start:
                break
            factors.append(declared[start])
            word = word.removeprefix(start)
        return [] if word else factors
