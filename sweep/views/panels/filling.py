"""What goes above or beside curves: the history of a filling, and the section under a load."""

from collections.abc import Iterable
from dataclasses import replace
from math import nan

import numpy as np
import xarray as xr

from sweep.core.geometry import Load, Stages
from sweep.io.cube.reading import cube_geometry
from sweep.views.panels.colours import INK
from sweep.views.panels.loads import Window
from sweep.views.panels.panel import Axis, Frame, Limits, Panel, Series, finite_range, limits
from sweep.views.panels.scenery import scenery_of
from sweep.views.panels.shapes import STYLES
from sweep.views.panels.stages import extent, is_to_scale, new_thickness, stages_of, turning_times
from sweep.views.panels.view import SAMPLE, named
from sweep.views.wording import long_label, settings, with_unit

_MOMENT = "#moment"
_MOMENTS = 40
_SCALES_DIFFER = "The horizontal and vertical scales of the section differ."


def with_history(
    panel: Panel, cube: xr.Dataset, drawn: set[str], curves: Iterable[tuple[str, Frame]] = ()
) -> Panel:
    """Put the filling above curves against time. `curves` gives the colour and frame of each."""
    if not (part := staged_fill(cube)) or not (scenery := scenery_of(cube, "filling", drawn)):
        return panel
    start, end = limits(panel, "x")
    # These serve a linear and a logarithmic axis alike.
    even = np.append(np.linspace(start, end, _MOMENTS), end * np.geomspace(1e-4, 1, _MOMENTS))
    rows, sizes, histories = [], scenery.sizes, []
    for given in scenery.frames():
        stages = stages_of(part, given)
        days = np.sort([*even, *turning_times(stages)]).clip(start, end)
        rows.append((days, new_thickness(stages, days) if stages else nan * days))
    width = max(len(days) for days, _ in rows)
    table = np.array([np.pad(row, ((0, 0), (0, width - len(row[0]))), "edge") for row in rows])
    time, size = (
        xr.Variable((*sizes, _MOMENT), table[:, i].reshape(*sizes.values(), -1)) for i in (0, 1)
    )
    if size.isnull().all():
        note = "The filling is not drawn, since it differs among the results."
        return replace(panel, notes=[*panel.notes, *[note] * _varies(scenery.given.values())])
    for colour, frame in curves:
        if sizes.keys() & frame.keys():
            histories.append(Series(time.isel(frame), size.isel(frame), _MOMENT, "line", colour))
    histories = histories or [Series(time, size, _MOMENT, "area", STYLES["fill"].fill)]
    scaled = is_to_scale(part, scenery.given)
    label = with_unit("Fill", "m") if scaled else with_unit("Load", "kPa")
    strip = Panel("", panel.x, Axis(label, results=True), series=histories, height=0.3)
    return replace(panel, above=[strip])


def with_section(panel: Panel, cube: xr.Dataset, drawn: set[str], settles: bool) -> Panel:
    """Above curves across the section, put a staged fill and its ground, or a settlement's load."""
    if not staged_fill(cube):
        return _with_load(panel, cube, drawn) if settles else panel
    if not (section := _section(cube, drawn, panel.x, limits(panel, "x"))):
        return panel
    notes = [*panel.notes, *section.notes]
    return replace(panel, above=[replace(section, height=0.75)], notes=notes)


def _with_load(panel: Panel, cube: xr.Dataset, drawn: set[str]) -> Panel:
    left, right = limits(panel, "x")
    window = Window("x", left, right, 0.03 * (right - left))
    if not (scenery := scenery_of(cube, "section", drawn, window)):
        return panel
    scenery = replace(scenery, parts=[part for part in scenery.parts if isinstance(part, Load)])
    if not scenery.is_loaded:
        # Where the curves differ in their load, the last one's is drawn.
        differing = [dim for dim in drawn if dim not in named(cube, "x") and dim != SAMPLE]
        last = cube.isel(dict.fromkeys(differing, -1), missing_dims="ignore")
        if not differing or (shown := _with_load(panel, last, drawn - {*differing})) is panel:
            return panel
        note = f"The load is drawn for {settings(last, differing)}."
        return replace(shown, notes=[*shown.notes, note])
    height = Axis("", down=True, limits=(scenery.top(), 0))
    return replace(panel, above=[Panel("", panel.x, height, scenery=scenery, height=0.25)])


def section_panel(cube: xr.Dataset, drawn: set[str]) -> Panel | None:
    """The whole of the fill and the ground, with a dot where each result is taken."""
    if not (part := staged_fill(cube)) or not (scenery := scenery_of(cube, "section", drawn)):
        return None
    places = [cube[name] for name in named(cube, "x")]
    corners = [x for given in scenery.frames() for x in extent(stages_of(part, given))]
    left, right = finite_range(corners, *places) or (0, 0)
    room = 0.15 * (right - left) if corners else 0.75 * scenery.bottom() or 1
    across = Axis(long_label(places[0]) if places else "x (m)")
    section = _section(cube, drawn, across, (left - room, right + room))
    if not (section and places and corners):
        return section
    x = places[0].variable.to_base_variable()
    dim = next((str(dim) for dim in x.dims if dim in drawn), "#place")
    if len(drawn & {*x.dims}) > 1 or dim == SAMPLE:
        return section
    dots = Series(x, xr.Variable((), 0.0), dim, "points", INK)
    return replace(section, series=[dots], notes=[*section.notes, "A dot marks the x of a curve."])


def _section(cube: xr.Dataset, drawn: set[str], across: Axis, ends: Limits) -> Panel | None:
    scenery = scenery_of(cube, "section", drawn)
    if not scenery or not (depth := scenery.bottom()):
        return None
    scenery = replace(scenery, window=Window("x", *ends, 0.13 * depth))
    return Panel(
        "Fill and ground",
        replace(across, limits=ends),
        Axis("Depth (m)", down=True, limits=(scenery.top(), 1.13 * depth)),
        scenery=scenery,
        notes=[_SCALES_DIFFER],
    )


def staged_fill(cube: xr.Dataset) -> Stages | None:
    return next((part for part in cube_geometry(cube).parts if isinstance(part, Stages)), None)


def _varies(arrays: Iterable[xr.Variable]) -> bool:
    return any(array.isnull().any() for array in arrays)
