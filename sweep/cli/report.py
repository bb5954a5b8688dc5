"""`geosweep report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import At, Cube, Plugins, Replace, load_plugins
from sweep.cli.output import note
from sweep.core.units import format_bytes


def _entry(text: str) -> Any:
    return typer.Option(metavar="TEXT", help=text)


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
        str | None, typer.Option(metavar="TEXT", help="Default: the config's title.")
    ] = None,
    project: Annotated[str | None, _entry("The project's name.")] = None,
    author: Annotated[str | None, _entry("Who made the calculation.")] = None,
    checker: Annotated[str | None, _entry("Who checked it.")] = None,
    date: Annotated[str | None, _entry("Default: the config's, or today.")] = None,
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
    block = {"name": project, "author": author, "checker": checker, "date": date}
    write_report(cube, out, names, selections, title, overwrite=overwrite, project=block)
    note(f"Wrote {out} ({format_bytes(out.stat().st_size)})")
