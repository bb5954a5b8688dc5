"""`geosweep serve`."""

import webbrowser
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer

from sweep.cli.options import Plugins, load_plugins
from sweep.cli.output import note
from sweep.core.errors import InputError


def serve(
    start: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG or CUBE]", help="What to open first.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    plugin: Plugins = None,
    # This process computes nothing, but a GPU must stay visible to those that it starts.
    device: Annotated[
        str, typer.Option(metavar="auto|cpu|gpu", help="Where to run whole jobs.")
    ] = "auto",
) -> None:
    """Open the workbench in a browser. It works on the files in this folder."""
    from sweep.core.registry import loaded_plugins
    from sweep.engine.options import Options
    from sweep.workbench.server import Workbench

    Options(device=device)
    load_plugins(plugin)
    folder = Path.cwd().resolve()
    if start is not None:
        if not start.exists():
            raise InputError(f"{start}: there is no such config or cube.")
        start = start.resolve()
        folder = folder if start.parent.is_relative_to(folder) else start.parent
    with Workbench(folder, port, start, loaded_plugins, device) as workbench:
        print(workbench.url, flush=True)
        note(f"The workbench reads and writes under {folder}. Press Ctrl-C to stop it.")
        if not no_browser:
            Thread(target=webbrowser.open, args=[workbench.url], daemon=True).start()
        workbench.serve()
