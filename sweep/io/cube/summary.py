"""What a stored cube holds, as plain data. Every run ends with this, so it does without xarray."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr

from sweep.core.variables import ABOUT, CAUTION, STATUS
from sweep.io.cube.chunking import count_missing
from sweep.io.cube.damage import reading
from sweep.io.cube.files import Files
from sweep.io.cube.header import require_attributes
from sweep.io.cube.letter_case import check_unmerged

_MOST_BYTES_SCANNED = 16 * 2**20
_MOST_VALUES_LISTED = 6


def open_arrays(files: Files) -> dict[str, Any]:
    """A cube's variables and coordinates, as zarr arrays."""
    return dict(zarr.open_group(files.store, mode="r").arrays())


def summarise(files: Files) -> dict[str, Any]:
    """Axes, variables, completeness and provenance. Ranges are given for a small cube only."""
    attrs = require_attributes(files)
    check_unmerged(files, attrs)
    with reading(files):
        return _summary(files, attrs, open_arrays(files))


def _summary(files: Files, attrs: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    data = [name for name in attrs["variables"].split() if name in arrays]
    widest_first = sorted((arrays[name] for name in data), key=lambda array: -array.ndim)
    sizes = {d: n for array in widest_first for d, n in zip(_dims(array), array.shape, strict=True)}
    results = [n for n in data if n not in (STATUS, CAUTION) and ABOUT not in arrays[n].attrs]
    scan = sum(8 * arrays[name].size for name in results) <= _MOST_BYTES_SCANNED
    missing = count_missing(files, attrs) if attrs["complete"] else 0
    return {
        "model": attrs.get("model"),
        "kind": attrs.get("kind"),
        "complete": attrs["complete"] and not missing,
        "missing_files": missing,
        "status": _status_counts(files, attrs),
        "cautions": json.loads(attrs.get("caution_counts", "{}")),
        "doubts": json.loads(attrs.get("doubts", "[]")),
        "axes": {
            dim: _coordinate(arrays[dim]) if dim in arrays else {"units": "1", "size": size}
            for dim, size in sizes.items()
        },
        "parameters": {n: _coordinate(arrays[n]) for n in sorted({*arrays} - {*data, *sizes})},
        "variables": {name: _variable(arrays[name], scan) for name in results},
        "format_version": attrs["format_version"],
        "config_hash": attrs["config_hash"],
        "config": json.loads(attrs.get("config", "{}")),
        "device": attrs.get("device"),
        "precision": attrs.get("precision"),
        "compression": attrs.get("compression"),
        "versions": json.loads(attrs.get("versions", "{}")),
    }


def _status_counts(files: Files, attrs: Mapping[str, Any]) -> Any:
    if "status_counts" in attrs:
        return json.loads(attrs["status_counts"])
    from sweep.io.cube.reading import open_quietly, status_counts

    return status_counts(open_quietly(files.store))


def _dims(array: Any) -> tuple[str, ...]:
    return tuple(array.metadata.dimension_names or ())


def _coordinate(array: Any) -> dict[str, Any]:
    described = {"units": array.attrs.get("units", "1"), "dims": _dims(array), "size": array.size}
    if "expr" in array.attrs:
        return described | {"expr": array.attrs["expr"]}
    values = np.asarray(array[...]).reshape(-1)
    if array.size <= _MOST_VALUES_LISTED:
        return described | {"values": values.tolist()}
    ends = [values.min(), values.max()] if values.dtype.kind in "iuf" else values[[0, -1]]
    return described | {"range": np.asarray(ends).tolist()}


def _variable(array: Any, scan: bool) -> dict[str, Any]:
    described = {key: array.attrs.get(key, "") for key in ("units", "long_name")}
    described["dims"] = _dims(array)
    if scan:
        values = np.asarray(array[...])
        if (finite := values[np.isfinite(values)]).size:
            described["range"] = [finite.min().item(), finite.max().item()]
    return described
