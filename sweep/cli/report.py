"""`geosweep report`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import At, Cube, Plugins, load_plugins
from sweep.cli.output import note
from sweep.units import format_bytes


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
) -> None:
    """Write one HTML page about a cube, which works offline."""
    from sweep.plotting.saving import default_target
    from sweep.queries.asking import name_list
    from sweep.queries.selection import parse_selections
    from sweep.reporting import write_report

    load_plugins(plugin)
    out = out or default_target(cube, ".html")
    write_report(cube, out, name_list(variables or ()), parse_selections(at or []), title)
    note(f"Wrote {out} ({format_bytes(out.stat().st_size)})")
