"""Panels of a fit's readings against its model, and of the residuals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.core.errors import InputError, listing
from sweep.io.cube.reading import is_numeric, require_axis
from sweep.views.panels.arrays import masked, spread
from sweep.views.panels.colours import INK, MUTED, PALETTE, curve_colours
from sweep.views.panels.curves import DOWNWARD, axis_of
from sweep.views.panels.panel import Axis, Panel, Series, finite_range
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
    cube: xr.Dataset, output: str, along: Sequence[str] = (), together: bool = False
) -> list[Panel]:
    """The readings with the model, and the residuals: of each group, or of all `together`."""
    abscissa, *others = _columns(cube, along)
    pooled = together and GROUP in cube.dims
    split = others[0] if len(others) == 1 and _is_few(others[0]) and not pooled else None
    run, keys = _in_order(cube, output, abscissa, split)
    unit, upright = unit_of(cube[f"{output}_observed"]), position(cube, abscissa.name) == "z"
    across = replace(axis_of(abscissa), down=upright)

    def series(place: xr.Variable, value: xr.Variable, *look: Any) -> Series:
        x, y = (value, place) if upright else (place, value)
        return Series(x, y, READING, *look)

    def panel(title: str, values: Axis, marks: list[Series]) -> Panel:
        x, y = (values, across) if upright else (across, values)
        return Panel(f"{title}, {output}", x, y, series=marks)

    values = Axis(with_unit(output, unit), results=True, down=output in DOWNWARD and not upright)
    misfit = Axis(with_unit("Observed less predicted", unit), results=True)
    if pooled and (others or cube.sizes[GROUP] > MOST_CURVES):
        run = _Run(*(xr.Variable(READING, array.values.reshape(-1)) for array in run))
        errors = [series(run.place, run.residual, "points", PALETTE[0])]
        return [_parity(output, unit, run), panel("Residuals", misfit, errors)]
    if pooled:
        legend, labels = group_name(cube), value_texts(cube[GROUP])
        runs = [_Run(*(array[index] for array in run)) for index in range(len(labels))]
    elif split is not None:
        legend, labels = str(split.name), [quantity(v, unit_of(split)) for v in _distinct(split)]
        runs = [_Run(*(masked(array, keys == v) for array in run)) for v in _distinct(split)]
    else:
        # A line through the predictions would zigzag where other columns vary too.
        style = "points" if others else "line"
        model = series(run.place, run.predicted, style, PALETTE[1], "model")
        seen = series(run.place, run.observed, "points", INK, "readings")
        errors = [series(run.place, run.residual, "points", INK)]
        return [
            panel("Readings and model", values, [model, seen]),
            panel("Residuals", misfit, errors),
        ]

    curves, errors = [], []
    for own, label, colour in zip(runs, labels, curve_colours(len(runs), not pooled), strict=True):
        curves.append(series(own.place, own.predicted, "line", colour))
        curves.append(series(own.place, own.observed, "points", colour, label))
        errors.append(series(own.place, own.residual, "points", colour, label))
    notes = ["Points are readings, and lines the model."]
    return [
        replace(panel("Readings and model", values, curves), legend=legend, notes=notes),
        replace(panel("Residuals", misfit, errors), legend=legend),
    ]


def _columns(cube: xr.Dataset, along: Sequence[str]) -> list[xr.DataArray]:
    """The abscissa, then the other given parameters that change from reading to reading."""
    given = {
        str(name): column
        for name, column in cube.coords.items()
        if READING in column.dims and name not in (READING, "row") and "expr" not in column.attrs
    }
    names = [name for name, column in given.items() if _varies(column)]
    names.sort(
        key=lambda name: (
            _is_few(cube[name]),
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
    return [cube[name] for name in dict.fromkeys([*along, *names] or [READING])]


def _varies(column: xr.DataArray) -> bool:
    if not is_numeric(column):
        return False
    return bool((abs(column - column.isel({READING: 0})) > 0).any())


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


def _parity(output: str, unit: str, run: _Run) -> Panel:
    ends = xr.Variable("end", np.array(finite_range(run.observed, run.predicted) or (0, 1)))
    return Panel(
        f"Model against readings, {output}",
        Axis(with_unit(f"Observed {output}", unit)),
        Axis(with_unit(f"Predicted {output}", unit)),
        series=[
            Series(ends, ends, "end", "line", MUTED),
            Series(run.observed, run.predicted, READING, "points", PALETTE[0]),
        ],
    )
