"""What results are called in a picture, and which way they point."""

import re
from collections.abc import Iterable

import xarray as xr

from sweep.core.variables import derivative_name
from sweep.io.cube.reading import cube_config, cube_geometry
from sweep.views.wording import DEFINITION, LABEL, plain_name, value_text

_SAME_MEANING = ("max", "min", "mean", "value")
_LENGTHS = ("m", "cm", "mm", "in", "inch", "ft")


def worded(cube: xr.Dataset) -> xr.Dataset:
    """The cube with a label on each result that its config labels, names or differentiates."""
    config, cube = cube_config(cube), cube.copy()
    labels = {}
    for name in (*config.get("reduce", ()), *config.get("derived", ())):
        if name in cube.data_vars and name not in config.get("outputs", ()):
            labels[name] = plain_name(name)
            attrs = cube.variables[name].attrs
            if (meaning := attrs.get("long_name", name)) != name:
                attrs[DEFINITION] = f"Defined as the {meaning}."
    for name, (result, by) in _derivatives(cube, map(str, cube.data_vars)).items():
        subject, position = name_of(cube, result), cube_geometry(cube).position(by)
        if position in ("x", "y", "z", "r"):
            labels[name] = f"slope of {subject} along {name_of(cube, by)}"
        elif position == "time":
            labels[name] = f"rate of {subject}"
        else:
            labels[name] = f"change in {subject} per unit of {name_of(cube, by)}"
    for name in config.get("labels", ()):
        labels[name] = name_of(cube, name)
    for name in labels.keys() & cube.variables.keys():
        cube.variables[name].attrs[LABEL] = labels[name]
    return cube


def name_of(cube: xr.Dataset, name: str) -> str:
    """The config's label for a name, or else the name in words."""
    label = cube_config(cube).get("labels", {}).get(name)
    return value_text(label, most=300) if label else plain_name(name)


def is_downward(cube: xr.Dataset, name: str) -> bool:
    """Whether a result is a settlement, or follows from one and keeps its meaning."""
    config = cube_config(cube)
    reduction, design = config.get("reduce", {}).get(name, {}), config.get("design", {})
    if source := next((reduction[key] for key in _SAME_MEANING if reduction.get(key)), None):
        return is_downward(cube, source) if source != name else _is_settlement(name)
    if name in (derivatives := _derivatives(cube, [name])):
        return is_downward(cube, derivatives[name][0])
    formula = config.get("derived", {}).get(name, {}).get("expr")
    if name == "objective":
        formula = design.get("minimise") or design.get("maximise")
    unit = cube[name].attrs.get("units") if name in cube.variables else _LENGTHS[0]
    if reduction or unit not in _LENGTHS:
        return False
    if formula and not _is_settlement(name):
        read = {*re.findall(r"[^\W\d]\w*", formula)} - {name}
        return not formula.lstrip().startswith("-") and any(is_downward(cube, n) for n in read)
    return _is_settlement(name)


def _is_settlement(name: str) -> bool:
    return name == "u_z" or "settlement" in name.split("_")


def _derivatives(cube: xr.Dataset, names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """For those of `names` that are derivatives, the result and the parameter."""
    parameters = cube_config(cube).get("derivatives", ())
    pairs = ((name, name[2:].removesuffix(f"_d_{by}"), by) for name in names for by in parameters)
    return {name: (of, by) for name, of, by in pairs if name == derivative_name(of, by)}
