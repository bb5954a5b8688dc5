"""`geosweep run`."""

import shlex
from typing import Annotated, Any

import typer

from sweep.cli.info import print_summary
from sweep.cli.options import Config, Overwrite, Plugins, Settings, load_plugins
from sweep.cli.output import progress_bar


def run(
    config: Config,
    out: Annotated[
        str | None,
        typer.Option(
            "-o", "--out", metavar="CUBE", help="Default: the config's name with .zarr, here."
        ),
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    extend: Annotated[
        bool,
        typer.Option(
            "--extend", help="Add samples, cases or axis values, keeping what is computed."
        ),
    ] = False,
    plugin: Plugins = None,
) -> None:
    """Run or resume the sweep that a config describes."""
    from sweep.config.document import read_document, with_settings
    from sweep.config.resolve import load_sweep

    load_plugins(plugin)
    sweep = load_sweep(with_settings(read_document(config), settings or ()))

    from sweep.cube.reading import open_quietly
    from sweep.cube.summary import summarise
    from sweep.engine.runner import Options
    from sweep.running import store_sweep

    out = out or f"{config.stem}.zarr"
    with progress_bar() as progress:
        store_sweep(sweep, out, Options(overwrite=overwrite, progress=progress), extend)
    cube = open_quietly(out)
    summary = summarise(cube)
    print_summary(out, summary)
    print(f"\nNext: {shlex.join(_next_command(cube, summary))}")


def _next_command(cube: Any, summary: dict[str, Any]) -> list[str]:
    """A command whose answer fits on a screen."""
    path = cube.encoding["source"]
    if "sample" in cube.dims:
        return ["geosweep", "sensitivity", path]
    name, variable = next(iter(summary["variables"].items()))
    command, rows = ["geosweep", "query", path, name], cube[name].size
    for dim in variable["dims"]:
        if rows > 60:
            rows //= cube.sizes[dim]
            command += [
                "--at",
                f"{dim}={cube[dim].values[cube.sizes[dim] // 2]}".removesuffix(".0"),
            ]
    return command
