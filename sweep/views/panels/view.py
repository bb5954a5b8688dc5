"""Choosing which of a variable's axes a picture shows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.core.errors import InputError, listing
from sweep.core.geometry import names_in
from sweep.io.cube.reading import cube_config, cube_geometry, is_numeric, require_axis
from sweep.views.panels.loads import length

SAMPLE = "sample"
# Pairs of positions that make a picture of the ground, with the one that runs across first.
PLANES = (("x", "z"), ("y", "z"), ("r", "theta"), ("x", "y"))
PLACES = ("z", "x", "y", "r", "theta")
MOST_CURVES = 8

# With fewer values than this, an axis reads better as separate curves.
_FEWEST_ALONG = 4
_MOST_FACETS = 9


@dataclass(frozen=True)
class View:
    """`along` names the coordinates that are drawn, and `dims` the dimensions that they span.

    There is a curve or a map for each value along `by`. Samples that are not drawn are `pooled`.
    """

    kind: Literal["map", "curves", "zone", "distribution"]
    along: tuple[str, ...]
    dims: tuple[str, ...]
    by: str | None = None
    pooled: bool = False

    @property
    def drawn(self) -> set[str]:
        return {*self.dims, *([self.by] if self.by else []), *[SAMPLE] * self.pooled}

    @property
    def most_by(self) -> int:
        return MOST_CURVES if self.kind in ("curves", "distribution") else _MOST_FACETS


def choose_view(
    cube: xr.Dataset,
    name: str,
    along: Sequence[str] = (),
    by: str | None = None,
    listed: Collection[str] = (),
) -> View:
    """The view that was asked for, or else the usual one. `listed` axes are preferred for `by`."""
    dims = [str(dim) for dim in cube[name].dims if cube.sizes[dim] > 1]
    if by is not None:
        require_axis(cube, by)
        _require_varying(name, by, [by], dims)
    if not dims:
        raise InputError(
            f"{name} has a single value here, so there is nothing to draw. "
            "Read it with `geosweep query`."
        )
    if len(along) > 2:
        raise InputError("--along takes one axis for curves, or two for a map.")
    for coordinate in along:
        if coordinate not in cube.coords:
            require_axis(cube, coordinate)
        _require_varying(name, coordinate, _carriers(cube, coordinate), dims)
    others = [dim for dim in dims if dim != by]
    along = tuple(along) or _usual(cube, others, listed)
    if positions(cube, along)[::-1] in PLANES:
        along = along[::-1]
    spanned = tuple(dict.fromkeys(dim for c in along for dim in _carriers(cube, c)))
    if not along or by in spanned:
        raise InputError(f"--by {by}: the picture runs along that axis. Choose another for one.")
    if len(spanned) != len(along) or (len(along) == 2 and not _is_plane(cube, along, spanned)):
        raise InputError(
            f"--along {','.join(along)}: a curve needs one axis, and a map two axes of numbers. "
            f"{name} varies over {listing(dims)}."
        )
    rest = [dim for dim in others if dim not in (*spanned, SAMPLE)]
    pooled = SAMPLE in others and SAMPLE not in spanned
    by = by or next((dim for dim in rest if dim in listed and _is_few(cube, dim)), None)
    if len(along) == 2:
        return View("map", along, spanned, by, pooled)
    opening = cube_geometry(cube).opening
    if (
        opening
        and name == opening.zone
        and positions(cube, along) == ("theta",)
        and not pooled
        and opening_of(cube)
    ):
        return View("zone", along, spanned, by)
    if by is None and rest and (not pooled or is_of_draws(cube)):
        by = min(
            rest,
            key=lambda dim: (
                position(cube, dim) != "time",
                not _is_few(cube, dim),
                position(cube, dim) in PLACES,
            ),
        )
    return View("distribution" if along == (SAMPLE,) else "curves", along, spanned, by, pooled)


def stated_parameters(cube: xr.Dataset) -> dict[str, Any]:
    config = cube_config(cube)
    return {**config.get("variables", {}), **config.get("parameters", {})}


def is_of_draws(cube: xr.Dataset) -> bool:
    """Whether the samples of a sweep are the draws of a fit."""
    return "draws" in cube_config(cube)


def position(cube: xr.Dataset, name: object) -> str:
    """Which position a coordinate is, such as "z" for one of depth; "" if it is none."""
    return cube_geometry(cube).position(name)


def positions(cube: xr.Dataset, names: Iterable[object]) -> tuple[str, ...]:
    return tuple(position(cube, name) for name in names)


def named(cube: xr.Dataset, *wanted: str) -> list[str]:
    """The coordinates that are those positions, in that order."""
    return [str(name) for one in wanted for name in cube.coords if position(cube, name) == one]


def opening_of(cube: xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    """The radius and depth of the model's opening, if it has one and they are known."""
    opening = cube_geometry(cube).opening
    if not opening or any(
        n not in cube.coords or SAMPLE in cube[n].dims for n in names_in(opening)
    ):
        return None
    given = {name: cube[name].variable.to_base_variable() for name in names_in(opening)}
    radius, depth = (length(text, given) for text in (opening.radius, opening.depth))
    return radius + xr.Variable((), 0), depth + xr.Variable((), 0)


def is_scale(cube: xr.Dataset, name: str) -> bool:
    """Whether a coordinate measures something, rather than naming or counting."""
    return is_numeric(cube[name]) and name not in ("case", SAMPLE)


def evenly(cube: xr.Dataset, dim: str, most: int) -> NDArray[np.intp]:
    """The indices of at most `most` values, spread over an axis from end to end, in order."""
    size = cube.sizes[dim]
    order: NDArray[Any] = cube[dim].values.argsort() if is_scale(cube, dim) else np.arange(size)
    if most == 1:
        return order[[(size - 1) // 2]]
    return order.take(np.linspace(0, size - 1, min(most, size)).round().astype(np.intp))


def _usual(cube: xr.Dataset, dims: list[str], listed: Collection[str]) -> tuple[str, ...]:
    def long(coordinate: str) -> bool:
        carriers = _carriers(cube, coordinate) if coordinate in cube.coords else []
        enough = all(dim in dims and cube.sizes[dim] >= _FEWEST_ALONG for dim in carriers)
        return bool(carriers) and enough and is_numeric(cube[coordinate])

    design = {*cube_config(cube).get("variables", ())}
    places = [p for p in named(cube, *PLACES) if long(p) and {*_carriers(cube, p)} <= {p, *design}]
    for plane in PLANES:
        pair = tuple(name for name in named(cube, *plane) if name in places)
        spanned = {dim for place in pair for dim in _carriers(cube, place)}
        if positions(cube, pair) == plane and len(spanned) == 2:
            return pair
    places += filter(long, named(cube, "time"))
    runs = [place if place in dims else _carriers(cube, place)[0] for place in places]
    grid = [dim for dim in dims if dim != SAMPLE]
    if not runs and SAMPLE in dims and not (grid and is_of_draws(cube)):
        return (SAMPLE,)
    runs = runs or [dim for dim in grid if long(dim) and is_scale(cube, dim)] or grid
    ranked = sorted(runs, key=lambda dim: (dim in listed and _is_few(cube, dim), -cube.sizes[dim]))
    return tuple(ranked[:1])


def _carriers(cube: xr.Dataset, coordinate: str) -> list[str]:
    """The dimensions that a coordinate is drawn along.

    Where `x = ratio * radius` and both are swept, that is the ratio: the radius only scales it.
    """
    dims = [str(dim) for dim in cube[coordinate].dims if cube.sizes[dim] > 1]
    design = cube_config(cube).get("variables", ())
    return [dim for dim in dims if dim in design] or dims


def _is_plane(cube: xr.Dataset, along: Sequence[str], spanned: Sequence[str]) -> bool:
    return all(is_scale(cube, name) for name in (*along, *spanned))


def _is_few(cube: xr.Dataset, dim: str) -> bool:
    return cube.sizes[dim] <= MOST_CURVES


def _require_varying(name: str, coordinate: str, carriers: list[str], dims: list[str]) -> None:
    if not carriers or not {*carriers} <= {*dims}:
        mend = f" Its axes are: {listing(dims)}." if dims else ""
        raise InputError(f'{name} does not vary along "{coordinate}" here.{mend}')
