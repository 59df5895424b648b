"""Write expressions as the text that the parser reads back."""

from typing import Any

import sympy as sp
from hopfgen.codegen.symbols import t
from hopfgen.codegen.tokens import is_plain_name
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter


def _quoted(name: str) -> str:
    return name if is_plain_name(name) else f"`{name}`"


class _ModelPrinter(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return _quoted(symbol.name)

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


def to_text(expression: sp.Basic, *, pi_is_taken: bool = False) -> str:
    """Return `expression` in the syntax of a model file, with S for S(t)."""
    return str(_ModelPrinter({"pi_is_taken": pi_is_taken}).doprint(expression))
