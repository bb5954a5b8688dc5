"""Cutting a cube down to what one picture shows, before any of its values are read."""

import json
from collections.abc import Collection, Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.query.gaps import with_checks
from sweep.core.geometry import Fill
from sweep.core.variables import CAUTION, STATUS, caution_messages
from sweep.io.cube.reading import cube_config, cube_geometry, in_chunks
from sweep.views.panels.view import SAMPLE, View, evenly, is_scale, position

MOST_POOLED_VALUES = 30_000_000
FEWEST_POOLED_SAMPLES = 2048

_MOST_ALONG_CURVE = 10_000
_MOST_ALONG_MAP = 500
_MOST_ALONG_POOLED_MAP = 120
_COMPUTED = 1


def drawn_part(cube: xr.Dataset, view: View, coarse: bool = True) -> tuple[xr.Dataset, list[str]]:
    """The drawn axes in order and at no more values than can be seen, and notes that say so.

    `coarse` allows fewer still where every point has many samples to be read.
    """
    along = _MOST_ALONG_POOLED_MAP if view.pooled and coarse else _MOST_ALONG_MAP
    along = along if view.kind == "map" else _MOST_ALONG_CURVE
    most = {} if view.kind == "distribution" else dict.fromkeys(view.dims, along)
    most |= {view.by: view.most_by} if view.by else {}
    picks: dict[str, Any] = {dim: evenly(cube, dim, count) for dim, count in most.items()}
    if view.pooled and coarse:
        picks[SAMPLE] = pooled_samples(cube, prod(len(pick) for pick in picks.values()))
    notes = [
        f"{len(pick):,} of the {cube.sizes[dim]:,} values of {dim} are drawn."
        for dim, pick in picks.items()
        if len(pick) < cube.sizes[dim]
    ]
    return take(cube, picks), notes


def pooled_samples(cube: xr.Dataset, points: int) -> Any:
    """The leading samples that fit in memory at so many points. They are a fair sample too."""
    most = max(MOST_POOLED_VALUES // points, FEWEST_POOLED_SAMPLES)
    return np.arange(min(cube.sizes[SAMPLE], most))


def take(cube: xr.Dataset, picks: Mapping[str, Any]) -> xr.Dataset:
    """Index lazily, by a slice wherever one will do: zarr reads those much faster."""
    return cube.isel(
        {
            dim: slice(pick[0], pick[-1] + 1) if (np.diff(pick) == 1).all() else pick
            for dim, pick in picks.items()
        }
    )


def held_frame(cube: xr.Dataset, name: str, drawn: Collection[str]) -> dict[str, int]:
    """The middle of each axis that is not drawn, or if that is blank the nearest with values."""
    held = [str(dim) for dim in cube[name].dims if dim not in drawn]
    frame = {dim: usual_index(cube, dim) for dim in held}
    if not held or STATUS not in cube or cube[name].isel(frame).notnull().any():
        return frame
    status = in_chunks(cube[STATUS].variable)
    found = (status == _COMPUTED).any([dim for dim in status.dims if dim not in held]).compute()
    for dim in map(str, list(found.dims)):
        usable = np.flatnonzero(found.any([d for d in found.dims if d != dim]).values)
        if usable.size:
            frame[dim] = int(usable[abs(usable - frame[dim]).argmin()])
        found = found.isel({dim: frame[dim]})
    return frame


def usual_index(cube: xr.Dataset, dim: str) -> int:
    """The middle of an axis; for a position, the one nearest the load's centre or the wall."""
    # Beside an old bank, x = 0 is no centre.
    centred = not any(isinstance(part, Fill) and part.old for part in cube_geometry(cube).parts)
    if position(cube, dim) in ("x", "y", "r", "theta") and centred and is_scale(cube, dim):
        return int(abs(cube[dim].values).argmin())
    return int(evenly(cube, dim, 1)[0])


def flag_notes(cube: xr.Dataset, name: str) -> list[str]:
    """What is missing from the values that are drawn, and the cautions on the rest."""
    values, notes = cube[name].variable, []
    if missing := int(values.isnull().sum()):
        reasons = ""
        if STATUS in cube and {*cube[STATUS].dims} <= {*values.dims}:
            status = cube[STATUS].variable.load()
            meanings = enumerate(status.attrs["flag_meanings"].split())
            counts = {m: int(((status == c) & values.isnull()).sum()) for c, m in meanings}
            words = {"pending": "not computed yet", "computed": "undefined"}
            told = [f"{n:,} {words.get(m, m.replace('_', ' '))}" for m, n in counts.items() if n]
            reasons = f" ({', '.join(told) if told[1:] else told[0].partition(' ')[2]})"
        notes.append(f"{name} has no value at {missing:,} of {values.size:,} points{reasons}.")
    return notes + caution_notes(cube, [CAUTION, *with_checks(cube, [name])[1:]])


def caution_notes(cube: xr.Dataset, names: Collection[str]) -> list[str]:
    """The cautions that any of the named variables holds, unless they were acknowledged."""
    notes, acknowledged = [], cube_config(cube).get("acknowledge", ())
    for name in names if json.loads(cube.attrs.get("caution_counts", "null")) != {} else ():
        if name in cube and "flag_masks" in cube[name].attrs:
            bits = in_chunks(cube[name].variable)
            for bit, (caution, message) in enumerate(caution_messages(bits.attrs).items()):
                if caution not in acknowledged and ((bits & (1 << bit)) > 0).any().values:
                    notes.append(f"Caution, at some points: {message}.")
    return notes
