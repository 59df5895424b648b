"""Read tables of data and of samples as people save them: CSV, TSV, .xlsx, or columns in memory."""

from hopfgen.tables.reading import TableFormat, TableLike, read_table
from hopfgen.tables.table import Table

__all__ = ["Table", "TableFormat", "TableLike", "read_table"]
