"""The page on which the stages of a derivation write."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from hopfgen.codegen.exposition.document import (
    Block,
    Pivot,
    Prose,
    Section,
    Statement,
    Step,
    fits,
    written_out,
)
from hopfgen.codegen.exposition.naming import Label, Name, Names, entry_subscripts
from hopfgen.codegen.sentences import sentence


@dataclass(frozen=True)
class Sheet:
    """Collects sections. A sheet made by `within` writes on the same page, under other names."""

    names: Names
    # Put before each key, and among the subscripts of each symbol.
    prefix: str = ""
    tag: str = ""
    warnings: list[str] = field(default_factory=list)
    # What each symbol defined so far stands for.
    meanings: dict[sp.Expr, sp.Basic] = field(default_factory=dict)
    _sections: list[tuple[Section, list[Block]]] = field(default_factory=list)
    _keys: set[str] = field(default_factory=set)

    @property
    def sections(self) -> tuple[Section, ...]:
        return tuple(replace(head, blocks=tuple(blocks)) for head, blocks in self._sections)

    def written_out(self, expression: sp.Basic) -> sp.Basic:
        """Return an expression with every scalar that has been defined replaced by its meaning."""
        return written_out(expression, self.meanings)

    def within(self, prefix: str, tag: str) -> "Sheet":
        return replace(self, prefix=f"{self.prefix}{prefix}.", tag=self.tag + tag)

    def section(self, key: str, title: str, level: int = 1) -> None:
        self._sections.append((Section(self.prefix + key, title, level, ()), []))

    def add(self, block: Block) -> None:
        self._sections[-1][1].append(block)

    def say(self, wording: str, *inserts: Any) -> None:
        """Add a paragraph. Each {} takes an expression, a list of them, or a user's text."""
        self.add(Prose(sentence(wording, *inserts)))

    def warn(self, wording: str, *inserts: Any) -> None:
        """Add a paragraph that says what the derivation leaves out or takes for granted."""
        self.say(wording, *inserts)
        self.warnings.append(Prose(sentence(wording, *inserts)).text)

    def state(self, left: Any, sign: str, right: Any) -> None:
        self.add(Statement(sp.sympify(left, strict=True), sign, sp.sympify(right, strict=True)))

    def name(self, label: str | Label) -> Name:
        return self.names.new(Label.of(label).tagged(self.tag))

    def define(
        self,
        label: str | Label | Name,
        value: Any,
        *,
        key: str = "",
        argument: Name | None = None,
        entries: Sequence[sp.Expr] | sp.MatrixBase | None = None,
        pivot: Pivot | None = None,
    ) -> Name:
        """Add a step, and return its symbol. The key is the label's text, unless it is given."""
        symbol = label if isinstance(label, Name) else self.name(label)
        key = self.prefix + (
            key or (label.name if isinstance(label, Name) else Label.of(label).text)
        )
        while key in self._keys:
            key += "_"
        self._keys.add(key)
        grid = None if entries is None else sp.ImmutableMatrix(entries)
        step = Step(key, symbol, sp.sympify(value, strict=True), argument, grid, pivot)
        self.add(step)
        self.meanings.update(step.meanings)
        return symbol

    def vector(
        self,
        label: Label,
        value: Sequence[sp.Expr] | sp.Expr,
        size: int,
        *,
        pivot: Pivot | None = None,
    ) -> tuple[Name, list[Name]]:
        """Define a vector, and return its symbol with those of its entries."""
        plain = replace(label, stem_latex="", rank=Label.rank)

        def numbered(index: int) -> Label:
            return replace(plain, subscripts=(*label.subscripts, str(index + 1)))

        entries = [self.name(numbered(index)) for index in range(size)]
        value = value if isinstance(value, sp.Expr) else sp.ImmutableMatrix(value)
        return self.define(label, value, entries=entries, pivot=pivot), entries

    def matrix(
        self, label: Label, value: sp.MatrixBase, stem: str = "", *, key: str = ""
    ) -> tuple[Name, sp.ImmutableMatrix]:
        """Define a matrix. Its entries get names if a `stem` is given, or if it is too wide."""
        value = sp.ImmutableMatrix(value)
        if value.is_zero_matrix and not fits(value):
            return self.define(label, sp.S.Zero, key=key), value
        if value.is_zero_matrix or (not stem and fits(value)):
            return self.define(label, value, key=key), value

        def entry(row: int, column: int) -> sp.Expr:
            place = (*label.subscripts, *entry_subscripts(int(row), int(column), value.rows))
            is_zero = value[row, column] == 0
            return sp.S.Zero if is_zero else self.name(Label(stem or label.stem, place))

        entries = sp.ImmutableMatrix(*value.shape, entry)
        return self.define(label, value, key=key, entries=entries), entries
