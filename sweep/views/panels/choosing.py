"""The panels of one picture, for a cube of any kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from sweep.analysis.query.selection import select
from sweep.core.errors import InputError
from sweep.io.cube.reading import (
    cube_dims,
    is_complete,
)
from sweep.views.panels.answers import answer_panels
from sweep.views.panels.fits import fit_panels
from sweep.views.panels.naming import worded
from sweep.views.panels.panel import Panel
from sweep.views.panels.rankings import sensitivity_for, sensitivity_panel
from sweep.views.panels.results import (
    ANSWERS,
    Asked,
    check_variables,
    drawable_names,
    result_panels,
    sampling_method,
)
from sweep.views.panels.sketch import base_notes, sketch_panel
from sweep.views.panels.view import SAMPLE

_MOST_VARIABLES = 12


def picture_panels(
    cube: xr.Dataset,
    names: list[str],
    at: Mapping[str, Any],
    interp: bool,
    asked: Asked,
    log_time: bool | None = None,
) -> list[Panel]:
    if asked.sketch:
        if not (sketch := sketch_panel(select(cube, at, interp) if at else cube)):
            raise InputError("--sketch: the model declares no load or layers that can be drawn.")
        return [sketch]
    *panels, last = _panels(worded(cube), names, at, interp, asked)
    panels.append(replace(last, notes=[*last.notes, *base_notes(cube)]))
    if log_time is None:
        return panels
    if not any(panel.x.time for panel in panels):
        flag = "--log-time" if log_time else "--linear-time"
        raise InputError(f"{flag}: nothing here runs along time. Choose it with --along.")
    return [_timed(panel, log_time) if panel.x.time else panel for panel in panels]


def _timed(panel: Panel, log: bool) -> Panel:
    marks = (mark for mark in (panel.field, *panel.series) if mark)
    early = log and any((mark.x <= 0).any() for mark in marks)
    notes = [*panel.notes, *["A log scale has no place for time 0."] * early]
    return replace(panel, x=replace(panel.x, log=log), notes=notes)


def _panels(
    cube: xr.Dataset, names: list[str], at: Mapping[str, Any], interp: bool, asked: Asked
) -> list[Panel]:
    if len(names) > _MOST_VARIABLES:
        raise InputError(f"a picture holds at most {_MOST_VARIABLES} variables. Name fewer.")
    check_variables(cube, names)
    part = select(cube, at, interp, names or drawable_names(cube)[:1])
    asked = asked._replace(listed=at, swept=list(dict.fromkeys([*cube_dims(cube), *at])))
    kind, along, by = cube.attrs.get("kind"), asked.along, asked.by
    if kind == "fit":
        return fit_panels(part, names, asked)
    if asked.corner or asked.to is not None:
        raise InputError(f"{'--corner' if asked.corner else '--to'}: this cube is not a fit.")
    if kind in ANSWERS:
        return answer_panels(part, names, asked)
    # These designs exist only to be ranked, unless the user asks about the samples themselves.
    ranked = sampling_method(part) in ("saltelli", "morris") and is_complete(part)
    if ranked and not any(SAMPLE in part[n].dims for n in (*at, *along, by) if n in part.coords):
        names = names or drawable_names(part)[:1]
        part, kind = sensitivity_for(part, names, asked), "sensitivity"
    if kind == "sensitivity":
        outputs = names or part.attrs["outputs"].split()[:1]
        return [sensitivity_panel(part, name, asked) for name in outputs]
    panels, sections = [], []
    for name in names or drawable_names(part)[:1]:
        own = [n for n in asked.swept if {*cube[n].dims} <= {*cube[name].dims}]
        panel, *section = result_panels(part, name, asked._replace(swept=own))
        panels.append(panel)
        sections += section
    return panels + sections[:1]
