"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.core.process import hide_gpus, tune_jax

Cube = Annotated[str, typer.Argument(metavar="CUBE", help="A stored cube.", show_default=False)]
Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Start again, replacing the cube that is there.")
]
Replace = Annotated[
    bool, typer.Option("--overwrite", help="Replace a file that geosweep did not write.")
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file that declares your own models."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change the config, like height=5 or samples.n=64."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Start N worker processes on this machine."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use a dask cluster that is running."),
]
Device = Annotated[
    str, typer.Option("--device", metavar="auto|cpu|gpu", help="auto takes GPUs if there are any.")
]
At = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="AXIS=VALUES", help="Select, like z=2, x=0:6 or x=1,2,5."),
]


def start(device: str, scheduler: str | None, plugins: list[Path] | None) -> None:
    """Begin a command that computes. It needs no GPU of its own if a cluster does the work."""
    if device == "cpu" or scheduler:
        hide_gpus()
    tune_jax()
    load_plugins(plugins)


def load_plugins(paths: list[Path] | None) -> None:
    for path in paths or ():
        from sweep.core.registry import load_plugin

        load_plugin(path)
