"""`geosweep fit`."""

import json
from collections.abc import Mapping, Sequence
from math import isfinite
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
from sweep.cli.output import note, print_json, print_table, progress_bar, with_unit
from sweep.cli.table_options import print_unused
from sweep.core.errors import RunError

Record = Mapping[str, Any]

_MOST_FITS_LISTED = 300
_MOST_READINGS_LISTED = 40


def fit(
    config: Config,
    out: Annotated[
        str | None,
        typer.Option(
            "-o", "--out", metavar="CUBE", help="Store the cube, or a .csv or .xlsx of the values."
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="lm|adam|bayes",
            help="Levenberg-Marquardt (the default), Adam, or draws from the posterior.",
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
    """Fit a model's parameters to measurements, with their uncertainty."""
    from sweep.analysis.fit.results import records
    from sweep.analysis.fit.running import load_fits, run_fits
    from sweep.config.document import read_document, with_settings
    from sweep.engine.runner import Options
    from sweep.io.cube.locations import open_files

    start(device, scheduler, plugin)
    job = load_fits(with_settings(read_document(config), settings or ()), method)
    with progress_bar() as progress:
        options = Options(overwrite, progress, workers, scheduler, device=device, notify=note)
        cube = run_fits(job, out, options)
    fits = records(cube)
    if as_json:
        data = json.loads(cube.attrs["config"])["data"]
        said = {"columns": data["columns"], "unused_columns": data.get("unused_columns", [])}
        print_json([{**record, **said} for record in fits])
    else:
        _print_heading(cube, fits)
        if len(fits) == 1:
            _print_one(cube.squeeze("group") if "group" in cube.dims else cube, fits[0])
        else:
            _print_many(cube, fits)
        if out:
            print(f"\nWritten to {open_files(out)}")
    if not any(record["status"] == "converged" for record in fits):
        raise RunError("no fit converged.")


def _print_heading(cube: Any, fits: Sequence[Record]) -> None:
    from sweep.io.tables.notices import printable

    config = json.loads(cube.attrs["config"])
    data, search = config["data"], config["fit"]
    columns = ", ".join(f'{name} = "{header}"' for name, header in data["columns"].items())
    converged = sum(record["status"] == "converged" for record in fits)
    each = f", one for each {data['group']}" if data["group"] else ""
    print(f"Model     {config['model']}")
    print(printable(f"Data      {data['file'] or 'in the config'}: {columns}"))
    print_unused(data.get("unused_columns", []))
    residuals = f"{cube.attrs['residuals']} residuals"
    if search["method"] == "bayes":
        stated = data["noise"] is not None or cube.attrs["residuals"] == "weighted"
        print(
            f"Posterior {search['draws']:,} draws with seed {search['seed']}, for {residuals} of "
            f"{'stated' if stated else 'unknown'} noise. Values are medians"
        )
    else:
        method = f"{search['method']}, starts: {search['starts']}"
        print(f"Search    {method}, {search['loss']} loss of {residuals}")
    print(printable(f"Fits      {converged:,} of {len(fits):,} converged{each}"))


def _print_one(cube: Any, record: Record) -> None:
    from sweep.analysis.fit.results import rms_scale

    scale, unit = rms_scale(cube)
    steps = "evaluations" if "evaluations" in record else "iterations"
    print(f"Status    {record['status'].replace('_', ' ')} after {record[steps]:,} {steps}")
    if record["status"] != "converged":
        return
    if "effective_draws" in record:
        evidence = f"{record['log_evidence']:.2f} +- {record['log_evidence_std_error']:.2f}"
        print(f"Draws     {record['effective_draws']:,.0f} effective; log evidence {evidence}")
    print(with_unit(f"rms       {scale * record['rms']:.3g}", unit, "{} {}"), end="\n\n")
    keys, parameters = ("value", "std_error", "low", "high"), record["parameters"]
    rows = [
        [with_unit(name, p["unit"]), *(_shown(p[key]) for key in keys), _remark(p)]
        for name, p in parameters.items()
    ]
    rows += [
        [with_unit(name, p["unit"]), _shown(p["value"]), None, None, None, "derived"]
        for name, p in record["derived"].items()
    ]
    print_table(["Parameter", "Value", "Std error", "95 % low", "95 % high", ""], rows)
    if len(parameters) > 1 and any(isfinite(v) for row in record["correlation"] for v in row):
        print()
        pairs = zip(parameters, record["correlation"], strict=True)
        print_table(
            ["Correlation", *parameters], ([n, *(_shown(v, 3) for v in r)] for n, r in pairs)
        )
    if cube.sizes["reading"] <= _MOST_READINGS_LISTED:
        print()
        given = [n for n, array in cube.coords.items() if array.dims == ("reading",)]
        names = ["row", *sorted({*given} - {"row", "reading"})]
        names += [n for n in cube.attrs["variables"].split() if cube[n].dims == ("reading",)]
        columns = [[_shown(value) for value in cube[name].values.tolist()] for name in names]
        headers = [with_unit(name, cube[name].attrs["units"]) for name in names]
        print_table(headers, zip(*columns, strict=True))


def _print_many(cube: Any, fits: Sequence[Record]) -> None:
    import numpy as np

    from sweep.analysis.fit.results import rms_scale
    from sweep.io.tables.notices import printable

    scale, unit = rms_scale(cube)
    names = cube.attrs["fitted"].split()
    titles = [with_unit(name, cube[name].attrs["units"]) for name in names]
    print()
    if len(fits) <= _MOST_FITS_LISTED:
        headers = [printable(cube["group"].attrs["long_name"])]
        shown = {"std_error": "std error"}
        if cube.attrs["method"] == "bayes":
            shown = {"low": "95 % low", "high": "95 % high"}
        headers += [text for title in titles for text in (title, *shown.values())]
        rows = (
            [
                printable(str(r["group"])),
                *(_shown(p[k], 4) for p in r["parameters"].values() for k in ("value", *shown)),
                _shown(scale * r["rms"], 3),
                _remarks(r),
            ]
            for r in fits
        )
        print_table([*headers, with_unit("rms", unit), ""], rows)
    else:
        print("Too many fits to list: use -o fits.csv, or --json.")
    good = cube["status"].values == 1
    if good.any():
        print()
        columns = [*(cube[name].values for name in names), scale * cube["rms"].values]
        titles.append(with_unit("rms", unit))
        if "effective_draws" in cube:
            columns.append(cube["effective_draws"].values)
            titles.append("effective draws")
        print_table(
            ["Converged fits", "Least", "Median", "Greatest"],
            (
                [title, *(_shown(v, 4) for v in np.percentile(values[good], [0, 50, 100]))]
                for title, values in zip(titles, columns, strict=True)
            ),
        )


def _remark(parameter: Record) -> str:
    remarks = ["at a bound"] * parameter["at_bound"]
    return ", ".join(remarks + ["not identifiable"] * (not parameter["identifiable"]))


def _remarks(record: Record) -> str:
    if record["status"] != "converged":
        return f"FAILED: {record['status'].replace('_', ' ')}"
    remarks = {name: _remark(parameter) for name, parameter in record["parameters"].items()}
    text = "; ".join(f"{name} {remark}" for name, remark in remarks.items() if remark)
    return text or "see the warnings" * bool(record["warnings"])


def _shown(value: Any, digits: int = 5) -> Any:
    if not isinstance(value, float):
        return value
    return float(f"{value:.{digits}g}") if isfinite(value) else None
