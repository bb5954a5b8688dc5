"""Running fits from Python."""

import warnings
from typing import TYPE_CHECKING

import xarray as xr

from sweep.analysis import FIT
from sweep.analysis.fit.results import concerns
from sweep.analysis.tabling import run_to
from sweep.config.document import ConfigSource, Document, read_document, with_value
from sweep.core.errors import SweepWarning
from sweep.engine.job import Job
from sweep.engine.runner import Options
from sweep.io.cube.files import Location
from sweep.io.tables.fits import fit_frame

if TYPE_CHECKING:
    from distributed import Client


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
    `method` is "lm", "adam" or "bayes". Fits that fail or need attention give a `SweepWarning`.
    `workers`, `scheduler`, `client` and `device` say where to run, as for `run`.
    """
    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    return run_fits(load_fits(read_document(config), method), out, options)


def load_fits(document: Document, method: str | None) -> Job:
    """`method` overrides the config's."""
    job: Job = FIT.load(with_value(document, ["fit", "method"], method) if method else document)
    return job


def run_fits(job: Job, out: Location | None, options: Options) -> xr.Dataset:
    cube = run_to(job, out, options, fit_frame)
    for message in concerns(cube):
        warnings.warn(message, SweepWarning, stacklevel=3)
    return cube
