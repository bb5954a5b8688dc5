"""A cube of designs in a few sentences."""

import numpy as np
import xarray as xr

from sweep.analysis.design.variables import Verdict
from sweep.analysis.pointwise.words import amount, per_point, span, tally
from sweep.analysis.reliability.answer import chance
from sweep.core.variables import REQUIREMENT, STATUS
from sweep.io.cube.reading import cube_config


def answer(cube: xr.Dataset) -> list[str]:
    cube = per_point(cube)
    names, asked = cube.attrs["designed"].split(), cube_config(cube)["design"]
    status, wanted = cube[STATUS].values, asked.get("minimise") or asked["maximise"]
    aim = f"The {'least' if 'minimise' in asked else 'greatest'} {wanted}"
    if status.size > 1:
        return _of_chart(cube, names, aim, wanted)
    point = cube.isel(dict.fromkeys(cube[STATUS].dims, 0))
    if status.item() == Verdict.SOLVED:
        values = ", ".join(f"{name} = {amount(point[name])}" for name in names if name != wanted)
        told = [f"{aim} is {amount(point['objective'])}{f', with {values}' * bool(values)}."]
        governing = " and ".join(own[REQUIREMENT].item() for own in _governing(point))
        told.append(f"It is governed by {governing}." if governing else "No requirement governs.")
        told += _bounds_met(point, names)
        if len(names) == 1 and asked["require"]:
            low, high = (amount(point[names[0] + end]) for end in ("_from", "_to"))
            told.append(f"The requirements hold for {names[0]} from {low} to {high}.")
    elif status.item() == Verdict.INFEASIBLE:
        values = ", ".join(f"{name} = {amount(point[f'{name}_nearest'])}" for name in names)
        missed = " and ".join(map(_miss, _governing(point)))
        told = [f"No design in the bounds is good enough. The nearest, {values}, misses {missed}."]
    else:
        return ["No design was found.", tally(cube)]
    if "uncertain" in cube.attrs and np.isfinite(point["probability"]):
        told += chance(point)
        told.append("All else is computed with the uncertain parameters at their means.")
    return told


def _of_chart(cube: xr.Dataset, names: list[str], aim: str, wanted: str) -> list[str]:
    told, solved = [tally(cube)], cube[STATUS] == Verdict.SOLVED
    if solved.any():
        values = ", ".join(f"{name} {span(cube[name])}" for name in names if name != wanted)
        told.append(f"{aim} is {span(cube['objective'])}{f', with {values}' * bool(values)}.")
    for text in cube[REQUIREMENT].values.tolist() if REQUIREMENT in cube.dims else ():
        if count := int((solved & (cube["governs"].sel({REQUIREMENT: text}) == 1)).sum()):
            told.append(f"{text} governs at {count:,} of them.")
    return told


def _governing(point: xr.Dataset) -> list[xr.Dataset]:
    each = (point.isel({REQUIREMENT: i}) for i in range(point.sizes.get(REQUIREMENT, 0)))
    return [own for own in each if own["governs"] == 1]


def _miss(own: xr.Dataset) -> str:
    short = (-own["margin"]).assign_attrs(units=own["requirement_unit"].item())
    return f"{own[REQUIREMENT].item()} by {amount(short)}"


def _bounds_met(point: xr.Dataset, names: list[str]) -> list[str]:
    config = cube_config(point)
    stated = config["parameters"] | config.get("variables", {})
    return [
        f"{name} is at its {end} bound."
        for name in names
        for end, bound in zip(("lower", "upper"), stated[name]["design"], strict=True)
        if point[name] == bound
    ]
