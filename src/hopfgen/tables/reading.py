"""The one way in: from a path or columns in memory to a Table."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from hopfgen.errors import InputError
from hopfgen.files import decode, read_bytes
from hopfgen.names import resolve_name
from hopfgen.tables.cells import DATE_ORDERS, Cell, as_cell
from hopfgen.tables.header import Header, Row, find_header
from hopfgen.tables.sources import MAX_BYTES, named_columns, text_rows, workbook_rows
from hopfgen.tables.table import Table

# A path, a mapping of names to columns, a data frame, a structured array or a Table.
TableLike: TypeAlias = Any

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class TableFormat:
    """Answers to what a file may leave open. None means: tell it from the file, or refuse."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.dates is not None:
            resolve_name(self.dates, DATE_ORDERS, "order of dates")


def read_table(
    source: TableLike, expected: Collection[str] = (), format: TableFormat | None = None
) -> Table:
    """Read a CSV, TSV or .xlsx file, or take columns that are in memory.

    `expected` lists names that columns may have, which tells the header from titles and units.
    """
    if isinstance(source, Table):
        return source
    format = format or TableFormat()
    if isinstance(source, (str, os.PathLike)):
        table = _from_file(Path(source).expanduser(), expected, format)
    else:
        columns = {name: list(map(as_cell, cells)) for name, cells in named_columns(source).items()}
        count = max(map(len, columns.values()), default=0)
        if not count:
            raise InputError("the table is empty.")
        table = Table("the table", "row", list(range(count)), columns, delimiter=",")
    return replace(table, decimal=format.decimal, date_order=format.dates)


def _from_file(path: Path, expected: Collection[str], format: TableFormat) -> Table:
    content = read_bytes(path, max_bytes=MAX_BYTES)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or encrypted Excel file; save it as .xlsx or CSV.")
    if content.startswith(_ZIP):
        return _from_workbook(workbook_rows(content, str(path)), str(path), expected, format.sheet)
    text, remarks = decode(content, path, format.encoding)
    rows, delimiter = text_rows(text, str(path), expected)
    table = _from_rows(Table(str(path), "line", [], {}, delimiter=delimiter), rows, expected)
    return replace(table, warnings=remarks + table.warnings)


def _from_workbook(
    sheets: dict[str, list[Row]], origin: str, expected: Collection[str], wanted: str | None
) -> Table:
    titles = list(sheets) if wanted is None else [resolve_name(wanted, sheets, "sheet")]
    headers = {title: find_header(sheets[title], expected) for title in titles}
    tables = {title: header for title, header in headers.items() if header}
    if not tables:
        raise _no_header(origin, [row for title in titles for row in sheets[title]])
    title, *others = [title for title in tables if tables[title].expected_names] or tables
    place = f"{origin}, sheet {title!r}" if len(sheets) > 1 else origin
    if others:
        listed = ", ".join(map(repr, [title, *others]))
        raise InputError(f"{origin} has tables on the sheets {listed}; choose one with --sheet.")
    return _from_rows(Table(place, "row", [], {}), sheets[title], expected)


def _from_rows(table: Table, rows: list[Row], expected: Collection[str]) -> Table:
    """Fill an empty table, and note each row that is left out though it might be data."""
    header = find_header(rows, expected)
    if header is None:
        raise _no_header(table.origin, rows)
    body = [
        row
        for row in rows[header.index + 1 :]
        if row.cells and not row.is_comment and (row.has_values or row.names != header.names)
    ]
    filled = [index for index, row in enumerate(body) if row.has_values]
    above = [row for row in rows[: header.index] if row.has_values]
    left_out = [*above, *body[: filled[0]], *body[filled[-1] + 1 :]]
    body = body[filled[0] : filled[-1] + 1]
    _check_widths(table, rows[header.index], header, body)
    remarks = [
        f"{table.origin}, {table.line_word} {row.line} is not part of the table, and was left "
        f"out: {' '.join(row.names)[:60]!r}."
        for row in left_out[:5]
    ]
    if len(left_out) > len(remarks):
        remarks.append(
            f"{len(left_out) - len(remarks)} more such {table.line_word}s were left out."
        )
    columns = _columns(table.origin, header.names, body)
    return replace(table, lines=[row.line for row in body], columns=columns, warnings=remarks)


def _check_widths(table: Table, first: Row, header: Header, body: Sequence[Row]) -> None:
    if table.delimiter is None:
        return  # a sheet's cells cannot slip into another column
    for row in body:
        is_wide = len(row.cells) > len(first.written)
        if is_wide or (table.delimiter == " " and len(row.written) < len(header.names)):
            remedy = (
                f"A cell that holds {table.delimiter!r} needs quotes, and each column a name."
                if is_wide
                else "With spaces between the columns, write NA for a gap."
            )
            raise InputError(
                f"{table.origin}, line {row.line} has {len(row.written)} cells, but the header on "
                f"line {first.line} names {len(header.names)}. {remedy}"
            )


def _columns(origin: str, names: Sequence[str], body: Sequence[Row]) -> dict[str, list[Cell]]:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{origin} has {count} columns named {name!r}; rename all but one.")
    columns = {}
    for index, name in enumerate(names):
        cells = [row.cells[index] if index < len(row.cells) else None for row in body]
        if name or any(cell is not None for cell in cells):
            columns[name or f"(column {index + 1})"] = cells
    return columns


def _no_header(origin: str, rows: Sequence[Row]) -> InputError:
    if any(row.has_values for row in rows):
        return InputError(f"{origin} has no header; add a first row that names the columns.")
    return InputError(f"{origin} holds no rows of numbers.")
