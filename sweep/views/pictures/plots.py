"""`sweep.plot`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.query.asking import Names, name_list
from sweep.core.errors import InputError, located
from sweep.io.cube.reading import (
    CubeSource,
    cube_config,
    cube_name,
    is_complete,
    open_quietly,
    reading,
    warn_if_unfinished,
)
from sweep.io.ownership import check_own
from sweep.views.panels import Asked, picture_panels
from sweep.views.pictures.figure import draw_figure
from sweep.views.saving import PICTURE_SUFFIXES, check_target, save_figure
from sweep.views.wording import value_text

_DPI_RANGE = range(30, 1201)


def plot(
    cube: CubeSource,
    variables: Names = (),
    *,
    at: Mapping[str, Any] | None = None,
    interp: bool = False,
    along: Names = (),
    by: str | None = None,
    log_time: bool | None = None,
    to: float | str | None = None,
    corner: bool = False,
    sketch: bool = False,
    out: str | os.PathLike[str] | None = None,
    dpi: int = 150,
    overwrite: bool = False,
) -> Figure:
    """Draw a cube, given by its path or as a Dataset, and return the matplotlib Figure.

    Each of `variables` gets a panel, whose kind follows from its axes. `at` and `interp` select
    as in `query`. `along` names one axis for curves or two for a map, and `by` an axis that gets a
    curve or a map for each value. Any other axis is held at one value, which the picture states.
    `log_time` sets the scale of time, which otherwise follows the spacing of its values. A fit's
    model is drawn beyond its readings as far as `to`, and `corner` draws its corner plot alone.
    `sketch` draws the section to scale, in place of any result.

    With `out` the figure is also written, as .png, .svg or .pdf. A picture from another program is
    replaced only with `overwrite`.
    """
    if out is not None:
        check_target(Path(out), PICTURE_SUFFIXES)
    if dpi not in _DPI_RANGE:
        raise InputError(f"--dpi: give a whole number from {_DPI_RANGE[0]} to {_DPI_RANGE[-1]}.")
    source = open_quietly(cube.to_dataset() if isinstance(cube, xr.DataArray) else cube)
    with located(source.encoding.get("source")), reading(cube_name(source)):
        asked = Asked(name_list(along), by, to=to, corner=corner, sketch=sketch)
        panels = picture_panels(source, name_list(variables), at or {}, interp, asked, log_time)
        warn_if_unfinished(source)
    notes = ["The cube is unfinished."] * (not is_complete(source))
    figure = draw_figure(panels, notes, value_text(cube_config(source).get("title", ""), most=300))
    if out is not None:
        check_own(Path(out), overwrite)
        save_figure(figure, Path(out), dpi)
    return figure
