"""Panels with two axes of position or of parameters: stress bulbs, plans and tunnel sections."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.core.expressions import Expression, parse_expression
from sweep.core.geometry import Slab, names_in
from sweep.io.cube.reading import cube_geometry
from sweep.views.panels.arrays import clipped, joined, masked
from sweep.views.panels.colours import OVERSTRESS
from sweep.views.panels.curves import axis_of
from sweep.views.panels.loads import Window, length
from sweep.views.panels.panel import Axis, Facets, Field, Limits, Panel, Series, finite_range
from sweep.views.panels.pooling import pooled_quantiles
from sweep.views.panels.scenery import scenery_of
from sweep.views.panels.view import PLANES, SAMPLE, View, opening_of, positions
from sweep.views.wording import long_label, result_label, title_of, value_texts

# Beyond this ratio of sides, a picture with equal scales is a sliver.
_MOST_ELONGATED = 12
# The share of a slab's contact pressures that the colours cover.
_INNER = 0.97
_HATCHED = "Hatched: overstressed, where the elastic stress exceeds the strength."
_LIFTED = "Hatched: no pressure, where the footing has lifted off the ground."
_ACROSS = Axis("Offset from the axis, x (m)")
_DEPTH = Axis("Depth, z (m)", down=True)


def yield_names(cube: xr.Dataset) -> list[str]:
    """The variables, if there are any, that tell where the ground is overstressed."""
    return sorted(overstress.names) if (overstress := _overstress(cube)) else []


def map_panel(cube: xr.Dataset, name: str, view: View) -> Panel:
    """Filled contours. Where the axes are positions, the scales are equal."""
    plane = positions(cube, view.along)
    if polar := plane == ("r", "theta"):
        cube = _closed(cube, view.along[1])
    values, notes = cube[name].variable, []
    if view.pooled:
        notes.append(f"The median of {cube.sizes[SAMPLE]:,} samples at each point.")
        values = pooled_quantiles(cube, name, [0.5])[0].isel(quantile=0)
    first, second = (cube[coordinate] for coordinate in view.along)
    dims = (view.dims[0], view.dims[1])
    field = Field(first.variable, second.variable, values, dims, result_label(cube[name]))
    panel = Panel(
        title_of(cube[name]),
        axis_of(cube, first.name),
        replace(axis_of(cube, second.name), down=plane[1] == "z"),
        field,
        facets=_facets(cube, view),
        notes=notes,
    )
    if plane not in PLANES or SAMPLE in (*first.dims, *second.dims):
        return panel
    panel = replace(panel, x=Axis(long_label(first)), y=replace(panel.y, log=False))
    if (overstress := _overstress(cube)) and not view.pooled:
        excess = clipped(overstress.evaluate(cube.variables, np), None, 1e6)
        field = replace(field, excess=excess)
        notes.append(_HATCHED if (excess > 0).any() else "No point that is drawn is overstressed.")
    if plane == ("x", "y") and not view.pooled:
        field = _under_slab(cube, name, field)
        notes += [_LIFTED] * (field.excess is not None and not overstress)
    if opening := opening_of(cube):
        panel = replace(panel, x=_ACROSS, y=_DEPTH)
        if polar:
            x, z = _cartesian(first.variable, second.variable, opening[1])
            field = replace(field, x=x, y=z)
    elif polar:
        return replace(panel, field=field)
    return _to_scale(replace(panel, field=field), cube, view, field.x, field.y)


def zone_panel(cube: xr.Dataset, name: str, view: View) -> Panel:
    """The overstressed zone round a tunnel, from its radius at each angle."""
    (theta,), (dim,) = view.along, view.dims
    cube = _closed(cube, theta)
    opening = opening_of(cube)
    assert opening
    reach, (wall, depth) = cube[name].variable, opening
    notes = ["The zone is drawn only over the angles that were computed."] * (
        float(np.ptp(cube[theta].values)) < 360
    )
    if np.isinf(reach).any():
        farthest = finite_range(reach, 2 * wall) or (0, 0)
        reach = masked(reach, ~np.isinf(reach), 1.5 * farthest[1])
        notes.append(f"Where the zone has no end, it is cut off at {1.5 * farthest[1]:.3g} m.")
    outer, inner = (_cartesian(r, cube[theta].variable, depth) for r in (reach, wall + 0 * reach))
    x, z = (
        joined([there, back.isel({dim: slice(None, None, -1)})], dim)
        for there, back in zip(outer, inner, strict=True)
    )
    panel = Panel(
        f"Overstressed zone, {name}",
        _ACROSS,
        _DEPTH,
        series=[Series(x, z, dim, "zone", OVERSTRESS)],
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
    plane = positions(cube, view.along)
    if (opening := opening_of(cube)) and plane != ("x", "z"):
        across, down = _round_opening(*opening, across, down, 1 if view.kind == "zone" else 0.15)
    width, height = across[1] - across[0], down[1] - down[0]
    if not (width and height):
        return panel
    equal = 1 / _MOST_ELONGATED <= width / height <= _MOST_ELONGATED
    rise = 0.075 * (max(height, width / 2.5) if equal else height)
    window = Window("y" if plane[0] == "y" else "x", across[0], across[1], rise)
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


def _round_opening(
    radius: xr.Variable, depth: xr.Variable, across: Limits, down: Limits, room: float
) -> tuple[Limits, Limits]:
    """Limits that hold the whole opening, with `room` radii to spare."""
    spare = room * float(radius.max())
    left, right = finite_range(across, radius, -radius) or across
    top, bottom = finite_range(down, depth - radius, depth + radius) or down
    return (left - spare, right + spare), (max(top - spare, 0), bottom + spare)


def _cartesian(r: xr.Variable, theta: xr.Variable, depth: Any) -> tuple[xr.Variable, xr.Variable]:
    angle: Any = np.radians(theta.to_base_variable())
    r = r.to_base_variable()
    return r * np.cos(angle), depth - r * np.sin(angle)


def _closed(cube: xr.Dataset, theta: str) -> xr.Dataset:
    """Repeat the first angle at the end, where the angles stop one step short of a full turn."""
    angles = cube[theta].values
    if theta not in cube.dims or not 0 < 360 - np.ptp(angles) <= np.diff(angles).max() * 1.001:
        return cube
    closed = cube.isel({theta: [*range(len(angles)), 0]})
    return closed.assign_coords({theta: (theta, [*angles, angles[0] + 360], cube[theta].attrs)})


def _under_slab(cube: xr.Dataset, name: str, field: Field) -> Field:
    """Mark where a slab's contact pressure is zero, and keep its singular edge off the scale."""
    slabs = (part for part in cube_geometry(cube).parts if isinstance(part, Slab))
    slab, values = next((slab for slab in slabs if slab.contact == name), None), field.values
    if not slab or not (pressing := values.values[values.values > 0]).size:
        return field
    given = {n: cube[n].variable.to_base_variable() for n in names_in(slab) if n in cube.coords}
    a, b, radius = (length(text, given) / 2 for text in (slab.width, slab.length, slab.diameter))
    x, y = field.x.to_base_variable(), field.y.to_base_variable()
    under = (abs(x) < a) & (abs(y) < b) | (x**2 + y**2 < radius**2)
    lifted = (values == 0) & under & (values > 0).any(field.dims)
    span = min(float(values.min()), 0), float(np.quantile(pressing, _INNER))
    return replace(field, span=span, excess=2.0 * lifted - 1 if lifted.any() else None)


def _overstress(cube: xr.Dataset) -> Expression | None:
    """A measure that is above zero where the ground is overstressed."""
    opening = cube_geometry(cube).opening
    measures = map(parse_expression, opening.overstress if opening else ())
    return next((measure for measure in measures if measure.names <= {*cube.data_vars}), None)
