"""Running fits from Python."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from sweep.analysis.fit.job import FitJob
from sweep.analysis.fit.problem import Problem, load_problem
from sweep.analysis.fit.results import concerns, fit_frame
from sweep.config.document import ConfigSource
from sweep.core.errors import InputError, SweepWarning
from sweep.engine.runner import Options, run_in_memory, run_into
from sweep.io.cube.files import Location
from sweep.io.cube.locations import open_files
from sweep.io.cube.reading import open_cube
from sweep.io.tables.export import write_table

if TYPE_CHECKING:
    from distributed import Client

_TABLES = (".csv", ".xlsx")


def fit(
    config: ConfigSource,
    out: Location | None = None,
    *,
    method: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    device: str = "auto",
) -> xr.Dataset:
    """Run the fit that `config` describes: the path of a TOML file, or the same as a dict.

    Without `out` the cube is returned in memory. With it the cube is stored there, and running
    again resumes; a name that ends in .csv or .xlsx gets a table of the fitted values instead.
    `method` is "lm" or "adam". Fits that failed, or that need attention, give a `SweepWarning`.
    `workers`, `scheduler`, `client` and `device` say where to run, as for `run`.
    """
    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    return run_problem(load_problem(config, method), out, options)


def run_problem(problem: Problem, out: Location | None, options: Options) -> xr.Dataset:
    job = FitJob(problem)
    if out is None:
        cube = run_in_memory(job, options)
    elif Path(out).suffix.lower() in _TABLES:
        _check_table_path(out, options.overwrite)
        cube = run_in_memory(job, options)
        write_table(fit_frame(cube), Path(out))
    else:
        run_into(job, open_files(out), options)
        cube = open_cube(out)
    for message in concerns(cube):
        warnings.warn(message, SweepWarning, stacklevel=3)
    return cube


def _check_table_path(out: Location, overwrite: bool) -> None:
    if "://" in str(out):
        raise InputError("a table is written to a local file, not a URL. Give a path, or a .zarr.")
    path = Path(out)
    # The name could as well be that of the readings.
    if path.exists() and not overwrite:
        raise InputError(f"{path}: the file exists. Choose another name, or add --overwrite.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: there is no such folder. Make it first.")
