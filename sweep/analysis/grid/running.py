"""Running sweeps from Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sweep.analysis import SWEEP
from sweep.config.document import ConfigSource
from sweep.core.declaration import Model
from sweep.core.errors import InputError
from sweep.engine.runner import Options, run_in_memory, run_job
from sweep.io.cube.files import Location
from sweep.io.cube.locations import open_files

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    config: ConfigSource,
    out: Location | None = None,
    *,
    overwrite: bool = False,
    extend: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    device: str = "auto",
) -> "xr.Dataset":
    """Run the sweep that `config` describes: the path of a TOML file, or the same as a dict.

    Without `out` the cube is returned in memory. With it the cube is stored there and opened
    lazily, and running again resumes. A cube from another config is replaced only with
    `overwrite`. With `extend`, one that has fewer samples, cases or axis values is added to.
    `out` is a path or an fsspec URL.

    The sweep runs in this process, unless it is given a number of local `workers` to start, the
    address of a dask `scheduler`, or a dask `client`. `device` is "cpu", "gpu", or "auto" for GPUs
    if there are any; the cube's `device` attribute says which was taken.
    """
    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    job = SWEEP.load(config)
    if extend:
        from sweep.analysis.grid.extending import extend_cube
        from sweep.io.cube.reading import open_cube

        if out is None:
            raise InputError("extend needs `out`, the cube to add to.")
        extend_cube(job, open_files(out), options)
        return open_cube(out)
    return run_job(job, out, options)


def evaluate(
    model: str | Model,
    *,
    outputs: str | Sequence[str] | None = None,
    derivatives: str | Sequence[str] = (),
    **parameters: Any,
) -> "xr.Dataset":
    """Evaluate a model in memory.

    A number or a unit string is fixed, and a list becomes an axis named after its parameter.
    DataArrays broadcast by the names of their dimensions, so several on one dimension give
    scattered points.
    """
    config = {
        "model": model,
        "outputs": outputs,
        "derivatives": derivatives,
        "parameters": parameters,
    }
    return run_in_memory(SWEEP.load(config), Options(), provenance=False)
