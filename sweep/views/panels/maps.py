"""Panels with two axes of position or of parameters: stress bulbs, plans and tunnel sections."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.views.panels.arrays import clipped, joined, masked
from sweep.views.panels.colours import OVERSTRESS
from sweep.views.panels.curves import axis_of
from sweep.views.panels.loads import Window
from sweep.views.panels.panel import Axis, Facets, Field, Limits, Panel, Series, finite_range
from sweep.views.panels.scenery import scenery_of
from sweep.views.panels.view import PLANES, SAMPLE, View
from sweep.views.panels.wording import long_label, short_label, title_of, value_texts

# Beyond this ratio of sides, a picture with equal scales is a sliver.
_MOST_ELONGATED = 12
_HATCHED = "Hatched in green: overstressed, where the elastic stress exceeds the strength."
_ACROSS = Axis("Offset from the axis, x (m)")
_DEPTH = Axis("Depth, z (m)", down=True)


def yield_names(cube: xr.Dataset) -> list[str]:
    """The variable, if there is one, that tells where the ground round a tunnel is overstressed."""
    tunnel = cube.attrs.get("model") == "tunnel"
    return [name for name in ("utilisation", "potential") if tunnel and name in cube][:1]


def map_panel(cube: xr.Dataset, name: str, view: View) -> Panel:
    """Filled contours. Where the axes are positions, the scales are equal."""
    polar = view.along == ("r", "theta")
    if polar:
        cube = _closed(cube)
    values, notes = cube[name].variable, []
    if view.pooled:
        notes.append(f"The median of {cube.sizes[SAMPLE]:,} samples at each point.")
        values = values.median(SAMPLE)
    first, second = (cube[coordinate] for coordinate in view.along)
    dims = (view.dims[0], view.dims[1])
    field = Field(first.variable, second.variable, values, dims, short_label(cube[name]))
    panel = Panel(
        title_of(cube[name]),
        axis_of(first),
        replace(axis_of(second), down=second.name == "z"),
        field,
        facets=_facets(cube, view),
        notes=notes,
    )
    if view.along not in PLANES or SAMPLE in (*first.dims, *second.dims):
        return panel
    panel = replace(panel, x=Axis(long_label(first)), y=replace(panel.y, log=False))
    if (excess := _excess(cube)) is not None and not view.pooled:
        field = replace(field, excess=excess)
        notes.append(_HATCHED if (excess > 0).any() else "No point that is drawn is overstressed.")
    if polar:
        if not _is_placed(cube):
            return replace(panel, field=field)
        x, z = _cartesian(cube, first.variable)
        field = replace(field, x=x, y=z)
    if _is_placed(cube):
        panel = replace(panel, x=_ACROSS, y=_DEPTH)
    return _to_scale(replace(panel, field=field), cube, view, field.x, field.y)


def zone_panel(cube: xr.Dataset, view: View) -> Panel:
    """The overstressed zone round a tunnel, from its radius at each angle."""
    cube = _closed(cube)
    reach, wall = cube["yield_radius"].variable, cube["radius"].variable
    notes = ["The zone is drawn only over the angles that were computed."] * (
        float(np.ptp(cube["theta"].values)) < 360
    )
    if np.isinf(reach).any():
        farthest = finite_range(reach, 2 * wall) or (0, 0)
        reach = masked(reach, ~np.isinf(reach), 1.5 * farthest[1])
        notes.append(f"Where the zone has no end, it is cut off at {1.5 * farthest[1]:.3g} m.")
    outer, inner = _cartesian(cube, reach), _cartesian(cube, wall + 0 * reach)
    x, z = (
        joined([there, back.isel(theta=slice(None, None, -1))], "theta")
        for there, back in zip(outer, inner, strict=True)
    )
    panel = Panel(
        "Overstressed zone, yield_radius",
        _ACROSS,
        _DEPTH,
        series=[Series(x, z, "theta", "zone", OVERSTRESS)],
        facets=_facets(cube, view),
        notes=notes,
    )
    return _to_scale(panel, cube, view, x, z)


def _facets(cube: xr.Dataset, view: View) -> Facets | None:
    if view.by is None:
        return None
    lead = "" if view.by == "parameter" else f"{view.by} = "
    return Facets(view.by, [lead + text for text in value_texts(cube[view.by])])


def _to_scale(panel: Panel, cube: xr.Dataset, view: View, x: Any, y: Any) -> Panel:
    """Give a picture of the ground its scenery, limits that hold that, and equal scales."""
    across, down = finite_range(x) or (-1, 1), finite_range(y) or (0, 1)
    if _is_placed(cube) and view.along != ("x", "z"):
        across, down = _round_tunnel(cube, across, down, 1 if view.kind == "zone" else 0.15)
    width, height = across[1] - across[0], down[1] - down[0]
    if not (width and height):
        return panel
    equal = 1 / _MOST_ELONGATED <= width / height <= _MOST_ELONGATED
    rise = 0.075 * (max(height, width / 2.5) if equal else height)
    window = Window(view.along[0] if view.kind == "map" else "x", across[0], across[1], rise)
    drawn = view.drawn - {view.by}
    scenery = scenery_of(cube, "section" if panel.y.down else "plan", drawn, window)
    # The surface is drawn in unless the window lies far below it.
    if scenery and panel.y.down and down[0] <= 0.6 * height:
        down = (min(scenery.top(), down[0]), down[1])
    return replace(
        panel,
        x=replace(panel.x, limits=across),
        y=replace(panel.y, limits=down),
        scenery=scenery,
        equal=equal,
        notes=[*panel.notes, *["The horizontal and vertical scales differ."] * (not equal)],
    )


def _round_tunnel(
    cube: xr.Dataset, across: Limits, down: Limits, room: float
) -> tuple[Limits, Limits]:
    """Limits that hold the whole opening, with `room` radii to spare."""
    radius, depth = cube["radius"].variable, cube["depth"].variable
    spare = room * float(radius.max())
    left, right = finite_range(across, radius, -radius) or across
    top, bottom = finite_range(down, depth - radius, depth + radius) or down
    return (left - spare, right + spare), (max(top - spare, 0), bottom + spare)


def _is_placed(cube: xr.Dataset) -> bool:
    """Whether the cube is of a tunnel whose size and depth are known."""
    known = all(n in cube.coords and SAMPLE not in cube[n].dims for n in ("depth", "radius"))
    return known and cube.attrs.get("model") in ("tunnel", "tunnel_stability")


def _cartesian(cube: xr.Dataset, r: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    angle: Any = np.radians(cube["theta"].variable.to_base_variable())
    r = r.to_base_variable()
    return r * np.cos(angle), cube["depth"].variable.to_base_variable() - r * np.sin(angle)


def _closed(cube: xr.Dataset) -> xr.Dataset:
    """Repeat the first angle at the end, where the angles stop one step short of a full turn."""
    angles = cube["theta"].values
    if "theta" not in cube.dims or not 0 < 360 - np.ptp(angles) <= np.diff(angles).max() * 1.001:
        return cube
    closed = cube.isel(theta=[*range(len(angles)), 0])
    return closed.assign_coords(theta=("theta", [*angles, angles[0] + 360], cube["theta"].attrs))


def _excess(cube: xr.Dataset) -> xr.Variable | None:
    """A measure that is above zero where the ground is overstressed."""
    for name in yield_names(cube):
        values = cube[name].variable
        excess: xr.Variable = clipped(values, None, 1e6) - 1 if name == "utilisation" else -values
        return excess
    return None
