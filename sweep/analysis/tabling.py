"""Running a job whose answers may go to a table instead of a cube."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from sweep.core.errors import InputError
from sweep.engine.executors import Resources
from sweep.engine.job import Job
from sweep.engine.runner import Options, fill_cube, run_job
from sweep.io.cube.clearing import clear_cube, remove_cube
from sweep.io.cube.files import LocalFiles, Location
from sweep.io.cube.header import DamagedRootError, read_attributes
from sweep.io.cube.locking import locked
from sweep.io.cube.reading import open_quietly
from sweep.io.ownership import check_not_input, check_place
from sweep.io.tables.about import about_rows
from sweep.io.tables.export import write_table

if TYPE_CHECKING:
    import pandas as pd

_TABLES = (".csv", ".xlsx")


def run_to(
    job: Job, out: Location | None, options: Options, frame: Callable[[xr.Dataset], "pd.DataFrame"]
) -> xr.Dataset:
    """`run_job`, but a name that ends in .csv or .xlsx gets the cube's `frame`.

    Until a table is written the answers are kept in a cube beside it, which a run resumes.
    """
    if out is None or Path(out).suffix.lower() not in _TABLES:
        return run_job(job, out, options)
    path = _table_path(job, out, options.overwrite)
    files = LocalFiles(path.absolute().with_name(f"{path.name}.geosweep-fitting"))
    with locked(files), Resources(replace(options, overwrite=False, relay=True)) as resources:
        if _is_stale(files, job):
            clear_cube(files)
        fill_cube(job, files, resources)
        cube = open_quietly(files.path).load().drop_encoding()
        write_table(frame(cube), path, about_rows(cube))
        remove_cube(files)
    return cube


def _table_path(job: Job, out: Location, overwrite: bool) -> Path:
    if "://" in str(out):
        raise InputError("a table is written to a local file, not a URL. Give a path, or a .zarr.")
    path = Path(out)
    check_place(path)
    check_not_input(path, job.inputs)
    if path.exists() and not overwrite:
        raise InputError(f"{path}: the file exists. Choose another name, or add --overwrite.")
    return path


def _is_stale(files: LocalFiles, job: Job) -> bool:
    try:
        stored = read_attributes(files)
    except DamagedRootError:
        return True
    return stored is not None and stored["config_hash"] != job.digest()
