"""Running sweeps from Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sweep.analysis.grid.extending import extend_cube
from sweep.analysis.grid.job import SweepJob
from sweep.config.document import ConfigSource
from sweep.config.resolve import load_sweep
from sweep.core.declaration import Model
from sweep.core.errors import InputError
from sweep.core.sweeps import Sweep
from sweep.engine.runner import Options, run_in_memory, run_into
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
    # The command stores a sweep without loading xarray.
    from sweep.io.cube.reading import open_cube

    options = Options(overwrite, workers=workers, scheduler=scheduler, client=client, device=device)
    sweep = load_sweep(config)
    if out is None:
        if extend:
            raise InputError("extend needs `out`, the cube to add to.")
        return run_in_memory(SweepJob(sweep), options)
    store_sweep(sweep, out, options, extend)
    return open_cube(out)


def store_sweep(sweep: Sweep, out: Location, options: Options, extend: bool) -> None:
    files = open_files(out)
    if extend:
        extend_cube(sweep, files, options)
    else:
        run_into(SweepJob(sweep), files, options)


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
    sweep = load_sweep(config)
    cube = run_in_memory(SweepJob(sweep), Options(), provenance=False)
    return cube.assign_attrs(model=sweep.study.model.name)
