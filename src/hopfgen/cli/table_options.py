"""The options of every command that reads a table."""

from argparse import Namespace
from typing import TYPE_CHECKING

from hopfgen.cli.options import Parser

if TYPE_CHECKING:
    from hopfgen.tables import TableFormat


def add_table_options(parser: Parser, *, dates: bool = False) -> None:
    group = parser.add_argument_group("reading the table, where the file leaves a doubt")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", help="a code page, such as cp1250")
    group.add_argument("--sheet", help="the sheet of an .xlsx file")
    if dates:
        group.add_argument("--dates", metavar="ORDER", help="dmy, mdy or ymd")


def table_format(arguments: Namespace) -> "TableFormat":
    from hopfgen.tables import TableFormat

    dates = getattr(arguments, "dates", None)
    return TableFormat(arguments.decimal, dates, arguments.encoding, arguments.sheet)
