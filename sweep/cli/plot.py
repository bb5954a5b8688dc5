"""`geosweep plot`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import At, Cube, Plugins, Replace, load_plugins
from sweep.cli.output import note


def plot(
    cube: Cube,
    variables: Annotated[
        list[str] | None,
        typer.Argument(metavar="VARIABLE", help="One panel each. Default: the main result."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--out",
            metavar="FILE",
            help="A .png, .svg or .pdf. Default: the cube's name with .png, here.",
        ),
    ] = None,
    at: At = None,
    interp: Annotated[
        bool, typer.Option("--interp", help="Interpolate between stored values.")
    ] = False,
    along: Annotated[
        list[str] | None,
        typer.Option(metavar="AXES", help="One axis for curves, or two for a map, like x,z."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="AXIS", help="Draw a curve or a map for each value.")
    ] = None,
    log_time: Annotated[
        bool | None,
        typer.Option(
            "--log-time/--linear-time", help="Default: as the times are spaced.", show_default=False
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help='Run a fit\'s model on to here, like "2 year".'),
    ] = None,
    corner: Annotated[
        bool, typer.Option("--corner", help="Draw a fit's parameters alone and in pairs.")
    ] = False,
    sketch: Annotated[bool, typer.Option("--sketch", help="Draw the section to scale.")] = False,
    plugin: Plugins = None,
    dpi: Annotated[int, typer.Option(metavar="N", help="Pixels per inch of a .png.")] = 150,
    overwrite: Replace = False,
) -> None:
    """Draw a cube of any kind."""
    from sweep.analysis.query.selection import parse_selections
    from sweep.views.pictures import plots
    from sweep.views.saving import default_target

    load_plugins(plugin)
    out = out or default_target(cube, ".png")
    selections = parse_selections(at or [])
    plots.plot(
        cube,
        variables or (),
        at=selections,
        interp=interp,
        along=along or (),
        by=by,
        log_time=log_time,
        to=to,
        corner=corner,
        sketch=sketch,
        out=out,
        dpi=dpi,
        overwrite=overwrite,
    )
    note(f"Wrote {out}")
