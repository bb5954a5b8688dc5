"""`geosweep reliability` and `geosweep design`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import (
    Config,
    Device,
    Json,
    Overwrite,
    Plugins,
    Scheduler,
    Settings,
    Workers,
    start,
)
from sweep.cli.output import harmless, note, print_json, print_table, progress_bar, with_unit
from sweep.core.errors import RunError

Out = Annotated[
    str | None,
    typer.Option("-o", "--out", metavar="CUBE", help="Store the cube, or a .csv or .xlsx of it."),
]

_MOST_POINTS_LISTED = 60


def reliability(
    config: Config,
    out: Out = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="auto|form|importance|subset|monte_carlo",
            help="auto finds the design points by FORM, and then samples round them.",
        ),
    ] = None,
    as_json: Json = False,
    settings: Settings = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    plugin: Plugins = None,
) -> None:
    """Find the probability of a failure, and which uncertain parameters cause it."""
    from sweep.analysis.reliability.answer import answer

    start(device, scheduler, plugin)
    settings = [*(settings or ()), *[f"reliability.method={method}"] * bool(method)]
    cube = _run("reliability", config, settings, out, overwrite, workers, scheduler, device)
    columns = ["probability", "probability_low", "probability_high", "beta", "beta_form"]
    _print(cube, answer(cube), columns, out, as_json)


def design(
    config: Config,
    out: Out = None,
    as_json: Json = False,
    settings: Settings = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    plugin: Plugins = None,
) -> None:
    """Find the best values of some parameters that meet requirements."""
    from sweep.analysis.design.answer import answer

    start(device, scheduler, plugin)
    cube = _run("design", config, settings or (), out, overwrite, workers, scheduler, device)
    names = cube.attrs["designed"].split()
    more = [f"{names[0]}_from", f"{names[0]}_to"] if len(names) == 1 else ["objective"]
    columns = [*names, *more, *["beta"] * ("uncertain" in cube.attrs), "governed by"]
    _print(cube, answer(cube), columns, out, as_json)


def _run(
    kind: str,
    config: Path,
    settings: Sequence[str],
    out: str | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    device: str,
) -> Any:
    from sweep.analysis import ANALYSES
    from sweep.analysis.pointwise.words import headed_frame
    from sweep.analysis.tabling import run_to
    from sweep.config.document import read_document, with_settings
    from sweep.engine.options import Options

    job = ANALYSES[kind].load(with_settings(read_document(config), settings))
    with progress_bar() as progress:
        options = Options(overwrite, progress, workers, scheduler, device=device, notify=note)
        return run_to(job, out, options, headed_frame)


def _print(
    cube: Any, told: Sequence[str], columns: Sequence[str], out: str | None, as_json: bool
) -> None:
    from sweep.analysis.pointwise.words import chart_frame
    from sweep.io.cube.locations import open_files

    status = cube["status"].compute()
    if as_json:
        frame = chart_frame(cube)
        print_json({"answer": told, "units": frame.attrs, "points": frame.to_dict("records")})
    else:
        print(*map(harmless, told), sep="\n")
        if status.size > _MOST_POINTS_LISTED:
            print("Too many points to list: use -o with a .csv or a cube, or --json.")
        elif status.size > 1:
            print()
            _print_points(chart_frame(cube), [*status.dims, *columns])
        if out:
            print(f"\nWritten to {open_files(out)}")
    # The first two statuses after pending are answers.
    if (status > 2).all():
        raise RunError("no point has an answer.")


def _print_points(frame: Any, columns: Sequence[str]) -> None:
    def shown(point: dict[str, Any], name: str) -> Any:
        if name == "governed by":
            flags = ((key.partition("governs: "), value) for key, value in point.items())
            return "; ".join(
                text for (before, found, text), on in flags if found and not before and on
            )
        if isinstance(value := point[name], float):
            return (
                None if value != value else float(f"{value:.{3 if 'probability' in name else 5}g}")
            )
        return value

    def remarks(point: dict[str, Any]) -> str:
        words = [point["status"]] * (point["status"] not in ("solved", "computed"))
        words += f"{point['caution']} {point.get('model_caution', '')}".split()
        return ", ".join(words).replace("_", " ")

    print_table(
        [*(with_unit(name, frame.attrs.get(name, "")) for name in columns), ""],
        (
            [*(shown(point, n) for n in columns), remarks(point)]
            for point in frame.to_dict("records")
        ),
    )
