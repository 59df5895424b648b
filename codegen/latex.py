"""Typeset a model's expressions. Users' names stay text, whatever they hold."""

import re
from typing import TYPE_CHECKING, Any

import sympy as sp
from hopfgen.codegen.symbols import t
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, translate

from hopfgen.names import spelled_out

if TYPE_CHECKING:
    from hopfgen.codegen.model import Model


def name_latex(name: str) -> str:
    """Return a name as mathematics: beta_E and tau1 get Greek letters and subscripts."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", spelled_out(name))
    stem, *subscripts = re.findall(r"[A-Za-z]+|[0-9]+", plain) or ["?"]
    return _word(stem) + (f"_{{{','.join(map(_word, subscripts))}}}" if subscripts else "")


def _word(word: str) -> str:
    if len(word) == 1 or word.isdigit():
        return word
    symbol = str(translate(word))
    return symbol if symbol == f"\\{word}" else rf"\mathrm{{{word}}}"


class ModelLatexPrinter(LatexPrinter):
    """Prints S for S(t), and every name through `name_latex`."""

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return name_latex(symbol.name)

    def _print_Function(self, value: Any, exp: str | None = None) -> str:
        if not isinstance(value, AppliedUndef):
            return str(super()._print_Function(value, exp))
        arguments = "" if value.args == (t,) else f"({', '.join(map(self._print, value.args))})"
        return name_latex(value.name) + arguments + (f"^{{{exp}}}" if exp else "")


def model_latex(model: "Model") -> str:
    printer = ModelLatexPrinter()
    rows = [
        rf"{name_latex(name)}{mark} &= {printer.doprint(value)}"
        for mark, section in (("'", model.written.equations), ("", model.written.definitions))
        for name, value in section.items()
    ]
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"
