"""The panels of one picture, for a cube of any kind."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from sweep.analysis.query.selection import select
from sweep.core.errors import InputError
from sweep.io.cube.reading import (
    cube_dims,
    is_complete,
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

_MOST_VARIABLES = 12


def picture_panels(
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
    part = select(cube, at, interp, names or drawable_names(cube)[:1])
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
