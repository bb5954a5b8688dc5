"""The sketch of a section: loads, layers and opening to scale, with their dimensions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import isfinite, nan
from typing import Any

import numpy as np
import xarray as xr

from sweep.config.distributions import middle_of
from sweep.core.geometry import Layers, Part
from sweep.io.cube.reading import cube_config, cube_geometry, is_numeric
from sweep.views.panels.loads import Given, Window, length, members
from sweep.views.panels.measures import measures
from sweep.views.panels.panel import Axis, Panel, finite_range
from sweep.views.panels.scenery import Scenery, read_by
from sweep.views.panels.shapes import Level, Outline
from sweep.views.panels.view import SAMPLE, evenly, is_scale, stated_parameters
from sweep.views.wording import quantity, unit_of, value_text

# Ground deeper than this many widths of the load would leave the load too small to see.
_DEEPEST = 6
_FAR = 1e6
_ENDLESS = ("drain", "wall", "old_fill", "arrow")


def sketch_panel(cube: xr.Dataset) -> Panel | None:
    """For one typical case of a cube, if its model declares anything that can be drawn."""
    parts = cube_geometry(cube).parts
    given, units, varied = _typical(cube, parts)
    fixed = {name: xr.Variable((), value) for name, value in given.items()}
    scenery = Scenery(parts, "section", fixed, units, Window("x", -_FAR, _FAR, 1e-3))
    shapes, layered = scenery.shapes({}), scenery.bottom()
    outlines = [shape for shape in shapes if isinstance(shape, Outline)]
    if not (outlines or layered):
        return None
    sized = [shape for shape in outlines if shape.role not in _ENDLESS]
    xs = [x for shape in outlines for x in shape.x if shape in sized or shape.role == "wall"]
    # An old bank may run out of sight.
    xs += [x for shape in outlines if shape.role == "old_fill" for x in shape.x if x > -_FAR / 2]
    left, right = finite_range([x for x in xs if abs(x) < _FAR / 2]) or (0, 0)
    deepest = max([0, *(y for shape in sized for y in shape.y)])
    span = right - left if right - left > 1e-3 else layered or 5
    depth = max(min(1.22 * layered, _DEEPEST * span), 1.15 * deepest, 0.4 * span)
    half, middle = max(0.75 * span, 0.95 * depth), (left + right) / 2
    window = Window("x", middle - half, middle + half, 0.075 * half)
    scenery = replace(scenery, window=window)
    lines = [*measures(scenery, given, depth)]
    highest = min([scenery.top(), *(np.min(line.y) - 0.9 * window.rise for line in lines)])
    settings = ", ".join(f"{name} = {quantity(given[name], units[name], 4)}" for name in varied)
    return Panel(
        "Section, to scale",
        Axis("x (m)", limits=(window.left, window.right)),
        Axis("Depth (m)", down=True, limits=(float(highest), depth)),
        scenery=replace(scenery, measures=lines),
        equal=True,
        notes=[*_ground_notes(scenery, given), *[f"Drawn for {settings}."] * bool(varied)],
    )


def base_notes(cube: xr.Dataset) -> list[str]:
    """Where a rigid base lies under every case of a cube, a sentence that says so."""
    parts = [p for p in cube_geometry(cube).parts if isinstance(p, Layers) and not p.base]
    given, units, varied = _typical(cube, parts)
    fixed = {name: xr.Variable((), value) for name, value in given.items()}
    shapes = Scenery(parts, "profile", fixed, units, Window("x", 0, 0, 0)).shapes({})
    depths = [shape.y for shape in shapes if isinstance(shape, Level) and shape.role == "base"]
    stored = read_by(parts, {*map(str, cube.coords)})
    if not depths or any(cube[name].isnull().any() for name in stored):
        return []
    if read_by([Layers(part.thickness) for part in parts], {*varied}):
        return ["The layers lie on a rigid base."]
    return [f"The layers lie on a rigid base, at a depth of {quantity(depths[0], 'm', 4)}."]


def _ground_notes(scenery: Scenery, given: Given) -> Iterator[str]:
    """A thin layer has no room for its words in the sketch, and a deep one is out of it."""
    levels = [s for s in scenery.shapes({}) if isinstance(s, Level) and s.side == "right"]
    for part in (part for part in scenery.parts if isinstance(part, Layers)):
        thicknesses = members(given, part.thickness)
        told = [
            quantity(float(h), "m", 4) + f" with {level.text}" * bool(level.text)
            for h, level in zip(thicknesses, levels, strict=False)
        ]
        if told and len(levels) > len(told):
            last, depth = levels[-1], quantity(levels[-1].y, "m", 4)
            end = f"a rigid base, at a depth of {depth}" if last.role == "base" else ""
            end = end or (f"the {part.base.lower()}" if part.base else f"{last.text} without end")
            yield f"From the top: {'; '.join(told)}; then {end}."


def _typical(
    cube: xr.Dataset, parts: Sequence[Part]
) -> tuple[dict[str, Any], dict[str, str], list[str]]:
    """One value and the unit of each parameter that places `parts`, and which of them vary."""
    stated = stated_parameters(cube)
    medians = cube_config(cube).get("draws", {}).get("first_medians", {})
    values: dict[str, Any] = {n: middle_of(s) for n, s in stated.items() if isinstance(s, Mapping)}
    values = {name: value for name, value in values.items() if value is not None} | medians
    varied = {*values}
    wanted = read_by(parts, {*map(str, cube.variables), *stated, *medians})
    for name in {*wanted, *values} & cube.variables.keys():
        array = cube[name]
        frame = {dim: _middle(cube, str(dim)) for dim in array.dims if dim != SAMPLE}
        found = np.ravel(array.isel(frame).values)
        value = float(np.median(found)) if is_numeric(array) else value_text(found[0])
        if isinstance(value, str) or isfinite(value) or name not in values:
            values[name] = value
        varied |= {name} if array.size > 1 else set()
    for name in (name for name in wanted if name not in values):
        spec = stated[name]
        expr = spec.get("expr") if isinstance(spec, Mapping) else None
        values[name] = float(length(expr, values)) if expr else spec if np.isscalar(spec) else nan
    # A case with fewer layers leaves the others blank.
    given = {n: values[n] for n in wanted if values[n] == values[n] and values[n] != ""}
    units = {name: _unit(cube, name) for name in given}
    return given, units, [name for name in given if name in varied]


def _middle(cube: xr.Dataset, dim: str) -> int:
    measured = dim in cube.coords and is_scale(cube, dim) and dim not in ("group", "reading")
    return int(evenly(cube, dim, 1)[0]) if measured else 0


def _unit(cube: xr.Dataset, name: str) -> str:
    """An uncertain parameter is in a cube only as its value at the design point."""
    found = [cube[own] for own in (name, f"{name}_design") if own in cube.variables]
    return unit_of(found[0]) if found else ""
