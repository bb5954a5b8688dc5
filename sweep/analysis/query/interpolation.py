"""Linear interpolation between a cube's stored values, with an estimate of its error."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.core.errors import InputError, SweepWarning
from sweep.core.variables import STATUS, TOLERANCES
from sweep.io.cube.reading import in_chunks

# A value near zero is judged against this share of the largest, and rounding errors not at all.
_LEAST_SCALE, _NOISE = 0.05, 1e-12


def neighbours(values: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.intp]:
    """The two stored points on either side of each wanted value, in order of value."""
    if values.dtype.kind != "f":
        raise InputError("only a continuous parameter can be interpolated.")
    if outside := [value for value in wanted.flat if not values.min() <= value <= values.max()]:
        raise InputError(
            f"{outside[0]:g} is outside the cube, which runs from {values.min():g} to "
            f"{values.max():g}. Values are never extrapolated."
        )
    order = values.argsort()
    return order.take(np.unique(_stencil(values[order], wanted)))


def interpolated(
    cube: xr.Dataset, between: Mapping[str, NDArray[Any]], checked: Collection[str]
) -> xr.Dataset:
    """The cube at values `between` its `neighbours`."""
    own = [name for name in checked if name in cube and cube[name].dtype.kind == "f"]
    try:
        _check_all(in_chunks(cube[own]), between)
    except ValueError as error:
        if "checksum" not in str(error).lower():
            raise
        message = "--interp: a chunk beside those used is damaged, so the error is not estimated."
        warnings.warn(message, SweepWarning, stacklevel=4)
    inner = {dim: np.unique(_stencil(cube[dim].values, at)[1:3]) for dim, at in between.items()}
    cube = in_chunks(cube.isel(inner))
    for dim, wanted in between.items():
        cube = _along(cube, dim, wanted)
    return cube


def _check_all(cube: xr.Dataset, between: Mapping[str, NDArray[Any]]) -> None:
    """An error along one axis is itself interpolated along those that follow."""
    names = [*map(str, cube.data_vars)]
    errors: dict[str, tuple[str, str, int]] = {}
    for dim in (dim for dim in between if dim in cube.dims):
        own = (name for name in names if dim in cube[name].dims)
        found = {f"{name} error along {dim}": (name, dim, cube.sizes[dim]) for name in own}
        estimates = {
            key: _error(cube[name], dim, between[dim]) for key, (name, *_) in found.items()
        }
        cube, errors = _along(cube, dim, between[dim]).assign(estimates), errors | found
    for key, (name, dim, count) in errors.items():
        _check(cube[name], cube[key], dim, count)


def _stencil(ordered: NDArray[Any], wanted: NDArray[Any]) -> list[Any]:
    """The indices below and above each value, between those next to them. Ends repeat."""
    below = np.searchsorted(ordered, wanted, "right") - 1
    above = np.searchsorted(ordered, wanted, "left")
    return [np.maximum(below - 1, 0), below, above, np.minimum(above + 1, len(ordered) - 1)]


def _taken(array: xr.DataArray, dim: str, index: Any) -> xr.Variable:
    return array.variable.to_base_variable().isel({dim: index})


def _along(cube: xr.Dataset, dim: str, wanted: NDArray[Any]) -> xr.Dataset:
    """Linear for values. A status or a caution takes the worse of its neighbours."""
    known, attrs = cube[dim].values, cube[dim].attrs
    _, below, above, _ = _stencil(known, wanted)
    width = known[above] - known[below]
    dims = (dim,)[: wanted.ndim]
    weight = xr.Variable(dims, (wanted - known[below]) / np.where(width > 0, width, 1))
    cube = cube.drop_vars([name for name in cube.coords if dim in cube[name].dims])
    result = cube.drop_dims(dim, errors="ignore")
    for name, array in cube.data_vars.items():
        if dim in array.dims:
            low, high = (_taken(array, dim, side) for side in (below, above))
            if array.dtype.kind == "f":
                value = low + (high - low) * weight
            elif "flag_masks" in array.attrs:
                value = low | high
            elif "flag_values" in array.attrs and name != STATUS:
                value = low.where(low == high, 0)
            else:
                value = low.where(low > high, high).where((low > 0) & (high > 0), 0)
            result[name] = (value.dims, value.data, array.attrs)
    return result.assign_coords({dim: (dims, wanted, attrs)})


def _error(array: xr.DataArray, dim: str, wanted: NDArray[Any]) -> xr.Variable:
    """A curve that bends one way lies between its chord and the chords beside it, carried on."""
    known, dims = array[dim].values, (dim,)[: wanted.ndim]
    stencil = _stencil(known, wanted)
    x, y = [xr.Variable(dims, known[i]) for i in stencil], [_taken(array, dim, i) for i in stencil]
    left, own, right = (
        (y[i + 1] - y[i]) / (x[i + 1] - x[i]).where(x[i + 1] > x[i]) for i in range(3)
    )
    at = xr.Variable(dims, wanted)
    first, second = abs(left - own) * (at - x[1]), abs(right - own) * (x[2] - at)
    error: xr.Variable = first.where(first < second, second).fillna(first)
    return error


def _check(values: xr.DataArray, error: xr.DataArray, dim: str, count: int) -> None:
    name, size = values.name, abs(values.variable)
    if count < 3:
        message = f"{dim} has only two values, so nothing shows whether {name} is linear in it"
    else:
        scale = size.clip(_LEAST_SCALE * size.fillna(0).max() + _NOISE)
        worst = float((error.variable / scale).fillna(0).max().compute())
        if worst <= TOLERANCES["crossing"]:
            return
        message = (
            f"the values of {dim} are too far apart for a straight line between them: {name} may "
            f"be off by as much as {100 * worst:.0f} % of its value"
        )
    mend = "Run the values that you need, with --extend."
    warnings.warn(f"--interp: {message}. {mend}", SweepWarning, stacklevel=5)
