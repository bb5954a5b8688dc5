"""The one reader of users' tables: CSV, TSV, xlsx, AGS4 and Dynatest F25.

`read_table` gives a `Table` of cells as they were written. A cell becomes a number only when its
column is asked for, so a column that nobody needs may hold anything. Every refusal and warning
names the file already. Writing is in `sweep.io.tables.export`.
"""

from sweep.io.tables.basins import long_form
from sweep.io.tables.formats import read_table
from sweep.io.tables.signs import downward_positive
from sweep.io.tables.table import Column, Table

__all__ = ["Column", "Table", "downward_positive", "long_form", "read_table"]
