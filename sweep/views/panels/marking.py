"""Signs that are put on some of the points of a chart or a map."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.views.panels.arrays import joined, masked, spread
from sweep.views.panels.colours import INK
from sweep.views.panels.curves import members_of
from sweep.views.panels.panel import Panel, Series
from sweep.views.panels.view import View

_SIGN = "#sign"
_MOST_ALONG = {"curves": 24, "map": 14}


def marks(
    panel: Panel,
    cube: xr.Dataset,
    view: View,
    values: xr.Variable,
    name: str,
    sign: str,
    colour: str = INK,
) -> list[Series]:
    """A sign wherever there are `values`: at them on a chart, and at their places on a map.

    Along a crowded axis only some points get it, but every run of them does at its middle.
    """
    if view.kind not in _MOST_ALONG or not (known := abs(values) < np.inf).any():
        return []
    values = masked(values, _sparse(known, view))
    if panel.field:
        pair = (end.to_base_variable() + 0 * values for end in (panel.field.x, panel.field.y))
        x, y = (_flattened(end, values, view) for end in pair)
    else:
        across, places, results = panel.x.results, [], []
        for own, (_, _, frame) in zip(panel.series, members_of(cube, view), strict=False):
            result = values.isel(frame)
            places.append(_flattened(own.y if across else own.x, result, view))
            results.append(_flattened(result, result, view))
        place, result = joined(places, _SIGN), joined(results, _SIGN)
        x, y = (result, place) if across else (place, result)
    return [Series(x, y, _SIGN, "signs", colour, name, sign=sign)]


def with_results(panel: Panel, **changes: Any) -> Panel:
    """Change whichever axis carries the results."""
    if panel.x.results:
        return replace(panel, x=replace(panel.x, **changes))
    return replace(panel, y=replace(panel.y, **changes))


def _sparse(known: xr.Variable, view: View) -> xr.Variable:
    keep = known.values.copy()
    for dim in view.dims:
        axis, size = known.get_axis_num(dim), known.sizes[dim]
        step = -(-size // _MOST_ALONG[view.kind])
        rows, index = np.moveaxis(known.values, axis, -1), np.arange(size)
        before = np.maximum.accumulate(np.where(rows, -1, index), -1)
        after = np.minimum.accumulate(np.where(rows, size, index)[..., ::-1], -1)[..., ::-1]
        missed = (after - 1) // step == before // step
        keep &= np.moveaxis(
            (index % step == 0) | missed & (index == (before + after) // 2), -1, axis
        )
    return xr.Variable(known.dims, keep)


def _flattened(array: xr.Variable, like: xr.Variable, view: View) -> xr.Variable:
    """With the drawn dimensions made into one."""
    sizes = {dim: size for dim, size in like.sizes.items() if dim not in view.dims}
    values = spread(array, sizes | {dim: like.sizes[dim] for dim in view.dims})
    return xr.Variable((*sizes, _SIGN), values.reshape(*sizes.values(), -1))
