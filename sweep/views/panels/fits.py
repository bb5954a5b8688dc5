"""The panels of a fit, and among them those of its values and intervals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import xarray as xr

from sweep.analysis.fit.groups import DROP
from sweep.analysis.fit.results import concerns
from sweep.config.fit_draws import has_posterior
from sweep.core.declaration import split_number
from sweep.core.errors import InputError
from sweep.core.geometry import Layers
from sweep.core.variables import PARAMETER
from sweep.io.cube.reading import cube_geometry, is_numeric
from sweep.io.tables import chainages
from sweep.io.tables.headers import name_key
from sweep.io.tables.vocabulary import STATION
from sweep.views.panels.arrays import clipped, masked, spread
from sweep.views.panels.colours import PALETTE, STRATA
from sweep.views.panels.corners import corner_panel
from sweep.views.panels.curves import is_geometric
from sweep.views.panels.loads import members
from sweep.views.panels.narrowing import take
from sweep.views.panels.panel import Axis, Panel, Series, finite_range, limits
from sweep.views.panels.readings import GROUP, READING, group_name, reading_panels
from sweep.views.panels.results import Asked, result_panel, taken_values
from sweep.views.panels.view import MOST_CURVES, evenly
from sweep.views.wording import (
    long_label,
    quantity,
    short_label,
    unit_of,
    value_text,
    value_texts,
    with_unit,
)

_MOST_GROUPS = 5000
_MOST_CONCERNS = 5


def fit_panels(cube: xr.Dataset, names: Sequence[str], asked: Asked) -> list[Panel]:
    """By default every observed output and fitted parameter. `names` may be other variables."""
    observed, fitted = cube.attrs["observed"].split(), cube.attrs["fitted"].split()
    others = [name for name in names if name not in (*observed, *fitted)]
    if not others and (asked.by not in (None, GROUP) or len(asked.along) > 1):
        raise InputError("a fit is drawn along one column of its data, and by group.")
    whole = cube.sizes.get(PARAMETER) == len(fitted) and READING in cube.dims
    if (not names or len(others) < len(names)) and not whole:
        raise InputError("a fit is drawn with all its parameters and readings. Select a group.")
    notes, groups = [], cube.sizes.get(GROUP, 1)
    if groups > _MOST_GROUPS:
        cube = take(cube, {GROUP: evenly(cube, GROUP, _MOST_GROUPS)})
        notes.append(f"{_MOST_GROUPS:,} of the {groups:,} fits are drawn.")
    if cube.sizes.get(GROUP) == 1:
        cube = cube.squeeze(GROUP)
    panels, chosen = [], [name for name in names or fitted if name in fitted]
    outputs = [name for name in names or observed if name in observed and not asked.corner]
    if asked.to is not None and not outputs:
        raise InputError("--to: no readings are drawn. Name an observed output.")
    for name in outputs:
        panels += reading_panels(cube, name, asked.along, together=True, to=asked.to)
    if asked.corner:
        panels.append(_corner(cube, chosen or fitted))
    elif chosen:
        panels += estimate_panels(cube, chosen)
        if has_posterior(cube) and GROUP not in cube.dims:
            panels += filter(None, [corner_panel(cube, chosen)])
    found = concerns(cube) if panels else []
    notes += [f"Warning: {text}" for text in found[:_MOST_CONCERNS]]
    notes += ["`geosweep report` lists more warnings."] * (len(found) > _MOST_CONCERNS)
    taken = taken_values(cube, [GROUP] * (GROUP in asked.swept))
    panels = [replace(panel, taken=taken, notes=[*panel.notes, *notes]) for panel in panels]
    return panels + [result_panel(cube, name, asked) for name in others]


def _corner(cube: xr.Dataset, names: Sequence[str]) -> Panel:
    if GROUP in cube.dims:
        first = value_text(cube[GROUP].values.item(0))
        raise InputError(f'--corner: it is drawn for one fit, such as --at "group={first}".')
    if panel := corner_panel(cube, names):
        return panel
    mend = "" if has_posterior(cube) else ' With method = "bayes" it would have them.'
    raise InputError(f"--corner: this fit has no draws. {' '.join(concerns(cube))}{mend}")


def estimate_panels(cube: xr.Dataset, names: Sequence[str]) -> list[Panel]:
    """The fitted values with their 95 % intervals: in one panel, or with groups a strip each."""
    if GROUP in cube.dims:
        return [_survey(cube, names)]
    value, low, high = (
        np.array([float(cube[name + end]) for name in names]) for end in ("", "_low", "_high")
    )
    size = np.where(value == 0, np.nan, abs(value))
    below, above = (np.clip(100 * (end - value) / size, -100, 100) for end in (low, high))
    reach = 1.15 * (finite_range(-below, above) or (0, 1))[1] or 1
    labels = [
        f"{name} = {quantity(middle, unit_of(cube[name]), 4)}\n"
        + ("no interval" if np.isnan(a + b) else f"{value_text(a, 4)} to {value_text(b, 4)}")
        for name, middle, a, b in zip(names, value, low, high, strict=True)
    ]
    row, middle, least, most = (
        xr.Variable("row", array) for array in (np.arange(len(names)), 0 * value, below, above)
    )
    doubtful = xr.Variable("row", [bool(_is_doubtful(cube, name)) for name in names])
    cut = ["Intervals are cut off at 100 %."] * bool(reach > 114.9)
    return [
        Panel(
            "Fitted values and 95 % intervals",
            Axis("Departure from the fitted value (%)", results=True, limits=(-reach, reach)),
            Axis("Parameter", down=True, names=labels),
            series=_by_trust(Series(middle, row, "row", "points", "", "", least, most), doubtful),
            notes=cut + _doubt_notes(doubtful),
        )
    ]


def _survey(cube: xr.Dataset, names: Sequence[str]) -> Panel:
    """The parameters from the top layer down on one axis, under the layers if they vary."""
    by_layer = sorted(names, key=lambda name: split_number(name)[1] or inf)
    strips = [_across_groups(cube, name) for name in by_layer]
    foot, notes = strips[-1], [*dict.fromkeys(note for strip in strips for note in strip.notes)]
    title = foot.title
    if strips[1:]:
        title = "Fitted values and 95 % intervals"
        labels = (short_label(cube[name]) for name in by_layer)
        pairs = zip(strips, labels, strict=True)
        strips = [replace(strip, y=replace(strip.y, label=label)) for strip, label in pairs]
    *above, foot = [*_layers(cube, foot.x, _places(cube)[1]), *strips]
    # The strips may lack different fits.
    ends = finite_range(*(limits(strip, "x") for strip in strips))
    across = replace(foot.x, limits=ends)
    return replace(foot, title=title, x=across, above=above, notes=notes, wide=bool(above))


def _layers(cube: xr.Dataset, across: Axis, place: xr.Variable) -> list[Panel]:
    """The long section, with each fit's layers reaching half way to the next."""
    layers = next((p for p in cube_geometry(cube).parts if isinstance(p, Layers)), None)
    given = (
        members({str(name): own for name, own in cube.variables.items()}, layers.thickness)
        if layers
        else []
    )
    if not any(h.dims == (GROUP,) for h in given) or any(READING in h.dims for h in given):
        return []
    order = place.values.argsort()
    x = place.values[order]
    middles = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    edges = xr.Variable("#edge", middles.repeat(2)[1:-1])
    depths = np.cumsum([0 * x, *(spread(h, place.sizes)[order] for h in given)], axis=0)
    tops = [xr.Variable("#edge", depth.repeat(2)) for depth in depths]
    series = [
        Series(edges, base, "#edge", "area", STRATA[n % len(STRATA)], f"layer {n + 1}", top, base)
        for n, (top, base) in enumerate(pairwise(tops))
    ]
    return [Panel("", across, Axis("Depth (m)", down=True, results=True), series=series)]


def _across_groups(cube: xr.Dataset, name: str) -> Panel:
    (position, place), doubtful = _places(cube), _is_doubtful(cube, name)
    value, low, high = (cube[name + end].variable.load() for end in ("", "_low", "_high"))
    # The interval of a value that is not identifiable may be so wide as to hide all the others.
    firm = [masked(end, _flag(cube, "identifiable", name)) for end in (low, high)]
    wide = is_geometric(np.concatenate([array.values for array in (value, *firm)]))
    points = Series(place, value, GROUP, "points", "", "", firm[0], firm[1])
    panel = Panel(
        f"{name}, with 95 % intervals",
        position,
        Axis(long_label(cube[name]), results=True, log=wide),
        series=[points],
    )
    ends = limits(panel, "y")
    cut = bool(((low < ends[0]) | (high > ends[1])).any())
    return replace(
        panel,
        y=replace(panel.y, limits=ends),
        series=_by_trust(
            replace(points, low=clipped(low, *ends), high=clipped(high, *ends)), doubtful
        ),
        notes=["Some intervals run off the chart."] * cut + _doubt_notes(doubtful),
    )


def _places(cube: xr.Dataset) -> tuple[Axis, xr.Variable]:
    if stations := _stations(cube):
        return stations
    group = cube[GROUP]
    axis = Axis(with_unit(group_name(cube), unit_of(group)))
    if is_numeric(group) and group.size > MOST_CURVES:
        return axis, group.variable.to_base_variable()
    return replace(axis, names=value_texts(group)), xr.Variable(GROUP, np.arange(group.size))


def _stations(cube: xr.Dataset) -> tuple[Axis, xr.Variable] | None:
    """Where along the line each fit lies, if its label or a coordinate of it is a station."""
    columns = {group_name(cube).partition(" / ")[0]: cube[GROUP]}
    if group_name(cube) == DROP:
        columns = {str(n): c for n, c in cube.coords.items() if c.dims == (GROUP,) and n != GROUP}
    for name, column in columns.items():
        named, unit = re.fullmatch(STATION, name_key(name)), unit_of(column)
        if is_numeric(column):
            places = column.values.astype(float) if named else None
        else:
            labels = [str(label).partition(" / ")[0] for label in column.values.tolist()]
            places, unit = chainages(labels, unit), "m"
        if places is not None and np.isfinite(places).all() and np.ptp(places):
            return Axis(with_unit(value_text(name), unit)), xr.Variable(GROUP, places)
    return None


def _flag(cube: xr.Dataset, flag: str, name: str) -> xr.Variable:
    """Whether a flag is set for one fitted parameter."""
    index = cube[PARAMETER].values.tolist().index(name)
    return xr.Variable(cube[name].dims, cube[flag].isel({PARAMETER: index}).values == 1)


def _is_doubtful(cube: xr.Dataset, name: str) -> xr.Variable:
    return ~_flag(cube, "identifiable", name) | _flag(cube, "at_bound", name)


def _by_trust(series: Series, doubtful: xr.Variable) -> list[Series]:
    """The same points in two colours."""
    return [
        replace(series, colour=colour, x=masked(series.x, keep), y=masked(series.y, keep))
        for colour, keep in ((PALETTE[0], ~doubtful), (PALETTE[1], doubtful))
        if keep.any()
    ]


def _doubt_notes(doubtful: xr.Variable) -> list[str]:
    return ["An orange value is not identifiable, or is at a bound."] * bool(doubtful.any())
