"""Write expressions as the text that the parser reads back."""

import re
from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from hopfgen.codegen import numbers
from hopfgen.codegen.functions import FUNCTIONS
from hopfgen.codegen.symbols import t
from hopfgen.codegen.tokens import is_plain_name
from hopfgen.names import spelled_out

_BUILT_IN = {*FUNCTIONS, "piecewise", "true"}


def _quoted(name: str) -> str:
    is_plain = is_plain_name(name) and spelled_out(name).lower() not in _BUILT_IN
    return name if is_plain else f"`{name}`"


def _decimal(number: sp.Expr) -> str | None:
    """Return 0.3 for 3/10, as it was written; and for a fraction too long to be read back."""
    if not number.is_Rational or number.q < 10:
        return None
    value = numbers.to_float(number)
    is_too_long = max(abs(number.p), number.q) > 10**308
    return repr(value) if is_too_long or numbers.exact(value) == number else None


class _ModelPrinter(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return _quoted(symbol.name)

    def _print_Rational(self, number: sp.Rational) -> str:
        return _decimal(number) or str(super()._print_Rational(number))

    def _print_Mul(self, product: sp.Mul) -> str:
        coefficient, rest = product.as_coeff_Mul()
        if (decimal := _decimal(coefficient)) is None:
            return str(super()._print_Mul(product))
        factors = self.parenthesize(rest, PRECEDENCE["Mul"], strict=True)
        return decimal + (factors[1:] if factors.startswith("1/") else f"*{factors}")

    def _print_Function(self, value: sp.Function) -> str:
        if not isinstance(value, AppliedUndef):
            return str(super()._print_Function(value))
        name = _quoted(value.name)
        return name if value.args == (t,) else f"{name}({self.stringify(value.args, ', ')})"

    def _print_GammaDelay(self, delay: sp.Function) -> str:
        return f"gamma_delay({self.stringify(delay.args, ', ')})"

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, _: Any) -> str:
        return "acos(-1)" if self._settings["pi_is_taken"] else "pi"

    def _print_ITE(self, choice: sp.ITE) -> str:
        return f"({self._print(choice.to_nnf())})"

    _default_settings = StrPrinter._default_settings | {"pi_is_taken": False}


def to_text(expression: sp.Basic, declared: Iterable[str] = ()) -> str:
    """Return `expression` in the syntax of a model file, with S for S(t).

    A built-in name that one of the `declared` names hides is written in another way.
    """
    taken = set(map(spelled_out, declared))
    text = str(_ModelPrinter({"pi_is_taken": "pi" in taken}).doprint(expression))

    def unhidden(match: re.Match[str]) -> str:
        word = match[0]
        if word.lower() not in _BUILT_IN:
            return word
        spellings = (word, word.lower(), word.capitalize(), word.upper())
        return next((spelling for spelling in spellings if spelling not in taken), word)

    return re.sub(r"`[^`]*`|\w+", unhidden, text)
