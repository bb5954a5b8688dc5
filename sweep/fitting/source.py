"""The table that [data] names, in the form of one row for each reading."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import isnan
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sweep.config.values import is_list
from sweep.errors import InputError, located
from sweep.fitting.schema import Data
from sweep.plate_load import first_loadings
from sweep.tables import Column, Table, long_form, read_table
from sweep.tables.headers import split_header
from sweep.tables.notices import notify
from sweep.tables.numerals import Cell
from sweep.tables.unit_names import stated_unit


def read_source(data: Data, folder: Path) -> Table:
    """The file, or the values given in place, with any units that the config supplies."""
    if (data.file is None) == (data.values is None):
        raise InputError('data: give either file = "readings.csv", or the values themselves.')
    if data.file is None:
        with located("data.values"):
            table = _inline(data.values)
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


def is_plate_record(data: Data, table: Table, given: Collection[str]) -> bool:
    """Whether to read the table as `geosweep plate` does, since it cannot be fitted as it is."""
    if data.first_loading is not None:
        return data.first_loading
    if data.observed != ("settlement",) or data.columns:
        return False
    needs = (["settlement"], ["diameter"], ["force", "pressure"])
    return not all(any(name in given or table.find(name) for name in names) for names in needs)


def plate_readings(table: Table, diameter: float | None) -> Table:
    stages = first_loadings(table, diameter)
    notify(
        table.source,
        f"read as a plate-load record: its {len(table):,} rows give {len(stages):,} stages of "
        "first loading to fit.",
    )
    return stages


def _with_unit(table: Table, column: Column, unit: str) -> Table:
    unit = stated_unit(f"({unit})")
    if column.unit not in ("", unit):
        raise InputError(f'{column.place} is in "{column.unit}" already. Correct one of them.')
    columns = (replace(c, unit=unit) if c is column else c for c in table.columns)
    return replace(table, columns=tuple(columns))


def _inline(values: Any) -> Table:
    """A table from a dict of lists, or a DataFrame."""
    if not (isinstance(values, Mapping) or hasattr(values, "columns")) or not len(values):
        raise InputError("must be a table of lists, one for each column.")
    columns: list[Column] = []
    for header, cells in values.items():
        if not is_list(cells) or getattr(cells, "ndim", 1) > 1 or not len(cells):
            raise InputError(f"{header} must be a list, with one value for each reading.")
        if columns and len(cells) != len(columns[0].cells):
            raise InputError(
                f"{header} has {len(cells)} values, where others have {len(columns[0].cells)}."
            )
        plain = [_cell(cell) for cell in (cells.tolist() if hasattr(cells, "tolist") else cells)]
        rows = np.arange(1, len(plain) + 1)
        columns.append(Column("data.values", str(header), *split_header(str(header)), plain, rows))
    return Table("data.values", tuple(columns), columns[0].rows)


def _cell(value: Any) -> Cell:
    if isinstance(value, float | Real) and not isinstance(value, bool):
        return "" if isnan(value) else float(value)
    return "" if value is None else str(value).strip()
