"""Statistics over a cube's axes. Missing values are left out, never taken as zero."""

from collections.abc import Sequence

import xarray as xr

from sweep.core.errors import InputError
from sweep.core.units import parse_quantity
from sweep.io.cube.reading import cube_config, require_axis


def reduced(cube: xr.Dataset, kind: str, dims: Sequence[str]) -> xr.Dataset:
    """The max, min or mean over `dims`. A variable that has none of them passes through."""
    for dim in dims:
        require_axis(cube, dim)
    result: xr.Dataset = getattr(cube, kind)(list(dims), keep_attrs=True)
    return result


def population(cube: xr.Dataset, over: Sequence[str]) -> list[str]:
    """The dimensions that a probability is taken over: by default, the samples or the cases."""
    dims = list(over) or [dim for dim in ("sample", "case") if dim in cube.dims][:1]
    if not dims:
        raise InputError("the cube has no samples. Name the axes to count over with --over.")
    for dim in dims:
        require_axis(cube, dim)
    if "sample" in dims and cube_config(cube).get("samples", {}).get("method") == "morris":
        raise InputError(
            "Morris trajectories lie on four levels, so they do not show a distribution. "
            'Sample with method = "sobol".'
        )
    return dims


def quantiles(cube: xr.Dataset, levels: Sequence[float], dims: Sequence[str]) -> xr.Dataset:
    if outside := [level for level in levels if not 0 <= level <= 1]:
        raise InputError(f"a quantile lies between 0 and 1, and {outside[0]:g} does not.")
    if cube.chunks:
        cube = cube.chunk({dim: -1 if dim in dims else "auto" for dim in cube.dims})
    result = cube.quantile(list(levels), dim=list(dims), keep_attrs=True)
    result["quantile"].attrs = {"units": "1", "long_name": "probability of not being exceeded"}
    return result


def exceedance(cube: xr.Dataset, limit: float | str, dims: Sequence[str]) -> xr.Dataset:
    """For each variable, the share of its computed values that lie above `limit`."""
    shares = {}
    for name, array in cube.data_vars.items():
        unit = array.attrs.get("units", "1")
        level = parse_quantity(str(limit), unit)
        along = [dim for dim in dims if dim in array.dims]
        share = (array > level).where(array.notnull()).mean(along)
        long_name = f"probability that {name} exceeds {level:g} {unit}".removesuffix(" 1")
        shares[f"{name}_exceedance"] = share.drop_attrs(deep=False).assign_attrs(
            units="1", long_name=long_name
        )
    return xr.Dataset(shares, attrs=cube.attrs)
