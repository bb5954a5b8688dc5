"""Where stored values reach a level along an axis, by the same rule as a sweep's reduction."""

import warnings
from typing import get_args

import numpy as np
import xarray as xr

from sweep.core.errors import InputError, SweepWarning, listing
from sweep.core.steps import Direction
from sweep.core.units import parse_quantity
from sweep.core.variables import ABOUT, TOLERANCES, Side, code_attrs
from sweep.io.cube.reading import in_chunks, is_numeric, require_axis


def crossings(
    values: xr.DataArray, dim: str, level: float | str, direction: str | None
) -> xr.Dataset:
    """The first crossing as NAME_crossing, with its error, and the side of a missing one."""
    import jax

    from sweep.core.compiling import computing
    from sweep.core.crossings import first_crossing
    from sweep.core.platforms import cpu

    name, own = f"{values.name}_crossing", values.attrs.get("units", "1")
    require_axis(values.to_dataset(), dim)
    if direction not in (None, *get_args(Direction)):
        raise InputError(f'the direction is "rising" or "falling", not "{direction}".')
    if not is_numeric(values[dim]) or values.sizes[dim] < 2 or dim in ("case", "sample"):
        raise InputError(f"a crossing needs an axis of two numbers or more, and {dim} is not one.")
    values, limit = values.sortby(dim), parse_quantity(str(level), own)
    positions = values[dim].values.astype(float)
    function = jax.jit(first_crossing, static_argnums=3)

    def found(block: np.ndarray) -> tuple[np.ndarray, ...]:
        with computing(cpu()):
            return tuple(map(np.asarray, function(positions, block - limit, [], direction)))

    parts = xr.apply_ufunc(
        found,
        values.chunk({dim: -1}) if values.chunks else values,
        input_core_dims=[[dim]],
        output_core_dims=[[]] * 4,
        dask="parallelized",
        output_dtypes=[float, float, "int8", "int8"],
        keep_attrs=False,
    )
    unit = values[dim].attrs.get("units", "1")
    meaning = f"{dim} at which {values.name} reaches {limit:g} {own}".removesuffix(" 1")
    side = code_attrs(f"where {name} lies on the axis of {dim}", Side)
    side |= {"axis": dim, "ends": [positions[0], positions[-1]], ABOUT: name}
    error = {"units": unit, "long_name": f"estimated error of {name}", ABOUT: name}
    result: xr.Dataset = in_chunks(
        xr.Dataset(
            {
                name: parts[0].assign_attrs(units=unit, long_name=meaning),
                f"{name}_error": parts[1].assign_attrs(error),
                f"{name}_side": parts[2].assign_attrs(side),
                "cautions": parts[3],
            }
        )
    )
    bits = result["cautions"]
    told = {
        f"the values of {dim} are too far apart, and it may be off by over "
        f"{100 * TOLERANCES['crossing']:g} % (see `{name}_error`)": bits & 1 > 0,
        "the level is crossed again, and this is the first crossing": bits & 2 > 0,
    }
    counts = {text: int(where.sum()) for text, where in told.items()}
    if parts_told := [
        f"at {n:,} of {bits.size:,} points {text}" for text, n in counts.items() if n
    ]:
        warnings.warn(f"{name}: {listing(parts_told)}.", SweepWarning, stacklevel=3)
    return result.drop_vars("cautions")
