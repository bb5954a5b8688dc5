"""`geosweep run`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.info import print_summary
from sweep.cli.options import (
    Config,
    Device,
    Overwrite,
    Plugins,
    Scheduler,
    Settings,
    Workers,
    start,
)
from sweep.cli.output import is_quotable, note, print_next, progress_bar
from sweep.core.errors import InputError
from sweep.core.units import format_bytes

if TYPE_CHECKING:
    from sweep.analysis.grid.estimating import Estimate
    from sweep.io.cube.files import Files


def run(
    config: Config,
    out: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--out",
            metavar="CUBE",
            help="A path or a URL. Default: the config's name with .zarr, here.",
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
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Estimate size, memory and time. Store nothing.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    plugin: Plugins = None,
) -> None:
    """Run or resume the sweep that a config describes."""
    from sweep.analysis import SWEEP
    from sweep.config.document import read_document, with_settings

    start(device, scheduler, plugin)
    job = SWEEP.load(with_settings(read_document(config), settings or ()))

    from sweep.engine.options import Options
    from sweep.engine.runner import run_into
    from sweep.io.cube.locations import open_files
    from sweep.io.cube.summary import summarise

    out = out or f"{config.stem}.zarr"
    files = open_files(out)
    options = Options(overwrite, workers=workers, scheduler=scheduler, device=device, notify=note)
    if dry_run:
        from sweep.analysis.grid.estimating import estimate

        if extend:
            raise InputError(
                "--dry-run cannot estimate --extend. With --overwrite in its place, it estimates "
                "the whole cube and replaces nothing."
            )
        _print_estimate(estimate(job, files, options), files)
        return
    with progress_bar() as progress:
        options = replace(options, progress=progress)
        if extend:
            from sweep.analysis.grid.extending import extend_cube

            extend_cube(job, files, options)
        else:
            run_into(job, files, options)
    summary = summarise(files)
    print_summary(out, summary)
    if "draws" in job.config:
        from sweep.cli.bands import print_bands

        print_bands(out, str(files))
        return
    print_next(str(files), _next_command(files, summary))


def _print_estimate(cost: "Estimate", files: "Files") -> None:
    done = f", of which {cost.finished_chunks:,} are finished" if cost.finished_chunks else ""
    unit = "GPU" if cost.device.is_gpu else "core"
    sharing = cost.sharing or 1
    where = f"{sharing} {unit}s" if sharing > 1 else f"one {unit}"
    each = "" if cost.sharing else " for each worker"
    print(f"Points    {cost.points:,}")
    print(f"Chunks    {cost.chunks:,}{done}")
    print(f"Size      {format_bytes(cost.stored_bytes)} before compression")
    print(f"Memory    about {format_bytes(cost.memory_bytes)}{each}")
    print(f"Device    {cost.device.name}")
    print(
        f"Time      about {_duration(cost.work_seconds / sharing)} on {where}, after "
        f"{_duration(cost.compile_seconds)} of compiling (from one real chunk)"
    )
    needed = cost.stored_bytes * (1 - cost.finished_chunks / cost.chunks)
    if needed > (free := files.free_bytes()):
        note(f"warning: {files}: the disk has only {format_bytes(free)} free.")


def _duration(seconds: float) -> str:
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    size, unit = next((pair for pair in units if seconds >= 2 * pair[0]), (1, "s"))
    return (
        f"{seconds / size:,.0f} {unit}" if seconds >= 10 * size else f"{seconds / size:.2g} {unit}"
    )


def _next_command(files: "Files", summary: dict[str, Any]) -> list[str]:
    """A command whose answer fits on a screen."""
    from sweep.io.cube.summary import open_arrays

    if "sample" in summary["axes"]:
        return ["geosweep", "sensitivity", str(files)]
    arrays = open_arrays(files)
    name, variable = next(iter(summary["variables"].items()))
    command, rows = ["geosweep", "query", str(files), name], arrays[name].size
    for dim in variable["dims"]:
        if rows > 60:
            middle = arrays[dim][arrays[dim].size // 2]
            value = f"{middle}".removesuffix(".0" * (arrays[dim].dtype.kind == "f"))
            if is_quotable(value):
                rows //= arrays[dim].size
                command += ["--at", f"{dim}={value}"]
    return command
