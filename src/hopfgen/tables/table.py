"""A table whose columns are turned into numbers or dates on request."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.names import resolve_name
from hopfgen.tables.cells import DATE_ORDERS, Cell, date_readings, number_readings

_SAMPLED_CELLS = 20
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Table:
    """Named columns of cells. A column that is never asked for may hold anything."""

    # The file, and what its `lines` are called, for messages.
    origin: str
    line_word: str
    lines: list[int] = field(repr=False)
    columns: dict[str, list[Cell]] = field(repr=False)
    decimal: str | None = None
    date_order: str | None = None
    # The character between cells, which makes one decimal mark the natural one.
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Say where a row stands in the file."""
        return f"{self.origin}, {self.line_word} {self.lines[row]}"

    def numbers(self, name: str, *, gaps: bool = False) -> RealArray:
        """Return a column as finite numbers. A gap is NaN if `gaps`, and otherwise an error."""
        name = resolve_name(name, self.columns, "column")
        cells: list[Any] = self.columns[name]
        if set(map(type, cells)) == {float} and all(map(math.isfinite, cells)):
            return np.array(cells)
        values, mark = np.full(len(self), np.nan), self.decimal
        for row, cell in enumerate(cells):
            if cell is None:
                if not gaps:
                    raise self._fault(name, row, "a value is missing.")
                continue
            readings = {".": cell} if isinstance(cell, float) else number_readings(str(cell))
            if isinstance(cell, str) and self.decimal:
                readings = {m: value for m, value in readings.items() if m == self.decimal}
            if not readings:
                manner = f" with a decimal {_MARK_NAMES[self.decimal]}" if self.decimal else ""
                raise self._fault(name, row, f"{str(cell)!r} is not a number{manner}.")
            if len(set(readings.values())) > 1:
                mark = mark or self._decimal_mark(name, row)
                readings = {mark: readings[mark]}
            values[row] = next(iter(readings.values()))
            if not math.isfinite(values[row]):
                raise self._fault(name, row, f"{cell} is not a finite number.")
        return values

    def has_dates(self, name: str) -> bool:
        """Whether a column holds dates. Eight digits, as in 20240131, are one if all are."""
        cells = [cell for cell in self.columns[name] if cell is not None][:_SAMPLED_CELLS]
        is_date = [bool(_as_dates(cell)) for cell in cells]
        return any(is_date) and (all(is_date) or not all(map(_is_number, cells)))

    def dates(self, name: str) -> list[datetime | None]:
        """Return a column as dates, with None for a gap."""
        cells = self.columns[name]
        readings = {row: _as_dates(cell) for row, cell in enumerate(cells) if cell is not None}
        orders = [self.date_order] if self.date_order else list(DATE_ORDERS)
        for row, reading in readings.items():
            if not (orders := [order for order in orders if order in reading]):
                manner = " in the same order of day and month as the others" if reading else ""
                raise self._fault(
                    name, row, f"{str(cells[row])!r} is not a date{manner}; write 2024-01-31."
                )
        if len(orders) > 1 and orders[-1] == "ymd":
            orders.pop()  # a two-digit year stands first only where nothing else fits
        for row, reading in readings.items():
            if len(moments := {reading[order] for order in orders}) > 1:
                either = " or ".join(f"{moment:%d %B %Y}" for moment in sorted(moments))
                remedy = "say which with --dates dmy or --dates mdy"
                raise self._fault(name, row, f"{cells[row]} could be {either}; {remedy}.")
        return [readings[row][orders[0]] if row in readings else None for row in range(len(self))]

    def _decimal_mark(self, name: str, row: int) -> str:
        """Settle a number such as 1,234 by the rest of its column, or else of the table."""
        text = str(self.columns[name][row])
        marks = _marks_in([self.columns[name]]) or _marks_in(self.columns.values())
        if len(marks) == 1:
            return marks.pop()
        mark = "," if "," in text else "."
        if not marks and mark == ("," if self.delimiter == ";" else "."):
            if self.delimiter != ",":
                self.warnings.append(
                    f"{self.place(row)}: the {_MARK_NAMES[mark]} in {text} was read as a decimal "
                    f"{_MARK_NAMES[mark]}, not as a thousands separator."
                )
            return mark
        either = " or ".join(f"{value:g}" for value in sorted(number_readings(text).values()))
        remedy = "write the numbers without thousands separators, or give the decimal mark"
        raise self._fault(
            name, row, f"{text} could be {either}; {remedy} (--decimal . or --decimal ,)."
        )

    def _fault(self, name: str, row: int, complaint: str) -> InputError:
        return InputError(f"{self.place(row)}, column {name!r}: {complaint}")


def _marks_in(columns: Iterable[list[Cell]]) -> set[str]:
    """Return the decimal marks that some cell leaves no doubt about."""
    texts = (cell for column in columns for cell in column if isinstance(cell, str))
    return {mark for found in map(number_readings, texts) if len(found) == 1 for mark in found}


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(number_readings(str(cell)))


def _as_dates(cell: Cell) -> dict[str, datetime]:
    if isinstance(cell, datetime):
        return dict.fromkeys(DATE_ORDERS, cell)
    if isinstance(cell, float) and cell < 1e7:
        return {}
    text = str(cell).removesuffix(".0")
    return {} if text.isdigit() and not text.startswith(("19", "20")) else date_readings(text)
