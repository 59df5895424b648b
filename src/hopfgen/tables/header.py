"""Find the header among titles and notes, and the rows of data below it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from hopfgen.names import spelled_out
from hopfgen.tables.cells import Cell, as_cell, is_value, tidy

# The header is looked for among this many rows that are not empty.
SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Row:
    """The cells of one line, without the gaps at its end."""

    line: int
    cells: tuple[Cell, ...]
    written: Sequence[Any]

    @classmethod
    def of(cls, line: int, written: Sequence[Any]) -> Self:
        cells = [as_cell(value) for value in written]
        while cells and cells[-1] is None:
            cells.pop()
        return cls(line, tuple(cells), written)

    @property
    def names(self) -> tuple[str, ...]:
        """The row as a header, in which Na is a name and no gap. numpy.savetxt starts it with #."""
        names = [tidy("" if value is None else str(value)) for value in self.written]
        if self.is_comment:
            names[0] = names[0].lstrip("# ")
        while names and not names[-1]:
            names.pop()
        return tuple(names)

    @property
    def is_comment(self) -> bool:
        """Whether the line starts with #, other than as a spreadsheet's #REF! does."""
        first = self.cells[0] if self.cells else None
        return isinstance(first, str) and bool(re.match(r"#(?![A-Z/0]+[!?]$)", first))

    @cached_property
    def has_values(self) -> bool:
        return any(map(is_value, self.cells)) and not self.is_comment

    @cached_property
    def value_count(self) -> int:
        return 0 if self.is_comment else sum(map(is_value, self.cells))


@dataclass(frozen=True)
class Header:
    """The row at `index`, and how well the rows below bear it out as the header."""

    index: int
    names: tuple[str, ...]
    expected_names: int
    values_below: int

    @property
    def merit(self) -> tuple[int, int]:
        return self.expected_names, self.values_below


def without_unit(name: str) -> str:
    """Return "I" for "I (cases)", "I [1/day]" or "I(t)"."""
    return re.sub(r"(?<=\S) ?(\(.*\)|\[.*\])$", "", name)


def find_header(rows: Sequence[Row], expected: Collection[str]) -> Header | None:
    """Return the row of words that has data below it and names the most of `expected`."""
    wanted = {spelled_out(name).casefold() for name in expected}
    rows = rows[:SEARCHED_ROWS]
    candidates = []
    for index, row in enumerate(rows[:-1]):
        if row.has_values:
            continue
        names = row.names
        spellings = [
            {spelled_out(n).casefold() for n in (name, without_unit(name))} for name in names
        ]
        matches = sum(not wanted.isdisjoint(spelling) for spelling in spellings)
        below = rows[index + 1 :]
        if any(other.has_values for other in below):
            fitting = sum(other.value_count for other in below if len(other.cells) <= len(names))
            rank = matches, not row.is_comment, below[0].has_values, len(names), -index
            candidates.append((rank, Header(index, names, matches, fitting)))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None
