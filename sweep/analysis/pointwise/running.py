"""Running a reliability analysis or a design from Python."""

from typing import TYPE_CHECKING

import xarray as xr

from sweep.analysis import DESIGN, RELIABILITY
from sweep.analysis.pointwise.words import headed_frame
from sweep.analysis.tabling import run_to
from sweep.config.document import ConfigSource, read_document, with_value
from sweep.engine.options import Options
from sweep.io.cube.files import Location

if TYPE_CHECKING:
    from distributed import Client


def reliability(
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
    """The probability of the failure that `config` describes, at each point of its axes and cases.

    `config` is the path of a TOML file, or the same as a dict. Without `out` the cube is returned
    in memory. With it the cube is stored there, and running again resumes; a name that ends in .csv
    or .xlsx gets a table instead. `method` overrides the config's. The rest are as for `run`.
    """
    document = read_document(config)
    document = with_value(document, ["reliability", "method"], method) if method else document
    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    return run_to(RELIABILITY.load(document), out, options, headed_frame)


def design(
    config: ConfigSource,
    out: Location | None = None,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    device: str = "auto",
) -> xr.Dataset:
    """The best design that meets the requirements of `config`, at each point of its axes and cases.

    The arguments are those of `reliability`.
    """
    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    return run_to(DESIGN.load(config), out, options, headed_frame)
