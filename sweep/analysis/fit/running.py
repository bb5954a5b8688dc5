"""Running fits from Python."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from sweep.analysis import FIT
from sweep.analysis.fit.results import concerns
from sweep.config.document import ConfigSource, Document, read_document, with_value
from sweep.core.errors import InputError, SweepWarning
from sweep.engine.executors import Resources
from sweep.engine.job import Job
from sweep.engine.runner import Options, fill_cube, run_job
from sweep.io.cube.clearing import clear_cube, remove_cube
from sweep.io.cube.files import LocalFiles, Location
from sweep.io.cube.header import DamagedRootError, read_attributes
from sweep.io.cube.locking import locked
from sweep.io.cube.reading import open_quietly
from sweep.io.ownership import check_not_input, check_place
from sweep.io.tables.export import write_table
from sweep.io.tables.fits import fit_frame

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
    return run_fits(load_fits(read_document(config), method), out, options)


def load_fits(document: Document, method: str | None) -> Job:
    """`method` overrides the config's."""
    job: Job = FIT.load(with_value(document, ["fit", "method"], method) if method else document)
    return job


def run_fits(job: Job, out: Location | None, options: Options) -> xr.Dataset:
    if out is not None and Path(out).suffix.lower() in _TABLES:
        _check_table_path(job, out, options.overwrite)
        cube = _fit_to_table(job, Path(out), options)
    else:
        cube = run_job(job, out, options)
    for message in concerns(cube):
        warnings.warn(message, SweepWarning, stacklevel=3)
    return cube


def _check_table_path(job: Job, out: Location, overwrite: bool) -> None:
    if "://" in str(out):
        raise InputError("a table is written to a local file, not a URL. Give a path, or a .zarr.")
    path = Path(out)
    check_place(path)
    check_not_input(path, job.inputs)
    if path.exists() and not overwrite:
        raise InputError(f"{path}: the file exists. Choose another name, or add --overwrite.")


def _fit_to_table(job: Job, path: Path, options: Options) -> xr.Dataset:
    """Until the table is written the fits are kept in a cube beside it, which a run resumes."""
    files = LocalFiles(path.absolute().with_name(f"{path.name}.geosweep-fitting"))
    with locked(files), Resources(replace(options, overwrite=False, relay=True)) as resources:
        if _is_stale(files, job):
            clear_cube(files)
        fill_cube(job, files, resources)
        cube = open_quietly(files.path).load().drop_encoding()
        write_table(fit_frame(cube), path)
        remove_cube(files)
    return cube


def _is_stale(files: LocalFiles, job: Job) -> bool:
    try:
        stored = read_attributes(files)
    except DamagedRootError:
        return True
    return stored is not None and stored["config_hash"] != job.digest()
