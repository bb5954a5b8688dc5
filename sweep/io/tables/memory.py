"""Tables that are not in a file: a dict of lists, or a DataFrame."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np

from sweep.core.errors import InputError
from sweep.io.tables.cells import Cells
from sweep.io.tables.column import Column
from sweep.io.tables.headers import split_header
from sweep.io.tables.notation import Notation
from sweep.io.tables.numerals import Cell
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.stated_units import with_stated_units
from sweep.io.tables.table import Table


def table_of(values: Any, source: str, overrides: Overrides) -> Table:
    """The keys are headers, which may state units. None and NaN are blank. Rows count from 1."""
    if not (isinstance(values, Mapping) or hasattr(values, "columns")) or not len(values):
        raise InputError("must be a table of lists, one for each column.")
    columns: list[Column] = []
    for header, given in values.items():
        listed = given.tolist() if hasattr(given, "tolist") else given
        if not isinstance(listed, list | tuple | range) or not listed:
            raise InputError(f"{header} must be a list, with one value for each row.")
        if columns and len(listed) != len(columns[0].cells):
            raise InputError(
                f"{header} has {len(listed)} values, where others have {len(columns[0].cells)}."
            )
        cells, rows = Cells.of(map(_cell, listed)), np.arange(1, len(listed) + 1)
        name, unit = split_header(str(header))
        columns.append(Column(source, str(header), name, unit, cells, rows, Notation(overrides)))
    return with_stated_units(Table(source, tuple(columns), columns[0].rows, overrides))


def _cell(value: Any) -> Cell:
    if isinstance(value, float | np.floating):
        return "" if isnan(value) else float(value)
    # A float would round a long whole number, such as a label.
    if isinstance(value, int | np.integer) and abs(int(value)) < 2**53:
        return float(value)
    return "" if value is None else str(value).strip()
