"""A whole query: select, filter, then take statistics."""

import json
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.query.conditions import parse_condition
from sweep.analysis.query.selection import select
from sweep.analysis.query.statistics import exceedance, population, quantiles, reduced
from sweep.core.errors import InputError, SweepWarning, listing, located
from sweep.core.variables import STATUS
from sweep.io.cube.reading import (
    CubeSource,
    cube_name,
    in_chunks,
    is_complete,
    open_quietly,
    reading,
    require_variable,
    result_names,
    status_counts,
    warn_if_unfinished,
)

Names = str | Sequence[str]


def query(
    cube: CubeSource,
    variables: Names = (),
    *,
    at: Mapping[str, Any] | None = None,
    interp: bool = False,
    where: str | None = None,
    max: Names = (),
    min: Names = (),
    mean: Names = (),
    quantile: float | Sequence[float] = (),
    exceeds: float | str | None = None,
    below: float | str | None = None,
    over: Names = (),
) -> xr.Dataset:
    """Select from a cube, given by its path or as a Dataset.

    The steps come in this order. `at` picks a value, a list or a slice along each axis that it
    names, with linear interpolation if `interp`. `where` blanks the points that fail a condition
    such as "sigma_z > 40". `max`, `min` and `mean` name axes to reduce. Last, `quantile` gives
    quantiles, or `exceeds` the probability of lying above a limit, over the samples or the axes
    in `over`. The result is in memory unless it is large, when it is backed by dask.
    """
    source = open_quietly(cube)
    name = cube_name(source)
    reductions = {"max": name_list(max), "min": name_list(min), "mean": name_list(mean)}
    levels = np.atleast_1d(quantile).tolist()
    with located(source.encoding.get("source")), reading(name):
        if levels and exceeds is not None:
            raise InputError("ask for quantiles or for a probability of exceeding, not both.")
        if over and not levels and exceeds is None:
            raise InputError("--over goes with --quantile or --exceeds.")
        names = name_list(variables) or result_names(source)
        for variable in names:
            require_variable(source, variable)
        with located("--where"):
            condition = parse_condition(where, source) if where is not None else None
        warn_if_unfinished(source)

        tested = [n for n in (condition.names if condition else ()) if n in source.data_vars]
        needed = {*names, *tested, *([STATUS] if _may_have_failures(source) else [])}
        part = source.drop_vars([n for n in source.data_vars if n not in needed])
        part = in_chunks(select(part, at or {}, interp))
        _warn_of_failures(part)
        result = part[names]
        if condition:
            result = result.where(condition.evaluate(part))
        for kind, dims in reductions.items():
            if dims:
                result = reduced(result, kind, dims)
        if levels:
            result = quantiles(result, levels, population(result, name_list(over)))
        if exceeds is not None:
            result = exceedance(result, exceeds, population(result, name_list(over)))
        answer: xr.Dataset = in_chunks(result)
    # These describe the whole cube, and would be wrong of a part.
    whole = ("status_counts", "caution_counts", "plan", "variables")
    answer.attrs = {key: value for key, value in source.attrs.items() if key not in whole}
    return answer


def name_list(names: Names) -> list[str]:
    """Names given singly, in a list or separated by commas."""
    texts = [names] if isinstance(names, str) else names
    return list(dict.fromkeys(name.strip() for text in texts for name in text.split(",")))


def _may_have_failures(cube: xr.Dataset) -> bool:
    if STATUS not in cube or not is_complete(cube):
        return STATUS in cube
    counts = json.loads(cube.attrs.get("status_counts", "{}"))
    return list(counts) != str(cube[STATUS].attrs["flag_meanings"]).split()[1:2]


def _warn_of_failures(part: xr.Dataset) -> None:
    if STATUS not in part:
        return
    counts = status_counts(part)
    success = part[STATUS].attrs["flag_meanings"].split()[1]
    if failed := [
        f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if name != success
    ]:
        warnings.warn(
            f"of the {sum(counts.values()):,} points selected, {listing(failed)}. "
            "Statistics leave out their missing values.",
            SweepWarning,
            stacklevel=3,
        )
