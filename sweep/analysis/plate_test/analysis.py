"""A file of plate-load tests, analysed into records or a dataset."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from math import isnan
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.plate_test.columns import check_roles
from sweep.analysis.plate_test.moduli import Moduli, moduli, secant_moduli
from sweep.analysis.plate_test.records import read_record
from sweep.analysis.plate_test.stages import Stages
from sweep.config.table_keys import read_overrides
from sweep.core.errors import InputError, located
from sweep.io.tables import Overrides, read_table
from sweep.io.tables.limits import check_size
from sweep.io.tables.overrides import KEYWORDS

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_NU = 0.3

# The unit, the description, and what fills the stages that a shorter test lacks.
STAGE_VARIABLES: dict[str, tuple[str, str, object]] = {
    "cycle": ("1", "number of the loading cycle", 0),
    "phase": ("1", "loading or unloading", ""),
    "force": ("kN", "load on the plate", np.nan),
    "pressure": ("kPa", "mean pressure under the plate", np.nan),
    "settlement": ("mm", "settlement at the end of the stage", np.nan),
    "stage_modulus": ("MPa", "secant E/(1 - nu^2) in the first loading", np.nan),
    "row": ("1", "row of the reading in the file", 0),
}


def plate_test(
    path: str | PathLike[str],
    *,
    diameter: float | str | None = None,
    nu: float = DEFAULT_NU,
    sheet: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    hidden_rows: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Sequence[float | str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    zero: float | str | None = None,
    increments: bool | None = None,
) -> "xr.Dataset":
    """Moduli from a file of plate-load tests, along the dimensions `test` and `stage`.

    `diameter`, in m or as a string such as "300 mm", is needed where the file gives none. `nu`
    turns the composite modulus E/(1 - nu^2) into `E`, and affects nothing else. The other
    arguments override the reader's guesses, as the keys of a fit's [data] do. Doubts about a test
    are raised as `SweepWarning`. The attributes `columns` and `unused_columns` are in JSON.
    """
    import xarray as xr

    given = {
        "sheet": sheet,
        "header_row": header_row,
        "last_row": last_row,
        "hidden_rows": hidden_rows,
    }
    given |= {"separator": separator, "encoding": encoding, "decimal": decimal}
    read = {
        "missing": missing,
        "columns": columns,
        "units": units,
        "zero": zero,
        "increments": increments,
    }
    records = analyse(Path(path), diameter, nu, read_overrides({**given, **read}, KEYWORDS))
    longest = max(len(record["stages"]) for record in records)
    with located(path):
        check_size(longest * len(records), 1)
    variables: dict[str, Any] = {
        item.name: ("test", [record[item.name] for record in records], dict(item.metadata))
        for item in fields(Moduli)
    }
    for name, (unit, long_name, filler) in STAGE_VARIABLES.items():
        values = [[stage[name] for stage in record["stages"]] for record in records]
        padded = [row + [filler] * (longest - len(row)) for row in values]
        variables[name] = (("test", "stage"), padded, {"units": unit, "long_name": long_name})
    names = [record["test"] for record in records]
    coordinates = {
        "test": ("test", names, {"units": "1", "long_name": "name of the test"}),
        "stage": ("stage", np.arange(1, longest + 1), {"units": "1", "long_name": "load stage"}),
    }
    said = {
        key: json.dumps(records[0][key], ensure_ascii=False)
        for key in ("columns", "unused_columns")
    }
    return xr.Dataset(variables, coordinates, attrs={"source": str(path)} | said)


def analyse(
    path: Path, diameter: float | str | None, nu: float, overrides: Overrides
) -> list[dict[str, Any]]:
    """One record for each test: its name, the fields of `Moduli`, its `stages`, and the columns."""
    if not 0 <= nu <= 0.5:
        raise InputError(f"nu: Poisson's ratio must be from 0 to 0.5, not {nu:g}.")
    check_roles(table := read_table(path, overrides))
    read = read_record(table, diameter)
    said = {"columns": read.columns, "unused_columns": read.unused}
    records = [
        {
            "test": test.name,
            **asdict(moduli(test, float(nu))),
            "stages": _stage_records(test),
            **said,
        }
        for test in read.tests
    ]
    if all(isnan(record["composite_modulus"]) for record in records):
        raise InputError(f"{path}: no test settles under load. Check the loads and settlements.")
    return records


def _stage_records(test: Stages) -> list[dict[str, Any]]:
    columns = {
        "stage": np.arange(1, len(test.force) + 1),
        "cycle": test.branch // 2 + 1,
        "phase": np.where(test.branch % 2, "unloading", "loading"),
        "force": test.force,
        "pressure": test.pressure,
        "settlement": test.settlement,
        "stage_modulus": secant_moduli(test),
        "row": test.rows,
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
