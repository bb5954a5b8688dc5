"""The marks of a design chart, and the panel of a single design."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import xarray as xr

from sweep.core.variables import ABOUT, REQUIREMENT, STATUS
from sweep.io.cube.reading import result_names
from sweep.views.panels.arrays import masked
from sweep.views.panels.colours import OVERSTRESS, PALETTE
from sweep.views.panels.marking import marks
from sweep.views.panels.panel import Axis, Panel, Series
from sweep.views.panels.view import View, stated_parameters
from sweep.views.wording import quantity, unit_of, value_text

_SIGNS = ("circle", "square", "triangle", "diamond", "wedge")


def designed_names(cube: xr.Dataset) -> list[str]:
    return str(cube.attrs["designed"]).split()


def with_verdicts(cube: xr.Dataset) -> xr.Dataset:
    """With what governs, and where nothing will do, beside each result that has one value a point.

    A result also has the nearest miss there, or NaN if it is not a designed parameter.
    """
    status, found = cube[STATUS].variable.load(), {}
    meanings = status.attrs["flag_meanings"].split()
    infeasible, solved = (status == meanings.index(word) for word in ("infeasible", "solved"))
    governs = (cube["governs"].variable.load() == 1) & solved
    texts = np.atleast_1d(cube[REQUIREMENT].values).tolist()
    for name in result_names(cube):
        if {*cube[name].dims} != {*status.dims}:
            continue
        nearest = cube.variables.get(f"{name}_nearest", cube[name].variable)
        found[f"{name}#miss"] = status.dims, masked(nearest, infeasible).values, {ABOUT: name}
        found[f"{name}#infeasible"] = status.dims, infeasible.values, {ABOUT: name}
        for number, text in enumerate(texts):
            own = governs.isel({REQUIREMENT: number}, missing_dims="ignore")
            found[f"{name}#{number}"] = own.dims, own.values, {ABOUT: name, REQUIREMENT: text}
    return cube.assign(found)


def design_marked(panel: Panel, cube: xr.Dataset, name: str, view: View) -> Panel:
    if f"{name}#miss" not in cube:
        return panel
    values, series, notes = cube[name].variable, [], []
    flags = [
        a for a in cube.data_vars.values() if REQUIREMENT in a.attrs and a.attrs[ABOUT] == name
    ]
    for flag, sign in zip(flags, cycle(_SIGNS)):
        words = f"governed by {value_text(flag.attrs[REQUIREMENT])}"
        series += marks(panel, cube, view, masked(values, flag.variable), words, sign)
    if len({one.sign for one in series}) < len(series):
        notes.append("Some requirements share a sign. The report's table tells them apart.")
    if (values.notnull() & (sum(flag.variable for flag in flags) == 0)).any():
        notes.append("Where no requirement governs, the answer is a bound or the objective's best.")
    infeasible, miss = cube[f"{name}#infeasible"].variable, cube[f"{name}#miss"].variable
    where = masked(0.0 * infeasible, infeasible) if panel.field else miss
    words = "infeasible" if panel.field else "infeasible: the nearest miss"
    series += marks(panel, cube, view, where, words, "cross", OVERSTRESS)
    curves = [replace(own, marked=False) if series else own for own in panel.series]
    return replace(panel, series=[*curves, *series], notes=[*panel.notes, *notes])


def answer_panel(cube: xr.Dataset, names: list[str]) -> Panel:
    """Where one design lies between its bounds, and the range round it in which all is met."""
    rows, labels = [], []
    for name in names:
        spec = stated_parameters(cube)[name]
        (low, high), unit = spec["design"], unit_of(cube[name])
        values = [cube[name + end].values.item() for end in ("", "_from", "_to", "_nearest")]
        scale = np.log if spec.get("scale") == "log" else np.positive
        rows.append(100 * (scale(values) - scale(low)) / (scale(high) - scale(low)))
        told = f"{name} = {quantity(values[0], unit, 4)}" if np.isfinite(values[0]) else name
        labels.append(f"{told}\nfrom {value_text(low, 4)} to {quantity(high, unit, 4)}")
    value, first, last, nearest = (xr.Variable("row", column) for column in np.transpose(rows))
    row = xr.Variable("row", np.arange(len(names)))
    series = [
        Series(value, row, "row", "points", PALETTE[0], "answer", first, last),
        Series(nearest, row, "row", "signs", OVERSTRESS, "nearest miss", sign="cross"),
    ]
    note = "Along each line every requirement holds, if the other parameters stay as they are."
    return Panel(
        "The design within its bounds",
        Axis(
            "Share of the way from the lower bound to the upper (%)", results=True, limits=(-3, 103)
        ),
        Axis("Parameter", down=True, names=labels),
        series=[one for one in series if one.x.notnull().any()],
        notes=[note] * bool(value.notnull().any()),
    )
