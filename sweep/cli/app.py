"""The geosweep command: its subcommands, its exit statuses, and how it shows errors."""

import os
import sys
import threading
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from sweep.cli import (
    answers,
    doctor,
    examples,
    fit,
    info,
    models,
    plate,
    plot,
    query,
    report,
    run,
    sensitivity,
    serve,
)
from sweep.cli.options import Plugins, load_plugins
from sweep.cli.output import note, write_any_letter
from sweep.core import VERSION
from sweep.core.errors import InputError, RunError, SweepWarning
from sweep.core.process import hide_gpus, tune_process
from sweep.engine.caching import compilation_cache

_INTERRUPTED = 130


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer would answer Ctrl-C in silence."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interruption:
            note(" ".join(["Interrupted.", *getattr(interruption, "__notes__", ())]))
            if _kernel_is_running():
                # Python would wait for it before leaving, however long that took.
                sys.stdout.flush()
                os._exit(_INTERRUPTED)
            raise typer.Exit(_INTERRUPTED) from None


app = typer.Typer(
    cls=_Commands, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

for command in (
    serve.serve,
    run.run,
    models.models,
    examples.examples,
    info.info,
    query.query,
    fit.fit,
    answers.reliability,
    answers.design,
    plate.plate,
    sensitivity.sensitivity,
    plot.plot,
    report.report,
    doctor.doctor,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"geosweep {VERSION}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def geosweep(
    ctx: typer.Context,
    plugin: Plugins = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Parametric sweeps, back-analysis, reliability and design for geotechnical engineers."""
    commands: Any = ctx.command
    if all(given.name != "device" for given in commands.commands[ctx.invoked_subcommand].params):
        hide_gpus()
    load_plugins(plugin)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for success, 2 for a refused input, 130 for Ctrl-C and 1 for other failures."""
    write_any_letter()
    if arguments is None:
        tune_process()
    with warnings.catch_warnings():
        warnings.simplefilter("always", SweepWarning)
        warnings.showwarning = _show_warning
        try:
            with compilation_cache():
                app(arguments, prog_name="geosweep")
        except (InputError, RunError, OSError, MemoryError) as error:
            if os.environ.get("GEOSWEEP_TRACEBACK"):
                raise
            note("\n".join([f"error: {error}", *getattr(error, "__notes__", ())]))
            sys.exit(2 if isinstance(error, InputError) else 1)


def _kernel_is_running() -> bool:
    for thread in threading.enumerate():
        if thread.name.startswith("geosweep-task"):
            thread.join(0.1)
            if thread.is_alive():
                return True
    return False


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    note(f"warning: {message}")
