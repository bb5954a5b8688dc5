"""The panel of one variable of a sweep."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from sweep.analysis.query.gaps import count_gaps, with_checks
from sweep.core.errors import InputError, SweepWarning
from sweep.core.variables import CAUTION, STATUS
from sweep.io.cube.reading import cube_config, is_numeric, require_variable, result_names
from sweep.views.panels.chances import chance_marked
from sweep.views.panels.curves import curves_panel, distribution_panel
from sweep.views.panels.designs import design_marked
from sweep.views.panels.filling import section_panel
from sweep.views.panels.maps import map_panel, yield_names, zone_panel
from sweep.views.panels.narrowing import drawn_part, flag_notes, held_frame
from sweep.views.panels.panel import Panel
from sweep.views.panels.pooling import gap_notes
from sweep.views.panels.view import SAMPLE, View, choose_view, named, positions
from sweep.views.wording import DEFINITION, settings

ANSWERS = ("reliability", "design")


class Asked(NamedTuple):
    """How the user wants a cube drawn. `listed` axes were selected on; `swept` are all it had."""

    along: Sequence[str] = ()
    by: str | None = None
    listed: Collection[str] = ()
    swept: Sequence[str] = ()
    # Of a fit: how far its model is drawn, and whether its corner plot is wanted alone.
    to: Any = None
    corner: bool = False
    sketch: bool = False


def check_variables(cube: xr.Dataset, names: Sequence[str]) -> None:
    """Refuse what cannot be drawn. A fit or a ranking also answers to its outputs' names."""
    key = {"fit": "observed", "sensitivity": "outputs"}.get(cube.attrs.get("kind", ""))
    outputs = cube.attrs[key].split() if key else []
    for name in names:
        if name not in outputs and not is_numeric(require_variable(cube, name)):
            raise InputError(f'"{name}" is not a number, so it cannot be drawn.')
    if not names and not drawable_names(cube):
        raise InputError("there are no results to draw.")


def drawable_names(cube: xr.Dataset) -> list[str]:
    """The numeric results, led by the one that is drawn if none is named."""
    names = [name for name in result_names(cube) if is_numeric(cube[name])]
    lead = yield_names(cube) or sorted(names, key=lambda name: -cube[name].size)[:1]
    return list(dict.fromkeys([*lead, *names]))


def panel_of(cube: xr.Dataset, name: str, view: View) -> Panel:
    """The panel of a cube that is in memory. Axes that the view does not draw are left free."""
    builders = {
        "map": map_panel,
        "zone": zone_panel,
        "curves": curves_panel,
        "distribution": distribution_panel,
    }
    panel = builders[view.kind](cube, name, view)
    if definition := cube[name].attrs.get(DEFINITION):
        panel = replace(panel, notes=[definition, *panel.notes])
    if cube.attrs.get("kind") in ANSWERS:
        return design_marked(chance_marked(panel, cube, name, view), cube, name, view)
    if not _pools(view):
        return panel
    notes = [*panel.notes, *gap_notes(cube, name, view.kind == "distribution")]
    if sampling_method(cube) == "morris":
        notes.append(
            "Morris trajectories lie on four levels, so this is not the true distribution."
        )
    return replace(panel, notes=notes)


def _pools(view: View) -> bool:
    return view.pooled or view.kind == "distribution"


def sampling_method(cube: xr.Dataset) -> str | None:
    """How the samples were drawn, if the cube has any."""
    method: str | None = cube_config(cube).get("samples", {}).get("method")
    return method if cube.sizes.get(SAMPLE, 0) > 1 else None


def result_panel(cube: xr.Dataset, name: str, asked: Asked) -> Panel:
    return result_panels(cube, name, asked)[0]


def result_panels(cube: xr.Dataset, name: str, asked: Asked) -> list[Panel]:
    """One picture of a variable, reading only what it shows, and any section that goes with it."""
    view = choose_view(cube, name, asked.along, asked.by, asked.listed)
    read = with_checks(cube, [name, *yield_names(cube) * (view.kind == "map")])
    part, notes = drawn_part(cube[[*read, *(n for n in (STATUS, CAUTION) if n in cube)]], view)
    part = part.isel(held_frame(part, name, view.drawn))
    values = part[read].compute()
    panel = panel_of(values, name, view)
    if _pools(view) and count_gaps(values, name, values[name].notnull().any(SAMPLE)).unknown:
        warnings.warn(gap_notes(values, name, False)[0], SweepWarning, stacklevel=4)
    notes += flag_notes(part.assign({name: values[name].variable}), name)
    # A profile or a section is also named by where it is, even if that was never swept.
    plane = positions(cube, view.along)
    places = named(cube, *(("x", "y", "time") if "z" in plane else ("z",) * (plane == ("x", "y"))))
    taken = taken_values(values, list(dict.fromkeys([*asked.swept, *places])))
    panel = replace(panel, taken=taken, notes=[*panel.notes, *notes])
    section = section_panel(values, view.drawn) if panel.x.time and not panel.field else None
    return [panel, replace(section, taken=taken)] if section else [panel]


def taken_values(cube: xr.Dataset, swept: Sequence[str]) -> str:
    """The values of those swept axes that have only one left."""
    return settings(cube, [name for name in swept if name in cube.coords and cube[name].size == 1])
