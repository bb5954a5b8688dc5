"""`geosweep query`."""

import json
import sys
from enum import StrEnum
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import At, Cube, Replace
from sweep.cli.output import harmless, note, print_json_list, print_table, with_unit
from sweep.core.errors import InputError
from sweep.core.units import parse_quantity

if TYPE_CHECKING:
    from sweep.analysis.query.rows import Rows

_MOST_ROWS_SHOWN = 2000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _axes(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="AXIS", help=text)


def query(
    cube: Cube,
    variables: Annotated[
        list[str] | None, typer.Argument(metavar="VARIABLE", help="Default: all results.")
    ] = None,
    at: At = None,
    interp: Annotated[
        bool, typer.Option("--interp", help="Interpolate between stored values.")
    ] = False,
    where: Annotated[
        str | None, typer.Option(metavar="CONDITION", help='Keep points, like "sigma_z > 40".')
    ] = None,
    largest: Annotated[list[str] | None, _axes("--max", "Take the largest over an axis.")] = None,
    least: Annotated[list[str] | None, _axes("--min", "Take the least over an axis.")] = None,
    mean: Annotated[list[str] | None, _axes("--mean", "Take the mean over an axis.")] = None,
    quantile: Annotated[
        list[str] | None, typer.Option(metavar="P", help="Quantiles, like 0.05,0.5,0.95.")
    ] = None,
    exceeds: Annotated[
        str | None, typer.Option(metavar="LIMIT", help="The probability of exceeding a limit.")
    ] = None,
    below: Annotated[
        str | None, typer.Option(metavar="LIMIT", help="The probability of lying below a limit.")
    ] = None,
    crossing: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Where a level is reached along an axis.")
    ] = None,
    direction: Annotated[
        str | None, typer.Option(metavar="rising|falling", help="Take only such crossings.")
    ] = None,
    over: Annotated[
        list[str] | None,
        _axes("--over", "The axis of a crossing, or those of statistics (sample)."),
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TABLE,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="Write a .csv, .xlsx or .nc.")
    ] = None,
    overwrite: Replace = False,
) -> None:
    """Select from a cube, and print or export the result."""
    from sweep.analysis.query import asking
    from sweep.analysis.query.rows import Rows
    from sweep.analysis.query.selection import parse_selections
    from sweep.io.cube.reading import reading

    suffix = out.suffix.lower() if out else None
    if out and suffix not in (".csv", ".xlsx", ".nc"):
        raise InputError(f"{out}: a result is written as .csv, .xlsx or .nc.")
    if out:
        _check_target(out, cube, overwrite)
    selections = parse_selections(at or [])
    result = asking.query(
        cube,
        variables or (),
        at=selections,
        interp=interp,
        where=where,
        max=largest or (),
        min=least or (),
        mean=mean or (),
        quantile=[parse_quantity(p, "1") for text in quantile or () for p in text.split(",")],
        exceeds=exceeds,
        below=below,
        over=over or (),
        crossing=crossing,
        direction=direction,
    )
    with reading(cube):
        if out and suffix == ".nc":
            from sweep.io.netcdf import write_netcdf

            write_netcdf(result, out)
            return note(f"Wrote {out}")
        rows = Rows(result, selections, drop_blank=where is not None)
        headers = [with_unit(name, result[name].attrs.get("units", "")) for name in rows.columns]
        if out:
            _export(rows, headers, out, cube)
        else:
            _print(rows, headers, form)


def _check_target(out: Path, cube: str, overwrite: bool) -> None:
    from sweep.io.cube.header import require_attributes
    from sweep.io.cube.locations import open_files
    from sweep.io.ownership import check_not_recorded, check_own, check_place

    check_place(out)
    if out.exists():
        attributes = require_attributes(open_files(cube))
        inputs = json.loads(attributes.get("data_files", "{}"))
        # A fit of the first release has only the name of its readings.
        if name := json.loads(attributes.get("config", "{}")).get("data", {}).get("file"):
            inputs.setdefault(PureWindowsPath(name).name, "")
        check_not_recorded(out, inputs, Path(cube).parent, overwrite)
        check_own(out, overwrite)


def _export(rows: "Rows", headers: list[str], out: Path, cube: str) -> None:
    from sweep.io.cube.reading import open_quietly
    from sweep.io.tables.about import about_rows
    from sweep.io.tables.export import write_csv, write_workbook

    if out.suffix.lower() == ".csv":
        write_csv(rows, out)
    else:
        write_workbook(rows, headers, rows.count(), out, about_rows(open_quietly(cube)))
    note(f"Wrote {rows.count():,} rows to {out}")


def _print(rows: "Rows", headers: list[str], form: Format) -> None:
    if form is Format.CSV:
        from sweep.io.tables.export import csv_pieces

        # A program must get the labels exactly.
        shown = (frame.map(_harmless_text) for frame in rows) if sys.stdout.isatty() else rows
        sys.stdout.writelines(csv_pieces(shown))
    elif form is Format.JSON:
        print_json_list(frame.to_dict("records") for frame in rows)
    else:
        every = (row for frame in rows for row in frame.itertuples(index=False))
        print_table(headers, islice(every, _MOST_ROWS_SHOWN))
        every.close()
        if (count := rows.count()) > _MOST_ROWS_SHOWN:
            note(f"Only {_MOST_ROWS_SHOWN:,} of {count:,} rows are shown. Use --format csv.")


def _harmless_text(value: object) -> object:
    return harmless(value) if isinstance(value, str) else value
