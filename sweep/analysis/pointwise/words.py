"""A chart's cube in words and rows."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.core.variables import PARAMETER, REQUIREMENT, STATUS, flag_words
from sweep.io.cube.reading import cube_config


def per_point(cube: xr.Dataset) -> xr.Dataset:
    """The cube in memory, without any fields along further axes."""
    part = cube.drop_dims({*cube.dims} - {*cube[STATUS].dims, PARAMETER, REQUIREMENT}).compute()
    # NumPy 2.0 crashes on a deep copy of its own kind of text.
    texts = {n: c.variable.astype(object) for n, c in part.coords.items() if c.dtype.kind == "T"}
    return part.assign_coords(texts)


def amount(array: xr.DataArray, value: Any = None, digits: int = 4) -> str:
    """The array's one value, or another, with its unit."""
    unit = array.attrs.get("units", "1")
    text = f"{float(f'{array.values.item() if value is None else value:.{digits}g}') + 0.0:g}"
    return text if unit == "1" else f"{text} {unit}"


def span(array: xr.DataArray, digits: int = 4) -> str:
    """Such as "from 2 m to 5 m". Some of the values must be known."""
    low, high = (amount(array, end(array.values), digits) for end in (np.nanmin, np.nanmax))
    return low if low == high else f"from {low} to {high}"


def place_of(cube: xr.Dataset, flat: int) -> str:
    """Such as "depth = 2 m, case = A"."""
    status = cube[STATUS]
    index = zip(status.dims, np.unravel_index(flat, status.shape), strict=True)
    at = [cube[dim][own] for dim, own in index if cube.sizes[dim] > 1]
    return ", ".join(
        f"{one.name} = {amount(one, digits=6) if one.dtype.kind in 'iuf' else one.item()}"
        for one in at
    )


def tally(cube: xr.Dataset) -> str:
    """How many points have each status."""
    words, counts = np.unique(
        flag_words(cube[STATUS].attrs, cube[STATUS].values), return_counts=True
    )
    told = ", ".join(
        f"{n:,} {word.replace('_', ' ')}" for word, n in zip(words, counts, strict=True)
    )
    return f"Of {cube[STATUS].size:,} points: {told}."


def failure_of(cube: xr.Dataset) -> str:
    return " or ".join(cube_config(cube)["reliability"]["failure"])


def chart_frame(cube: xr.Dataset) -> pd.DataFrame:
    """A row for each point. `attrs` has each column's unit.

    A variable along the parameters or the requirements has a column for each, as in "alpha: E_1".
    """
    cube = per_point(cube)
    status, columns, units = cube[STATUS], dict[str, Any](), {}
    given = [n for n, array in cube.coords.items() if array.ndim and n not in status.dims]
    stored = [name for name in cube.attrs["variables"].split() if name in cube]
    for name in (*status.dims, *given, *stored):
        array = cube[name]
        more = [dim for dim in array.dims if dim not in status.dims]
        if more and name in given:
            continue
        parts = {str(name): array}
        if more:
            parts = {f"{name}: {own[more[0]].item()}": own for own in array.transpose(*more, ...)}
        for header, part in parts.items():
            spread = part.broadcast_like(status).transpose(*status.dims).values
            coded = "flag_meanings" in part.attrs
            columns[header] = flag_words(part.attrs, spread) if coded else spread.ravel().tolist()
            own = part["requirement_unit"].item() if name == "margin" else part.attrs.get("units")
            units[header] = own or "1"
    frame = pd.DataFrame(columns)
    frame.attrs = units
    return frame


def headed_frame(cube: xr.Dataset) -> pd.DataFrame:
    """With the units in the headers."""
    frame = chart_frame(cube)
    return frame.rename(
        columns={n: f"{n} ({unit})" for n, unit in frame.attrs.items() if unit != "1"}
    )
