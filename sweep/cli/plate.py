"""`geosweep plate`."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli import table_options as flags
from sweep.cli.options import Json
from sweep.cli.output import print_json, print_table, with_unit

_STAGE_COLUMNS = ("stage", "cycle", "phase", "force", "pressure", "settlement", "stage_modulus")


def plate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table, a workbook or an AGS4 file.", show_default=False
        ),
    ],
    diameter: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help='Of the plate, like 0.3 (in m) or "300 mm".'),
    ] = None,
    nu: Annotated[
        float | None, typer.Option(help="Poisson's ratio, used only for E. Default: 0.3.")
    ] = None,
    as_json: Json = False,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME=COLUMN",
            help='The column of the load, settlement, diameter, test or stage, like "load=Jack".',
        ),
    ] = None,
    units: flags.Units = None,
    zero: Annotated[
        str | None,
        typer.Option(
            metavar="READING",
            help="The gauges' reading at no load, in mm, or first or extrapolate.",
        ),
    ] = None,
    increments: Annotated[
        bool | None,
        typer.Option("--increments/--no-increments", help="Whether to add the readings up."),
    ] = None,
    sheet: flags.Sheet = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    hidden_rows: flags.HiddenRows = None,
    separator: flags.Separator = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    missing: flags.Missing = None,
) -> None:
    """Find the moduli in a plate-load test file."""
    from sweep.analysis.plate_test.analysis import DEFAULT_NU, analyse
    from sweep.io.tables.notices import printable

    overrides = flags.flag_overrides(
        columns=columns,
        units=units,
        zero=zero,
        increments=increments,
        sheet=sheet,
        header_row=header_row,
        last_row=last_row,
        hidden_rows=hidden_rows,
        separator=separator,
        encoding=encoding,
        decimal=decimal,
        missing=missing,
    )
    records = analyse(file, diameter, DEFAULT_NU if nu is None else nu, overrides)
    if as_json:
        print_json(records)
        return
    flags.print_columns(records[0]["columns"], records[0]["unused_columns"])
    for record in records:
        print(f"\nTest {printable(record['test'])}\n")
        _print_test(record)
    if len(records) > 1:
        print("\nAll tests\n")
        names = ("composite_modulus", "E", "Ev1", "Ev2")
        print_table(
            ["test", *(with_unit(name, "MPa") for name in names)],
            ([printable(r["test"]), *(_shown(r[name]) for name in names)] for r in records),
        )


def _print_test(record: Mapping[str, Any]) -> None:
    from dataclasses import fields

    from sweep.analysis.plate_test.analysis import STAGE_VARIABLES
    from sweep.analysis.plate_test.moduli import Moduli

    units = {name: unit for name, (unit, *_) in STAGE_VARIABLES.items()}
    print_table(
        [with_unit(name, units.get(name, "")) for name in _STAGE_COLUMNS],
        ([_shown(stage[name]) for name in _STAGE_COLUMNS] for stage in record["stages"]),
    )
    print()
    rows = (
        [item.name, value, item.metadata["units"].removeprefix("1"), item.metadata["long_name"]]
        for item in fields(Moduli)
        if isinstance(value := _shown(record[item.name]), float)
    )
    print_table(["Result", "Value", "Unit", "Meaning"], rows)


def _shown(value: Any) -> Any:
    """Five digits are more than any gauge gives."""
    if not isinstance(value, float):
        return value
    return None if isnan(value) else float(f"{round(value, 9):.5g}")
