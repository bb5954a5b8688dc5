"""Panels of a fit's readings against its model, and of the residuals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.config.values import number
from sweep.core.errors import InputError, listing, located
from sweep.io.cube.reading import is_numeric, require_axis
from sweep.views.panels.arrays import masked, spread
from sweep.views.panels.colours import INK, MUTED, PALETTE, curve_colours
from sweep.views.panels.curves import axis_of
from sweep.views.panels.filling import with_history
from sweep.views.panels.forecasts import POINT, RUN, Runs, forecast
from sweep.views.panels.naming import is_downward, name_of
from sweep.views.panels.panel import Axis, Frame, Panel, Series, finite_range
from sweep.views.panels.view import MOST_CURVES, PLACES, position
from sweep.views.wording import quantity, unit_of, value_text, value_texts, with_unit

GROUP, READING = "group", "reading"


class _Run(NamedTuple):
    """Readings along the abscissa."""

    place: xr.Variable
    observed: xr.Variable
    predicted: xr.Variable
    residual: xr.Variable


def group_name(cube: xr.Dataset) -> str:
    return value_text(cube[GROUP].attrs.get("long_name", GROUP))


def reading_panels(
    cube: xr.Dataset,
    output: str,
    along: Sequence[str] = (),
    together: bool = False,
    to: Any = None,
) -> list[Panel]:
    """The readings with the model, and the residuals: of each group, or of all `together`.

    The model is drawn as far as `to`, a value of the abscissa.
    """
    abscissa, *others = _columns(cube, output, along)
    pooled = together and GROUP in cube.dims
    split = others[0] if len(others) == 1 and _is_few(others[0]) and not pooled else None
    run, keys = _in_order(cube, output, abscissa, split)
    unit, upright = unit_of(cube[f"{output}_observed"]), position(cube, abscissa.name) == "z"
    across = replace(axis_of(cube, abscissa.name), down=upright)
    crowded = pooled and (others or cube.sizes[GROUP] > MOST_CURVES)
    # A line through the predictions would zigzag where other columns vary too.
    lined = not crowded and (split is not None or not others)
    smooth, notes = _smooth(cube, output, abscissa, split, lined, to)

    def series(place: xr.Variable, value: xr.Variable, *look: Any) -> Series:
        x, y = (value, place) if upright else (place, value)
        return Series(x, y, READING, *look)

    def line(own: _Run, frame: Frame, colour: str, name: str = "") -> Series:
        if not smooth:
            return series(own.place, own.predicted, "line" if lined else "points", colour, name)
        place, value, *band = (array.isel(frame) for array in smooth)
        band = band if band[0].notnull().any() else []
        return replace(series(place, value, "line", colour, name, *band), dim=POINT)

    def panel(title: str, values: Axis, marks: list[Series]) -> Panel:
        x, y = (values, across) if upright else (across, values)
        return Panel(f"{title}, {name_of(cube, output)}", x, y, series=marks)

    down = is_downward(cube, output) and not upright
    values = Axis(with_unit(name_of(cube, output), unit), results=True, down=down)
    misfit = Axis(with_unit("Observed less predicted", unit), results=True, down=down)
    if crowded:
        run = _Run(*(xr.Variable(READING, array.values.reshape(-1)) for array in run))
        errors = [series(run.place, run.residual, "points", PALETTE[0])]
        return [_parity(name_of(cube, output), unit, run, down), panel("Residuals", misfit, errors)]
    if pooled:
        legend, labels = group_name(cube), value_texts(cube[GROUP])
        runs = [_Run(*(array[index] for array in run)) for index in range(len(labels))]
    elif split is not None:
        legend, labels = str(split.name), [quantity(v, unit_of(split)) for v in _distinct(split)]
        runs = [_Run(*(masked(array, keys == v) for array in run)) for v in _distinct(split)]
    else:
        legend, labels, runs = "", [], []

    curves, errors, members = [], [], []
    for index, colour in enumerate(curve_colours(len(runs), not pooled)):
        own, label = runs[index], labels[index]
        frame = {GROUP: index, RUN: 0} if pooled else {RUN: index}
        members += [(colour, {GROUP: index})] * pooled
        curves += [line(own, frame, colour)]
        curves += [series(own.place, own.observed, "points", colour, label)]
        errors += [series(own.place, own.residual, "points", colour, label)]
    if runs:
        notes = ["Points are readings, and lines the model.", *notes]
    else:
        seen = series(run.place, run.observed, "points", INK, "readings")
        curves = [line(run, {RUN: 0}, PALETTE[1], "model"), seen]
        errors = [series(run.place, run.residual, "points", INK)]
    fitted = replace(panel("Readings and model", values, curves), legend=legend, notes=notes)
    if across.time:
        fitted = with_history(fitted, as_parameters(cube), {READING}, members)
    return [fitted, replace(panel("Residuals", misfit, errors), legend=legend)]


def as_parameters(cube: xr.Dataset) -> xr.Dataset:
    """A fit with its values among the coordinates, where scenery finds them."""
    derived = [name for name, array in cube.data_vars.items() if "expr" in array.attrs]
    return cube.set_coords([*cube.attrs["fitted"].split(), *derived])


def _smooth(
    cube: xr.Dataset,
    output: str,
    abscissa: xr.DataArray,
    split: xr.DataArray | None,
    lined: bool,
    to: Any,
) -> tuple[list[xr.Variable], list[str]]:
    """The place, value and band of the model for each group and each value of `split`."""
    along, observed = str(abscissa.name), cube[f"{output}_observed"].variable
    if not lined or along == READING:
        if to is not None:
            raise InputError(
                f"--to: the readings of {output} lie on no one curve. Select a group with --at."
            )
        return [], []
    with located("--to"):
        end = None if to is None else number(to, abscissa.attrs.get("units", "1"))
    read = np.atleast_2d(np.isfinite(observed.values))[:, None]
    if split is not None:
        keys = np.atleast_2d(spread(split.variable, observed.sizes))[:, None]
        read = read & (keys == np.array(_distinct(split))[:, None])
    fits, count, readings = read.shape
    runs = Runs(np.arange(fits).repeat(count), read.reshape(-1, readings))
    try:
        *arrays, notes = forecast(cube, output, along, runs, end)
    except InputError as error:
        if to is not None:
            raise InputError(f"--to: {error}") from None
        return [], [f"The line joins the predictions at the readings: {str(error).rstrip('.')}."]
    frame = {} if GROUP in cube.dims else {GROUP: 0}
    found = [xr.Variable((GROUP, RUN, POINT), a.reshape(fits, count, -1)) for a in arrays]
    return [array.isel(frame) for array in found], [*notes]


def _columns(cube: xr.Dataset, output: str, along: Sequence[str]) -> list[xr.DataArray]:
    """The abscissa, then the other given parameters that change among an output's readings."""
    read = cube[f"{output}_observed"].notnull()
    given = {
        str(name): column.where(read).transpose(..., READING) if is_numeric(column) else column
        for name, column in cube.coords.items()
        if READING in column.dims and name not in (READING, "row") and "expr" not in column.attrs
    }
    names = [name for name, column in given.items() if _varies(column)]
    names.sort(
        key=lambda name: (
            _is_few(given[name]),
            position(cube, name) not in PLACES,
            position(cube, name) != "time",
            name,
        )
    )
    for name in along:
        if name not in cube.coords:
            require_axis(cube, name)
        if READING not in cube[name].dims or not is_numeric(cube[name]):
            raise InputError(f"--along {name}: choose from {listing([*names, READING])}.")
    chosen = dict.fromkeys([*along, *names] or [READING])
    return [given.get(name, cube[name]).rename(name) for name in chosen]


def _varies(column: xr.DataArray) -> bool:
    if not is_numeric(column):
        return False
    return bool((np.fmax.reduce(column.values, -1) > np.fmin.reduce(column.values, -1)).any())


def _distinct(column: xr.DataArray) -> list[Any]:
    return list(np.unique(column.values[np.isfinite(column.values)]).tolist())


def _is_few(column: xr.DataArray) -> bool:
    return len(_distinct(column)) <= MOST_CURVES


def _in_order(
    cube: xr.Dataset, output: str, abscissa: xr.DataArray, split: xr.DataArray | None
) -> tuple[_Run, xr.Variable]:
    """Each group's readings sorted by `split` and the abscissa, with the values of `split`."""
    results = [cube[f"{output}_{part}"].variable for part in _Run._fields[1:]]
    sizes, missing = results[0].sizes, np.isnan(results[0].values)
    place, keys = (
        np.where(missing, np.nan, 0 if column is None else spread(column.variable, sizes))
        for column in (abscissa, split)
    )
    order = np.lexsort((place, keys))
    *run, ordered_keys = (
        xr.Variable(tuple(sizes), np.take_along_axis(array, order, -1))
        for array in (place, *(result.values for result in results), keys)
    )
    return _Run(*run), ordered_keys


def _parity(output: str, unit: str, run: _Run, down: bool) -> Panel:
    ends = xr.Variable("end", np.array(finite_range(run.observed, run.predicted) or (0, 1)))
    return Panel(
        f"Model against readings, {output}",
        Axis(with_unit(f"Observed {output}", unit)),
        Axis(with_unit(f"Predicted {output}", unit), down=down),
        series=[
            Series(ends, ends, "end", "line", MUTED),
            Series(run.observed, run.predicted, READING, "points", PALETTE[0]),
        ],
    )
