"""Which figures a report has, and the part of the cube that they hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import xarray as xr

from sweep.analysis.query.gaps import with_checks
from sweep.config.fit_draws import has_posterior
from sweep.core.variables import PARAMETER
from sweep.views.panels.corners import CORNER_VALUES, MOST_IN_CORNER, corner_panel
from sweep.views.panels.filling import staged_fill
from sweep.views.panels.fits import estimate_panels
from sweep.views.panels.forecasts import POINTS
from sweep.views.panels.maps import yield_names
from sweep.views.panels.naming import is_downward
from sweep.views.panels.narrowing import (
    FEWEST_POOLED_SAMPLES,
    MOST_POOLED_VALUES,
    drawn_part,
    pooled_samples,
    take,
)
from sweep.views.panels.panel import Panel
from sweep.views.panels.rankings import in_rank_order, on_natural_scale
from sweep.views.panels.readings import GROUP, READING, reading_panels
from sweep.views.panels.results import panel_of
from sweep.views.panels.scenery import placing_dims
from sweep.views.panels.thinning import Cost, thinned_sizes
from sweep.views.panels.view import (
    PLACES,
    SAMPLE,
    View,
    choose_view,
    evenly,
    is_scale,
    named,
    position,
    positions,
)

# In the page a value takes four bytes, written in base 64.
_VALUE = 16 / 3
_SCENERY = 1500
_QUANTILES = 101
# The most values that an axis keeps, however small the cube.
_MOST = {"map": 250, "other": 2000}


@dataclass
class Figures:
    """Panels with the cube that labels their sliders, and the axes that had to be shortened."""

    panels: list[tuple[Panel, xr.Dataset]] = field(default_factory=list)
    # For each such axis, the values kept and the values that it has.
    thinned: dict[str, tuple[int, int]] = field(default_factory=dict)


def sweep_figures(cube: xr.Dataset, names: Sequence[str], budget: float) -> Figures:
    """The usual picture of each variable, and for the first also a profile and a design chart."""
    return figures_of(cube, usual_views(cube, names), budget)


def usual_views(
    cube: xr.Dataset, names: Sequence[str], further: bool = True
) -> list[tuple[str, View]]:
    views = [(name, choose_view(cube, name)) for name in names if cube[name].size > 1]
    if views and further:
        views[1:1] = [(views[0][0], view) for view in _further_views(cube, *views[0])]
    return [(name, _reaching_all(cube, view)) for name, view in views]


def field_figures(result: xr.Dataset, output: str, ranking: Any, budget: float) -> Figures:
    """Where each parameter matters to one output, if that is a field."""
    name = f"{output}_{result.attrs['ranked_by']}"
    if result[name].size == result.sizes[PARAMETER]:
        return Figures()
    result = in_rank_order(result, ranking)
    view = choose_view(result, name, by=PARAMETER if result.sizes[PARAMETER] > 1 else None)
    figures = figures_of(result, [(name, _reaching_all(result, view))], budget)
    figures.panels = [(on_natural_scale(p, result[name]), part) for p, part in figures.panels]
    return figures


def fit_figures(cube: xr.Dataset, budget: float) -> Figures:
    """Each group's readings and residuals, all groups' together, and the fitted values."""
    observed, fitted = cube.attrs["observed"].split(), cube.attrs["fitted"].split()
    sizes = {dim: cube.sizes[dim] for dim in (GROUP, READING) if dim in cube.dims}
    costs = [Cost(sizes, 8 * _VALUE * len(observed))]
    costs += [Cost([GROUP], 100 + 8 * _VALUE * len(fitted))] * (GROUP in sizes)
    costs += [Cost([GROUP], 4 * POINTS * _VALUE * len(observed))] * (GROUP in sizes)
    cube, thinned = _shortened(cube, thinned_sizes(sizes, costs, [READING], 0.8 * budget))
    if cube.sizes.get(GROUP) == 1:
        cube = cube.squeeze(GROUP)
    panels = [panel for output in observed for panel in reading_panels(cube, output)]
    for output in observed * (GROUP in cube.dims):
        together = reading_panels(cube, output, together=True)
        panels += [replace(panel, title=f"{panel.title}: all groups") for panel in together]
    figures = Figures([(panel, cube) for panel in panels + estimate_panels(cube, fitted)], thinned)
    if has_posterior(cube):
        each = _VALUE * CORNER_VALUES * min(len(fitted), MOST_IN_CORNER)
        most = max(int(0.2 * budget / each), 1)
        few, fewer = _shortened(cube, {GROUP: most} if GROUP in cube.dims else {})
        if corner := corner_panel(few, fitted):
            notes = [
                f"It holds {kept:,} of the {sizes[GROUP]:,} fits." for kept, _ in fewer.values()
            ]
            figures.panels.append((replace(corner, notes=[*corner.notes, *notes]), few))
    return figures


def within_reach(cube: xr.Dataset, names: Sequence[str], values: float) -> tuple[xr.Dataset, Any]:
    """A sampled cube on a grid coarse enough that it has no more than so many values."""
    costs = [Cost(_grid(cube, name), cube.sizes[SAMPLE]) for name in names]
    sizes = {dim: cube.sizes[dim] for cost in costs for dim in cost.dims}
    return _shortened(cube, thinned_sizes(sizes, costs, named(cube, *PLACES), values))


def _reaching_all(cube: xr.Dataset, view: View) -> View:
    """A slider takes the place of maps side by side, and of curves that would leave values out."""
    crowded = view.by is not None and cube.sizes[view.by] > view.most_by
    return replace(view, by=None) if view.kind == "map" or crowded else view


def _further_views(cube: xr.Dataset, name: str, usual: View) -> Iterator[View]:
    if (
        usual.kind == "map"
        and position(cube, usual.along[1]) == "z"
        and usual.along[1] in cube.dims
    ):
        across = cube.isel({usual.dims[0]: 0})
        yield choose_view(across, name, usual.along[1:])
    if usual.pooled:
        yield View("distribution", (SAMPLE,), (SAMPLE,))
        return
    swept = [dim for dim in _grid(cube, name) if dim not in (*named(cube, *PLACES), *usual.dims)]
    scales = [dim for dim in swept if is_scale(cube, dim) and cube.sizes[dim] > 2]
    if scales and usual.kind != "distribution":
        along = max(scales, key=lambda dim: (position(cube, dim) == "time", cube.sizes[dim]))
        others = [dim for dim in swept if dim != along and cube.sizes[dim] > 1]
        yield View("curves", (along,), (along,), others[0] if others else None)


def figures_of(cube: xr.Dataset, views: Sequence[tuple[str, View]], budget: float) -> Figures:
    names = list(dict.fromkeys([*(name for name, _ in views), *yield_names(cube) * bool(views)]))
    cube = cube[with_checks(cube, names)]
    sizes = {dim: min(cube.sizes[dim], _MOST["other"]) for n in names for dim in _grid(cube, n)}
    mapped = {dim for _, view in views if view.kind == "map" for dim in view.dims}
    sizes |= {dim: min(sizes[dim], _MOST["map"]) for dim in mapped}
    usual = dict(reversed(views)).values()
    # Views that draw a variable's array as it is share one copy of it.
    copies = {(name, view.by, _bytes(view, budget)) for name, view in views}
    costs = [Cost(_grid(cube, name), each) for name, _, each in sorted(copies, key=str)]
    # Signs and intervals are drawn from the variables that are added beside a result.
    costs += [
        Cost(_grid(cube, str(name)), 3 * _VALUE) for name in cube.data_vars if "#" in str(name)
    ]
    grounded = any("z" in positions(cube, v.along) or v.kind != "curves" for _, v in views)
    if grounded or staged_fill(cube) or any(is_downward(cube, name) for name in names):
        costs.append(Cost(placing_dims(cube) & sizes.keys(), _SCENERY))
    drawn = {dim for view in usual for dim in view.dims}
    part, thinned = _shortened(cube, thinned_sizes(sizes, costs, drawn, budget))
    if SAMPLE in part.dims:
        points = sum(prod(part.sizes[dim] for dim in _grid(part, name)) for name in names)
        part = take(part, {SAMPLE: pooled_samples(part, points)})
        if part.sizes[SAMPLE] < cube.sizes[SAMPLE]:
            thinned[SAMPLE] = (part.sizes[SAMPLE], cube.sizes[SAMPLE])
    part = part.compute()
    figures = Figures(thinned=thinned)
    for name, view in views:
        if all(part.sizes[dim] > 1 for dim in view.dims):
            shown, notes = drawn_part(
                part[with_checks(part, [name, *yield_names(part)])], view, coarse=False
            )
            panel = panel_of(shown, name, view)
            further = view is not next(own for other, own in views if other == name)
            title = f"{panel.title}: {_kind_of(cube, view)}" if further else panel.title
            figures.panels.append((replace(panel, title=title, notes=[*panel.notes, *notes]), part))
    return figures


def _kind_of(cube: xr.Dataset, view: View) -> str:
    if view.kind == "map":
        return "map"
    if view.by == PARAMETER:
        return f"against {view.along[0]}"
    kinds = {"z": "depth profile", "time": "history", SAMPLE: "distribution"}
    return kinds.get(position(cube, view.along[0]) or view.along[0], "design chart")


def _bytes(view: View, budget: float) -> float:
    """The cost of a point. One with samples costs at least its share of the memory for them."""
    if not (view.pooled or view.kind == "distribution"):
        return _VALUE * (4 if view.kind == "zone" else 1)
    in_page = _VALUE * (_QUANTILES if view.kind == "distribution" else 3)
    return max(in_page, budget * FEWEST_POOLED_SAMPLES / MOST_POOLED_VALUES)


def _grid(cube: xr.Dataset, name: str) -> list[str]:
    return [str(dim) for dim in cube[name].dims if dim != SAMPLE]


def _shortened(
    cube: xr.Dataset, kept: Mapping[str, int]
) -> tuple[xr.Dataset, dict[str, tuple[int, int]]]:
    thinned = {dim: (n, cube.sizes[dim]) for dim, n in kept.items() if n < cube.sizes[dim]}
    return take(cube, {dim: evenly(cube, dim, n) for dim, n in kept.items()}), thinned
