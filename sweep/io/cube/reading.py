"""Opening a cube, and saying how much of it is there."""

import json
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from sweep.core.errors import InputError, SweepWarning, suggest
from sweep.core.geometry import Geometry
from sweep.core.registry import BUILT_IN, get_model
from sweep.core.variables import ABOUT, CAUTION, STATUS
from sweep.io.cube.chunking import count_missing
from sweep.io.cube.damage import reading as reading
from sweep.io.cube.files import Location
from sweep.io.cube.header import require_attributes
from sweep.io.cube.letter_case import check_unmerged
from sweep.io.cube.locations import open_files

CubeSource = Location | xr.Dataset

_MOST_BYTES_LOADED = 64 * 2**20


def open_cube(path: Location) -> xr.Dataset:
    """Open a stored cube as a lazy, dask-backed Dataset. An unfinished one gives a warning."""
    cube = open_quietly(path, chunks={})
    warn_if_unfinished(cube)
    return cube


def open_quietly(source: CubeSource, chunks: Any = None) -> xr.Dataset:
    """A cube from its path, without dask unless `chunks` says so. A Dataset passes through."""
    if isinstance(source, xr.Dataset):
        return source
    files = open_files(source)
    attributes = require_attributes(files)
    check_unmerged(files, attributes)
    with reading(files):
        cube: xr.Dataset = xr.open_zarr(files.store, chunks=chunks, decode_timedelta=False)
    cube.encoding["source"] = str(files)
    # Zarr reads a deleted chunk as NaN without complaint, and a statistic would pass over it.
    if missing := count_missing(files, attributes) if attributes["complete"] else 0:
        cube.encoding["missing_files"] = missing
    # netCDF has no attribute that is true or false.
    cube.attrs["complete"] = int(bool(attributes["complete"]) and not missing)
    return cube


def cube_name(cube: xr.Dataset) -> str:
    return str(cube.encoding.get("source", "the cube"))


def is_complete(cube: xr.Dataset) -> bool:
    return bool(cube.attrs.get("complete", True))


def warn_if_unfinished(cube: xr.Dataset) -> None:
    if is_complete(cube):
        return
    if missing := cube.encoding.get("missing_files"):
        lack = f"lacks {missing:,} of its chunk files, which read as NaN"
    else:
        with reading(cube_name(cube)):
            counts = status_counts(cube)
        share = 100 * counts.get("pending", 0) / sum(counts.values())
        lack = f"is unfinished: {share:.3g} % of its points are missing, and read as NaN"
    message = f"{cube_name(cube)} {lack}. Run its config again to resume."
    warnings.warn(message, SweepWarning, stacklevel=3)


def status_counts(cube: xr.Dataset) -> dict[str, int]:
    """How many points have each status, counted afresh."""
    status = in_chunks(cube[STATUS].variable)
    meanings = zip(status.attrs["flag_values"], status.attrs["flag_meanings"].split(), strict=True)
    totals = xr.Dataset({meaning: (status == code).sum() for code, meaning in meanings}).compute()
    return {str(meaning): int(total) for meaning, total in totals.items() if total}


def in_chunks(data: Any) -> Any:
    """A Dataset or Variable that is safe to compute on: loaded if small, else backed by dask."""
    if data.nbytes <= _MOST_BYTES_LOADED:
        return data.compute()
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    stored: dict[str, Any] = {}
    for variable in sorted(variables, key=lambda variable: variable.nbytes):
        stored |= variable.chunksizes or variable.encoding.get("preferred_chunks", {})
    return data.chunk({dim: stored.get(dim, "auto") for dim in data.dims})


def cube_config(cube: xr.Dataset) -> dict[str, Any]:
    """The resolved config that made a cube."""
    config: dict[str, Any] = json.loads(cube.attrs.get("config", "{}"))
    return config


def cube_geometry(cube: xr.Dataset) -> Geometry:
    return _geometry(cube.attrs.get("geometry"), str(cube.attrs.get("model")))


@lru_cache(maxsize=32)
def _geometry(text: str | None, model: str) -> Geometry:
    """A cube of a built-in model need not store its geometry."""
    if text is None:
        return get_model(model).full_geometry if model in BUILT_IN else Geometry()
    try:
        return Geometry.from_text(text)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError('the attribute "geometry" is damaged. Delete it from the cube.') from None


def result_names(cube: xr.Dataset) -> list[str]:
    """The data variables other than flags and checks, in the order that the sweep listed."""
    order = cube.attrs.get("variables", "").split()
    names = dict.fromkeys([*order, *map(str, cube.data_vars)])
    own = (name for name in names if name in cube.data_vars and name not in (STATUS, CAUTION))
    return [name for name in own if ABOUT not in cube.variables[name].attrs]


def cube_dims(cube: xr.Dataset) -> list[str]:
    """The dimensions, in the order of the variable that has most."""
    widest = max(cube.data_vars.values(), key=lambda variable: variable.ndim)
    return [str(dim) for dim in dict.fromkeys([*widest.dims, *cube.dims])]


def require_variable(cube: xr.Dataset, name: str) -> xr.DataArray:
    if name not in cube.data_vars:
        raise InputError(f'there is no variable "{name}". {_options(name, result_names(cube))}')
    return cube[name]


def require_axis(cube: xr.Dataset, name: str) -> None:
    if name not in cube.dims:
        raise InputError(f'there is no axis "{name}". {_options(name, cube_dims(cube))}')


def is_numeric(array: xr.DataArray) -> bool:
    return bool(np.dtype(array.dtype).kind in "iuf")


def _options(name: str, known: list[str]) -> str:
    hint = suggest(name, known)
    return f"{hint} There are: {', '.join(known)}." if hint.startswith("Did") else hint
