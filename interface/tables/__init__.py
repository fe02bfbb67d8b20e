"""The one reader of tables, for parts lists, catalogues, fleets and edge lists."""

from relopt.tables.header import Columns
from relopt.tables.reader import Row, read_table

__all__ = ["Columns", "Row", "read_table"]
