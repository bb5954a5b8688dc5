"""The table that [data] names, in the form of one row for each reading."""

from dataclasses import replace
from pathlib import Path

from sweep.analysis.fit.schema import Data
from sweep.core.errors import InputError, located
from sweep.io.tables import Column, Table, long_form, read_table
from sweep.io.tables.memory import table_of
from sweep.io.tables.unit_names import stated_unit


def read_source(data: Data, folder: Path) -> Table:
    """The file, or the values given in place, with any units that the config supplies."""
    if (data.file is None) == (data.values is None):
        raise InputError('data: give either file = "readings.csv", or the values themselves.')
    if data.file is None:
        with located("data.values"):
            table = table_of(data.values, "data.values")
    elif isinstance(data.file, str | Path):
        with located("data.file"):
            table = read_table(folder / data.file, sheet=data.sheet)
    else:
        raise InputError("data.file: must be the name of a file.")
    for name, unit in data.units.items():
        with located(f"data.units.{name}"):
            table = _with_unit(table, table.require(data.columns.get(name, name)), unit)
    if all(table.find(data.columns.get(name, name)) for name in data.observed):
        return table
    return long_form(table)


def _with_unit(table: Table, column: Column, unit: str) -> Table:
    unit = stated_unit(f"({unit})")
    if column.unit not in ("", unit):
        raise InputError(f'{column.place} is in "{column.unit}" already. Correct one of them.')
    columns = (replace(c, unit=unit) if c is column else c for c in table.columns)
    return replace(table, columns=tuple(columns))
