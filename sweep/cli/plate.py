"""`geosweep plate`."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import Json
from sweep.cli.output import print_json, print_table, with_unit

_STAGE_COLUMNS = ("stage", "cycle", "phase", "force", "pressure", "settlement", "stage_modulus")


def plate(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A CSV, TSV, xlsx or AGS4 file.", show_default=False),
    ],
    diameter: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help='Of the plate, like 0.3 (in m) or "300 mm".'),
    ] = None,
    nu: Annotated[
        float | None, typer.Option(help="Poisson's ratio, used only for E. Default: 0.3.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the moduli in a plate-load test file."""
    from sweep.analysis.plate_test.analysis import DEFAULT_NU, analyse
    from sweep.io.tables.notices import printable

    records = analyse(file, diameter, DEFAULT_NU if nu is None else nu, sheet)
    if as_json:
        print_json(records)
        return
    for index, record in enumerate(records):
        print("\n" * (index > 0) + f"Test {printable(record['test'])}\n")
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
