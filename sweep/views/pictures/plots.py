"""`sweep.plot`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.query.asking import Names, name_list
from sweep.analysis.query.selection import select
from sweep.core.errors import InputError, located
from sweep.io.cube.reading import (
    CubeSource,
    cube_dims,
    cube_name,
    is_complete,
    open_quietly,
    reading,
    warn_if_unfinished,
)
from sweep.views.panels.fits import fit_panels
from sweep.views.panels.panel import Panel
from sweep.views.panels.rankings import sensitivity_for, sensitivity_panel
from sweep.views.panels.results import (
    Asked,
    check_variables,
    drawable_names,
    result_panel,
    sampling_method,
)
from sweep.views.panels.view import SAMPLE
from sweep.views.pictures.figure import draw_figure
from sweep.views.saving import PICTURE_SUFFIXES, check_target, save_figure

_MOST_VARIABLES = 12
_DPI_RANGE = range(30, 1201)


def plot(
    cube: CubeSource,
    variables: Names = (),
    *,
    at: Mapping[str, Any] | None = None,
    interp: bool = False,
    along: Names = (),
    by: str | None = None,
    out: str | os.PathLike[str] | None = None,
    dpi: int = 150,
) -> Figure:
    """Draw a cube, given by its path or as a Dataset, and return the matplotlib Figure.

    Each of `variables` gets a panel, whose kind follows from its axes. `at` and `interp` select
    as in `query`. `along` names one axis for curves or two for a map, and `by` an axis that gets a
    curve or a map for each value. Any other axis is held at one value, which the picture states.
    With `out` the figure is also written, as .png, .svg or .pdf.
    """
    if out is not None:
        check_target(Path(out), PICTURE_SUFFIXES)
    if dpi not in _DPI_RANGE:
        raise InputError(f"--dpi: give a whole number from {_DPI_RANGE[0]} to {_DPI_RANGE[-1]}.")
    source = open_quietly(cube.to_dataset() if isinstance(cube, xr.DataArray) else cube)
    with located(source.encoding.get("source")), reading(cube_name(source)):
        panels = _panels(source, name_list(variables), at or {}, interp, name_list(along), by)
        warn_if_unfinished(source)
    figure = draw_figure(panels, ["The cube is unfinished."] * (not is_complete(source)))
    if out is not None:
        save_figure(figure, Path(out), dpi)
    return figure


def _panels(
    cube: xr.Dataset,
    names: list[str],
    at: Mapping[str, Any],
    interp: bool,
    along: list[str],
    by: str | None,
) -> list[Panel]:
    if len(names) > _MOST_VARIABLES:
        raise InputError(f"a picture holds at most {_MOST_VARIABLES} variables. Name fewer.")
    check_variables(cube, names)
    part = select(cube, at, interp)
    asked = Asked(along, by, at, list(dict.fromkeys([*cube_dims(cube), *at])))
    kind = cube.attrs.get("kind")
    if kind == "fit":
        return fit_panels(part, names, asked)
    # These designs exist only to be ranked, unless the user asks about the samples themselves.
    ranked = sampling_method(part) in ("saltelli", "morris") and is_complete(part)
    if ranked and not any(SAMPLE in part[n].dims for n in (*at, *along, by) if n in part.coords):
        names = names or drawable_names(part)[:1]
        part, kind = sensitivity_for(part, names, asked), "sensitivity"
    if kind == "sensitivity":
        outputs = names or part.attrs["outputs"].split()[:1]
        return [sensitivity_panel(part, name, asked) for name in outputs]
    panels = []
    for name in names or drawable_names(part)[:1]:
        own = [n for n in asked.swept if {*cube[n].dims} <= {*cube[name].dims}]
        panels.append(result_panel(part, name, asked._replace(swept=own)))
    return panels
