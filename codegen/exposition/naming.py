"""Symbols for intermediates, which never look like a user's name or like each other."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import sympy as sp

from hopfgen.codegen.latex import name_latex, name_parts, subscripts_latex
from hopfgen.names import spelled_out

_ACCENTS = (r"\tilde", r"\hat", r"\check", r"\breve")


class Rank(IntEnum):
    """The place of a symbol in a product. Sums are ordered by falling powers of a VARIABLE."""

    NUMBER = 0
    CONSTANT = 1
    ORDINARY = 2
    STATE = 3
    VARIABLE = 4
    MATRIX = 5
    # Follows brackets too, lest chi (lambda + mu) be read as a value of chi.
    FUNCTION = 6
    # No symbol, but a left-hand side such as h(z).
    PHRASE = 7


class Name(sp.Symbol):
    """A symbol that knows its LaTeX. It never equals a model's Symbol of the same spelling."""

    __slots__ = ("latex", "rank", "serial")
    latex: str
    rank: Rank
    # Symbols of one rank are printed in the order in which they were introduced.
    serial: int

    def __new__(cls, text: str, latex: str, rank: Rank = Rank.ORDINARY, serial: int = 0) -> Self:
        name: Self = sp.Symbol.__xnew__(cls, text)
        name.latex, name.rank, name.serial = latex, rank, serial
        return name

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return self._hashable_content(), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.latex, self.rank, self.serial

    def class_key(self) -> tuple[Any, ...]:
        return 5 if self.rank == Rank.FUNCTION else 2, int(self.rank), f"{self.serial:09}"

    def _latex(self, _: Any) -> str:
        return self.latex


@dataclass(frozen=True)
class Label:
    """A name as it is wished for: a stem, subscripts, and a tail such as the star of S*."""

    stem: str
    subscripts: tuple[str, ...] = ()
    tail: str = ""
    tail_latex: str = ""
    stem_latex: str = ""
    rank: Rank = Rank.ORDINARY
    # LaTeX that explains itself, such as that of cos(omega tau), and so may be used again.
    phrase: str = ""

    @classmethod
    def of(cls, label: "str | Label") -> "Label":
        """Read "g_20" as g with the subscript 20."""
        if isinstance(label, Label):
            return label
        stem, *subscripts = label.split("_")
        return cls(stem, tuple(subscripts))

    @property
    def is_numbered(self) -> bool:
        return len(self.subscripts) == 1 and self.subscripts[0].isdigit()

    @property
    def text(self) -> str:
        joint = "" if self.is_numbered and not self.stem[-1].isdigit() else "_"
        return joint.join([self.stem, *self.subscripts]) + self.tail

    def latex(self, accents: Iterable[str] = ()) -> str:
        stem, own = name_parts(self.stem)
        stem, own = (self.stem_latex, []) if self.stem_latex else (stem, own)
        for accent in accents:
            stem = f"{accent}{{{stem}}}"
        given = map(_subscript_latex, self.subscripts)
        return stem + subscripts_latex([*own, *given]) + self.tail_latex

    def tagged(self, tag: str) -> "Label":
        return replace(self, subscripts=(tag, *self.subscripts)) if tag else self


def _subscript_latex(subscript: str) -> str:
    """Set SI and b2 as they stand, but words such as tau or min as names."""
    is_word = subscript.isalpha() and subscript[1:].islower()
    is_plain = subscript.isascii() and subscript.isalnum() and not is_word
    return subscript if is_plain else name_latex(subscript)


def bold(label: str, *subscripts: str) -> Label:
    """Label a vector or a matrix."""
    return Label(label, subscripts, stem_latex=rf"\mathbf{{{label}}}", rank=Rank.MATRIX)


def entry_subscripts(row: int, column: int, size: int) -> tuple[str, ...]:
    return (f"{row + 1}{column + 1}",) if size < 10 else (str(row + 1), str(column + 1))


class Names:
    """Hands out symbols. One that is taken gets an underscore in text, and an accent in LaTeX."""

    def __init__(self, taken: Iterable[str]) -> None:
        taken = list(taken)
        self._texts = {spelled_out(name) for name in taken}
        self._looks = {_look(name_latex(name)) for name in taken}
        # Beside a model's own a1, a derived a2 would be taken for one of the same family.
        numbered = (re.fullmatch(r"(.*?)_?\d+", text) for text in self._texts)
        self._families = {match[1] for match in numbered if match}
        self.given: dict[str, Name] = {}

    def new(self, label: Label) -> Name:
        marks = int(label.is_numbered and label.stem in self._families)
        text, accents = label.text + "_" * marks, marks * (not label.stem_latex)
        while spelled_out(text) in self._texts:
            text += "_"
        while _look(latex := label.latex(_accents(accents))) in self._looks:
            accents += 1
        latex = label.phrase or latex
        self._texts.add(spelled_out(text))
        self._looks.add(_look(latex))
        self.given[text] = Name(text, latex, label.rank, len(self.given))
        return self.given[text]


def _accents(count: int) -> list[str]:
    """Return a different stack of accents for each count."""
    accents = []
    while count:
        count, index = divmod(count - 1, len(_ACCENTS))
        accents.append(_ACCENTS[index])
    return accents


def _look(latex: str) -> str:
    return re.sub(r"\\mathrm|[{} ]", "", latex)
