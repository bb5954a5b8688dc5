"""Which panels a reliability study or a design gets, in a picture and in a report."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name

import xarray as xr

from sweep.core.variables import PARAMETER, STATUS
from sweep.views.panels.chances import ALPHA, BETA, most_important, with_intervals
from sweep.views.panels.designs import answer_panel, designed_names, with_verdicts
from sweep.views.panels.galleries import Figures, figures_of, usual_views
from sweep.views.panels.panel import Panel
from sweep.views.panels.results import Asked, result_panel, taken_values
from sweep.views.panels.view import View, choose_view, is_scale


def answer_panels(cube: xr.Dataset, names: Sequence[str], asked: Asked) -> list[Panel]:
    """By default the designed parameters, or else beta and the alphas."""
    cube, single = _prepared(cube), cube[STATUS].size == 1
    panels, own = [], [*(names or _usual_names(cube))]
    asked = asked._replace(swept=[name for name in asked.swept if name != PARAMETER])
    if single and (designed := [name for name in own if name in _designed(cube)]):
        panel = answer_panel(cube, designed)
        panels.append(replace(panel, taken=taken_values(cube, asked.swept)))
        own = [name for name in own if name not in designed]
    for name in own:
        if name != ALPHA or PARAMETER not in cube.dims:
            panels.append(result_panel(cube, name, asked))
        elif single or PARAMETER in asked.along:
            panels.append(result_panel(cube, name, asked._replace(along=[PARAMETER])))
        else:
            part, notes = most_important(cube)
            along = choose_view(cube, STATUS, asked.along, asked.by, asked.listed).along
            by = PARAMETER if part.sizes[PARAMETER] > 1 else None
            panel = result_panel(part, name, asked._replace(along=along, by=by))
            panels.append(replace(panel, notes=[*panel.notes, *notes]))
    if single and not names and panels:
        panels[0] = replace(panels[0], notes=[*short_answer(cube), *panels[0].notes])
    return panels


def answer_figures(cube: xr.Dataset, names: Sequence[str], budget: float) -> Figures:
    cube, single = _prepared(cube), cube[STATUS].size == 1
    if not names:
        further = ["objective", BETA] if _designed(cube) else ["probability"]
        names = [*_usual_names(cube), *(name for name in further if name in cube), ALPHA]
    plain = [name for name in dict.fromkeys(names) if name != ALPHA]
    views = usual_views(cube, plain, further=False)
    points = [str(dim) for dim in cube[STATUS].dims if cube.sizes[dim] > 1]
    scales = [dim for dim in points if is_scale(cube, dim) and cube.sizes[dim] > 3]
    if len(scales) > 1 and plain and cube[plain[0]].dims == cube[STATUS].dims:
        views.insert(1, (plain[0], choose_view(cube, plain[0], scales[:2])))
    if ALPHA in names and cube.sizes.get(PARAMETER, 0) > 1:
        views.append((ALPHA, View("curves", (PARAMETER,), (PARAMETER,))))
        if scales and not most_important(cube)[1]:
            views.append((ALPHA, choose_view(cube, ALPHA, by=PARAMETER)))
    figures = figures_of(cube, views, budget)
    if single and _designed(cube):
        figures.panels.insert(0, (answer_panel(cube, _designed(cube)), cube))
    return figures


def short_answer(cube: xr.Dataset) -> list[str]:
    """The sentences that the cube's own command prints."""
    return list(resolve_name(f"sweep.analysis.{cube.attrs['kind']}.answer:answer")(cube))


def _prepared(cube: xr.Dataset) -> xr.Dataset:
    return with_intervals(with_verdicts(cube) if _designed(cube) else cube)


def _designed(cube: xr.Dataset) -> list[str]:
    return designed_names(cube) if cube.attrs["kind"] == "design" else []


def _usual_names(cube: xr.Dataset) -> list[str]:
    alphas = [ALPHA] * (cube.sizes.get(PARAMETER, 0) > 1)
    if _designed(cube):
        return [*_designed(cube), *alphas * (cube[STATUS].size == 1)]
    return [ALPHA] if cube[STATUS].size == 1 else [BETA, *alphas]
