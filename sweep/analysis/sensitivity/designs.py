"""Recognising a Saltelli or Morris design in a cube's coordinates.

The attributes tell how a cube was run. They survive slicing and sorting, which the design may not.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.core.distributions import Distribution
from sweep.core.sampling import MORRIS_LEVELS, Floats, rows_per_draw
from sweep.io.cube.reading import cube_config, is_numeric


class Design(NamedTuple):
    """The rows of the whole draws, in order, and the parameters in the order that they imply."""

    rows: NDArray[np.intp]
    parameters: list[str]


def distributions(cube: xr.Dataset) -> dict[str, Distribution]:
    """The distribution of each parameter that the cube's config samples."""
    config = cube_config(cube)
    specs = {**config.get("variables", {}), **config.get("parameters", {})}
    return {name: found for name, spec in specs.items() if (found := Distribution.stored(spec))}


def correlated(cube: xr.Dataset) -> list[str]:
    """The sampled parameters that are not independent: by the config, or as a fit's draws."""
    config = cube_config(cube)
    pairs = config.get("samples", {}).get("correlation", ())
    drawn = config.get("draws", {}).get("parameters", ())
    return [
        *dict.fromkeys([*(n for pair in pairs for n in pair[:2]), *(drawn if drawn[1:] else ())])
    ]


def carried(cube: xr.Dataset, dim: str) -> list[str]:
    """The parameters that are listed along a dimension such as `case`, without derived ones."""
    return [
        str(name)
        for name, coordinate in cube.coords.items()
        if coordinate.dims == (dim,) and name != dim and "expr" not in coordinate.attrs
    ]


def columns(cube: xr.Dataset, dim: str) -> dict[str, Floats]:
    """The values of the numeric parameters along a dimension: the sampled ones, if it has any."""
    names = [name for name in carried(cube, dim) if is_numeric(cube[name])]
    sampled = [name for name in distributions(cube) if name in names]
    return {name: np.asarray(cube[name].values, float) for name in sampled or names}


def find_design(
    cube: xr.Dataset, dim: str, method: str, values: Mapping[str, Floats]
) -> Design | None:
    """The draws of a "saltelli" or "morris" design that `values` bear out, if there are any."""
    names, table = list(values), np.stack(list(values.values()), axis=-1)
    length = rows_per_draw(method, len(names))
    for rows in _arrangements(cube[dim].values, length):
        draws = table[rows].reshape(-1, length, len(names))
        order = _saltelli_order(draws) if method == "saltelli" else _morris_order(draws)
        if order is not None:
            return Design(rows, [names[index] for index in order])
    return None


def morris_steps(values: Mapping[str, Floats], known: Mapping[str, Distribution]) -> Floats:
    """Each move as a share of its parameter's range, shaped (trajectory, step, parameter)."""
    shares = []
    for name, column in values.items():
        levels = np.array([column.min(), column.max()])
        if name in known:
            stated = known[name].quantile(np.linspace(0, 1, MORRIS_LEVELS), on_levels=True)
            if np.isclose(column[:, None], stated, rtol=1e-9, atol=0).any(1).all():
                levels = stated
        shares.append(np.interp(column, levels, np.linspace(0, 1, len(levels))))
    count = len(values)
    return np.diff(np.stack(shares, axis=-1).reshape(-1, count + 1, count), axis=1)


def _arrangements(labels: NDArray[Any], length: int) -> Iterator[NDArray[np.intp]]:
    """The rows of the whole draws according to their numbers; then all rows, as they stand."""
    if labels.dtype.kind in "iu" and np.unique(labels).size == labels.size:
        order = labels.argsort()
        _, draw, counts = np.unique(
            labels[order] // length, return_inverse=True, return_counts=True
        )
        if (whole := counts[draw] == length).any():
            yield order[whole]
    if not labels.size % length:
        yield np.arange(labels.size)


def _saltelli_order(draws: Floats) -> list[int] | None:
    """Which parameter each of a draw's middle rows takes from B."""
    a, mixed, b = draws[:, :1], draws[:, 1:-1], draws[:, -1:]
    taken = (mixed != a).any(0)
    one_each = (taken.sum(0) == 1).all() and (taken.sum(1) == 1).all()
    if not (one_each and np.array_equal(mixed, np.where(taken, b, a))):
        return None
    order: list[int] = taken.argmax(1).tolist()
    return order


def _morris_order(draws: Floats) -> list[int] | None:
    moved = np.diff(draws, axis=1) != 0
    one_each = (moved.sum(1) == 1).all() and (moved.sum(2) == 1).all()
    return list(range(draws.shape[-1])) if one_each else None
