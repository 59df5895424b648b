"""Typeset a model's expressions. Users' names and descriptions stay text, whatever they hold."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set

from hopfgen.codegen.symbols import t
from hopfgen.names import spelled_out

if TYPE_CHECKING:
    from hopfgen.codegen.model import Model

_GREEK = (greek_letters_set - {"omicron"}) | {
    "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
    "varepsilon", "vartheta", "varphi",
}  # fmt: skip
_ESCAPES = {
    **{special: f"\\{special}" for special in "#$%&_{}"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    "\u2013": "--", "\u2014": "---", "\u2212": "-", "\u2018": "'", "\u2019": "'", "\u201c": "''",
    "\u201d": "''", '"': "''", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r",
    "\u030c": "v", "\u0327": "c",
}  # fmt: skip
_LONGEST_WORD = 30


def escape_text(text: str) -> str:
    """Return any text as ASCII that pdflatex prints, and never obeys."""
    words = re.split(r"(\s+)", text)
    return "".join(" " if word.isspace() else _escape_word(word) for word in words)


def _escape_word(word: str) -> str:
    joint = r"\allowbreak{}" if len(word) > _LONGEST_WORD else ""
    return joint.join(map(_escape_letter, unicodedata.normalize("NFKC", word)))


def _escape_letter(letter: str) -> str:
    if letter in _ESCAPES or (letter.isascii() and letter.isprintable()):
        return _ESCAPES.get(letter, letter)
    if spelled_out(letter) in _GREEK:
        return f"$\\{spelled_out(letter)}$"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if not (base.isascii() and base.isalpha()):
        return "?"
    return f"\\{_ACCENTS[marks[0]]}{{{base}}}" if marks[0] in _ACCENTS else base


def name_parts(name: str) -> tuple[str, list[str]]:
    """Return the stem and the subscripts of a name, each as mathematics."""
    letters = unicodedata.normalize("NFD", spelled_out(name))
    plain = "".join(
        c if c.isascii() else f"u{ord(c):x}" if c.isalnum() else "" for c in letters
    )  # a letter that pdflatex lacks is spelled by its code, so that names stay distinct
    stem, *subscripts = re.findall(r"[A-Za-z]+|[0-9]+", plain) or ["?"]
    return _word(stem), list(map(_word, subscripts))


def subscripts_latex(subscripts: Iterable[str]) -> str:
    joined = ",".join(subscripts)
    return f"_{{{joined}}}" if joined else ""


def name_latex(name: str) -> str:
    """Return a name as mathematics: beta_E and tau1 get Greek letters and subscripts."""
    stem, subscripts = name_parts(name)
    return stem + subscripts_latex(subscripts)


def _word(word: str) -> str:
    if len(word) == 1 or word.isdigit():
        return word
    return f"\\{word}" if word in _GREEK else rf"\mathrm{{{word}}}"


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
