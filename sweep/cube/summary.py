"""What a cube holds, as plain data."""

import json
from typing import Any

import numpy as np
import xarray as xr

from sweep.cube.reading import cube_dims, is_complete, is_numeric, result_names, status_counts
from sweep.variables import STATUS

_MOST_BYTES_SCANNED = 16 * 2**20
_MOST_VALUES_LISTED = 6


def summarise(cube: xr.Dataset) -> dict[str, Any]:
    """Axes, variables, completeness and provenance. Ranges are given for a small cube only."""
    attrs = cube.attrs
    names = result_names(cube)
    scan = sum(cube[name].nbytes for name in names) <= _MOST_BYTES_SCANNED
    others = [str(name) for name in cube.coords if name not in cube.dims]
    counts = json.loads(attrs.get("status_counts", "null"))
    if counts is None:
        counts = status_counts(cube) if STATUS in cube else {}
    return {
        "model": attrs.get("model"),
        "kind": attrs.get("kind"),
        "complete": is_complete(cube),
        "status": counts,
        "cautions": json.loads(attrs.get("caution_counts", "{}")),
        "axes": {dim: _coordinate(cube[dim]) for dim in cube_dims(cube)},
        "parameters": {name: _coordinate(cube[name]) for name in sorted(others)},
        "variables": {name: _variable(cube[name], scan) for name in names},
        "format_version": attrs.get("format_version"),
        "config_hash": attrs.get("config_hash"),
        "config": json.loads(attrs.get("config", "{}")),
        "device": attrs.get("device"),
        "precision": attrs.get("precision"),
        "compression": attrs.get("compression"),
        "versions": json.loads(attrs.get("versions", "{}")),
    }


def _coordinate(array: xr.DataArray) -> dict[str, Any]:
    described = {"units": array.attrs.get("units", "1"), "dims": array.dims, "size": array.size}
    if "expr" in array.attrs:
        return described | {"expr": array.attrs["expr"]}
    values = np.asarray(array.values).reshape(-1)
    if array.size <= _MOST_VALUES_LISTED:
        return described | {"values": values.tolist()}
    ends = [values.min(), values.max()] if is_numeric(array) else values[[0, -1]]
    return described | {"range": np.asarray(ends).tolist()}


def _variable(array: xr.DataArray, scan: bool) -> dict[str, Any]:
    described = {key: array.attrs.get(key, "") for key in ("units", "long_name")}
    described["dims"] = array.dims
    if scan and is_numeric(array):
        finite = array.values[np.isfinite(array.values)]
        if finite.size:
            described["range"] = [finite.min().item(), finite.max().item()]
    return described
