"""Picking values along a cube's axes: with a tolerance, by range, or by interpolation."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.query.interpolation import interpolated, neighbours
from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.units import parse_quantity
from sweep.io.cube.reading import is_numeric, require_axis

# Wide enough for a value that is typed back as a table shows it, to six digits.
_TOLERANCE = 5e-6


def parse_selections(texts: list[str]) -> dict[str, str]:
    """The `at` mapping of command-line arguments such as "z=2" and "x=0:6"."""
    at = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"--at {text}: write it like z=2, x=0:6 or x=1,2,5.")
        if name in at:
            raise InputError(f"--at {name}: is given twice. List its values, like {name}=1,2.")
        at[name] = value
    return at


def select(
    cube: xr.Dataset, at: Mapping[str, Any], interp: bool = False, checked: Collection[str] = ()
) -> xr.Dataset:
    """The part of `cube` that `at` names.

    A value drops its axis; a list, a slice or a text such as "1,2" or "0:6" keeps it. Ranges
    include both ends. A parameter of the cases picks those cases that have the value. The
    `checked` variables get a warning where an axis is too coarse to interpolate on.
    """
    between = {}
    for name, spec in at.items():
        if name not in cube.coords:
            require_axis(cube, name)
        with located(name):
            coordinate = cube[name]
            wanted = _wanted(coordinate, spec)
            if coordinate.ndim > 1:
                raise InputError(f"varies over {listing(coordinate.dims)}. Select on those.")
            values = np.atleast_1d(coordinate.values)
            if isinstance(wanted, slice):
                index: Any = _within(values, wanted)
            elif (
                interp
                and name in cube.dims
                and not all(_matches(values, v).size for v in wanted.flat)
            ):
                index, between[name] = neighbours(values, wanted), wanted
            else:
                index = np.concatenate([_required(values, value) for value in wanted.flat])
                index = index[0] if name in cube.dims and not wanted.ndim else index
            if coordinate.ndim:
                cube = cube.isel({coordinate.dims[0]: index})
    return interpolated(cube, between, checked) if between else cube


def _wanted(coordinate: xr.DataArray, spec: Any) -> slice | NDArray[Any]:
    """A range, or an array of no or one dimension."""
    numeric = is_numeric(coordinate)

    def value(item: Any) -> Any:
        if not numeric:
            return str(item).strip()
        if isinstance(item, str):
            return parse_quantity(item, coordinate.attrs.get("units", "1"))
        if not isinstance(item, int | float | np.number) or not np.isfinite(item):
            raise InputError(f"{item!r} is not a finite number.")
        return float(item)

    if isinstance(spec, str) and (numeric or spec not in coordinate.values.reshape(-1).tolist()):
        if numeric and ":" in spec:
            spec = slice(*(end.strip() or None for end in spec.split(":", 2)))
        elif "," in spec:
            spec = spec.split(",")
    if isinstance(spec, slice):
        if not numeric or spec.step is not None:
            raise InputError("a range is low:high, on an axis of numbers.")
        low = -np.inf if spec.start is None else value(spec.start)
        high = np.inf if spec.stop is None else value(spec.stop)
        return slice(min(low, high), max(low, high))
    if np.ndim(spec) == 0:
        return np.array(value(np.asarray(spec).item()))
    if not len(spec):
        raise InputError("the list is empty.")
    return np.array(list(dict.fromkeys(value(item) for item in spec)))


def _slack(values: NDArray[Any], value: float) -> float:
    if values.dtype.kind != "f" or not np.isfinite(value):
        return 0.0
    return max(
        _TOLERANCE * abs(value), 4 * float(np.spacing(abs(values).max())) * (abs(value) < 1e-12)
    )


def _matches(values: NDArray[Any], value: Any) -> NDArray[np.intp]:
    if values.dtype.kind not in "iuf":
        return np.flatnonzero(values == str(value))
    distance = abs(values - value)
    nearest = values[distance.argmin()]
    # The tolerance never reaches far towards a neighbour, however fine the axis.
    gap = (
        abs(values[values != nearest] - nearest).min(initial=np.inf)
        if values.dtype.kind == "f"
        else 1
    )
    close = distance.min() <= min(_slack(values, value), gap / 1000)
    return np.flatnonzero((values == nearest) & close)


def _required(values: NDArray[Any], value: Any) -> NDArray[np.intp]:
    found = _matches(values, value)
    if found.size:
        return found
    if values.dtype.kind not in "iuf":
        raise InputError(f'the cube has no "{value}". {suggest(str(value), values.tolist())}')
    inside = values.min() < value < values.max()
    mend = " Pick one, or use --interp." if inside else ""
    raise InputError(f"the cube has no {value:.12g}. {_nearest(values, value)}{mend}")


def _nearest(values: NDArray[Any], value: float) -> str:
    below, above = values[values < value], values[values > value]
    ends = [*([below.max()] if below.size else []), *([above.min()] if above.size else [])]
    return f"Nearest: {' and '.join(f'{end:.12g}' for end in ends)}."


def _within(values: NDArray[Any], ends: slice) -> Any:
    low, high = (
        values[found[0]] if np.isfinite(end) and (found := _matches(values, end)).size else end
        for end in (ends.start, ends.stop)
    )
    index = np.flatnonzero((values >= low) & (values <= high))
    if not index.size:
        raise InputError(f"the cube has nothing from {low:g} to {high:g}. {_nearest(values, low)}")
    contiguous = index[-1] - index[0] + 1 == index.size
    return slice(index[0], index[-1] + 1) if contiguous else index
