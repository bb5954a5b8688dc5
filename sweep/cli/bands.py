"""In words, the range of each result of a sweep over a fit's draws."""

from collections.abc import Iterator
from math import floor, log10

import numpy as np
import xarray as xr

from sweep.analysis.query.quantiles import quantiles_of
from sweep.cli.output import cell, print_next, with_unit
from sweep.config.cases import SAMPLE
from sweep.io.cube.reading import cube_config, open_quietly, reading, result_names

_LEVELS = (0.025, 0.5, 0.975)
_MOST_LINES = 12
# Sorting more values than this is left to `geosweep query`.
_MOST_VALUES = 30_000_000


def print_bands(path: str, shown: str) -> None:
    """`shown` is the path without any login that it holds."""
    cube = open_quietly(path, chunks={})
    names = [name for name in result_names(cube) if SAMPLE in cube[name].dims]
    if not names:
        return
    config = cube_config(cube)
    draws, others = config["draws"], ", and the samples" * ("samples" in config)
    print(
        f"\nOver {draws['n']:,} draws of {cell(', '.join(draws['parameters']))} from the fit's "
        f"{draws['source']}{others}:"
    )
    with reading(path):
        for name in names:
            print(*_lines(cube[name]), sep="\n")
    print("These ranges hold only if the model and its fixed parameters are right.")
    levels = ",".join(map(str, _LEVELS))
    print_next(shown, ["geosweep", "query", shown, names[0], "--quantile", levels])


def _lines(array: xr.DataArray) -> Iterator[str]:
    if array.size > _MOST_VALUES:
        yield f"  {array.name} has too many values to sum up here"
        return
    array = array.compute()
    bands = quantiles_of(array, _LEVELS, [SAMPLE])
    missing = array.isnull().sum(SAMPLE).values
    points, which = list(np.ndindex(missing.shape)), ""
    if len(points) > _MOST_LINES:
        points = [points[int(np.nan_to_num(abs(bands.values[1]), nan=-1).argmax())]]
        which = f" (the largest of {missing.size:,} points)"
    for point in points:
        place = ", ".join(
            with_unit(f"{dim} = {cell(array[dim].values[i])}", array[dim].attrs["units"], "{} {}")
            for dim, i in zip(bands.dims[1:], point, strict=True)
            if array.sizes[dim] > 1
        )
        subject = f"  {array.name}{f' at {place}' * bool(place)}{which}"
        if (lost := missing[point]) == array.sizes[SAMPLE]:
            yield f"{subject} has no value"
            continue
        low, median, high = _rounded(*bands.values[:, *point])
        value = with_unit(median, array.attrs["units"], "{} {}")
        gaps = f", leaving out {lost:,} draws that have no value" if lost else ""
        yield f"{subject}: {value}, 95 % between {low} and {high}{gaps}"


def _rounded(*band: float) -> list[str]:
    """To the second digit of the band's width, or finer if its nearer end would be lost."""
    sizes = [size for size in (band[-1] - band[0], *map(abs, band)) if 0 < size < np.inf]
    if band[0] == band[-1] or not sizes:
        return [cell(float(value)) for value in band]
    decimals = 1 - floor(log10(max(min(sizes), sizes[0] / 100)))
    return [cell(round(float(value), decimals)) for value in band]
