"""A fit's draws in the form that ArviZ reads."""

import xarray as xr

from sweep.core.errors import InputError
from sweep.io.cube.reading import CubeSource, cube_name, open_quietly, reading, warn_if_unfinished
from sweep.io.tables.fits import DRAW, derived_names, draws_name

_CHAINS = 4


def posterior(cube: CubeSource) -> xr.DataTree:
    """The draws of a fit with method "bayes", given by its path or as a Dataset, for ArviZ.

    The group `posterior` holds each fitted or derived parameter along `chain`, `draw` and any
    `group`. Each of the four chains is a quarter of the sampler's short chains, end to end.
    """
    source = open_quietly(cube)
    if source.attrs.get("kind") != "fit" or DRAW not in source.dims:
        raise InputError(f'{cube_name(source)} holds no posterior. Fit with method = "bayes".')
    warn_if_unfinished(source)
    length, arrays = source.sizes[DRAW] // _CHAINS, {}
    with reading(cube_name(source)):
        for name in (*source.attrs["fitted"].split(), *derived_names(source)):
            draws = source[draws_name(name)].transpose(DRAW, ...)
            values = draws.values[: _CHAINS * length].reshape(_CHAINS, length, *draws.shape[1:])
            attrs = {key: source[name].attrs[key] for key in ("units", "long_name")}
            arrays[name] = xr.Variable(("chain", *draws.dims), values, attrs)
    coords = {"chain": range(_CHAINS), DRAW: range(length)}
    groups = {"group": source["group"].variable} if "group" in source.dims else {}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(arrays, coords | groups)})
