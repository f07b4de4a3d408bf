"""Tables as people save them: CSV, Excel or Parquet, read into trimmed text with row numbers."""

from .dialect import Dialect
from .headers import Layout
from .reading import parse_table, read_table
from .table import ROW, Table

__all__ = ["ROW", "Dialect", "Layout", "Table", "parse_table", "read_table"]
