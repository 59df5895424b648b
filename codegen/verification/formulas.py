"""Read a claim such as "R0 = beta*S/gamma" or "c1 = 1.6e-13 - 3.5e-11i". Nothing is evaluated."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.checks import check_size, located
from hopfgen.codegen.parser import Scope, parse_expression
from hopfgen.codegen.symbols import GammaDelay, t
from hopfgen.codegen.text import to_text
from hopfgen.codegen.tokens import tokenize
from hopfgen.codegen.verification.quantities import PREFIX, Quantity, Vocabulary
from hopfgen.errors import InputError

_FUNCTIONS = {
    "re": sp.re, "Re": sp.re, "im": sp.im, "Im": sp.im, "arg": sp.arg,
    "conj": sp.conjugate, "conjugate": sp.conjugate,
}  # fmt: skip
_UNIT = f"`{PREFIX}i`"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_SPECIAL = re.compile(
    rf"(?P<quoted>`[^`]*`)|(?P<compound>{_NAME}(?:(?:\.{_NAME})+(?:\[[^][`]*\])?|\[[^][`]*\]))"
    rf"|{_NAME}|(?P<imaginary>{_NUMBER})[ij]\b|{_NUMBER}"
)
_PRINTED = re.compile(rf"(?P<real>[-+]?{_NUMBER})??(?:(?P<imag>(?:^|[-+]){_NUMBER})[ij])?")


@dataclass(frozen=True)
class Claim:
    text: str
    left: sp.Expr
    right: sp.Expr
    quantities: dict[sp.Symbol, Quantity]
    # The real and imaginary parts as written, if the right side is just a number.
    printed: tuple[Decimal, Decimal] | None

    @property
    def needs(self) -> int:
        return max(quantity.needs for quantity in self.quantities.values())


def as_text(value: Any) -> str:
    """Return a number, a SymPy expression or equation, or text, in the syntax of a claim."""
    if isinstance(value, sp.Equality):
        return f"{as_text(value.lhs)} = {as_text(value.rhs)}"
    if isinstance(value, sp.Float):
        return repr(float(value))
    if isinstance(value, sp.Basic):
        return to_text(value.xreplace({sp.I: sp.Symbol(f"{PREFIX}i")}))
    return str(value)


def read_claim(text: str, vocabulary: Vocabulary, definitions: Mapping[str, str]) -> Claim:
    with located(f"claim {text!r}"):
        sides = re.split(r"(?<![<>])==?", text.replace("\u2212", "-"))
        if len(sides) != 2:
            raise InputError("write one equation, such as 'R0 = beta*S/gamma' or 'omega = 0.365'.")
        reader = _Reader(vocabulary)
        for name, body in definitions.items():
            with located(f"definition of {name}"):
                reader.defined[sp.Symbol(name)] = reader.read(body)
        left, right = reader.read(sides[0], is_left=True), reader.read(sides[1])
        used = left.free_symbols | right.free_symbols
        quantities = {symbol: found for symbol, found in reader.found.items() if symbol in used}
        if not quantities:
            raise InputError("it names nothing of the model, so there is nothing to check.")
    return Claim(text.strip(), left, right, quantities, _printed(sides[1]))


def _printed(text: str) -> tuple[Decimal, Decimal] | None:
    bare = re.sub(r"\s", "", text)
    match = _PRINTED.fullmatch(bare[1:-1] if bare[:1] + bare[-1:] == "()" else bare)
    return match and (Decimal(match["real"] or 0), Decimal(match["imag"] or 0))


def _quoted(match: re.Match[str]) -> str:
    if match["compound"]:
        return f"`{match['compound']}`"
    return f"({match['imaginary']}*{_UNIT})" if match["imaginary"] else match[0]


class _Reader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self.defined: dict[sp.Symbol, sp.Expr] = {}
        self.found: dict[sp.Symbol, Quantity] = {}

    def read(self, text: str, *, is_left: bool = False) -> sp.Expr:
        text = _SPECIAL.sub(_quoted, text.strip())
        tokens, meanings = tokenize(text), dict(self.defined)
        is_subject = is_left and len(tokens) == 2
        for token, following in pairwise(tokens):
            symbol = sp.Symbol(token.text)
            if token.kind != "name" or symbol in meanings:
                continue
            quantity = self._vocabulary.find(token.text, is_subject=is_subject)
            if quantity is None and following.text != "(" and token.text not in ("t", "pi", "π"):
                quantity = self._vocabulary.find_printed(token.text)
            if quantity is not None:
                # On the left, omega can mean the frequency while on the right it is a parameter.
                meanings[symbol] = sp.Dummy(token.text) if is_subject else symbol
                self.found[meanings[symbol]] = quantity
        words = {token.text for token in tokens}
        # The names that are not used serve only to suggest a spelling.
        names = [*map(str, meanings), *(n for n in self._vocabulary.names if n not in words)]
        functions = [name for name in _FUNCTIONS if name not in names]
        parsed = parse_expression(text, Scope(names, functions=functions))
        if parsed.has(t, GammaDelay):
            raise InputError("time has no place here: a state stands for its equilibrium value.")
        expression = parsed.replace(lambda node: isinstance(node, AppliedUndef), _applied)
        with sp.evaluate(False):
            expression = expression.xreplace(meanings)
        check_size(expression)
        return expression


def _applied(call: AppliedUndef) -> sp.Expr:
    if len(call.args) != 1:
        raise InputError(f"{call.name} takes one argument.")
    return _FUNCTIONS[call.name](*call.args, evaluate=False)
