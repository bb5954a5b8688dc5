"""The table that [data] names, in the form of one row for each reading."""

from dataclasses import replace
from pathlib import Path

from sweep.analysis.fit.schema import Data
from sweep.core.errors import InputError, located
from sweep.io.tables import Table, long_form, read_table
from sweep.io.tables.memory import table_of
from sweep.io.text import find_file


def read_source(data: Data, folder: Path) -> Table:
    """The file, or the values given in place, read as the config's overrides say."""
    if (data.file is None) == (data.values is None):
        raise InputError('data: give either file = "readings.csv", or the values themselves.')
    overrides = data.overrides("data")
    if data.file is None:
        with located("data.values"):
            table = table_of(data.values, "data.values", overrides)
    elif isinstance(data.file, str | Path):
        with located("data.file"):
            table = read_table(find_file(folder, data.file), overrides)
    else:
        raise InputError("data.file: must be the name of a file.")
    basins = long_form(table) if _may_be_basins(data, table) else table
    if basins is table:
        if data.offsets is not None and not table.find("drop"):
            raise InputError(
                f"data.offsets: {table.source} has no column for each sensor. Remove it."
            )
        return table
    others = {name: given for name, given in overrides.columns.items() if name != "u_z"}
    return replace(basins, overrides=replace(overrides, columns=others))


def _may_be_basins(data: Data, table: Table) -> bool:
    """Whether deflections are observed, and no one column holds them."""
    for name in data.observed:
        headers = table.overrides.headers(name) or (name,)
        if "u_z" in (name, *headers) and (len(headers) > 1 or not table.find(headers[0])):
            return True
    return False
