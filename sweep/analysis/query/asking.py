"""A whole query: select, filter, then take statistics."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.query.conditions import Condition, parse_condition
from sweep.analysis.query.crossings import crossings
from sweep.analysis.query.gaps import with_checks
from sweep.analysis.query.selection import select
from sweep.analysis.query.statistics import Statistics
from sweep.core.errors import InputError, SweepWarning, listing, located
from sweep.core.variables import ABOUT, CAUTION, STATUS, caution_messages
from sweep.io.cube.reading import (
    CubeSource,
    cube_config,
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
    crossing: float | str | None = None,
    direction: str | None = None,
) -> xr.Dataset:
    """Select from a cube, given by its path or as a Dataset.

    The steps come in this order. `at` picks a value, a list or a slice along each axis that it
    names, with linear interpolation if `interp`. `where` blanks the points that fail a condition
    such as "sigma_z > 40". `max`, `min` and `mean` name axes to reduce. Last, `quantile` gives
    quantiles, and `exceeds` or `below` the probability of lying beyond a limit, over the samples
    or the axes in `over`. Or `crossing` gives the first place along the one axis in `over` at which
    a level is reached, in the `direction` "rising" or "falling" if that is given. Where missing
    values leave a result open, NAME_low and NAME_high bound it. The result is in memory unless it
    is large, when it is backed by dask.
    """
    source = open_quietly(cube)
    name = cube_name(source)
    reductions = {"max": name_list(max), "min": name_list(min), "mean": name_list(mean)}
    levels = np.atleast_1d(quantile).tolist()
    limits = [(k, v) for k, v in (("exceeds", exceeds), ("is below", below)) if v is not None]
    with located(source.encoding.get("source")), reading(name):
        if levels and limits:
            raise InputError("ask for quantiles or for a probability, not both.")
        if limits[1:]:
            raise InputError("ask for --exceeds or for --below, not both.")
        if crossing is not None and (levels or limits):
            raise InputError("ask for a crossing or for statistics of the samples, not both.")
        if over and not levels and not limits and crossing is None:
            raise InputError("--over goes with --quantile, --exceeds, --below or --crossing.")
        if direction and crossing is None:
            raise InputError("--direction goes with --crossing.")
        names = name_list(variables) or result_names(source)
        if crossing is not None and len(names) > 1:
            raise InputError(f"a crossing is of one variable. Name one of {listing(names)}.")
        for variable in names:
            require_variable(source, variable)
        with located("--where"):
            condition = parse_condition(where, source) if where is not None else None
        warn_if_unfinished(source)

        tested = [n for n in (condition.names if condition else ()) if n in source.data_vars]
        needed = {*with_checks(source, [*names, *tested])}
        needed |= {STATUS} if _may_have_failures(source) else set()
        needed |= {CAUTION} if source.attrs.get("caution_counts") != "{}" else set()
        part = source.drop_vars([n for n in source.data_vars if n not in needed])
        part = in_chunks(select(part, at or {}, interp, names))
        asked = Statistics.checked(
            part, reductions, levels, next(iter(limits), None), name_list(over)
        )
        _warn_of_failures(part)
        _warn_of_cautions(part)
        keep = condition.evaluate(part) if condition else None
        if where and condition:
            asked = _conditional(asked, part, condition, where)
        results = [asked.of(part, name, keep) for name in names]
        if crossing is not None:
            values = results[0][names[0]]
            results = [crossings(values, _one_axis(values, name_list(over)), crossing, direction)]
        result = xr.merge(results, compat="override", join="exact", combine_attrs="override")
        answer: xr.Dataset = in_chunks(result)
    # These describe the whole cube, and would be wrong of a part.
    whole = ("status_counts", "caution_counts", "plan", "variables")
    answer.attrs = {key: value for key, value in source.attrs.items() if key not in whole}
    return answer


def name_list(names: Names) -> list[str]:
    """Names given singly, in a list or separated by commas."""
    texts = [names] if isinstance(names, str) else names
    return list(dict.fromkeys(name.strip() for text in texts for name in text.split(",")))


def _one_axis(values: xr.DataArray, over: Sequence[str]) -> str:
    dims = over or [str(dim) for dim, size in values.sizes.items() if size > 1]
    if len(dims) != 1:
        raise InputError(
            f"a crossing lies along one axis. Name one of {listing(dims)} with --over."
        )
    return dims[0]


def _conditional(
    asked: Statistics, part: xr.Dataset, condition: Condition, text: str
) -> Statistics:
    """Say so where a condition picks among the samples, or cannot be told of some points."""
    messages = []
    tested = {str(dim) for name in condition.names for dim in part[name].dims}
    if picked := sorted(tested & asked.pooled):
        asked = replace(asked, given=text)
        messages.append(
            f"the result is conditional: it counts only the values of {listing(picked)} that meet "
            f'"{text}". For the probability of that itself, drop --where, and use --below or '
            "--exceeds."
        )
    for name in sorted(condition.names) if asked.pooled else ():
        if missing := int(part[name].isnull().sum()):
            messages.append(
                f"--where: {name} has no value at {missing:,} of {part[name].size:,} points, which "
                "meet no condition and are left out."
            )
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=3)
    return asked


def _warn_of_cautions(part: xr.Dataset) -> None:
    acknowledged = cube_config(part).get("acknowledge", ())
    for name, bits in part.data_vars.items():
        if (name == CAUTION or ABOUT in bits.attrs) and "flag_masks" in bits.attrs:
            messages = caution_messages(bits.attrs)
            masks = zip(messages, bits.attrs["flag_masks"], strict=True)
            counts = xr.Dataset({n: (bits.variable & m > 0).sum() for n, m in masks}).compute()
            for caution, message in messages.items():
                if (count := int(counts[caution])) and caution not in acknowledged:
                    told = f"at {count:,} of the {bits.size:,} points selected: {message}."
                    warnings.warn(told, SweepWarning, stacklevel=3)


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
