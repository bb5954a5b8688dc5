"""`geosweep report`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import At, Cube, Plugins, Replace, load_plugins
from sweep.cli.output import note
from sweep.core.units import format_bytes


def report(
    cube: Cube,
    variables: Annotated[
        list[str] | None, typer.Argument(metavar="VARIABLE", help="Default: all results.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", metavar="FILE", help="Default: the cube's name with .html, here."
        ),
    ] = None,
    at: At = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Default: the model's name.")
    ] = None,
    plugin: Plugins = None,
    overwrite: Replace = False,
) -> None:
    """Write one HTML page about a cube, which works offline."""
    from sweep.analysis.query.asking import name_list
    from sweep.analysis.query.selection import parse_selections
    from sweep.views.report import write_report
    from sweep.views.saving import default_target

    load_plugins(plugin)
    out = out or default_target(cube, ".html")
    names, selections = name_list(variables or ()), parse_selections(at or [])
    write_report(cube, out, names, selections, title, overwrite=overwrite)
    note(f"Wrote {out} ({format_bytes(out.stat().st_size)})")
