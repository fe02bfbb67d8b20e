"""The one reader of tables, for parts lists, catalogues, fleets and edge lists."""

from relopt.tables.header import Columns
from relopt.tables.names import lookalikes
from relopt.tables.reader import read_table
from relopt.tables.rows import Row

__all__ = ["Columns", "Row", "lookalikes", "read_table"]
