"""The one reader of users' tables: separated text, workbooks, AGS4, Dynatest F25 and KUAB.

`read_table` gives a `Table` of cells as they were written. A cell becomes a number only when its
column is asked for, so a column that nobody needs may hold anything. Every refusal and warning
names the file already, and shows any override that would mend it. Writing is in
`sweep.io.tables.export`.
"""

from sweep.io.tables.basins import long_form
from sweep.io.tables.column import Column
from sweep.io.tables.formats import read_table
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.signs import downward_positive
from sweep.io.tables.stations import chainages
from sweep.io.tables.table import Table

__all__ = [
    "Column",
    "Overrides",
    "Table",
    "chainages",
    "downward_positive",
    "long_form",
    "read_table",
]
