"""Panels with results on one axis: depth profiles, design charts and distributions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.views.panels.colours import curve_colours
from sweep.views.panels.filling import with_history, with_section
from sweep.views.panels.naming import is_downward
from sweep.views.panels.panel import Axis, Panel, Series
from sweep.views.panels.pooling import pooled_quantiles
from sweep.views.panels.scenery import scenery_of
from sweep.views.panels.view import SAMPLE, View, is_of_draws, is_scale, named, position
from sweep.views.wording import long_label, result_label, title_of, value_texts

MOST_BARS = 16
_MOST_MARKED = 12
_MARKED = [0.025, 0.5, 0.975]
_PROBABILITIES = np.linspace(0, 1, 101)


def axis_of(cube: xr.Dataset, name: object) -> Axis:
    coordinate, time = cube[name], position(cube, name) == "time"
    return Axis(long_label(coordinate), log=is_geometric(coordinate.values), time=time)


def is_geometric(values: Any) -> bool:
    """Whether values span decades, and are spread more evenly in their logarithm."""
    values = np.asarray(values)[np.isfinite(values)]
    if not values.size or values.min() <= 0 or values.max() < 30 * values.min():
        return False
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    evenness = abs(np.log(middle / low) / np.log(high / low) - 0.5)
    return bool(evenness < abs((middle - low) / (high - low) - 0.5))


def curves_panel(cube: xr.Dataset, name: str, view: View) -> Panel:
    """Results along one coordinate: depth runs downward, and categories get bars."""
    (along,), (dim,) = view.along, view.dims
    result, runs = cube[name], position(cube, along)
    values = Axis(result_label(result), results=True)
    if not is_scale(cube, along):
        few = cube.sizes[dim] <= MOST_BARS
        abscissa = xr.Variable(dim, np.arange(cube.sizes[dim]))
        axis = Axis(along, down=few, names=value_texts(cube[along]))
        upright, style = few, "bars" if few and not view.pooled else "points"
    else:
        abscissa = cube[along].variable.to_base_variable()
        # A ratio that sets the depth runs downward too.
        sets_depth = any(dim in cube[z].dims and z not in cube.dims for z in named(cube, "z"))
        upright = runs == "z" or (sets_depth and cube[along].attrs.get("units") == "1")
        axis = replace(axis_of(cube, along), down=upright)
        style = "line" if is_scale(cube, dim) else "points"
    values = replace(values, down=not upright and is_downward(cube, name))

    series, of_fit = [], is_of_draws(cube)
    tail = 0.025 if of_fit else 0.05
    for index, (label, colour, frame) in enumerate(members_of(cube, view)):
        place, middle = (a.isel(frame, missing_dims="ignore") for a in (abscissa, result.variable))
        low = high = None
        if view.pooled:
            found = pooled_quantiles(cube.isel(frame), name, [tail, 0.5, 1 - tail])[0]
            low, middle, high = (found.isel(quantile=level) for level in range(3))
        count = cube.sizes[view.by] if view.by else 1
        if axis.names:
            place = place + (index - (count - 1) / 2) * (0.8 if upright else 0.4) / count
        x, y = (middle, place) if upright else (place, middle)
        marked = cube.sizes[dim] <= _MOST_MARKED
        kind: Any = style
        series.append(Series(x, y, dim, kind, colour, label, low, high, marked, 0.8 / count))

    count = cube.sizes.get(SAMPLE, 0)
    pooled = f"The median and the 5 to 95 % range of {count:,} samples."
    pooled = f"The median and the 95 % interval of {count:,} draws of a fit." if of_fit else pooled
    panel = Panel(
        title_of(result),
        *((values, axis) if upright else (axis, values)),
        series=series,
        legend=view.by or "",
        scenery=scenery_of(cube, "profile", view.drawn) if runs == "z" and not axis.log else None,
        notes=[pooled] * view.pooled,
    )
    if runs == "time" and style == "line":
        curves = [(colour, frame) for _, colour, frame in members_of(cube, view)]
        return with_history(panel, cube, view.drawn - {view.by}, curves)
    if runs == "x" and not axis.log:
        return with_section(panel, cube, view.drawn, values.down)
    return panel


def distribution_panel(cube: xr.Dataset, name: str, view: View) -> Panel:
    """The cumulative distribution of a result over the samples."""
    probability = xr.Variable("quantile", _PROBABILITIES)
    series, kind = [], "draws of a fit" if is_of_draws(cube) else "samples"
    notes = [f"The distribution of {cube.sizes[SAMPLE]:,} {kind}."]
    for label, colour, frame in members_of(cube, view):
        if is_of_draws(cube):
            marks = pooled_quantiles(cube.isel(frame), name, _MARKED)[0]
            series.append(
                Series(marks, xr.Variable("quantile", _MARKED), "quantile", "points", colour)
            )
            notes[1:] = ["Dots mark the median and the 95 % interval."]
        values, low, high = pooled_quantiles(cube.isel(frame), name, _PROBABILITIES.tolist())
        series.append(Series(values, probability, "quantile", "line", colour, label, low, high))
    return Panel(
        title_of(cube[name]),
        Axis(result_label(cube[name]), results=True),
        Axis("Probability of not being exceeded", limits=(0, 1)),
        series=series,
        legend=view.by or "",
        notes=notes,
    )


def members_of(cube: xr.Dataset, view: View) -> Iterator[tuple[str, str, dict[str, int]]]:
    """The name, colour and frame of each curve."""
    if view.by is None:
        yield "", curve_colours(1, ordered=False)[0], {}
        return
    colours = curve_colours(cube.sizes[view.by], ordered=is_scale(cube, view.by))
    for index, label in enumerate(value_texts(cube[view.by])):
        yield label, colours[index], {view.by: index}
