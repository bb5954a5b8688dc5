"""`geosweep query`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import At, Cube
from sweep.cli.output import note, print_json, print_table, with_unit
from sweep.core.errors import InputError
from sweep.core.units import parse_quantity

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
    over: Annotated[
        list[str] | None, _axes("--over", "Axes for quantiles and probabilities. Default: sample.")
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TABLE,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="Write a .csv, .xlsx or .nc.")
    ] = None,
) -> None:
    """Select from a cube, and print or export the result."""
    from sweep.analysis.query import asking
    from sweep.analysis.query.rows import to_rows, write_netcdf
    from sweep.analysis.query.selection import parse_selections
    from sweep.io.cube.reading import reading

    suffix = out.suffix.lower() if out else None
    if out and suffix not in (".csv", ".xlsx", ".nc"):
        raise InputError(f"{out}: a result is written as .csv, .xlsx or .nc.")
    if out and not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}.")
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
    )
    with reading(cube):
        if out and suffix == ".nc":
            write_netcdf(result, out)
            return note(f"Wrote {out}")
        rows = to_rows(result, selections, drop_blank=where is not None)
    headers = [with_unit(name, result[name].attrs.get("units", "")) for name in rows.columns]
    if out or form is Format.CSV:
        from sweep.io.tables.export import csv_text, write_table

        if not out:
            return print(csv_text(rows), end="")
        write_table(rows.set_axis(headers, axis=1) if suffix == ".xlsx" else rows, out)
        note(f"Wrote {len(rows):,} rows to {out}")
    elif form is Format.JSON:
        print_json(rows.to_dict("records"))
    else:
        print_table(headers, rows.head(_MOST_ROWS_SHOWN).itertuples(index=False))
        if len(rows) > _MOST_ROWS_SHOWN:
            note(f"Only {_MOST_ROWS_SHOWN:,} of {len(rows):,} rows are shown. Use --format csv.")
