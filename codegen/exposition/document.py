"""What a derivation is made of: sections of prose and formulas."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, TypeAlias

import sympy as sp

from hopfgen import limits
from hopfgen.codegen import algebra
from hopfgen.codegen.exposition import breaking
from hopfgen.codegen.exposition.naming import Name, Rank
from hopfgen.codegen.exposition.printers import as_latex, as_text
from hopfgen.codegen.latex import escape_text
from hopfgen.errors import InputError

_RELATIONS = {"<=": r"\leq", ">=": r"\geq", "!=": r"\neq"}
_GAP = r", \qquad "
# A wider matrix is given by its entries alone.
_MOST_COLUMNS = 10


@dataclass(frozen=True)
class Prose:
    """A paragraph: plain text, and expressions to be set inside it."""

    parts: tuple[str | sp.Basic, ...]

    @property
    def text(self) -> str:
        return "".join(part if isinstance(part, str) else as_text(part) for part in self.parts)

    @cached_property
    def pieces(self) -> tuple[tuple[bool, str], ...]:
        """Each part as (is_math, string). The text is not escaped; the mathematics is LaTeX."""
        return tuple(
            (False, part) if isinstance(part, str) else (True, " ".join(breaking.pieces(part)))
            for part in self.parts
        )

    @property
    def latex(self) -> str:
        return "".join(f"${s}$" if is_math else escape_text(s) for is_math, s in self.pieces)

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "prose", "text": self.text, "latex": self.latex}


class Formula:
    """Displayed mathematics, made of one or more relations."""

    @property
    def relations(self) -> list[tuple[sp.Basic, str, sp.Basic]]:
        raise NotImplementedError

    @property
    def text(self) -> str:
        return "\n".join(f"{as_text(a)} {sign} {as_text(b)}" for a, sign, b in self.relations)

    @cached_property
    def typeset(self) -> list[list[str]]:
        """The lines of each relation."""
        return [breaking.relation_lines(a, _RELATIONS.get(s, s), b) for a, s, b in self.relations]

    @property
    def lines(self) -> tuple[str, ...]:
        return Display.of([self]).lines

    @property
    def latex(self) -> str:
        return Display.of([self]).latex

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "statement", "text": self.text, "latex": self.latex}

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


@dataclass(frozen=True, repr=False)
class Statement(Formula):
    """A relation that defines nothing, such as an equation to solve or a condition."""

    left: sp.Basic
    sign: str
    right: sp.Basic

    @property
    def relations(self) -> list[tuple[sp.Basic, str, sp.Basic]]:
        return [(self.left, self.sign, self.right)]


@dataclass(frozen=True)
class Pivot:
    """The entry of the adjugate of `matrix` by which the formula of a null vector divides."""

    matrix: Name
    row: int
    column: int
    is_left: bool


@dataclass(frozen=True, repr=False)
class Step(Formula):
    """A named quantity, in terms of the parameters and of earlier steps."""

    key: str
    symbol: Name
    value: sp.Basic
    # The variable of a function, such as the z of h(z).
    argument: Name | None = None
    # For a vector or a matrix: the symbol that later steps use for each entry.
    entries: sp.ImmutableMatrix | None = None
    pivot: Pivot | None = None

    @property
    def meanings(self) -> dict[sp.Expr, sp.Basic]:
        """What the symbol stands for, and each entry that has a formula of its own."""
        is_listed = self.entries is not None and self.value.is_Matrix
        listed = zip(self.entries, self.value, strict=True) if is_listed else ()  # type: ignore[arg-type]
        return {self.symbol: self.value, **{name: value for name, value in listed if name != value}}

    @property
    def relations(self) -> list[tuple[sp.Basic, str, sp.Basic]]:
        left = self.symbol
        if self.argument is not None:
            text, latex = as_text(self.argument), self.argument.latex
            left = Name(f"{as_text(left)}({text})", f"{left.latex}({latex})", Rank.PHRASE)
        if self.entries is None or not self.value.is_Matrix:
            return [(left, "=", self.value)]
        grid = sp.Tuple(*self.entries) if self.entries.cols == 1 else self.entries
        listed = [(name, "=", value) for name, value in self.meanings.items()][1:]
        return [(left, "=", grid), *listed] if fits(grid) else listed

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"kind": "step", "key": self.key, "symbol": self.symbol.name}


def written_out(expression: sp.Basic, meanings: Mapping[sp.Expr, sp.Basic]) -> sp.Basic:
    """Replace scalar symbols by what they stand for, until none is left."""
    while scalars := {
        symbol: meanings[symbol]
        for symbol in expression.free_symbols & meanings.keys()
        if symbol.rank != Rank.MATRIX
    }:
        expression = expression.xreplace(scalars)
        if algebra.size(expression) > limits.EXPRESSION_NODES:
            raise InputError("that is too long to write out; use the stages, or `evaluate`.")
    return expression


def fits(grid: sp.Basic) -> bool:
    """Whether a matrix, which cannot be broken, has room on one line."""
    if not grid.is_Matrix:
        return True
    room = breaking.LINE_WIDTH - 7
    return max(grid.shape) <= _MOST_COLUMNS and breaking.width(as_latex(grid)) <= room


@dataclass(frozen=True)
class Display:
    """Consecutive formulas as lines of LaTeX. Short ones share a line."""

    lines: tuple[str, ...]

    @classmethod
    def of(cls, formulas: list[Formula]) -> "Display":
        lines: list[str] = []
        # A matrix and its entries keep to lines of their own.
        for _, run in groupby(formulas, key=lambda f: len(f.typeset) > 1 and id(f)):
            room = 0.0
            for first, *rest in (relation for formula in run for relation in formula.typeset):
                if not rest and (needed := breaking.width(_GAP + first)) <= room:
                    lines[-1] += _GAP + first
                    room -= needed
                else:
                    lines += [first, *rest]
                    room = 0.0 if rest else breaking.LINE_WIDTH - breaking.width(first)
        return cls(tuple(lines))

    @property
    def latex(self) -> str:
        rows = r" \\ ".join(f"& {line}" for line in self.lines)
        return rf"\begin{{aligned}} {rows} \end{{aligned}}"


Block: TypeAlias = Prose | Formula


@dataclass(frozen=True, repr=False)
class Section:
    key: str
    title: str
    # 1 for a section, 2 for a subsection of the section before it.
    level: int
    blocks: tuple[Block, ...]

    @cached_property
    def paragraphs(self) -> tuple[Prose | Display, ...]:
        return tuple(self._paragraphs())

    def _paragraphs(self) -> Iterator[Prose | Display]:
        for _, run in groupby(self.blocks, key=lambda block: isinstance(block, Prose)):
            blocks = list(run)
            yield from (block for block in blocks if isinstance(block, Prose))
            if formulas := [block for block in blocks if isinstance(block, Formula)]:
                yield Display.of(formulas)

    def to_dict(self) -> dict[str, Any]:
        blocks = [block.to_dict() for block in self.blocks]
        return {"key": self.key, "title": self.title, "level": self.level, "blocks": blocks}

    def __repr__(self) -> str:
        return f"<Section {self.key}: {self.title}>"
