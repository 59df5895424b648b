"""Turn delimited text, workbooks and columns in memory into rows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from hopfgen.errors import InputError
from hopfgen.tables.header import SEARCHED_ROWS, Row, find_header

MAX_BYTES = 200_000_000
_DELIMITERS = (",", "\t", ";", "|", " ")


def text_rows(text: str, origin: str, expected: Collection[str]) -> tuple[list[Row], str]:
    """Return the rows under the delimiter that makes the best table, and that delimiter."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(_split(text, delimiter), SEARCHED_ROWS))
        header = find_header(rows, expected)
        return header.merit if header else (0, -1)

    try:
        declared = re.match(r'"?sep=(.)"?\n', text)
        delimiter = declared[1] if declared else max(_DELIMITERS, key=merit)
        rows = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(
            f"{origin} is not a table ({error}); look for an unclosed quote."
        ) from None
    for row in rows:
        # An unclosed quote swallows the lines that follow it into one cell.
        if any(re.search(rf"\n[-\d][^\n]*{re.escape(delimiter)}", cell) for cell in row.written):
            raise InputError(f"{origin}, line {row.line}: a quote is not closed.")
    return rows, delimiter


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    # A comment is not CSV: a quote in it opens nothing.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    if delimiter == " ":
        lines = (re.sub(r"^#\s+", "#", line.expandtabs().strip()) + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    for written in reader:
        if any(cell.strip() for cell in written):
            yield Row.of(line, written)
        line = reader.line_num + 1


def workbook_rows(content: bytes, origin: str) -> dict[str, list[Row]]:
    """Return the rows of each visible sheet of an .xlsx file."""
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            > MAX_BYTES
        ):
            raise InputError(f"{origin} unpacks to more than the limit of {MAX_BYTES:,} bytes.")
        results, formulas = _sheets(content, results=True), _sheets(content, results=False)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{origin} is not a readable .xlsx file; save it as .xlsx or CSV."
        ) from None
    sheets: dict[str, list[Row]] = {}
    for title, lines in results.items():
        sheets[title] = []
        for line, pair in enumerate(zip(lines, formulas[title], strict=True), 1):
            # A formula that was never calculated stays as text, so that it is no silent gap.
            written = [
                formula if value is None else value for value, formula in zip(*pair, strict=True)
            ]
            if any(value is not None and str(value).strip() for value in written):
                sheets[title].append(Row.of(line, written))
    return sheets


def _sheets(content: bytes, *, results: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it drops
        book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # some programs record them wrongly
        return {
            sheet.title: [[_content(cell) for cell in line] for line in sheet.iter_rows()]
            for sheet in visible
        }


def _content(cell: Any) -> Any:
    """Return a cell's value; "" where a formula gave empty text."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def named_columns(source: Any) -> dict[str, list[Any]]:
    """Return the columns of a mapping, a data frame or a structured array."""
    index = getattr(source, "index", None)
    if hasattr(index, "dtype") and (
        source.index.name is not None or source.index.dtype.kind != "i"
    ):
        source = source.reset_index()  # pandas keeps the times there
    if isinstance(source, Mapping):
        keys = list(source)
    elif isinstance(source, np.ndarray) and source.dtype.names:
        keys = list(source.dtype.names)
    elif hasattr(source, "columns"):
        keys = list(source.columns)
    else:
        raise InputError(
            "a table must be a path, a mapping of names to columns, or a data frame, "
            f"not a {type(source).__name__}."
        )
    columns = {str(key): _as_list(source[key], str(key)) for key in keys}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the columns differ in length: {lengths}. Mark a gap with NaN.")
    return columns


def _as_list(column: Any, name: str) -> list[Any]:
    array = np.asanyarray(column, None if hasattr(column, "dtype") else object)
    if array.ndim != 1:
        raise InputError(f"the column {name!r} must be one sequence of values.")
    return list((array.astype("datetime64[us]") if array.dtype.kind == "M" else array).tolist())
